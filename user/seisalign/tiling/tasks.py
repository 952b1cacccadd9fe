"""Run a method on tiles. Each tile reads and writes its own part of the files."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, Protocol

from seisalign.formats.outputs import Sink
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import each
from seisalign.surveys.tiles import Tile
from seisalign.tiling.allocator import GENEROUS, Reuse
from seisalign.tiling.memory import DEFAULT_SHARE, free_memory

# Given the tile and an array for each input, work returns its results by name. Those with a
# sink are written, and the one named "result" comes back.
Work = Callable[..., Mapping[str, Any]]
Advance = Callable[[], object]  # is called once for each tile that is finished

_turns = count()


@dataclass(frozen=True)
class Task:
    """Running one twice does no harm, which lets a cluster replace a lost worker."""

    work: Work
    inputs: Sequence[Volume]
    sinks: Mapping[str, Sink]
    reuse: Reuse = GENEROUS

    def read(self, tile: Tile) -> list[Array]:
        return [volume.read(tile.outer) for volume in self.inputs]

    def __call__(self, tile: Tile, images: Sequence[Array] | None = None) -> Any:
        results = self.work(tile, *(images or self.read(tile)))

        def write(key: str) -> None:
            sink = self.sinks[key]
            sink.write(tile.core, results[key][(slice(None),) * sink.whole + tile.crop])

        # A file takes one writer at a time, so tiles that run together start with different files.
        keys = deque(self.sinks)
        keys.rotate(next(_turns))
        each(write, keys)
        return results.get("result")


class Runner(Protocol):
    @property
    def memory(self) -> float:
        """What a tile may use unless the user says, in bytes."""

    def run(self, task: Task, tiles: Sequence[Tile], at_once: int, advance: Advance) -> list[Any]:
        """Return the result of each tile. The memory of one process holds `at_once` of them."""

    def close(self) -> None: ...


class InProcess:
    """Each thread takes its own tile while memory lasts, and the others help within those tiles.

    A survey of one tile stays in memory from one pass to the next.
    """

    def __init__(self) -> None:
        self.held: tuple[Sequence[Volume], Tile, list[Array]] | None = None

    @property
    def memory(self) -> float:
        return DEFAULT_SHARE * free_memory()

    def run(self, task: Task, tiles: Sequence[Tile], at_once: int, advance: Advance) -> list[Any]:
        if len(tiles) == 1:
            return [task(tiles[0], self._images(task, tiles[0]) if task.inputs else None)]
        self.held = None

        def run_tile(tile: Tile) -> Any:
            result = task(tile)
            advance()
            return result

        return each(run_tile, tiles, at_once)

    def _images(self, task: Task, tile: Tile) -> list[Array]:
        if not self.held or self.held[0] is not task.inputs or self.held[1] != tile:
            self.held = None  # frees the old images before the new ones are read
            self.held = task.inputs, tile, task.read(tile)
        return self.held[2]

    def close(self) -> None:
        self.held = None
