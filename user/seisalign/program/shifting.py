"""The run of `sfapplyshift`."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from seisalign.checks import peak_of
from seisalign.formats.matching import onto_times, share_traces
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import LATERAL_REACH
from seisalign.program.job import Job, sample_interval, sample_spacing
from seisalign.tiling.plan import Tile, by_trace
from seisalign.warping import apply_displacement, apply_shift


def run_shifting(job: Job, key: str) -> None:
    image, field = job.open(), job.open(key)
    ndim = len(image.shape)
    vector = key == "shifts" and ndim > 1 and field.shape[:-1] == (ndim, *image.shape[:-1])
    if vector:
        field = replace(field, header=replace(field.header, axes=field.header.axes[:ndim]))
    image, field = share_traces(image, field, job.note)
    image = onto_times(image, field, job.note)
    if vector:
        _displace(job, image, field.viewed((ndim, *image.shape), whole=1))
        return
    time, dt = field.header.time, sample_interval(field)

    def work(_: Tile, traces: Array, values: Array) -> dict[str, Any]:
        shift = (values - 1) * np.float32(time.values) if key == "stretch" else values
        return {"output": apply_shift(traces, shift, dt=dt), "largest": peak_of(shift)}

    tiles, sinks = job.tiles(by_trace(image.shape, 6)), job.create("output", image.header)
    largest = max(r["largest"] for r in job.map(work, tiles, [image, field], sinks, ["largest"]))
    if largest > time.n * dt / 2:
        job.warn(f"shifts reach {time.quantity(largest)}, most of a trace; is their unit right?")


def _displace(job: Job, image: Volume, vectors: Volume) -> None:
    spacing = sample_spacing(image)
    demand = replace(by_trace(image.shape, 3 + 2 * len(spacing)), most_traces=float("inf"))
    tiles = job.tiles(demand)
    if len(tiles) > 1:
        found = job.map(
            lambda _, u: {"peaks": list(map(peak_of, u))}, tiles, [vectors], None, ["peaks"]
        )
        reach = np.max([result["peaks"] for result in found], axis=0)[::-1] / np.abs(spacing)
        tiles = job.tiles(replace(demand, halos=[ceil(r) + LATERAL_REACH for r in reach[:-1]]))
    job.map(
        lambda _, traces, u: {"output": apply_displacement(traces, u, spacing=spacing)},
        tiles, [image, vectors], job.create("output", image.header),
    )  # fmt: skip
