#!/usr/bin/env python3
"""Velocity ratio and time strain from time shifts."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import DILATION, HORIZON_HELP, HORIZON_PARAMETERS, RADII, VELOCITY

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.core.gates import gate_samples
    from seisalign.dsp.in_time import velocity_at
    from seisalign.formats.quantities import TIME_STRAIN
    from seisalign.program.velocity import migration_velocity
    from seisalign.similarity.velocity import ratio_of
    from seisalign.surveys.tiles import by_trace, trace_numbers

    require(not (job["gate"] and job["horizons"]), "give gate= or horizons=")
    require(job["gate"] or not job["mean"], "mean= needs gate=")
    warp = job.open()
    header, shape, time, dt = warp.header, warp.shape, warp.header.time, warp.dt
    radii, stretched, factor = job.per_axis("rect", len(shape)), job["stretch"], warp.to_time_unit
    horizons, gate = job.horizons("horizons", warp), job.horizons("gate", warp)
    velocity, numbers = migration_velocity(job, warp), trace_numbers(shape, ())
    mapped, dilation = bool(gate), job["dilation"]
    if gate:
        gate_samples(gate, shape, dt, time.o)
        header, shape = header.as_map(), (*shape[:-1], 1)

    def work(values: Any, numbers: Any, *times: Any) -> dict[str, Any]:
        shift = (values - 1) * time.values.astype("f4") if stretched else values * factor
        bounds = times if times and not mapped else None
        speeds = velocity_at(velocity, numbers) if velocity else None
        strain = seisalign.time_strain(
            shift, dt, radius=radii, horizons=bounds, t0=time.o, velocity=speeds
        )
        found = {"output": ratio_of(strain, dilation), "strain": strain, "mean": shift}
        if mapped:
            return {key: seisalign.gate_map(x, times, dt=dt, t0=time.o) for key, x in found.items()}
        return found

    sinks = job.create("output", header.holding("Velocity ratio"), shape)
    sinks |= job.create("strain", header.holding(TIME_STRAIN), shape)
    sinks |= job.create("mean", header.holding(time.shift), shape)
    demand = replace(
        by_trace(warp.shape, 24 if velocity else 8), halos=[radius - 1 for radius in radii[:-1]]
    )
    job.map(work, demand, [warp], sinks, [numbers, *(gate or horizons or ())])


main = Program(
    "sfvelratio",
    __doc__,
    "< shifts > ratio",
    """The time strain is the derivative of the shift. One plus the strain is the interval velocity
    of the base over that of the monitor (Fomel and Jin, 2009, eq. 9), if the reflectors themselves
    have not moved. dilation= allows for that.

    Shifts in depth need velocity=, by which they are turned into delays.""",
    "sfvelratio < shifts.rsf horizons=0.3,0.5 strain=strain.rsf > ratio.rsf",
    [
        Parameter("strain", "output", "write the time strain"),
        Parameter("horizons", "texts", f"give the mean in each interval between {HORIZON_HELP}"),
        Parameter("gate", "texts", f"write maps of the mean between two {HORIZON_HELP}"),
        Parameter("mean", "output", "with gate=, write a map of the mean shift"),
        Parameter("stretch", "bool", "the input holds stretch factors, as from sfscanpick", False),
        DILATION,
        VELOCITY,
        RADII,
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
