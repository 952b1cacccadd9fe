"""Run a method on tiles. Each tile reads and writes its own part of the files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from seisalign.formats.outputs import Sink
from seisalign.formats.volume import Volume
from seisalign.surveys import Tile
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

    def __call__(self, tile: Tile) -> Any:
        results = self.work(tile, *(volume.read(tile.outer) for volume in self.inputs))
        for key, sink in self.sinks.items():
            sink.write(tile.core, results[key][(slice(None),) * sink.whole + tile.crop])
        return results.get("result")


class Runner(Protocol):
    @property
    def memory(self) -> float:
        """What a tile may use unless the user says, in bytes."""

    def run(self, task: Task, tiles: Sequence[Tile]) -> Iterator[tuple[int, Any]]:
        """The number and the result of each tile, as it finishes."""

    def close(self) -> None: ...


class InProcess:
    """One tile at a time; its kernels use the threads."""

    @property
    def memory(self) -> float:
        return DEFAULT_SHARE * free_memory()

    def run(self, task: Task, tiles: Sequence[Tile]) -> Iterator[tuple[int, Any]]:
        return enumerate(map(task, tiles))

    def close(self) -> None:
        """There is nothing to release."""
