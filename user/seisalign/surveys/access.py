"""What a method sees of its input: images on one grid, to be worked through in tiles.

Arrays in memory are surveys of one tile. `tiling.driver` offers files of any size in the same way,
so a program and its library function run the same code.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from seisalign.core.checks import as_image
from seisalign.core.errors import require
from seisalign.kernels.arrays import Array
from seisalign.surveys.tiles import Demand, Tile, Window, in_cells

Result = TypeVar("Result")


class Store(Protocol):
    """Fields that one pass over the tiles leaves for the next, as (field, cells...)."""

    def write(self, tile: Tile, fields: Array) -> None: ...

    def read(self, tile: Tile) -> Array: ...


class Surveys(Protocol):
    """`work` is given a tile, and an array of its outer window for each survey."""

    @property
    def shapes(self) -> Sequence[tuple[int, ...]]: ...

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        """The traces with these numbers, from each survey or from the first `count`."""

    def expect(self, sample_bytes: float) -> None:
        """A hint, before serial work, that the next pass will need at least so much memory."""

    def tiles(self, demand: Demand) -> list[Tile]: ...

    def map(
        self, work: Callable[..., Result], tiles: Sequence[Tile], stage: str, read: bool = True
    ) -> list[Result]:
        """The small result of each tile. Without `read`, `work` is given the tile alone."""

    def store(
        self, tiles: Sequence[Tile], shape: Sequence[int], steps: Sequence[int], fade: bool = False
    ) -> Store:
        """For fields of `shape`, on cells `steps` traces wide. With `fade` the tiles blend."""

    def reader(self) -> Callable[[Array], Array]:
        """Gives traces of the first survey by number, wherever the work on a tile runs."""

    def deliver(
        self, work: Callable[..., Result], tiles: Sequence[Tile], read: bool = True
    ) -> list[Result]:
        """The last pass. Surveys on disk write the arrays of each result, and leave them empty."""

    def describe(self, region: Window) -> str:
        """Where a region is, in the user's terms."""


@dataclass(frozen=True)
class InMemory:
    """Arrays, as surveys of one tile."""

    images: Sequence[Array]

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
        return Held(np.zeros(shape, np.float32), steps)

    def reader(self) -> Callable[[Array], Array]:
        return lambda numbers: self.traces(numbers, 1)[0]

    def deliver(
        self, work: Callable[..., Result], tiles: Sequence[Tile], read: bool = True
    ) -> list[Result]:
        return self.map(work, tiles, "writing", read)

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
        self.reader, self.deliver, self.expect = source.reader, source.deliver, source.expect

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        found = self.source.traces(numbers, max(self.sampled) + 1)
        return [found[k] for k in self.sampled[:count]]

    def map(
        self, work: Callable[..., Result], tiles: Sequence[Tile], stage: str, read: bool = True
    ) -> list[Result]:
        derive = self.derive
        derived = (lambda tile, *images: work(tile, *derive(tile, *images))) if read else work
        return self.source.map(derived, tiles, stage, read)


@dataclass
class Held:
    """The store of a single tile, which is the whole survey."""

    fields: Array
    steps: Sequence[int]

    def write(self, tile: Tile, fields: Array) -> None:
        self.fields = fields

    def read(self, tile: Tile) -> Array:
        return self.fields[:, *in_cells(tile.outer, self.steps)]


@dataclass(frozen=True)
class Streamed:
    """Stands for an array in a call to the library, when the surveys stay on disk."""

    surveys: Surveys


def as_surveys(images: dict[str, Any], alike: bool = True) -> Surveys:
    """From the arguments of a public function, by their names. Those `alike` share a shape."""
    first_name, first = next(iter(images.items()))
    if isinstance(first, Streamed):
        return first.surveys
    arrays = [as_image(values, name) for name, values in images.items()]
    for name, array in zip(images, arrays, strict=True):
        require(
            not alike or array.shape == arrays[0].shape,
            f"{first_name} has shape {arrays[0].shape} but {name} has shape {array.shape}",
        )
    return InMemory(arrays)
