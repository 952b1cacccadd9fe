"""The one driver over tiles: it offers files to the library as `Surveys`."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import prod
from typing import Any, Protocol

import numpy as np

from seisalign.formats.axis import described
from seisalign.formats.outputs import Sink
from seisalign.formats.scratch import Scratch
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import start_if_allowed, thread_count
from seisalign.surveys.access import MemoryStore, Result, Store
from seisalign.surveys.tiles import Demand, Tile, Window
from seisalign.tiling.allocator import COMPLETE, FRUGAL, GENEROUS
from seisalign.tiling.blending import Blend
from seisalign.tiling.memory import FirstTouch, room_for_arrays
from seisalign.tiling.plan import plan_tiles, tiles_at_once
from seisalign.tiling.tasks import Advance, InProcess, Runner, Task, Work

Progress = Callable[[int, str], AbstractContextManager[Advance]]  # for so many tiles of a stage
TOUCHED_TRACES = 2**14  # a larger survey is cut into tiles, which touch their own memory


class Driver:
    """Plans tiles within `memsize` bytes, and runs them here or on the Dask `scheduler`.

    `most_tiles` is the largest number of tiles that any stage with a halo has had so far.
    """

    def __init__(
        self, memsize: float | None, scheduler: str | None, scratch: Scratch, progress: Progress
    ) -> None:
        self.memsize, self.scheduler = memsize, scheduler
        self.scratch, self.progress = scratch, progress
        self.most_tiles = 1
        self._runner: Runner | None = None
        self._touch: FirstTouch | None = None
        self._touches_ahead = not (memsize or scheduler)
        self._reuse = FRUGAL if memsize else GENEROUS
        self._reuse.apply()

    @property
    def runner(self) -> Runner:
        if self._runner is None and self.scheduler:
            from seisalign.tiling.cluster import Cluster

            self._runner = Cluster(self.scheduler)
        self._runner = self._runner or InProcess()
        return self._runner

    @property
    def memory(self) -> float:
        """In bytes, for one process. It is fixed at first use, so that all passes plan alike."""
        self.memsize = self.memsize or self.runner.memory
        return self.memsize

    def tiles(self, demand: Demand) -> list[Tile]:
        tiles = plan_tiles(demand, self.memory)
        if any(demand.halos):
            self.most_tiles = max(self.most_tiles, len(tiles))
        return tiles

    def expect(self, size: float) -> None:
        """So many bytes will be needed, if they fit, by stages that each make new arrays."""
        self._stop_touching()
        self._reuse = COMPLETE
        self._reuse.apply()
        if self._touches_ahead and thread_count() > 1:
            self._touch = FirstTouch(min(size, room_for_arrays(self.memory) / 2))
            start_if_allowed(self._touch)

    def map(
        self,
        work: Work,
        tiles: Sequence[Tile],
        inputs: Sequence[Volume],
        sinks: Mapping[str, Sink],
        stage: str,
    ) -> list[Any]:
        """Run `work` on every tile, write the results that have sinks, and return its "result"."""
        self._stop_touching()
        task = Task(work, inputs, sinks, self._reuse)
        with self.progress(len(tiles), stage) as advance:
            return self.runner.run(task, tiles, tiles_at_once(tiles, self.memory), advance)

    def _stop_touching(self) -> None:
        if self._touch:
            self._touch.stop()

    def close(self) -> None:
        self._stop_touching()
        if self._runner:
            self._runner.close()


class Watcher(Protocol):
    """Keeps a small part of every tile's result, as a report does."""

    @property
    def sample_bytes(self) -> float: ...

    @property
    def collect(self) -> Callable[..., Any]:
        """From a tile, its result and its images."""


@dataclass
class OnDisk:
    """Files as `Surveys`. Their tiles leave room for any `watcher`."""

    driver: Driver
    volumes: Sequence[Volume]
    watcher: Watcher | None = None

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        return [volume.shape for volume in self.volumes]

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        return [volume.traces(numbers) for volume in self.volumes[:count]]

    def expect(self, sample_bytes: float) -> None:
        *lateral, length = self.shapes[0]
        self.driver.expect(sample_bytes * length * min(prod(lateral), TOUCHED_TRACES))

    def tiles(self, demand: Demand) -> list[Tile]:
        if self.watcher:
            demand = demand.with_more(self.watcher.sample_bytes * self.shapes[0][-1])
        return self.driver.tiles(demand)

    def map(
        self, work: Callable[..., Result], tiles: Sequence[Tile], stage: str, read: bool = True
    ) -> list[Result]:
        inputs = self.volumes if read else ()
        return self.driver.map(lambda *x: {"result": work(*x)}, tiles, inputs, {}, stage)

    def store(
        self, tiles: Sequence[Tile], shape: Sequence[int], steps: Sequence[int], fade: bool = False
    ) -> Store:
        if not self.driver.scheduler and len(tiles) == 1:
            return MemoryStore(np.zeros(shape, np.float32), steps)
        return Blend.over(tiles, shape, steps, self.driver.scratch, fade)

    def reader(self) -> Callable[[Array], Array]:
        return self.volumes[0].traces

    def describe(self, region: Window) -> str:
        return described(self.volumes[-1].header.axes[::-1], region)
