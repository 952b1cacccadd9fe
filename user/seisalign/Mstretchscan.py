#!/usr/bin/env python3
"""Local similarity over trial stretches or shifts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, MEASURE, RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job

TRIAL_BYTES = 36  # for each sample of the scan of one trace


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.axis import Axis
    from seisalign.formats.matching import in_unit_of, share_traces
    from seisalign.program.writer import Output
    from seisalign.similarity.scan import tiled_scan
    from seisalign.tiling.plan import require_memory

    step = job["g0"] if job["dg"] is None else job["dg"]
    require(step or job["ng"] == 1, "dg= is zero, so every trial would be the same")
    monitor, base = share_traces(job.open(), job.open("other"), job.note, job.warn, tolerant=True)
    own, time, lateral = in_unit_of(monitor, base), base.header.time, monitor.shape[:-1]
    require(monitor.dt and base.dt, "time must increase")
    name = ("Shift", time.unit) if job["shift"] else ("Stretch", "")
    trials = Axis(job["ng"], job["g0"], step, *name)
    require_memory(TRIAL_BYTES * trials.n * time.n, job.driver.memory)
    header = monitor.header.with_axes([time, trials, *monitor.header.axes[1:]])
    surveys = job.surveys(monitor, base)
    output = Output(header.holding("Similarity"), shape=(*lateral, trials.n, time.n))
    writer = job.writer(surveys, output=output)
    scan = tiled_scan(
        surveys,
        trials.values,
        dt=time.d,
        t0=time.o,
        monitor_dt=own.d,
        monitor_t0=own.o,
        shift=job["shift"],
        radius=job.per_axis("rect", len(lateral) + 2),
        niter=job["niter"],
        accuracy=job["accuracy"],
        measure="signed" if job["sign"] else job["measure"],
    )
    writer.write(scan)


main = Program(
    "sfstretchscan",
    __doc__,
    "< monitor other=base g0= > scan",
    """Trial g samples the monitor at g t, or with shift=y at t + g, and measures its similarity to
    the base as sflocalsim does. The axes of the scan are time, g, and the input's axes 2 and 3;
    rect1 to rect4 follow that order. It replaces sfwarpscan.""",
    "sfstretchscan < monitor.rsf other=base.rsf g0=0.98 dg=0.002 ng=21 rect1=15 rect3=4 > scan.rsf",
    [
        BASE,
        Parameter(
            "g0", "float", "the first trial: a factor, or a time with shift=y", required=True
        ),
        Parameter("dg", "float", "the step between trials; by default g0"),
        Parameter("ng", "int", "the number of trials", 1, least=1),
        Parameter("shift", "bool", "try shifts instead of stretches", False),
        RADII,
        iterations(10),
        Parameter("accuracy", "int", "interpolate by degree 2 accuracy - 1", 2, least=1, most=4),
        MEASURE,
        Parameter("sign", "bool", "the same as measure=signed", False),
    ],
    run,
    lacking={"cheb": False},
)

if __name__ == "__main__":
    raise SystemExit(main())
