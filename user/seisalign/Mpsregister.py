#!/usr/bin/env python3
"""Register converted waves to P waves, and find Vp/Vs."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import HORIZON_PARAMETERS, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    import numpy as np

    from seisalign.core.errors import require
    from seisalign.formats.matching import in_unit_of, onto_times, share_traces
    from seisalign.formats.quantities import AVERAGE_VP_OVER_VS, VP_OVER_VS
    from seisalign.program.writer import Output
    from seisalign.shifts.converted.clocks import Clocks
    from seisalign.shifts.converted.register import tiled_conversion

    ps, pp = share_traces(job.open(), job.open("other"), job.note, job.warn)
    time, own = pp.header.time, in_unit_of(ps, pp)
    header, inputs, start = ps.header.with_time(time), [ps, pp], None
    if job["start"]:
        given = job.open("start")
        if given.count == 1:
            start = np.interp(time.values, in_unit_of(given, pp).values, given.read().ravel())
        else:
            inputs.append(onto_times(share_traces(given, pp, job.note, job.warn)[0], pp, job.note))
    words = job["ties"] or []
    require(len(words) % 2 == 0, "ties= needs pairs: a PP time or horizon, and then its PS one")
    early = job.horizons("ties", pp, words=words[::2]) or []
    late = (
        job.horizons("ties", replace(ps, header=ps.header.with_time(own)), words=words[1::2]) or []
    )
    report = None
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.conversion import ConversionReport

        report = ConversionReport.of(onto_times(ps, pp, lambda _: None), pp)
    surveys = job.surveys(*inputs, report=report)
    writer = job.writer(
        surveys,
        output=Output(header, "registered"),
        shifts=Output(header.holding_times("Time shift"), "shift"),
        uncertainty=Output(header.holding_times("Standard error"), "uncertainty"),
        vpvs=Output(header.holding(VP_OVER_VS), "vpvs"),
        average=Output(header.holding(AVERAGE_VP_OVER_VS), "average"),
    )

    clocks = Clocks(t0=time.o, dt=pp.dt, ps_t0=own.o, ps_dt=own.d)
    ties = list(zip(early, late, strict=True))
    conversion = tiled_conversion(surveys, clocks, (job["vpvsmin"], job["vpvsmax"]), ties, start)

    summary = writer.write(conversion)
    job.note(f"the PS wavelet has a phase of {summary.phase:.0f} degrees against the PP wavelet")
    job.warn(*summary.warnings)
    if report:
        report.write(page, job.record({}), summary, writer.watched)


main = Program(
    "sfpsregister",
    __doc__,
    "< ps other=pp > registered",
    """Writes the PS image on PP times. The two have the same traces, but may differ in length,
    sample rate, band and phase. It needs no starting model: a search over interval Vp/Vs finds the
    PS time roughly, and the estimator of sfregister fits the rest. The warp always rises.

    sfapplyshift takes other PS volumes across with the shifts. Where more than one correlation of
    events is plausible, the errors span them and a warning says where.""",
    "sfpsregister < ps.rsf other=pp.rsf vpvs=vpvs.rsf > registered.rsf",
    [
        Parameter("other", "input", "the PP image", required=True),
        Parameter("shifts", "output", "write PS time minus PP time"),
        Parameter("uncertainty", "output", "write one standard error of the shifts"),
        Parameter("vpvs", "output", "write the interval Vp/Vs"),
        Parameter("average", "output", "write the average Vp/Vs from the surface"),
        REPORT,
        Parameter("vpvsmin", "float", "the least interval Vp/Vs", 1.4, least=1),
        Parameter("vpvsmax", "float", "the greatest interval Vp/Vs", 8.0, most=30),
        Parameter("ties", "texts", "times or horizons in pairs: an event on PP, then on PS"),
        Parameter("start", "input", "an interval Vp/Vs on PP times: one trace, or one for each"),
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
