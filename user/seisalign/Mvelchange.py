#!/usr/bin/env python3
"""The change of velocity, bed by bed, from delays and amplitudes together."""

from __future__ import annotations

from math import exp
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import (
    BASE,
    DILATION,
    HORIZON_HELP,
    HORIZON_PARAMETERS,
    REPORT,
    VELOCITY,
)

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.change.rock import Rock
    from seisalign.change.velocity import tiled_velocity_change
    from seisalign.formats.quantities import DETECTABLE_CHANGE, VELOCITY_CHANGE
    from seisalign.formats.tables.anomalies import anomaly_columns
    from seisalign.formats.tables.table import write_table
    from seisalign.program.change import read_wavelet, tell_anomalies
    from seisalign.program.velocity import migration_velocity
    from seisalign.program.writer import Output

    monitor, base = job.pair()
    header, time = monitor.header, base.header.time
    velocity = migration_velocity(job, base)
    gate, report = job.horizons("gate", base), None
    wavelet = job["wavelet"] and read_wavelet(job, job["wavelet"], time.in_time)
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.change import ChangeReport

        report = ChangeReport.of(monitor, base)
    table = job["anomalies"] and job.outputs.text(job["anomalies"])
    surveys = job.surveys(monitor, base, report=report)
    writer = job.writer(
        surveys,
        output=Output(header.holding(VELOCITY_CHANGE), "change"),
        uncertainty=Output(header.holding(VELOCITY_CHANGE.error), "uncertainty"),
        shifts=Output(header.holding_times(time.shift.name), "shift"),
        detectable=Output(header.holding(DETECTABLE_CHANGE), "detectable"),
        synthetic=Output(header, "synthetic"),
        residual=Output(header, "residual"),
    )

    rock = Rock.of(job["density"], job["dilation"], job["angle"], job["sign"], job["multiples"])
    change = tiled_velocity_change(
        surveys,
        rock,
        dt=base.dt,
        t0=time.o,
        wavelet=wavelet,
        fit_scale=job["fitscale"],
        gate=gate,
        niter=job["niter"],
        velocity=velocity,
    )

    summary = writer.write(change)
    if summary.scale_error:
        polarity = "positive" if summary.polarity > 0 else "negative"
        job.note(
            f"estimated {'the scale of ' if wavelet else ''}a wavelet whose largest lobe is "
            f"{polarity}, with a peak of "
            f"{abs(summary.wavelet.samples).max():.3g} and a standard error of a factor of "
            f"{exp(summary.scale_error):.1f}"
        )
    elif wavelet and wavelet.has_unit_peak and job["fitscale"] is None:
        job.note("the wavelet's peak of one is taken for its true scale; see fitscale=")
    if summary.has_multiples and job["multiples"] is None:
        job.note("the change is strong, so its multiples and transmission losses were modelled")
    job.warn(*summary.warnings)
    tell_anomalies(job, summary.anomalies, base)
    if not summary.anomalies:
        job.note("no change is significant; detectable= says how large a thin bed could hide")
    if table:
        write_table(table, anomaly_columns(summary.anomalies, base.header, job.known_places(base)))
    if report:
        report.write(page, job.record({}), summary, writer.watched)


main = Program(
    "sfvelchange",
    __doc__,
    "< monitor other=base > change",
    """Writes (v1 - v0)/v0 on the times of the base. A change of velocity delays all that lies
    below it, and changes the reflections at its top and base; one model fits both (Williamson,
    Cherrett and Sexton, 2007). Differences of gain, phase, band and statics are removed first.

    Without wavelet=, it estimates one, with the phase and the scale that fit best. It warns if
    those are uncertain, and where the model leaves much of the difference unexplained.

    Surveys in depth need velocity=. They are inverted in time and written in depth, but the
    wavelet and the delays of the anomalies stay in seconds.""",
    "sfvelchange < monitor.rsf other=base.rsf uncertainty=errors.rsf > change.rsf",
    [
        BASE,
        Parameter(
            "wavelet", "input", "the base's wavelet: a trace, or a table of time and amplitude"
        ),
        VELOCITY,
        Parameter(
            "fitscale",
            "bool",
            "find the wavelet's scale; by default only if it peaks at one and the base is far "
            "from that scale",
        ),
        Parameter(
            "density",
            "float",
            "the relative change of density over that of velocity",
            0.25,
            above=-1,
        ),
        DILATION,
        Parameter(
            "angle", "float", "the stack's effective angle, in degrees", 0.0, least=0, most=45
        ),
        Parameter(
            "sign", "text", "the sign of the change, if it is known", choices=("slower", "faster")
        ),
        Parameter(
            "multiples",
            "bool",
            "model the multiples and losses of the change; by default only if it is strong enough",
        ),
        Parameter("gate", "texts", f"confine the change between two {HORIZON_HELP}"),
        Parameter("uncertainty", "output", "write one standard error of the change"),
        Parameter("anomalies", "output", "write a table of the bodies of significant change"),
        Parameter(
            "detectable",
            "output",
            "write the smallest change that the table would list in a thin, narrow bed",
        ),
        Parameter("shifts", "output", "write the time shifts of the model"),
        Parameter("synthetic", "output", "write the monitor that the model predicts"),
        Parameter("residual", "output", "write the monitor minus that prediction"),
        REPORT,
        Parameter("niter", "int", "the most steps of the fit", 10, least=1, most=10000),
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
