"""The cheapest surface through a grid of trial values.

It is found by sequential tree-reweighted message passing (Kolmogorov, 2006), which is exact on a
chain, and on a grid does not count evidence twice as plain belief propagation does.
"""

from collections.abc import Sequence

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.simd import LANES, lesser, load, splat, store

FORBIDDEN = 1e6  # the price of a move that may not be made


def cheapest_surface(cost: Array, prices: Sequence[Array], factors: Array, sweeps: int) -> Array:
    """The trial in each cell of (cells..., trial) for which costs and prices have the least sum.

    `prices[axis]` has an odd length, and in its middle the price of keeping the same trial from
    one cell to the next. Along the last axis, it is multiplied by the `factors` of the first cell.
    """
    *shape, trials = cost.shape
    reach, width = max(x.size for x in prices) // 2, LANES * -(-trials // LANES)
    table = np.array([np.pad(x, reach - x.size // 2, constant_values=FORBIDDEN) for x in prices])
    own = np.full((*shape, width), FORBIDDEN, np.float32)
    own[..., :trials] = cost
    messages, path = np.zeros(len(shape) * own.size, np.float32), np.empty(shape, np.int32)
    grid = np.array([shape, np.divide(path.strides, 4), [x.size // 2 for x in prices]], np.intp)
    scratch = np.full((2, width + 2 * reach + LANES), FORBIDDEN, np.float32)
    terms = own.ravel(), floats(table), floats(np.broadcast_to(factors, shape)).ravel(), grid
    for sweep in range(2 * sweeps + 1):
        _sweep(*terms, messages, scratch[0], scratch[1], sweep % 2 * 2 - 1)
    _choose(*terms, messages, scratch[0], path.ravel())
    return path


@helper
def _has_neighbour(grid: Array, axis: int, cell: int, direction: int) -> bool:
    return bool(0 <= cell // grid[1, axis] % grid[0, axis] + direction < grid[0, axis])


@kernel
def _sweep(
    cost: Array,
    prices: Array,
    factors: Array,
    grid: Array,
    messages: Array,
    belief: Array,
    padded: Array,
    direction: int,
) -> None:
    """A link keeps one message, in the place of its first cell: the last that crossed it."""
    cells, axes, middle = factors.size, len(prices), prices.shape[1] // 2
    width, share = cost.size // cells, splat(1 / axes)
    for turn in range(cells):
        cell = turn if direction > 0 else cells - 1 - turn
        for at in range(0, width, LANES):
            total = load(cost, cell * width + at)
            for axis in range(axes):  # a link that leads off the grid keeps its message of zero
                total += load(messages, (axis * cells + cell) * width + at)
                if cell >= grid[1, axis]:
                    total += load(messages, (axis * cells + cell - grid[1, axis]) * width + at)
            store(belief, at, total * share)
        least = belief[0]
        for trial in range(width):
            least = min(least, belief[trial])
        for axis in range(axes):
            if not _has_neighbour(grid, axis, cell, direction):
                continue
            first = cell if direction > 0 else cell - grid[1, axis]
            link = (axis * cells + first) * width
            factor = factors[first] if axis == axes - 1 else np.float32(1)
            for at in range(0, width, LANES):
                sent = load(belief, at) - load(messages, link + at) - splat(least)
                store(padded, middle + at, sent)
            for at in range(0, width, LANES):
                best = splat(FORBIDDEN)
                for move in range(-grid[2, axis], grid[2, axis] + 1):
                    price = splat(factor * prices[axis, middle + move])
                    best = lesser(best, load(padded, middle + at - direction * move) + price)
                store(messages, link + at, best)


@kernel
def _choose(
    cost: Array,
    prices: Array,
    factors: Array,
    grid: Array,
    messages: Array,
    belief: Array,
    path: Array,
) -> None:
    """Each cell in turn, from the choices before it and the messages of the cells after it."""
    cells, axes, middle = factors.size, len(prices), prices.shape[1] // 2
    width = cost.size // cells
    for cell in range(cells):
        for at in range(0, width, LANES):
            total = load(cost, cell * width + at)
            for axis in range(axes):
                total += load(messages, (axis * cells + cell) * width + at)
            store(belief, at, total)
        for axis in range(axes):
            if _has_neighbour(grid, axis, cell, -1):
                before = cell - grid[1, axis]
                factor = factors[before] if axis == axes - 1 else np.float32(1)
                for trial in range(width):
                    move = trial - path[before]
                    near = abs(move) <= grid[2, axis]
                    belief[trial] += factor * prices[axis, middle + move] if near else FORBIDDEN / 8
        best = 0
        for trial in range(width):
            if belief[trial] < belief[best]:
                best = trial
        path[cell] = best
