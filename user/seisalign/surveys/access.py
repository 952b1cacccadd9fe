"""What a method sees of its input: images on one grid, to be worked through in tiles.

Arrays in memory are surveys of one tile. `tiling.driver` offers files of any size in the same way.
A method looks at its surveys, and returns a `Tiled` result. A library function evaluates that on
its one tile, and a program writes it tile by tile, so both run the same code.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar, cast, runtime_checkable

import numpy as np

from seisalign.core.checks import as_image
from seisalign.core.errors import require
from seisalign.kernels.arrays import Array
from seisalign.surveys.tiles import Demand, Tile, Window, in_cells

Result = TypeVar("Result")
Summary = TypeVar("Summary")


@dataclass(frozen=True)
class Tiled(Generic[Result, Summary]):
    """A result that is yet to be computed, one tile at a time.

    Attributes
    ----------
    compute : takes a tile and the image of each survey there, and returns the tile's result
        It may run on another machine, and so must not refer to the surveys themselves.
    keep : takes that result, and returns the small part of it that the summary needs
    summarize : takes a list of those parts, and returns what holds for the whole survey
    reads_images : False if `compute` takes the tile alone
    """

    tiles: Sequence[Tile]
    compute: Callable[..., Result]
    keep: Callable[[Result], Any] = lambda result: None
    summarize: Callable[[list[Any]], Summary] = lambda kept: cast(Summary, None)
    reads_images: bool = True


class Store(Protocol):
    """Fields that one pass over the tiles leaves for the next, as (field, cells...)."""

    def write(self, tile: Tile, fields: Array) -> None: ...

    def read(self, tile: Tile) -> Array: ...


@runtime_checkable
class Surveys(Protocol):
    """Images with the same traces, in memory or on disk."""

    @property
    def shapes(self) -> Sequence[tuple[int, ...]]: ...

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        """Read the traces with these numbers, from each survey or from the first `count`."""

    def expect(self, sample_bytes: float) -> None:
        """Hint, before serial work, that the next pass will need at least so much memory."""

    def tiles(self, demand: Demand) -> list[Tile]:
        """Cut the surveys into tiles that fit in memory."""

    def map(
        self, work: Callable[..., Result], tiles: Sequence[Tile], stage: str, read: bool = True
    ) -> list[Result]:
        """Call `work` with each tile and its images, or without `read` with the tile alone."""

    def store(
        self, tiles: Sequence[Tile], shape: Sequence[int], steps: Sequence[int], fade: bool = False
    ) -> Store:
        """Make room for fields on cells `steps` traces wide. With `fade`, the tiles blend."""

    def reader(self) -> Callable[[Array], Array]:
        """Return a function that reads traces of the first survey, wherever a tile is worked on."""

    def describe(self, region: Window) -> str:
        """Say where a region is, in the user's terms."""


@dataclass(frozen=True)
class InMemory:
    """Arrays, as surveys of one tile."""

    images: Sequence[Array]

    def evaluate(self, tiled: Tiled[Result, Any]) -> Result:
        """Compute a result on the one tile that is the whole survey."""
        (result,) = self.map(tiled.compute, tiled.tiles, "computing", tiled.reads_images)
        return result

    def evaluate_and_summarize(self, tiled: Tiled[Result, Summary]) -> tuple[Result, Summary]:
        result = self.evaluate(tiled)
        return result, tiled.summarize([tiled.keep(result)])

    @property
    def shapes(self) -> list[tuple[int, ...]]:
        return [image.shape for image in self.images]

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        return [image.reshape(-1, image.shape[-1])[numbers] for image in self.images[:count]]

    def expect(self, sample_bytes: float) -> None:
        pass

    def tiles(self, demand: Demand) -> list[Tile]:
        return [Tile.whole(demand.shape)]

    def map(
        self, work: Callable[..., Result], tiles: Sequence[Tile], stage: str, read: bool = True
    ) -> list[Result]:
        return [work(tile, *(self.images if read else ())) for tile in tiles]

    def store(
        self, tiles: Sequence[Tile], shape: Sequence[int], steps: Sequence[int], fade: bool = False
    ) -> Store:
        return MemoryStore(np.zeros(shape, np.float32), steps)

    def reader(self) -> Callable[[Array], Array]:
        return lambda numbers: self.traces(numbers, 1)[0]

    def describe(self, region: Window) -> str:
        return "[" + ", ".join(f"{part.start}:{part.stop}" for part in region) + "]"


class Derived:
    """Other images, which `derive` makes from a tile and the images of the `source`.

    Single traces come from the source's surveys with the numbers `sampled`.
    """

    def __init__(
        self, source: Surveys, sampled: Sequence[int], derive: Callable[..., Sequence[Array]]
    ) -> None:
        self.source, self.sampled, self.derive = source, sampled, derive
        self.shapes = [source.shapes[k] for k in sampled]
        self.tiles, self.store, self.describe = source.tiles, source.store, source.describe
        self.reader, self.expect = source.reader, source.expect

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        traces = self.source.traces(numbers, max(self.sampled) + 1)
        return [traces[k] for k in self.sampled[:count]]

    def map(
        self, work: Callable[..., Result], tiles: Sequence[Tile], stage: str, read: bool = True
    ) -> list[Result]:
        derive = self.derive

        def on_derived(tile: Tile, *images: Array) -> Result:
            return work(tile, *derive(tile, *images))

        return self.source.map(on_derived if read else work, tiles, stage, read)


@dataclass
class MemoryStore:
    """The store of a single tile, which is the whole survey."""

    fields: Array
    steps: Sequence[int]

    def write(self, tile: Tile, fields: Array) -> None:
        self.fields = fields

    def read(self, tile: Tile) -> Array:
        return self.fields[:, *in_cells(tile.outer, self.steps)]


def as_surveys(images: Mapping[str, Any], alike: bool = True) -> InMemory:
    """Check the arguments of a public function, given by name. Those `alike` share a shape."""
    arrays = {name: as_image(values, name) for name, values in images.items()}
    first_name, first = next(iter(arrays.items()))
    for name, array in arrays.items():
        require(
            not alike or array.shape == first.shape,
            f"{first_name} has shape {first.shape} but {name} has shape {array.shape}",
        )
    return InMemory(list(arrays.values()))
