#!/usr/bin/env python3
"""Cross-equalization: give a monitor the wavelet, amplitudes and statics of its base."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, HORIZON_HELP, HORIZON_PARAMETERS, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from statistics import median

    from seisalign.program.job import Output

    monitor, base = job.pair()
    header, time, flat = monitor.header, base.header.time, (*base.shape[:-1], 1)
    outputs = {
        "output": Output(header, lambda found, *_: found.equalized),
        "common": Output(base.header, lambda found, *_: found.common),
        "statics": Output(
            header.as_map().holding("Static", time.unit), lambda found, *_: found.statics, flat
        ),
        "gains": Output(header.as_map().holding("Gain"), lambda found, *_: found.gains, flat),
    }
    gate, report = job.horizons("gate", base), None
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.equalization import EqualizationReport

        report = EqualizationReport.of(monitor, base)
    files = job.stream([monitor, base], outputs, report)
    found = seisalign.equalize(files, files, dt=base.dt, t0=time.o, gate=gate)
    job.note(
        f"the monitor had a bulk shift of {time.quantity(round(found.shift, 7))}, a phase of "
        f"{median(found.phase):.0f} degrees and a gain of {min(found.gain):.3g} to "
        f"{max(found.gain):.3g}"
    )
    job.warn(*(said for said in found.warnings if not (job["common"] and "common=" in said)))
    if report:
        report.write(page, job.record({}), found, job.watched)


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
