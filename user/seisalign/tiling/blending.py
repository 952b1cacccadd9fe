"""Fade the coarse fields of neighbouring tiles into each other, so that they leave no seam.

Each tile writes its field, tapered, a little beyond its core. Tiles that alternate along every
axis cannot overlap, so with one file for each such set no two tiles write the same place, and the
field is the sum of the files.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

from seisalign.formats.raw import RawTraces
from seisalign.formats.scratch import Scratch, reserve
from seisalign.kernels.arrays import Array
from seisalign.surveys.tiles import Tile, in_cells, trace_numbers


@dataclass(frozen=True)
class Blend:
    """Fields of `shape`, on cells `steps` traces wide. `cores` and `fades` are in cells."""

    stores: Sequence[RawTraces]
    shape: Sequence[int]
    steps: Sequence[int]
    cores: Sequence[int]
    fades: Sequence[int]

    @staticmethod
    def over(
        tiles: Sequence[Tile],
        shape: Sequence[int],
        steps: Sequence[int],
        scratch: Scratch,
        fade: bool,
    ) -> "Blend":
        first, stores = tiles[0], []
        cores = [part.stop for part in in_cells(first.core, steps)]
        reaches = [part.stop for part in in_cells(first.outer, steps)]
        fades = [fade * min(c, reach - c) // 2 for c, reach in zip(cores, reaches, strict=True)]
        for _ in range(2 ** len(cores) if any(fades) else 1):
            file, path = scratch.create()
            reserve(file.fileno(), 4 * prod(shape), scratch.folder, "blending tiles")
            stores.append(RawTraces(path, 0, shape[-1]))
        return Blend(stores, shape, steps, cores, fades)

    def write(self, tile: Tile, fields: Array) -> None:
        """`fields` cover the outer window of the tile."""
        window, store = [], 0
        sides = zip(in_cells(tile.core, self.steps), in_cells(tile.outer, self.steps), strict=True)
        for axis, (core, outer) in enumerate(sides):
            fade, length = self.fades[axis], self.shape[axis + 1]
            places = np.arange(max(core.start - fade, 0), min(core.stop + fade, length))
            rising = _risen(places - core.start, fade) if core.start else 1.0
            taper = rising - _risen(places - core.stop, fade) * (core.stop < length)
            fields = fields.take(places - outer.start, axis + 1)
            fields = fields * taper.reshape(-1, *[1] * (fields.ndim - axis - 2))
            window.append(slice(places[0], places[-1] + 1))
            store = 2 * store + core.start // self.cores[axis] % 2
        self.stores[store % len(self.stores)].write(
            self._numbers(window).ravel(), fields.reshape(-1, fields.shape[-1])
        )

    def read(self, tile: Tile) -> Array:
        """The blended fields over the outer window of the tile."""
        numbers = self._numbers(in_cells(tile.outer, self.steps))
        total = reduce(np.add, (store.read(numbers.ravel()) for store in self.stores))
        return total.reshape(*numbers.shape, -1)

    def _numbers(self, window: Sequence[slice]) -> Array:
        return trace_numbers(self.shape, (slice(None), *window))


def _risen(offsets: Array, fade: int) -> Array:
    """From 0 to 1 over `fade` cells to either side of the edge before cell zero."""
    return (1 + np.sin(np.pi / 2 * np.clip((offsets + 0.5) / (fade or 0.5), -1, 1))) / 2
