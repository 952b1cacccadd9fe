#!/usr/bin/env python3
"""Velocity ratio and time strain from time shifts."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import RADII

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.surveys import by_trace

    warp = job.open()
    time, dt, radii = warp.header.time, warp.dt, job.per_axis("rect", len(warp.shape))
    horizons, stretched = job["horizons"], job["stretch"]
    factor = warp.to_time_unit

    def work(values: Any) -> dict[str, Any]:
        shift = (values - 1) * time.values.astype("f4") if stretched else values * factor
        strain = seisalign.time_strain(shift, dt, radius=radii, horizons=horizons, t0=time.o)
        return {"output": 1 + strain, "strain": strain}

    sinks = job.create("output", warp.header.holding("Velocity ratio"))
    sinks |= job.create("strain", warp.header.holding("Time strain"))
    demand = replace(by_trace(warp.shape, 7), halos=[radius - 1 for radius in radii[:-1]])
    job.map(work, demand, [warp], sinks)


main = Program(
    "sfvelratio",
    __doc__,
    "< shifts > ratio",
    """The time strain is the derivative of the shift. One plus the strain is the interval velocity
    of the base over that of the monitor (Fomel and Jin, 2009, eq. 9), if the reflectors themselves
    have not moved.""",
    "sfvelratio < shifts.rsf horizons=0.3,0.5 strain=strain.rsf > ratio.rsf",
    [
        Parameter("strain", "output", "write the time strain"),
        Parameter("horizons", "floats", "times; give the mean in each interval that they bound"),
        Parameter("stretch", "bool", "the input holds stretch factors, as from sfscanpick", False),
        RADII,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
