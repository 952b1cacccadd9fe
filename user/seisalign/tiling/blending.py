"""Fade the coarse fields of neighbouring tiles into each other, so that they leave no seam.

Each tile keeps a patch of its fields, tapered, that reaches a little beyond its core. Every patch
has its own place in one file, so no two tiles write the same bytes. A field is the sum of the
patches, and any window of it can be read.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, prod

import numpy as np

from seisalign.formats.raw import RawTraces
from seisalign.formats.scratch import Scratch, reserve
from seisalign.kernels.arrays import Array, floats
from seisalign.surveys.tiles import Tile, in_cells, trace_numbers


@dataclass(frozen=True)
class Patches:
    """The patches along an axis of `count` cells, each a `core` with a `fade` to either side."""

    count: int
    core: int
    fade: int

    @property
    def total(self) -> int:
        return ceil(self.count / self.core)

    @property
    def width(self) -> int:
        return self.core + 2 * self.fade

    def cells(self, number: int) -> slice:
        start = number * self.core - self.fade
        return slice(max(start, 0), min(start + self.width, self.count))

    def stored(self, number: int, cells: slice) -> slice:
        """Return where some cells of a patch lie in the file, which has the patches end to end."""
        offset = number * self.width - self.cells(number).start
        return slice(cells.start + offset, cells.stop + offset)

    def taper(self, number: int) -> Array:
        """Return the weights of a patch, which add up to one with those of its neighbours."""
        cells = self.cells(number)
        from_start = np.arange(cells.start, cells.stop) - number * self.core
        risen = self._risen(from_start) if number > 0 else np.ones(from_start.size)
        fallen = self._risen(from_start - self.core) if number < self.total - 1 else 0.0
        return floats(risen - fallen)

    def _risen(self, offsets: Array) -> Array:
        """Rise from 0 to 1 across the edge that lies before the cell at an offset of zero."""
        return (1 + np.sin(np.pi / 2 * np.clip((offsets + 0.5) / (self.fade or 0.5), -1, 1))) / 2

    def overlaps(self, window: slice) -> list[tuple[int, slice]]:
        """Return the number of each patch that reaches into a window, and its cells there."""
        first = max((window.start - self.fade) // self.core, 0)
        stop = min(ceil((window.stop + self.fade) / self.core), self.total)
        patches = ((number, self.cells(number)) for number in range(first, stop))
        return [
            (number, slice(max(cells.start, window.start), min(cells.stop, window.stop)))
            for number, cells in patches
        ]


@dataclass(frozen=True)
class Blend:
    """Fields as (field, cells...), on cells `steps` traces wide, in a `file` of some `shape`."""

    file: RawTraces
    shape: Sequence[int]
    steps: Sequence[int]
    axes: Sequence[Patches]

    @staticmethod
    def over(
        tiles: Sequence[Tile],
        shape: Sequence[int],
        steps: Sequence[int],
        scratch: Scratch,
        fade: bool,
    ) -> "Blend":
        """Make room for fields of `shape`. With `fade`, tiles blend over half of their halos."""
        field_count, *lateral, length = shape
        cores, outers = in_cells(tiles[0].core, steps), in_cells(tiles[0].outer, steps)
        axes = []
        for count, core, outer in zip(lateral, cores, outers, strict=True):
            halo = outer.stop - core.stop
            axes.append(Patches(count, core.stop, min(core.stop, halo) // 2 if fade else 0))
        stored = (field_count, *(axis.total * axis.width for axis in axes), length)
        file, path = scratch.create()
        reserve(file.fileno(), 4 * prod(stored), scratch.folder, "blending tiles")
        return Blend(RawTraces(path, 0, length), stored, steps, axes)

    def write(self, tile: Tile, fields: Array) -> None:
        """Keep the patch of a tile, from `fields` that cover its outer window."""
        cores, outers = in_cells(tile.core, self.steps), in_cells(tile.outer, self.steps)
        in_file, in_fields, taper = [], [], np.ones((), np.float32)
        for axis, core, outer in zip(self.axes, cores, outers, strict=True):
            number = core.start // axis.core
            in_file.append(axis.stored(number, axis.cells(number)))
            in_fields.append(_within(axis.cells(number), outer))
            taper = np.multiply.outer(taper, axis.taper(number))
        patch = fields[:, *in_fields] * taper[..., None]
        self.file.write(self._numbers(in_file).ravel(), patch.reshape(-1, patch.shape[-1]))

    def read(self, tile: Tile) -> Array:
        """Return the blended fields over the outer window of any tile."""
        window = in_cells(tile.outer, self.steps)
        lateral = [part.stop - part.start for part in window]
        total = np.zeros((self.shape[0], *lateral, self.shape[-1]), np.float32)
        for patch in product(*map(Patches.overlaps, self.axes, window)):
            in_file = [axis.stored(*part) for axis, part in zip(self.axes, patch, strict=True)]
            in_total = map(_within, (cells for _, cells in patch), window)
            numbers = self._numbers(in_file)
            total[:, *in_total] += self.file.read(numbers.ravel()).reshape(*numbers.shape, -1)
        return total

    def _numbers(self, window: Sequence[slice]) -> Array:
        return trace_numbers(self.shape, (slice(None), *window))


def _within(cells: slice, window: slice) -> slice:
    return slice(cells.start - window.start, cells.stop - window.start)
