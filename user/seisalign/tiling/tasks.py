"""Run a method on tiles. Each tile reads and writes its own part of the files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from seisalign.formats.outputs import Sink
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import each
from seisalign.surveys.tiles import Tile
from seisalign.tiling.memory import DEFAULT_SHARE, free_memory

# Given the tile and an array for each input, work returns its results by name. Those with a
# sink are written, and the one named "result" comes back.
Work = Callable[..., Mapping[str, Any]]


@dataclass(frozen=True)
class Task:
    """Running one twice does no harm, which lets a cluster replace a lost worker."""

    work: Work
    inputs: Sequence[Volume]
    sinks: Mapping[str, Sink]

    def read(self, tile: Tile) -> list[Array]:
        return [volume.read(tile.outer) for volume in self.inputs]

    def __call__(self, tile: Tile, images: Sequence[Array] | None = None) -> Any:
        results = self.work(tile, *(images or self.read(tile)))

        def write(key: str) -> None:
            sink = self.sinks[key]
            sink.write(tile.core, results[key][(slice(None),) * sink.whole + tile.crop])

        each(write, list(self.sinks))
        return results.get("result")


class Runner(Protocol):
    @property
    def memory(self) -> float:
        """What a tile may use unless the user says, in bytes."""

    def run(self, task: Task, tiles: Sequence[Tile]) -> Iterator[tuple[int, Any]]:
        """The number and the result of each tile, as it finishes."""

    def close(self) -> None: ...


class InProcess:
    """One tile at a time; its stages and their slabs share the threads.

    A survey of one tile stays in memory from one pass to the next.
    """

    def __init__(self) -> None:
        self.held: tuple[Sequence[Volume], Tile, list[Array]] | None = None

    @property
    def memory(self) -> float:
        return DEFAULT_SHARE * free_memory()

    def run(self, task: Task, tiles: Sequence[Tile]) -> Iterator[tuple[int, Any]]:
        if len(tiles) > 1:
            self.held = None
        if len(tiles) > 1 or not task.inputs:
            yield from enumerate(map(task, tiles))
            return
        if not self.held or self.held[0] is not task.inputs or self.held[1] != tiles[0]:
            self.held = None
            self.held = task.inputs, tiles[0], task.read(tiles[0])
        yield 0, task(tiles[0], self.held[2])

    def close(self) -> None:
        self.held = None
