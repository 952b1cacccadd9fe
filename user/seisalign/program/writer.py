"""Write a result into a program's output files, tile by tile."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

from seisalign.formats.header import Header
from seisalign.formats.outputs import Sink
from seisalign.kernels.arrays import Array
from seisalign.surveys.access import Summary, Tiled
from seisalign.surveys.tiles import Tile
from seisalign.tiling.driver import Driver, OnDisk

Getter = Callable[..., Array]  # from the result of a tile, and its images, to one output


class Output(NamedTuple):
    """A file to write.

    Attributes
    ----------
    values : the name of an attribute of the result, or a function of the result and the images
        By default the result is itself the array.
    shape : that of the array, if it is not the header's
    whole : the number of its first axes that no tile cuts
    """

    header: Header
    values: str | Getter | None = None
    shape: Sequence[int] | None = None
    whole: int = 0

    def array(self, result: Any, *images: Array) -> Array:
        if isinstance(self.values, str):
            return cast(Array, getattr(result, self.values))
        return self.values(result, *images) if self.values else result


def note_tiles(driver: Driver, written: Sequence[Tile], note: Callable[[str], None]) -> None:
    """Count the tiles with halos, which a result can depend on, or else the `written` ones."""
    count = driver.most_tiles if driver.most_tiles > 1 else len(written)
    if count > 1:
        note(f"working in {count} tiles")


@dataclass
class Writer:
    """Outputs that have been created, and wait for a result over the `surveys`.

    Once that is written, `watched` has what their watcher, such as a report, took from each tile.
    """

    surveys: OnDisk
    outputs: Mapping[str, Output]
    sinks: Mapping[str, Sink]
    note: Callable[[str], None]
    watched: list[Any] = field(default_factory=list)

    def write(self, tiled: Tiled[Any, Summary]) -> Summary:
        """Compute and write every tile, and return what holds for the whole survey."""
        wanted = {key: self.outputs[key] for key in self.sinks}
        compute, keep, watcher = tiled.compute, tiled.keep, self.surveys.watcher

        def work(tile: Tile, *images: Array) -> dict[str, Any]:
            result = compute(tile, *images)
            watched = watcher.collect(tile, result, *images) if watcher else None
            arrays = {key: output.array(result, *images) for key, output in wanted.items()}
            return arrays | {"result": (keep(result), watched)}

        note_tiles(self.surveys.driver, tiled.tiles, self.note)
        inputs = self.surveys.volumes if tiled.reads_images else ()
        tiles = self.surveys.driver.map(work, tiled.tiles, inputs, self.sinks, "writing")
        self.watched = [watched for _, watched in tiles]
        return tiled.summarize([kept for kept, _ in tiles])
