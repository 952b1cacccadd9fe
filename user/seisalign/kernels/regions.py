"""Sets of cells that share faces. Importing SciPy's labelling would take longer than this does."""

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.compiler import helper, kernel


def connected(flags: Array) -> tuple[Array, list[tuple[slice, ...]]]:
    """The number of the set of each flagged cell, in their order, and the box of each set."""
    cells, shape = np.flatnonzero(flags), np.array(flags.shape)
    parents = np.full(flags.size, -1, np.int32)
    _join(cells, shape, parents)
    labels = parents[cells]
    first, last = np.full((2, labels.max(initial=-1) + 1, flags.ndim), [[[flags.size]], [[0]]])
    _enclose(cells, labels, shape, first, last)
    ends = zip(first.tolist(), (last + 1).tolist(), strict=True)
    return labels, [tuple(map(slice, *each)) for each in ends]


@helper
def _root(parents: Array, cell: int) -> int:
    while parents[cell] != cell:
        parents[cell] = parents[parents[cell]]
        cell = parents[cell]
    return cell


@kernel
def _join(cells: Array, shape: Array, parents: Array) -> None:
    """Leaves the number of its set in the place of each cell's parent."""
    for k in range(cells.size):
        cell, stride = cells[k], 1
        parents[cell] = cell
        for axis in range(shape.size - 1, -1, -1):
            if cell // stride % shape[axis] > 0 and parents[cell - stride] >= 0:
                one, other = _root(parents, cell), _root(parents, cell - stride)
                parents[max(one, other)] = min(one, other)
            stride *= shape[axis]
    count = 0
    for k in range(cells.size):  # a parent comes before its cell, so it has its number already
        parent = parents[cells[k]]
        parents[cells[k]] = count if parent == cells[k] else parents[parent]
        count += parent == cells[k]


@kernel
def _enclose(cells: Array, labels: Array, shape: Array, first: Array, last: Array) -> None:
    for k in range(cells.size):
        rest, label = cells[k], labels[k]
        for axis in range(shape.size - 1, -1, -1):
            rest, place = divmod(rest, shape[axis])
            first[label, axis] = min(first[label, axis], place)
            last[label, axis] = max(last[label, axis], place)
