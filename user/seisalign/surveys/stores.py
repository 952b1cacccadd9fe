"""Fields on a coarse grid, which one pass over the tiles leaves for the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Protocol

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.surveys.access import Store, Surveys
from seisalign.surveys.tiles import Tile


class FieldSource(Protocol):
    def read(self, tile: Tile) -> Mapping[str, Array]:
        """Return each field over the outer window of a tile, by its name."""


@dataclass(frozen=True)
class FieldStore:
    """Named fields on one grid. The `layout` gives the axes of each in front of the grid's."""

    layout: Mapping[str, tuple[int, ...]]
    store: Store

    @staticmethod
    def over(
        surveys: Surveys,
        tiles: Sequence[Tile],
        layout: Mapping[str, tuple[int, ...]],
        shape: Sequence[int],
        steps: Sequence[int],
        fade: bool = False,
    ) -> "FieldStore":
        """Make room on a grid of `shape` cells, `steps` traces wide. With `fade`, tiles blend."""
        count = sum(map(prod, layout.values()))
        return FieldStore(layout, surveys.store(tiles, (count, *shape), steps, fade))

    def write(self, tile: Tile, **fields: Array) -> None:
        """Keep every field of the layout, each over the outer window of the tile."""
        rows = [
            fields[name].reshape(prod(leading), *fields[name].shape[len(leading) :])
            for name, leading in self.layout.items()
        ]
        self.store.write(tile, np.concatenate(rows, dtype=np.float32))

    def read(self, tile: Tile) -> dict[str, Array]:
        rows, fields = self.store.read(tile), {}
        for name, leading in self.layout.items():
            own, rows = np.split(rows, [prod(leading)])
            fields[name] = own.reshape(*leading, *own.shape[1:])
        return fields
