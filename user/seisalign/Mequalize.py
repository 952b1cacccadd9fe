#!/usr/bin/env python3
"""Cross-equalization: give a monitor the wavelet, amplitudes and statics of its base."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, HORIZON_HELP, HORIZON_PARAMETERS, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from statistics import median

    from seisalign.formats.quantities import STATIC
    from seisalign.program.writer import Output
    from seisalign.shifts.equalize import tiled_equalization

    monitor, base = job.pair()
    header, time, flat = monitor.header, base.header.time, (*base.shape[:-1], 1)
    gate, report = job.horizons("gate", base), None
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.equalization import EqualizationReport

        report = EqualizationReport.of(monitor, base)
    surveys = job.surveys(monitor, base, report=report)
    writer = job.writer(
        surveys,
        output=Output(header, "equalized"),
        common=Output(base.header, "common"),
        statics=Output(header.as_map().holding(STATIC.in_unit(time.unit)), "statics", flat),
        gains=Output(header.as_map().holding("Gain"), "gains", flat),
    )

    summary = writer.write(tiled_equalization(surveys, base.dt, time.o, gate))
    job.note(
        f"the monitor had a bulk shift of {time.quantity(round(summary.shift, 7))}, a phase of "
        f"{median(summary.phase):.0f} degrees and a gain of {min(summary.gain):.3g} to "
        f"{max(summary.gain):.3g}"
    )
    job.warn(*(said for said in summary.warnings if not (job["common"] and "common=" in said)))
    if report:
        report.write(page, job.record({}), summary, writer.watched)


main = Program(
    "sfequalize",
    __doc__,
    "< monitor other=base > equalized",
    """Removes a bulk shift, a phase, a spectral mismatch and a gain that vary slowly with time, and
    a static and a gain for each trace (Rickett and Lumley, 2001). It needs no parameters. Places
    where the surveys differ unusually, such as a reservoir, do not count in the design, so the real
    change stays. So do the time shifts, which sfregister then measures.

    It does not boost a band that the monitor lacks. common= then writes the base on the band that
    both have, which is the one to subtract.""",
    "sfequalize < monitor.rsf other=base.rsf common=common.rsf > equalized.rsf",
    [
        BASE,
        Parameter("gate", "texts", f"confine the design to a zone between two {HORIZON_HELP}"),
        Parameter("common", "output", "write the base, cut to the band that both surveys have"),
        Parameter("statics", "output", "write the static that each trace had, as a map"),
        Parameter("gains", "output", "write the gain that each trace had, as a map"),
        REPORT,
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
