#!/usr/bin/env python3
"""Time-lapse registration: measure the time shifts and remove them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, LARGEST_RADIUS, NITER, PHASE, PICTURES, REPORT, VELOCITY

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.dsp.in_time import InTime
    from seisalign.program.registration import registration_outputs, terms_found
    from seisalign.program.velocity import migration_velocity
    from seisalign.shifts.register import tiled_registration, time_shift_estimator

    monitor, base = job.pair()
    shape, dt, unit = base.shape, base.dt, base.header.time.unit
    velocity = migration_velocity(job, base, is_needed=bool(job["ratio"] or job["strain"]))
    report = None
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.alignment import AlignmentReport

        report = AlignmentReport.of(monitor, base, job["pictures"])
    surveys = job.surveys(monitor, base, report=report)
    writer = job.writer(surveys, **registration_outputs(monitor, base))

    measured_on = InTime(surveys, velocity, dt) if velocity else surveys
    estimator = time_shift_estimator(
        measured_on,
        dt,
        max_shift=job["maxshift"],
        period=job["period"],
        noise=job["noise"],
        radius=job.per_axis("rect", len(shape)),
        phase=job["phase"],
        niter=job["niter"],
    )
    with_uncertainty = bool(job["uncertainty"] or report)
    needs_halos = bool(job["similarity"] or report)
    registration = tiled_registration(
        measured_on, estimator, dt, job["refine"], with_uncertainty, needs_halos
    )

    summary = writer.write(registration)
    chosen = {
        "period": f"{summary.period:.3g}",
        "noise": f"{summary.noise:.3g}",
        **{f"rect{k}": f"{radius:.3g}" for k, radius in enumerate(reversed(summary.radius), 1)},
        "maxshift": f"{summary.max_shift:.3g}",
        "phase": f"{summary.phase:.3g}",
    }
    job.tell(chosen, f"times in {unit}, phase in degrees" if unit else "phase in degrees")
    for sentence in terms_found(summary):
        job.note(sentence)
    job.warn(*summary.warnings)
    if report:
        report.write(page, job.record(chosen), summary, writer.watched)


main = Program(
    "sfregister",
    __doc__,
    "< monitor other=base > registered",
    """Finds the shifts with base(t) = monitor(t + shift), so a later monitor is positive. The
    inputs are a trace, a line or a volume each. A search over local correlations picks the cycle.
    The shifts are then fitted below the sample, as a smooth field with edges and statics, once the
    phase and band of the wavelets are matched. The registered monitor keeps its wavelet and
    amplitudes.

    It takes period, noise, rect#, maxshift and phase from the data unless they are set, and says
    what it used. It warns where it finds no convincing match. Times are in the unit of axis 1,
    which for SEG-Y is seconds. The recipe of Fomel and Jin (2009) is sfstretchscan followed by
    sfscanpick.

    Surveys in depth give shifts in depth. With velocity= they are measured in time, where the
    wavelet does not stretch. In depth, ratio= and strain= need it.""",
    "sfregister < monitor.rsf other=base.rsf shifts=shifts.rsf > registered.rsf",
    [
        BASE,
        Parameter("shifts", "output", "write the time shifts"),
        Parameter("uncertainty", "output", "write one standard error of the shifts"),
        Parameter("statics", "output", "write the statics, which the shifts include, as a map"),
        Parameter("phases", "output", "write the monitor's phase in degrees, as a map"),
        Parameter("ratio", "output", "write the velocity of the base over that of the monitor"),
        Parameter("strain", "output", "write the time strain"),
        Parameter("similarity", "output", "write the signed similarity after registration"),
        Parameter("difference", "output", "write the registered monitor minus the base"),
        VELOCITY,
        REPORT,
        PICTURES,
        Parameter("maxshift", "float", "the largest shift sought, as a time", above=0),
        Parameter("period", "float", "the dominant period, as a time", above=0),
        Parameter("noise", "float", "RMS of the noise over that of the signal", above=0),
        Parameter(
            "rect#",
            "float",
            "correlation length on axis #, in samples; with refine=n, the search's radius",
            above=0,
            most=LARGEST_RADIUS,
        ),
        Parameter(
            "refine", "bool", "fit the shifts; n stops at the smoothed pick of the search", True
        ),
        PHASE,
        NITER,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
