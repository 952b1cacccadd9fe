"""The normal equations of a time strain that both delays a trace and reflects.

A change v of the strain changes a trace by  A v = slope (cumsum v - v / 2) + taps * (contrast v).
With weights on that, on v and on its differences in time, the matrix is
H = A' weight A + own + D' down D.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.threads import spread

SPIKE_SHARE = 0.15  # of a wavelet's power; a full spike would be too stiff outside its band


@dataclass(frozen=True)
class StrainEquations:
    """All but the `taps` have the shape of the image. `down` links a sample to the next."""

    slope: Array
    contrast: Array
    weight: Array
    own: Array
    down: Array
    taps: Array

    def times(self, strain: Array, residual: Array | None = None) -> Array:
        """H times the strain; or with -`residual` in place of A times it, half the gradient."""
        out, length, taps = np.empty_like(self.slope), strain.shape[-1], floats(self.taps)
        given = np.empty(0, np.float32) if residual is None else residual.ravel()
        arrays: list[Any] = [
            floats(strain).ravel(),
            given,
            *self._flat,
            taps,
            taps[::-1].copy(),
            out.ravel(),
        ]

        normal: Callable[..., None] = _normal

        def share(first: int, stop: int) -> None:
            scratch = np.zeros((3, length + taps.size + 4 * LANES), np.float32)
            normal(*arrays, *scratch, length, first, stop)

        spread(share, out.size // length, 8 * out.size)
        return out

    def factored(self, more: Array) -> Array:
        """Of an approximation to H with `more` on its diagonal, for `preconditioned`.

        It takes the whitened wavelet to be a spike, and so has five bands in the delay.
        """
        power = SPIKE_SHARE * float(np.sum(np.cumsum(self.taps) ** 2))
        length = self.slope.shape[-1]
        factors = np.empty((3, self.slope.size), np.float32)

        arrays: list[Any] = [*self._flat, floats(more).ravel(), power, *factors, length]
        spread(partial(_factor, *arrays), self.slope.size // length, 8 * self.slope.size)
        return factors

    @cached_property
    def _flat(self) -> list[Array]:
        fields = self.slope, self.contrast, self.weight, self.own, self.down
        return [floats(field).ravel() for field in fields]


def preconditioned(factors: Array, residual: Array) -> Array:
    """The solution of the system that `StrainEquations.factored` gave."""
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
    residuals: Array,
    slopes: Array,
    contrasts: Array,
    weights: Array,
    owns: Array,
    downs: Array,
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
        weight, own, down = weights[at:], owns[at:], downs[at:]
        if residuals.size:
            residual = residuals[at:]
            for i in range(length):
                middle[i] = -weight[i] * residual[i]
        else:
            total = np.float32(0)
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
            delayed = summed[i] + half * slope[i] * middle[i]
            out[i] = contrast[i] * image[i] + delayed + own[i] * strain[i]
        later, below = strain[1:], out[1:]
        for i in range(length - 1):
            image[i] = down[i] * (later[i] - strain[i])
            out[i] -= image[i]
        for i in range(length - 1):
            below[i] += image[i]


@kernel
def _factor(
    slope: Array,
    contrast: Array,
    weight: Array,
    own: Array,
    down: Array,
    more: Array,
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
            stiff = 0.0 if last else 0.0 + own[j] + more[j]
            diagonal = 0.0 + weight[i] * slope[i] ** 2 + own[i] + more[i] + stiff
            diagonal += above + 4 * here + ahead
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
