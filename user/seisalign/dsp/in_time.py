"""Surveys in depth, offered to a method as if they were in time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import positive
from seisalign.core.errors import require
from seisalign.dsp.depth import TimeDepth, as_velocity, interpolated, two_way_times
from seisalign.kernels.arrays import Array, floats
from seisalign.surveys.access import Result, Summary, Surveys, Tiled
from seisalign.surveys.sampling import spaced
from seisalign.surveys.tiles import Demand, Tile, Window, by_trace, trace_numbers

# From the numbers of some traces to their velocities, in the unit of depth a second. A trace that
# has no velocity is all zeros.
Velocity = Callable[[Array], Array]

STRETCH_BYTES = 40  # for each sample: the times, the depths, and the images and fields in both
REGION_TRACES = 256  # on which the depths of a region are sought


def velocity_of(values: ArrayLike, shape: Sequence[int]) -> Velocity:
    """Offer a number, one trace or a whole image as the velocity of a survey of this shape."""
    whole = as_velocity(values, shape)[None]
    return lambda numbers: whole[np.unravel_index(numbers, whole.shape[:-1])]


def velocity_at(velocity: Velocity, numbers: Array, if_missing: float = 1.0) -> Array:
    """Return the velocities of the traces with these numbers, in an array of any shape."""
    speeds = velocity(numbers.ravel()).reshape(*numbers.shape, -1)
    return np.where(speeds > 0, speeds, np.float32(if_missing))


@dataclass(frozen=True)
class Stretching:
    """How a survey of a `shape`, with samples `dz` apart, goes to time.

    It keeps the number of its samples. They lie `dt` seconds apart, so that its slowest trace fits.
    """

    velocity: Velocity
    shape: tuple[int, ...]
    dz: float
    dt: float

    @staticmethod
    def of(surveys: Surveys, velocity: Velocity, dz: float) -> "Stretching":
        shape = surveys.shapes[0]
        positive(dt=dz)
        require(shape[-1] > 1, "a trace in depth needs at least two samples")

        def longest_time(tile: Tile, image: Array, *_: Array) -> float:
            speeds = velocity(trace_numbers(shape, tile.outer).ravel())
            is_known, is_live = speeds.min(-1) > 0, np.ravel(image.any(-1))
            require(is_known[is_live].all(), "the velocity is missing at live traces of the survey")
            return float(two_way_times(speeds[is_known], dz).max(initial=0))

        tiles = surveys.tiles(by_trace(shape, copies=12))
        duration = max(surveys.map(longest_time, tiles, "reading the velocity"))
        require(duration > 0, "the velocity is missing at every trace of the survey")
        return Stretching(velocity, shape, dz, duration / (shape[-1] - 1))

    def of_traces(self, numbers: Array) -> TimeDepth:
        times = two_way_times(velocity_at(self.velocity, numbers, 2 * self.dz / self.dt), self.dz)
        return TimeDepth(floats(times / self.dt))

    def of_tile(self, tile: Tile) -> TimeDepth:
        return self.of_traces(trace_numbers(self.shape, tile.outer))

    def depth_sample(self, trace: Sequence[int], time: int) -> int:
        """Return the sample of depth that lies at a sample of time in one trace."""
        region = (*(slice(k, k + 1) for k in trace), slice(time, time + 1))
        return self.region_in_depth(region)[-1].start

    def region_in_depth(self, region: Window) -> Window:
        """Return the box of depths that holds a box of times."""
        *traces, times = region
        numbers = trace_numbers(self.shape, tuple(traces)).ravel()
        depths = self.of_traces(numbers[spaced(numbers.size, REGION_TRACES)]).depths
        ends = depths[:, times.start].min(), depths[:, times.stop - 1].max()
        top, base = np.clip(np.rint(ends), 0, self.shape[-1] - 1).astype(int).tolist()
        return (*traces, slice(top, base + 1))


class InTime:
    """The images of some `source` in depth, stretched to time as they are read."""

    def __init__(self, source: Surveys, velocity: Velocity, dz: float) -> None:
        self.source, self.stretching = source, Stretching.of(source, velocity, dz)
        self.shapes, self.store, self.expect = source.shapes, source.store, source.expect

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        relation = self.stretching.of_traces(numbers)
        return list(map(relation.image_in_time, self.source.traces(numbers, count)))

    def tiles(self, demand: Demand) -> list[Tile]:
        return self.source.tiles(demand.with_more(STRETCH_BYTES * self.shapes[0][-1]))

    def map(
        self, work: Callable[..., Result], tiles: Sequence[Tile], stage: str, read: bool = True
    ) -> list[Result]:
        on_depths = partial(_in_time, self.stretching, work) if read else work
        return self.source.map(on_depths, tiles, stage, read)

    def reader(self) -> Callable[[Array], Array]:
        read, stretching = self.source.reader(), self.stretching
        return lambda numbers: stretching.of_traces(numbers).image_in_time(read(numbers))

    def describe(self, region: Window) -> str:
        return self.source.describe(self.stretching.region_in_depth(region))

    def horizon_times(self, depths: Array) -> Array:
        """Return the times of horizons, as (horizon, traces...). Both are in samples."""
        stretching = self.stretching

        def in_tile(tile: Tile) -> Array:
            places = np.moveaxis(depths[:, *tile.outer], 0, -1)
            return np.moveaxis(interpolated(stretching.of_tile(tile).times, places), -1, 0)

        tiles = self.source.tiles(by_trace(stretching.shape, copies=12))
        times = np.empty_like(depths)
        parts = self.source.map(in_tile, tiles, "placing the gate", read=False)
        for tile, part in zip(tiles, parts, strict=True):
            times[:, *tile.outer] = part
        return times

    def in_depth(
        self,
        tiled: Tiled[Result, Summary],
        result_in_depth: Callable[..., Result],
        summary_in_depth: Callable[[Stretching, Summary], Summary],
    ) -> Tiled[Result, Summary]:
        """Turn a result over these surveys into one over their source.

        `result_in_depth` takes the result in time, the tile, its `TimeDepth`, and its images.
        """
        stretching, compute_in_time, summarize = self.stretching, tiled.compute, tiled.summarize

        def compute(tile: Tile, *images: Array) -> Result:
            relation = stretching.of_tile(tile)
            result = compute_in_time(tile, *map(relation.image_in_time, images))
            return result_in_depth(result, tile, relation, *images)

        return replace(
            tiled,
            compute=compute,
            summarize=lambda kept: summary_in_depth(stretching, summarize(kept)),
        )


def _in_time(stretching: Stretching, work: Callable[..., Any], tile: Tile, *images: Array) -> Any:
    stretched = list(map(stretching.of_tile(tile).image_in_time, images))
    return work(tile, *stretched)
