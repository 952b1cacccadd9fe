"""The one driver over tiles: it offers files to the library as `Surveys`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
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
from seisalign.tiling.allocator import reuse_large_arrays
from seisalign.tiling.blending import Blend
from seisalign.tiling.memory import FirstTouch, room_for_arrays
from seisalign.tiling.plan import plan_tiles
from seisalign.tiling.tasks import InProcess, Runner, Task, Work

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


class Driver:
    """Plans tiles within `memsize` bytes, and runs them here or on the Dask `scheduler`."""

    def __init__(
        self, memsize: float | None, scheduler: str | None, scratch: Scratch, progress: Progress
    ) -> None:
        self.memsize, self.scheduler = memsize, scheduler
        self.scratch, self.progress = scratch, progress
        self._runner: Runner | None = None
        self._touch: FirstTouch | None = None
        self._keeps_memory = not (memsize or scheduler)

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
        return plan_tiles(demand, self.memory)

    def expect(self, size: float) -> None:
        """So many bytes will be needed, if they fit, by stages that each make new arrays."""
        self._stop_touching()
        if not self._keeps_memory:
            return
        reuse_large_arrays()
        if thread_count() > 1:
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
        finished = self.progress(
            self.runner.run(Task(work, inputs, sinks), tiles), len(tiles), stage
        )
        return [result for _, result in sorted(finished, key=lambda each: each[0])]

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
        self.driver.expect(sample_bytes * prod(self.shapes[0]))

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
