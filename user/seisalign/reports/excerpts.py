"""Sections, slices and maps of a survey, put together from its tiles for a report."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.surveys import Tile

MOST_POINTS = 1000  # along a lateral axis: no screen shows more
Piece = tuple[tuple[Array, ...], Array]  # where in an excerpt, and the values there


@dataclass(frozen=True)
class Excerpt:
    """The samples on a mesh, given by their indices along each axis."""

    indices: Sequence[Array]

    def cut(self, tile: Tile, array: Array) -> Piece:
        """The part in the core of a tile, from an array of its outer window."""
        places, local = [], []
        for axis, wanted in enumerate(self.indices):
            inside = np.arange(wanted.size)
            if axis < len(tile.core):
                core = tile.core[axis]
                inside = np.flatnonzero((wanted >= core.start) & (wanted < core.stop))
                wanted = wanted - tile.outer[axis].start
            places.append(inside)
            local.append(wanted[inside])
        return np.ix_(*places), array[np.ix_(*local)]

    def joined(self, pieces: Sequence[Piece]) -> Array:
        whole = np.empty([wanted.size for wanted in self.indices], np.float32)
        for places, values in pieces:
            whole[places] = values
        return whole


def mesh(shape: Sequence[int]) -> list[Array]:
    return [*(np.arange(0, n, ceil(n / MOST_POINTS)) for n in shape[:-1]), np.arange(shape[-1])]


def views(shape: Sequence[int], frame: Sequence[int]) -> list[Excerpt]:
    """All of a trace or a line; of a volume, the three slices through `frame`."""
    full = mesh(shape)
    if len(shape) < 3:
        return [Excerpt(full)]
    return [Excerpt([*full[:a], np.array([frame[a]]), *full[a + 1 :]]) for a in range(3)]
