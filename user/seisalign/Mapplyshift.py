#!/usr/bin/env python3
"""Apply a stretch, a time shift or a displacement vector."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import seisalign
from seisalign.program import Parameter, Program

if TYPE_CHECKING:
    from seisalign.formats.volume import Volume
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.matching import onto_times, share_traces

    given = [key for key in ("shifts", "stretch") if job[key]]
    require(len(given) == 1, "give either shifts= or stretch=")
    image, field = job.open(), job.open(given[0])
    ndim = len(image.shape)
    vector = job["shifts"] and ndim > 1 and field.shape[:-1] == (ndim, *image.shape[:-1])
    if vector:
        field = replace(field, header=replace(field.header, axes=field.header.axes[:ndim]))
    image, field = share_traces(image, field, job.note, job.warn)
    if vector:
        _displace(
            job, onto_times(image, field, job.note), field.viewed((ndim, *image.shape), whole=1)
        )
    else:
        _shift(job, image, field)


def _shift(job: Job, image: Volume, field: Volume) -> None:
    import numpy as np

    from seisalign.formats.matching import in_unit_of, onto_times
    from seisalign.surveys.tiles import by_trace

    time, dt, stretched = field.header.time, field.dt, bool(job["stretch"])
    # Shifts may reach beyond their own last time, as into a PS image.
    factor, more = field.to_time_unit, max(0, int((in_unit_of(image, field).last - time.last) / dt))
    longer = field.header.with_time(replace(time, n=time.n + more))
    image = onto_times(image, replace(field, header=longer), job.note)

    def work(traces: Any, values: Any) -> dict[str, Any]:
        shift = (values - 1) * time.values.astype("f4") if stretched else values * factor
        padded = np.pad(shift, [(0, 0)] * (shift.ndim - 1) + [(0, more)])
        moved = seisalign.apply_shift(traces, padded, dt=dt)[..., : time.n]
        return {"output": moved, "result": abs(shift).max()}

    sinks = job.create("output", image.header.with_time(replace(image.header.time, n=time.n)))
    largest = max(job.map(work, by_trace(image.shape, 6), [image, field], sinks))
    if largest > (time.n + more) * dt / 2 + more * dt:
        job.warn(f"shifts reach {time.quantity(largest)}, most of a trace; is their unit right?")


def _displace(job: Job, image: Volume, vectors: Volume) -> None:
    from seisalign.dsp.warping import tiled_warp
    from seisalign.program.writer import Output

    surveys = job.surveys(image, vectors)
    writer = job.writer(surveys, output=Output(image.header))
    writer.write(tiled_warp(surveys, image.spacing))


main = Program(
    "sfapplyshift",
    __doc__,
    "< monitor shifts=shifts > moved",
    """Samples the input at t + shift, or at stretch times t, by sinc interpolation. Shifts with one
    more axis than the input are vectors. The output has the times of the shifts, and is zero where
    they lead beyond a trace.""",
    "sfapplyshift < monitor.rsf shifts=shifts.rsf > registered.rsf",
    [
        Parameter("shifts", "input", "shifts or vectors, each in the unit of its axis"),
        Parameter("stretch", "input", "stretch factors, as from sfscanpick"),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
