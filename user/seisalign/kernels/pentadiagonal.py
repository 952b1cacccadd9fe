"""Solve for each trace alone a system that has five bands in the running sum of its unknown."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter

FACTORS = 4  # vectors for each sample of a strip
FIELDS = 4  # that are gathered for it
# Where the lanes keep, in double precision: a row, its link to the next, and what is due from the
# rows above.
PIVOT, NEAR, FAR, LINK, FROM_PIVOT, FROM_NEAR, FROM_NEXT, STATE = range(0, 8 * LANES, LANES)


def factored(
    running_sum: Array, diagonal: Array, links: Array, total: Array, active: Array
) -> Array:
    """Factor S' running_sum S + diagonal + D' links D + total, for `preconditioned`.

    S is the running sum and D the first difference. `total` weighs the sum of each whole trace, and
    the `active` samples are not to move.
    """
    shape, length = diagonal.shape, diagonal.shape[-1]
    factors = np.empty(-(-diagonal.size // length // LANES) * length * FACTORS * LANES, np.float32)
    fields: list[Any] = [floats(x).ravel() for x in (running_sum, diagonal, links, active, total)]
    factor: Callable[..., None] = partial(_factor, *fields)

    def work(*strips: Any) -> None:
        factor(factors, length, np.empty(STATE), *strips)

    over_strips(work, shape, len(shape) - 1, FIELDS * (length + 2))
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
    running_sums: Array,
    diagonals: Array,
    all_links: Array,
    actives: Array,
    totals: Array,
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
    summed, own, down, active = buffer, buffer[line:], buffer[2 * line :], buffer[3 * line :]
    for strip in range(first, stop):
        for k, field in enumerate((running_sums, diagonals, all_links, actives)):
            gather(field, length, inner, strip, buffer, k * room)
        store(down, (length - 1) * LANES, splat(0))  # beyond its end a trace has no links
        gather(totals, 1, inner, strip, summed, length)  # in the place after the last sample
        for k in range(state.size):
            state[k] = 0
        for sample in range(length):
            out, last = factors[(strip * length + sample) * FACTORS * LANES :], sample + 1 == length
            for lane in range(LANES):  # the row of the matrix
                i, j = np.uintp(sample * LANES + lane), np.uintp((sample + 1) * LANES + lane)
                here, ahead = np.float64(down[i]), np.float64(down[j])
                diagonal = np.float64(summed[i]) + own[i] + own[j]
                state[PIVOT + lane] = diagonal + 4 * here + ahead + last * summed[j]
                state[LINK + lane] = here
                state[NEAR + lane], state[FAR + lane] = -2 * here - 2 * ahead - own[j], ahead
            for lane in range(LANES):
                _eliminate(state[lane:])
            for k in range(3 * LANES):
                out[k] = state[k]
            store(out, 3 * LANES, splat(1) - load(active, sample * LANES))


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
