"""A weighted residual and its normal equations, on cells one trace wide, in one pass.

r = w base - g monitor, where the weights w and the gains g are interpolated from the cells. The
first slope is g times the time derivative of the monitor. If others are given, they follow
the monitor itself, as the slope of a gain.
"""

from functools import partial
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.banded import Banded
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter


def residual_sums(
    images: tuple[Array | None, Array],
    factors: tuple[Array, Array],
    interpolation: Banded,
    step: int,
    derivative: Array,
    others: tuple[Array, Array] | None = None,
) -> tuple[float, Array, Array]:
    """The sum of r^2, the scores, and the products of the pairs of slopes, as an upper triangle.

    `images` are the base and the monitor, `factors` w and g on cells of `step` samples, and
    `derivative` an odd number of taps. The `others` are images, and for each of their traces the
    multiple of the monitor to take away; all are then multiplied by g. A score is r times a slope,
    under the adjoint of the `interpolation`, and a product is summed over each cell. Without a
    base, only the products are filled.
    """
    shape, cells, count = images[1].shape, factors[0].shape, 2 + len(others[0]) if others else 1
    squares = np.empty(shape[:-1] or 1, np.float32)
    out = np.empty((count + count * (count + 1) // 2, *cells), np.float32)
    slopes, parts = (
        floats(x).reshape(len(x), prod(x.shape[1:])) for x in others or np.empty((2, 0, 0))
    )
    monitor, weights, gains = (floats(x).ravel() for x in (images[1], *factors))
    base = monitor[:0] if images[0] is None else floats(images[0]).ravel()
    work = partial(
        _residuals, base, monitor, weights, gains, slopes, parts, count, interpolation.starts,
        interpolation.weights, floats(derivative), step, squares.ravel(), out.reshape(len(out), -1),
    )  # fmt: skip
    room = (2 + count) * shape[-1] + derivative.size + (2 + len(out)) * cells[-1]
    over_strips(work, shape, len(shape) - 1, room)
    return float(squares.sum(dtype=float)), out[:count], out[count:]


@helper
def _differentiate(buffer: Array, taps: Array, length: int, target: int) -> None:
    """Of the padded line at the start of the buffer. The taps are odd about their middle."""
    reach = taps.size // 2
    for i in range(0, length, 2):
        j = min(i + 1, length - 1)
        one, other = splat(0), splat(0)
        for lag in range(reach):
            tap, late = splat(taps[np.uintp(lag)]), 2 * reach - lag
            one += tap * (load(buffer, (i + lag) * LANES) - load(buffer, (i + late) * LANES))
            other += tap * (load(buffer, (j + lag) * LANES) - load(buffer, (j + late) * LANES))
        store(buffer, (target + i) * LANES, one)
        store(buffer, (target + j) * LANES, other)


@kernel
def _residuals(
    base: Array,
    monitor: Array,
    weights: Array,
    gains: Array,
    others: Array,
    parts: Array,
    count: int,
    starts: Array,
    cubics: Array,
    taps: Array,
    step: int,
    squares: Array,
    out: Array,
    inner: int,
    buffer: Array,
    first: int,
    stop: int,
) -> None:
    length, reach = starts.size, taps.size // 2
    cells = (length + step - 1) // step
    # The buffer holds the padded monitor, the base, the slopes, the two factors and the sums.
    fixed = length + 2 * reach
    slopes = fixed + length
    factors = slopes + count * length
    sums = factors + 2 * cells
    for strip in range(first, stop):
        gather(monitor, length, inner, strip, buffer, reach)
        if base.size:
            gather(base, length, inner, strip, buffer, fixed)
        gather(weights, cells, inner, strip, buffer, factors)
        gather(gains, cells, inner, strip, buffer, factors + cells)
        _differentiate(buffer, taps, length, slopes)
        for i in range(length if count > 1 else 0):
            store(buffer, (slopes + length + i) * LANES, load(buffer, (reach + i) * LANES))
        for term in range(2, count):
            gather(others[term - 2], length, inner, strip, buffer, slopes + term * length)
            gather(parts[term - 2], 1, inner, strip, buffer, sums)
            for i in range(length):
                at, taken = (slopes + term * length + i) * LANES, load(buffer, (reach + i) * LANES)
                store(buffer, at, load(buffer, at) - load(buffer, sums * LANES) * taken)
        for i in range(count * cells):
            store(buffer, (sums + i) * LANES, splat(0))
        total = splat(0)
        for i in range(length):
            start, cubic = starts[i], cubics[i]
            weight, gain = splat(0), splat(0)
            for node in range(cubic.size):
                weight += splat(cubic[node]) * load(buffer, (factors + start + node) * LANES)
                gain += splat(cubic[node]) * load(buffer, (factors + cells + start + node) * LANES)
            moved = load(buffer, (reach + i) * LANES)  # in this order, equal images leave exactly 0
            residual = weight * (load(buffer, (fixed + i) * LANES) - moved)
            residual += (weight - gain) * moved
            total += residual * residual
            for term in range(count):
                at = (slopes + term * length + i) * LANES
                slope = gain * load(buffer, at)
                store(buffer, at, slope)
                pull = residual * slope
                for node in range(cubic.size if base.size else 0):
                    at = (sums + term * cells + start + node) * LANES
                    store(buffer, at, load(buffer, at) + splat(cubic[node]) * pull)
        row = count
        for one in range(count):
            for other in range(one, count):
                for cell in range(cells):
                    product = splat(0)
                    for i in range(cell * step, min((cell + 1) * step, length)):
                        slope = load(buffer, (slopes + one * length + i) * LANES)
                        product += slope * load(buffer, (slopes + other * length + i) * LANES)
                    store(buffer, (sums + row * cells + cell) * LANES, product)
                row += 1
        for row in range(0 if base.size else count, len(out)):
            scatter(buffer, sums + row * cells, out[row], cells, inner, strip)
        store(buffer, fixed * LANES, total)
        scatter(buffer, fixed, squares, 1, inner, strip)
