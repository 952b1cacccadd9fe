"""The preconditioner of a time strain: for each trace alone, five bands in the delay."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter

SPIKE_SHARE = 0.15  # of a wavelet's power; a full spike would be too stiff outside its band
FACTORS = 4  # vectors for each sample of a strip
FIELDS = 6  # that are gathered for it
# Where the lanes keep, in double precision: a row, its link to the next, and what is due from the
# rows above.
PIVOT, NEAR, FAR, LINK, FROM_PIVOT, FROM_NEAR, FROM_NEXT, STATE = range(0, 8 * LANES, LANES)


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

    A is as in `strains`. `total` weighs the sum of each trace, and the `held` samples are not to
    move. The whitened wavelet is taken to be a spike, which leaves five bands in the delay.
    """
    power, length = SPIKE_SHARE * float(np.sum(np.cumsum(taps) ** 2)), slope.shape[-1]
    factors = np.empty(-(-slope.size // length // LANES) * length * FACTORS * LANES, np.float32)
    fields: list[Any] = [
        floats(x).ravel() for x in (slope, contrast, weight, own, down, held, total)
    ]

    factor: Callable[..., None] = partial(_factor, *fields)

    def work(*strips: Any) -> None:
        factor(power, factors, length, np.empty(STATE), *strips)

    over_strips(work, slope.shape, slope.ndim - 1, FIELDS * (length + 2))
    return factors


def preconditioned(factors: Array, residual: Array) -> Array:
    """The solution of the system that `factored` gave."""
    out, length = np.empty_like(residual), residual.shape[-1]
    work = partial(_solve, factors, residual.ravel(), out.ravel(), length)
    over_strips(work, residual.shape, residual.ndim - 1, length)
    return out


@helper
def _eliminate(state: Array) -> None:
    """Turn a row of the matrix into one of the factors, and take it from the next two rows."""
    inverse = 1 / (state[PIVOT] - state[FROM_PIVOT])
    near, far = state[NEAR] - state[FROM_NEAR], state[FAR]
    state[FROM_PIVOT] = state[FROM_NEXT] + near * near * inverse - state[LINK]
    state[FROM_NEAR], state[FROM_NEXT] = near * far * inverse, far * far * inverse
    state[PIVOT], state[NEAR], state[FAR] = inverse, near * inverse, far * inverse


@kernel
def _factor(
    slopes: Array,
    contrasts: Array,
    weights: Array,
    owns: Array,
    downs: Array,
    helds: Array,
    totals: Array,
    power: float,
    factors: Array,
    length: int,
    state: Array,
    inner: int,
    buffer: Array,
    first: int,
    stop: int,
) -> None:
    """L D L'. A sample of a strip gets 1 / D, the two bands of L, and whether it is free."""
    room, line = length + 2, (length + 2) * LANES
    slope, contrast, weight, own = buffer, buffer[line:], buffer[2 * line :], buffer[3 * line :]
    down, held = buffer[4 * line :], buffer[5 * line :]
    for strip in range(first, stop):
        for k, field in enumerate((slopes, contrasts, weights, owns, downs, helds)):
            gather(field, length, inner, strip, buffer, k * room)
        store(down, (length - 1) * LANES, splat(0))  # beyond its end a trace has no links
        gather(totals, 1, inner, strip, slope, length)  # in the place after the last slope
        for k in range(state.size):
            state[k] = 0
        for sample in range(length):
            out, last = factors[(strip * length + sample) * FACTORS * LANES :], sample + 1 == length
            for lane in range(LANES):  # the row of the matrix
                i, j = np.uintp(sample * LANES + lane), np.uintp((sample + 1) * LANES + lane)
                here = down[i] + power * weight[i] * contrast[i] * contrast[j]
                ahead = down[j] + power * weight[j] * contrast[j] * contrast[j + np.uintp(LANES)]
                diagonal = np.float64(weight[i]) * slope[i] * slope[i] + own[i] + own[j]
                state[PIVOT + lane] = diagonal + 4 * here + ahead + last * slope[j]
                state[LINK + lane] = here
                state[NEAR + lane], state[FAR + lane] = -2 * here - 2 * ahead - own[j], ahead
            for lane in range(LANES):
                _eliminate(state[lane:])
            for k in range(3 * LANES):
                out[k] = state[k]
            store(out, 3 * LANES, splat(1) - load(held, sample * LANES))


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
