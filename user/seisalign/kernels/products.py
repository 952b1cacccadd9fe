"""Sums of lagged products over the cells of a coarse grid, without forming the products."""

from collections.abc import Sequence
from functools import partial
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.simd import LANES, load, prefetch, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter


def cell_moments(
    first: Array,
    second: Array,
    steps: Sequence[int],
    lags: Sequence[Sequence[int]],
    margin: int = 0,
) -> Array:
    """Sums of a b, a^2 and b^2, with a = first(x) and b = second(x + lag) where both exist.

    A cell spans `steps` samples along each of up to three axes, and the last may be short.
    Up to `margin` samples at the ends of each axis do not count.
    The result is (moment, lag, cells...).
    """
    cells = [-(-n // step) for n, step in zip(first.shape, steps, strict=True)]
    out = np.empty((3, len(lags), *(1, 1, *cells)[-3:]), np.float32)
    images = floats(first).ravel(), floats(second).ravel()
    if prod(steps[:-1]) == 1 and not margin and not np.any(lags) and len(lags) == 1:
        length = first.shape[-1]
        work = partial(_sum_traces, *images, out.reshape(3, -1), length, steps[-1])
        over_strips(work, first.shape, first.ndim - 1, 2 * length + 3 * cells[-1])
        return out.reshape(3, 1, *cells)
    size, widths = (np.array((1, 1, *values)[-3:], np.intp) for values in (first.shape, steps))
    offsets = np.array([(0, 0, *lag)[-3:] for lag in lags], np.intp)

    def share(start: int, stop: int) -> None:
        lines = np.zeros((3, cells[-1] * steps[-1] + 2 * LANES), np.float32)
        _sum_cells(
            *images, size, np.minimum(margin, size // 8), widths, offsets, lines, out, start, stop
        )

    spread(share, out.shape[2] * out.shape[3], first.size * len(lags))
    return out.reshape(3, len(lags), *cells)


@kernel
def _sum_traces(
    one: Array,
    other: Array,
    out: Array,
    length: int,
    step: int,
    inner: int,
    buffer: Array,
    first: int,
    stop: int,
) -> None:
    """CoarseGrid one trace wide are too short to fill a vector, so 16 traces go side by side."""
    cells = (length + step - 1) // step
    for strip in range(first, stop):
        gather(one, length, inner, strip, buffer, 0)
        gather(other, length, inner, strip, buffer, length)
        for cell in range(cells):
            ab, aa, bb = splat(0), splat(0), splat(0)
            for i in range(cell * step, min((cell + 1) * step, length)):
                a, b = load(buffer, i * LANES), load(buffer, (length + i) * LANES)
                ab, aa, bb = ab + a * b, aa + a * a, bb + b * b
            store(buffer, (2 * length + cell) * LANES, ab)
            store(buffer, (2 * length + cells + cell) * LANES, aa)
            store(buffer, (2 * length + 2 * cells + cell) * LANES, bb)
        for moment in range(3):
            scatter(buffer, 2 * length + moment * cells, out[moment], cells, inner, strip)


@helper
def _overlap(cell: int, step: int, length: int, margin: int, lag: int) -> tuple[int, int]:
    first, stop = margin + max(-lag, 0), length - margin - max(lag, 0)
    return max(cell * step, first), min((cell + 1) * step, stop)


@kernel
def _sum_cells(
    one: Array,
    other: Array,
    size: Array,
    margins: Array,
    steps: Array,
    lags: Array,
    lines: Array,
    out: Array,
    first: int,
    stop: int,
) -> None:
    n3, n2, n1 = size[0], size[1], size[2]
    for column in range(first, stop):
        c3, c2 = divmod(column, out.shape[3])
        for index in range(len(lags)):
            low3, high3 = _overlap(c3, steps[0], n3, margins[0], lags[index, 0])
            low2, high2 = _overlap(c2, steps[1], n2, margins[1], lags[index, 1])
            early, late = _overlap(0, n1, n1, margins[2], lags[index, 2])
            jump = (lags[index, 0] * n2 + lags[index, 1]) * n1 + lags[index, 2]
            for moment in range(3):
                for i1 in range(min(early, n1)):
                    lines[moment, i1] = 0
                for i1 in range(max(late, 0), lines.shape[1]):
                    lines[moment, i1] = 0
            if late - early >= LANES:
                for block in range(early, late, LANES):
                    i1 = min(block, late - LANES)
                    ab, aa, bb = splat(0), splat(0), splat(0)
                    for i3 in range(low3, high3):
                        for i2 in range(low2, high2):
                            at = (i3 * n2 + i2) * n1 + i1
                            a, b = load(one, at), load(other, at + jump)
                            prefetch(one, at + steps[1] * n1)
                            prefetch(other, at + steps[1] * n1)
                            ab, aa, bb = ab + a * b, aa + a * a, bb + b * b
                    store(lines[0], i1, ab)
                    store(lines[1], i1, aa)
                    store(lines[2], i1, bb)
            else:
                for i1 in range(early, late):
                    lines[0, i1] = lines[1, i1] = lines[2, i1] = 0
                    for i3 in range(low3, high3):
                        for i2 in range(low2, high2):
                            at = (i3 * n2 + i2) * n1 + i1
                            lines[0, i1] += one[at] * other[at + jump]
                            lines[1, i1] += one[at] * one[at]
                            lines[2, i1] += other[at + jump] * other[at + jump]
            for moment in range(3):
                _sum_runs(lines[moment], steps[2], out[moment, index, c3, c2])


@helper
def _sum_runs(line: Array, step: int, sums: Array) -> None:
    """Of `step` samples each. Runs too short to fill a vector are summed from every sample."""
    if step > LANES:
        for cell in range(sums.size):
            run, whole = line[cell * step : (cell + 1) * step], np.float32(0)
            for i in range(run.size):
                whole += run[i]
            sums[cell] = whole
        return
    for at in range(0, sums.size * step, LANES):
        total = load(line, at)
        for k in range(1, step):
            total += load(line, at + k)
        store(line, at, total)
    for cell in range(sums.size):
        sums[cell] = line[np.uintp(cell * step)]
