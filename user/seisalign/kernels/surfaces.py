"""The cheapest surface through a grid of trial values.

It is found by sequential tree-reweighted message passing (Kolmogorov, 2006), which is exact on a
chain, and on a grid does not count evidence twice as plain belief propagation does.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.simd import LANES, lesser, load, splat, store

FORBIDDEN = 1e6  # the price of a move that may not be made
BLOCKS = 4, 8  # the least and the most columns along each side of a block that one thread sweeps


def cheapest_surface(cost: Array, prices: Sequence[Array], factors: Array, sweeps: int) -> Array:
    """The trial in each cell of (cells..., trial) for which costs and prices have the least sum.

    `prices[axis]` has an odd length, and in its middle the price of keeping the same trial from
    one cell to the next. Along the last axis, it is multiplied by the `factors` of the first cell.
    """
    *shape, trials = cost.shape
    if trials < LANES:
        cost = np.pad(
            cost, [(0, 0)] * len(shape) + [(0, LANES - trials)], constant_values=FORBIDDEN
        )
    reach, width = max(x.size for x in prices) // 2, cost.shape[-1]
    table = np.array([np.pad(x, reach - x.size // 2, constant_values=FORBIDDEN) for x in prices])
    messages, path = np.zeros(len(shape) * cost.size, np.float32), np.empty(shape, np.int32)
    grid = np.array([shape, np.divide(path.strides, 4), [x.size // 2 for x in prices]], np.intp)
    factors = floats(np.broadcast_to(factors, shape)).ravel()
    terms = floats(cost).ravel(), floats(table), factors, grid, messages

    def sweep(direction: int, block: Array) -> None:
        scratch = np.full((2, width + 2 * reach), FORBIDDEN, np.float32)
        _sweep(*terms, scratch[0], scratch[1], np.zeros(3, np.intp), block, direction)

    fronts = _fronts(*(1, 1, *shape)[-3:-1])
    for turn in range(2 * sweeps + 1):
        direction = turn % 2 * 2 - 1
        for front in fronts[::direction]:
            each(partial(sweep, direction), front)
    _choose(*terms, np.empty(width, np.float32), np.zeros(3, np.intp), path.ravel())
    return path


def _fronts(rows: int, columns: int) -> list[list[Array]]:
    """Blocks of (first row, stop, first column, stop). Those of one diagonal share no link."""
    side = int(np.clip(min(rows, columns) // 8, *BLOCKS))
    side = side if min(rows, columns) > side else max(rows, columns)
    fronts: dict[int, list[Array]] = {}
    for i in range(0, rows, side):
        for j in range(0, columns, side):
            block = np.array([i, min(i + side, rows), j, min(j + side, columns)], np.intp)
            fronts.setdefault(i + j, []).append(block)
    return [fronts[key] for key in sorted(fronts)]


@helper
def _locate(grid: Array, cell: int, place: Array) -> None:
    for axis in range(grid.shape[1]):
        place[axis] = cell // grid[1, axis] % grid[0, axis]


@kernel
def _sweep(
    cost: Array,
    prices: Array,
    factors: Array,
    grid: Array,
    messages: Array,
    belief: Array,
    padded: Array,
    place: Array,
    block: Array,
    direction: int,
) -> None:
    axes, across = len(prices), block[3] - block[2]
    length, columns = grid[0, axes - 1], grid[0, axes - 2] if axes > 1 else 1
    count = (block[1] - block[0]) * across
    for turn in range(count):
        i, j = divmod(turn if direction > 0 else count - 1 - turn, across)
        top = ((block[0] + i) * columns + block[2] + j) * length
        _locate(grid, top, place)
        for step in range(length):
            place[axes - 1] = step if direction > 0 else length - 1 - step
            cell = top + place[axes - 1]
            _send(cost, prices, factors, grid, messages, belief, padded, place, cell, direction)


@helper
def _send(
    cost: Array,
    prices: Array,
    factors: Array,
    grid: Array,
    messages: Array,
    belief: Array,
    padded: Array,
    place: Array,
    cell: int,
    direction: int,
) -> None:
    """A link keeps one message, in the place of its first cell: the last that crossed it."""
    cells, axes, middle = factors.size, len(prices), prices.shape[1] // 2
    width = belief.size - 2 * middle
    share, lowest = splat(1 / axes), splat(FORBIDDEN)
    for start in range(0, width, LANES):
        at = min(start, width - LANES)
        total = load(cost, cell * width + at)
        for axis in range(axes):  # a link that leads off the grid keeps its message of zero
            total += load(messages, (axis * cells + cell) * width + at)
            if place[axis] > 0:
                total += load(messages, (axis * cells + cell - grid[1, axis]) * width + at)
        store(belief, at, total * share)
        lowest = lesser(lowest, total * share)
    store(padded, middle, lowest)
    least = padded[middle]
    for lane in range(LANES):
        least = min(least, padded[np.uintp(middle + lane)])
    for axis in range(axes):
        if not 0 <= place[axis] + direction < grid[0, axis]:
            continue
        first = cell if direction > 0 else cell - grid[1, axis]
        link = (axis * cells + first) * width
        factor = factors[first] if axis == axes - 1 else np.float32(1)
        for start in range(0, width, LANES):
            at = min(start, width - LANES)
            store(padded, middle + at, load(belief, at) - load(messages, link + at) - splat(least))
        for start in range(0, width, 2 * LANES):  # two vectors share the price of each move
            at, second = min(start, width - LANES), min(start + LANES, width - LANES)
            a, b = splat(FORBIDDEN), splat(FORBIDDEN)
            for move in range(-grid[2, axis], grid[2, axis] + 1):
                price = splat(factor * prices[np.uintp(axis), np.uintp(middle + move)])
                source = middle - direction * move
                a = lesser(a, load(padded, source + at) + price)
                b = lesser(b, load(padded, source + second) + price)
            store(messages, link + at, a)
            store(messages, link + second, b)


@kernel
def _choose(
    cost: Array,
    prices: Array,
    factors: Array,
    grid: Array,
    messages: Array,
    belief: Array,
    place: Array,
    path: Array,
) -> None:
    """Each cell in turn, from the choices before it and the messages of the cells after it."""
    cells, axes, middle, width = factors.size, len(prices), prices.shape[1] // 2, belief.size
    for cell in range(cells):
        for start in range(0, width, LANES):
            at = min(start, width - LANES)
            total = load(cost, cell * width + at)
            for axis in range(axes):
                total += load(messages, (axis * cells + cell) * width + at)
            store(belief, at, total)
        _locate(grid, cell, place)
        best, least = 0, np.inf
        first, stop = 0, width  # the trials within reach of the cell above, which is never none
        if place[axes - 1] > 0:
            first = max(path[cell - 1] - grid[2, axes - 1], 0)
            stop = min(path[cell - 1] + grid[2, axes - 1] + 1, width)
        for trial in range(first, stop):
            total_cost = np.float64(belief[trial])
            for axis in range(axes):
                if place[axis] > 0:
                    before = cell - grid[1, axis]
                    factor = factors[before] if axis == axes - 1 else np.float32(1)
                    move = trial - path[before]
                    near = abs(move) <= grid[2, axis]
                    total_cost += factor * prices[axis, middle + move] if near else FORBIDDEN / 8
            if total_cost < least:
                best, least = trial, total_cost
        path[cell] = best
