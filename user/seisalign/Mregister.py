#!/usr/bin/env python3
"""Time-lapse registration: measure the time shifts and remove them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, LARGEST_RADIUS, NITER, PHASE, PICTURES, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.registration import registration_outputs, terms_found

    monitor, base = job.pair()
    shape, dt, unit = base.shape, base.dt, base.header.time.unit
    report = None
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.alignment import AlignmentReport

        report = AlignmentReport.of(monitor, base, job["pictures"])
    files = job.stream([monitor, base], registration_outputs(monitor, base), report)
    found = seisalign.register(
        files, files, dt=dt, max_shift=job["maxshift"], period=job["period"], noise=job["noise"],
        radius=job.per_axis("rect", len(shape)), refine=job["refine"], phase=job["phase"],
        uncertainty=bool(job["uncertainty"] or report), niter=job["niter"],
    )  # fmt: skip
    chosen = {
        "period": f"{found.period:.3g}",
        "noise": f"{found.noise:.3g}",
        **{f"rect{k}": f"{radius:.3g}" for k, radius in enumerate(reversed(found.radius), 1)},
        "maxshift": f"{found.max_shift:.3g}",
        "phase": f"{found.phase:.3g}",
    }
    job.tell(chosen, f"times in {unit}, " * bool(unit) + "phase in degrees")
    for said in terms_found(found):
        job.note(said)
    job.warn(*found.warnings)
    if report:
        report.write(page, job.record(chosen), found, job.watched)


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
    sfscanpick.""",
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
