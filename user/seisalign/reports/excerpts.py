"""Sections, slices and maps of a survey, put together from its tiles for a report."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.surveys.tiles import Tile, Window

MOST_POINTS = 1000  # along a lateral axis: no screen shows more
Piece = tuple[Window, Array]  # where in an excerpt, and the values there


@dataclass(frozen=True)
class Excerpt:
    """The samples on a mesh, given by their indices along each axis."""

    indices: Sequence[range]

    def cut(self, tile: Tile, array: Array) -> Piece:
        """The part in the core of a tile, from an array of its outer window."""
        places, local = [], []
        for axis, wanted in enumerate(self.indices):
            inside, corner = slice(None), 0
            if axis < len(tile.core):
                core, corner = tile.core[axis], tile.outer[axis].start
                inside = slice(bisect_left(wanted, core.start), bisect_left(wanted, core.stop))
            kept = wanted[inside] or range(corner, corner)
            places.append(inside)
            local.append(slice(kept.start - corner, kept.stop - corner, kept.step))
        return tuple(places), array[tuple(local)].copy()

    def joined(self, pieces: Sequence[Piece]) -> Array:
        whole = np.empty(list(map(len, self.indices)), np.float32)
        for places, values in pieces:
            whole[places] = values
        return whole


def mesh(shape: Sequence[int]) -> list[range]:
    return [*(range(0, n, ceil(n / MOST_POINTS)) for n in shape[:-1]), range(shape[-1])]


def views(shape: Sequence[int], frame: Sequence[int]) -> list[Excerpt]:
    """All of a trace or a line; of a volume, the three slices through `frame`."""
    full = mesh(shape)
    if len(shape) < 3:
        return [Excerpt(full)]
    return [Excerpt([*full[:a], range(frame[a], frame[a] + 1), *full[a + 1 :]]) for a in range(3)]
