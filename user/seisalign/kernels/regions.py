"""Sets of cells that share faces. Importing SciPy's labelling would take longer than this does."""

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.compiler import helper, kernel


def connected(flags: Array) -> tuple[Array, list[tuple[slice, ...]]]:
    """The number of the set of each flagged cell, in their order, and the box of each set."""
    cells, places = np.flatnonzero(flags), np.array(np.nonzero(flags))
    strides = np.cumprod([1, *flags.shape[:0:-1]])[::-1].copy()
    parents = np.full(flags.size, -1, np.int32)
    _join(cells, places, strides, parents)
    roots, labels = np.unique(parents[cells], return_inverse=True)
    first, last = np.full((2, flags.ndim, roots.size), [[[flags.size]], [[0]]])
    for low, high, along in zip(first, last, places, strict=True):
        np.minimum.at(low, labels, along)
        np.maximum.at(high, labels, along)
    ends = zip(first.T.tolist(), (last.T + 1).tolist(), strict=True)
    return labels, [tuple(map(slice, *each)) for each in ends]


@helper
def _root(parents: Array, cell: int) -> int:
    while parents[cell] != cell:
        parents[cell] = parents[parents[cell]]
        cell = parents[cell]
    return cell


@kernel
def _join(cells: Array, places: Array, strides: Array, parents: Array) -> None:
    """Leaves each cell the first of its set as its parent."""
    for k in range(cells.size):
        parents[cells[k]] = cells[k]
        for axis in range(strides.size):
            if places[axis, k] > 0 and parents[cells[k] - strides[axis]] >= 0:
                one, other = _root(parents, cells[k]), _root(parents, cells[k] - strides[axis])
                parents[max(one, other)] = min(one, other)
    for k in range(cells.size):
        parents[cells[k]] = _root(parents, cells[k])
