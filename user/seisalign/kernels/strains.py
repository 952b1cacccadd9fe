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
from seisalign.kernels.threads import spread

SPIKE_SHARE = 0.15  # of a wavelet's power; a full spike would be too stiff outside its band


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
    slope: Array, contrast: Array, weight: Array, taps: Array, own: Array, down: Array, total: Array
) -> Array:
    """Of an approximation to A' weight A + own + D' down D + total, for `preconditioned`.

    `total` weighs the sum of each trace. The whitened wavelet is taken to be a spike, which leaves
    five bands in the delay.
    """
    power, length = SPIKE_SHARE * float(np.sum(np.cumsum(taps) ** 2)), slope.shape[-1]
    factors = np.empty((3, slope.size), np.float32)
    fields = (floats(x).ravel() for x in (slope, contrast, weight, own, down, total))
    arrays: list[Any] = [*fields, power, *factors, length]
    spread(partial(_factor, *arrays), slope.size // length, 8 * slope.size)
    return factors


def preconditioned(factors: Array, residual: Array) -> Array:
    """The solution of the system that `factored` gave."""
    out, length = np.empty_like(residual), residual.shape[-1]

    inverse, near, far = factors

    def share(first: int, stop: int) -> None:
        delays = np.zeros(2 * length)
        _solve(inverse, near, far, residual.ravel(), out.ravel(), delays, first, stop)

    spread(share, out.size // length, 8 * out.size)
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
    power: float,
    inverse: Array,
    near: Array,
    far: Array,
    length: int,
    first: int,
    stop: int,
) -> None:
    """L D L', with 1 / D in `inverse` and the two bands below the diagonal of L."""
    for trace in range(first, stop):
        at = trace * length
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
            near0 = (-stiff - 2 * here - 2 * ahead - near1 * far1 * pivot1) / pivot
            inverse[i], near[i], far[i] = 1 / pivot, near0, ahead / pivot
            pivot1, pivot2, near1, above = pivot, pivot1, near0, here
            far1, far2 = ahead / pivot, far1


@kernel
def _solve(
    inverse: Array,
    near: Array,
    far: Array,
    residual: Array,
    out: Array,
    delay: Array,
    first: int,
    stop: int,
) -> None:
    """Two traces at a time, since each sample has to wait for the one before it."""
    length = delay.size // 2
    for trace in range(first, stop, 2):
        one, other = trace * length, min(trace + 1, stop - 1) * length
        a1 = a2 = b1 = b2 = 0.0
        for k in range(length):
            i, j, ahead = np.uintp(one + k), np.uintp(other + k), np.uintp(k + 1 < length)
            a = 0.0 + residual[i] - ahead * residual[i + ahead] - a1
            b = 0.0 + residual[j] - ahead * residual[j + ahead] - b1
            a1, a2, b1, b2 = a2 + near[i] * a, far[i] * a, b2 + near[j] * b, far[j] * b
            delay[np.uintp(2 * k)], delay[np.uintp(2 * k + 1)] = a * inverse[i], b * inverse[j]
        a1 = a2 = b1 = b2 = 0.0
        for k in range(length - 1, -1, -1):
            i, j = np.uintp(one + k), np.uintp(other + k)
            a = delay[np.uintp(2 * k)] - far[i] * a2 - near[i] * a1
            b = delay[np.uintp(2 * k + 1)] - far[j] * b2 - near[j] * b1
            if k + 1 < length:
                out[np.uintp(one + k + 1)], out[np.uintp(other + k + 1)] = a1 - a, b1 - b
            a1, a2, b1, b2 = a, a1, b, b1
        out[one], out[other] = a1, b1
