"""Kernels for a time strain that both delays a trace and reflects.

A change v of the strain changes a trace by  A v = slope (cumsum v - v / 2) + taps * (contrast v).
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter
from seisalign.kernels.threads import spread

SPIKE_SHARE = 0.15  # of a wavelet's power; a full spike would be too stiff outside its band
FACTORS = 4  # vectors for each sample of a strip


def add_normal(
    out: Array, strain: Array, slope: Array, contrast: Array, weight: Array, taps: Array
) -> None:
    """Add A' weight A times the strain."""
    length, taps = strain.shape[-1], floats(taps)
    arrays: list[Any] = [floats(x).ravel() for x in (strain, slope, contrast, weight)]
    normal: Callable[..., None] = _normal

    def share(first: int, stop: int) -> None:
        scratch = np.zeros((3, length + taps.size + 4 * LANES), np.float32)
        normal(*arrays, taps, taps[::-1].copy(), out.ravel(), *scratch, length, first, stop)

    spread(share, out.size // length, 8 * out.size)


def add_steps(out: Array, values: Array, weights: Array) -> None:
    """Add D' weights D times the values, for differences D from each sample to the next."""
    arrays, length = (floats(values).ravel(), floats(weights).ravel()), out.shape[-1]
    spread(partial(_steps, *arrays, out.ravel(), length), out.size // length, out.size)


def add_product(out: Array, one: Array, other: Array) -> None:
    spread(
        partial(_product, floats(one).ravel(), floats(other).ravel(), out.ravel()),
        out.size,
        out.size,
    )


def add_total(out: Array, weights: Array, values: Array) -> None:
    """Add the sum of each trace of the values, times its one weight, to all of its samples."""
    arrays = floats(values).ravel(), floats(weights).ravel(), out.ravel()
    spread(partial(_total, *arrays, out.shape[-1]), weights.size, out.size)


def factored(
    slope: Array,
    contrast: Array,
    weight: Array,
    taps: Array,
    own: Array,
    down: Array,
    total: Array,
    held: Array,
) -> Array:
    """Of an approximation to A' weight A + own + D' down D + total, for `preconditioned`.

    `total` weighs the sum of each trace, and the `held` samples are not to move. The whitened
    wavelet is taken to be a spike, which leaves five bands in the delay.
    """
    power, length = SPIKE_SHARE * float(np.sum(np.cumsum(taps) ** 2)), slope.shape[-1]
    strips = -(-slope.size // length // LANES)
    factors = np.empty(strips * length * FACTORS * LANES, np.float32)
    fields = (floats(x).ravel() for x in (slope, contrast, weight, own, down, total))
    arrays: list[Any] = [*fields, held.ravel().view(np.uint8), power, factors, length]
    spread(partial(_factor, *arrays), strips, 8 * slope.size)
    return factors


def preconditioned(factors: Array, residual: Array) -> Array:
    """The solution of the system that `factored` gave."""
    out, length = np.empty_like(residual), residual.shape[-1]
    work = partial(_solve, factors, residual.ravel(), out.ravel(), length)
    over_strips(work, residual.shape, residual.ndim - 1, length)
    return out


@helper
def _correlate(padded: Array, taps: Array, out: Array, length: int) -> None:
    for at in range(0, length, 4 * LANES):  # four sums at once hide the latency of a multiply-add
        a, b, c, d = splat(0), splat(0), splat(0), splat(0)
        for k in range(taps.size):
            tap = splat(taps[k])
            a += tap * load(padded, at + k)
            b += tap * load(padded, at + k + LANES)
            c += tap * load(padded, at + k + 2 * LANES)
            d += tap * load(padded, at + k + 3 * LANES)
        store(out, at, a)
        store(out, at + LANES, b)
        store(out, at + 2 * LANES, c)
        store(out, at + 3 * LANES, d)


@kernel
def _normal(
    strains: Array,
    slopes: Array,
    contrasts: Array,
    weights: Array,
    taps: Array,
    reversed_taps: Array,
    outs: Array,
    padded: Array,
    image: Array,
    summed: Array,
    length: int,
    first: int,
    stop: int,
) -> None:
    middle, half = padded[taps.size // 2 :], np.float32(0.5)
    for trace in range(first, stop):
        at = trace * length
        strain, slope, contrast, out = strains[at:], slopes[at:], contrasts[at:], outs[at:]
        weight, total = weights[at:], np.float32(0)
        for i in range(length):
            summed[i] = total
            total += strain[i]
        for i in range(length):
            middle[i] = contrast[i] * strain[i]
        _correlate(padded, reversed_taps, image, length)
        for i in range(length):
            middle[i] = weight[i] * (image[i] + slope[i] * (summed[i] + half * strain[i]))
        _correlate(padded, taps, image, length)
        total = np.float32(0)
        for back in range(length):
            j = np.uintp(length - 1 - back)
            summed[j] = total
            total += slope[j] * middle[j]
        for i in range(length):
            out[i] += contrast[i] * image[i] + summed[i] + half * slope[i] * middle[i]


@kernel
def _steps(values: Array, weights: Array, outs: Array, length: int, first: int, stop: int) -> None:
    for trace in range(first, stop):
        at = trace * length
        here, below, weight, out, later = (
            values[at:],
            values[at + 1 :],
            weights[at:],
            outs[at:],
            outs[at + 1 :],
        )
        for i in range(length - 1):
            out[i] -= weight[i] * (below[i] - here[i])
        for i in range(length - 1):
            later[i] += weight[i] * (below[i] - here[i])


@kernel
def _total(values: Array, weights: Array, outs: Array, length: int, first: int, stop: int) -> None:
    for trace in range(first, stop):
        value, out, total = values[trace * length :], outs[trace * length :], np.float32(0)
        for i in range(length):
            total += value[i]
        for i in range(length):
            out[i] += weights[trace] * total


@kernel
def _product(one: Array, other: Array, outs: Array, first: int, stop: int) -> None:
    a, b, out = one[first:stop], other[first:stop], outs[first:stop]
    for i in range(out.size):
        out[i] += a[i] * b[i]


@kernel
def _factor(
    slope: Array,
    contrast: Array,
    weight: Array,
    own: Array,
    down: Array,
    total: Array,
    held: Array,
    power: float,
    factors: Array,
    length: int,
    first: int,
    stop: int,
) -> None:
    """L D L'. A sample of a strip gets 1 / D, the two bands of L, and whether it is free."""
    for place in range(first * LANES, stop * LANES):
        trace = min(place, total.size - 1)
        at, to = trace * length, place // LANES * length * FACTORS * LANES + place % LANES
        pivot1 = pivot2 = near1 = far1 = far2 = above = 0.0
        for i in range(at, at + length):
            last, j = i + 1 == at + length, min(i + 1, at + length - 1)
            here = 0.0 if last else down[i] + power * weight[i] * contrast[i] * contrast[j]
            ahead = 0.0
            if i + 2 < at + length:
                ahead = down[j] + power * weight[j] * contrast[j] * contrast[j + 1]
            stiff = 0.0 if last else 0.0 + own[j]
            diagonal = 0.0 + weight[i] * slope[i] ** 2 + own[i] + stiff
            diagonal += above + 4 * here + ahead + last * total[trace]
            pivot = diagonal - near1**2 * pivot1 - far2**2 * pivot2
            inverse = 1 / pivot
            near0 = (-stiff - 2 * here - 2 * ahead - near1 * far1 * pivot1) * inverse
            factors[to], factors[to + LANES] = inverse, near0
            factors[to + 2 * LANES], factors[to + 3 * LANES] = ahead * inverse, 1 - held[i]
            pivot1, pivot2, near1, above = pivot, pivot1, near0, here
            far1, far2, to = ahead * inverse, far1, to + FACTORS * LANES


@kernel
def _solve(
    factors: Array,
    residual: Array,
    out: Array,
    length: int,
    inner: int,
    buffer: Array,
    first: int,
    stop: int,
) -> None:
    """A strip of traces at a time, since each sample has to wait for the one before it."""
    size = FACTORS * LANES
    for strip in range(first, stop):
        own = factors[strip * length * size :]
        gather(residual, length, inner, strip, buffer, 0)
        here, one, two = load(buffer, 0) * load(own, 3 * LANES), splat(0), splat(0)
        for k in range(length):
            below, at = splat(0), k * size
            if k + 1 < length:
                below = load(buffer, (k + 1) * LANES) * load(own, at + size + 3 * LANES)
            value, here = here - below - one, below
            one, two = two + load(own, at + LANES) * value, load(own, at + 2 * LANES) * value
            store(buffer, k * LANES, value * load(own, at))
        one, two = splat(0), splat(0)
        for k in range(length - 1, -1, -1):
            at = k * size
            delay = load(buffer, k * LANES) - load(own, at + 2 * LANES) * two
            delay -= load(own, at + LANES) * one
            if k + 1 < length:
                store(buffer, (k + 1) * LANES, (one - delay) * load(own, at + size + 3 * LANES))
            one, two = delay, one
        store(buffer, 0, one * load(own, 3 * LANES))
        scatter(buffer, 0, out, length, inner, strip)
