"""Interpolation along one lateral axis alone, for 16 times at once.

About each trace the interpolant is a polynomial in the fraction of the shift, whose coefficients
are fixed filters of the image (Farrow, A continuously variable digital delay element). So every
lane can have its own fraction without a look-up.
"""

from collections.abc import Callable
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.simd import LANES, Vector, load, splat, store

LATERAL_REACH = 4  # a constant, so that the loop over it is unrolled
DEGREE = 6  # follows a tapered sinc more closely than rounding its shift to a table does


def polynomials(pulse: Callable[[Array], Array]) -> Array:
    """(distance, power), of the weights that an even `pulse` gives, once they sum to one.

    Odd powers weigh the difference between the two traces at a distance, and even powers what
    their sum exceeds twice the middle one by.
    """
    fractions = np.cos(np.linspace(0, np.pi, 65))[:, None] / 2
    offsets = np.arange(-LATERAL_REACH, LATERAL_REACH + 1) - fractions
    weights = pulse(offsets) * (np.abs(offsets) < LATERAL_REACH)
    later = weights[:, -LATERAL_REACH:] / weights.sum(1, keepdims=True)
    return floats(np.linalg.lstsq(fractions ** np.arange(1, DEGREE + 1), later)[0].T).ravel()


def move_sideways(
    image: Array, shift: Array, out: Array, taps: Array, axis: int, skipped: int
) -> None:
    """The traces from number `skipped` on that `shift` covers, which have 16 samples or more.

    Beyond its sides the image repeats its edge traces.
    """
    length, apart = image.shape[-1], prod(image.shape[axis:][1:-1])
    arrays, layout = (image.ravel(), shift.ravel(), out.ravel(), taps), (image.shape[axis], apart)

    def share(first: int, stop: int) -> None:
        scratch = np.empty(length, np.int32), np.empty(length, "f4"), np.empty(LANES, "f4")
        _move(*arrays, *scratch, *layout, skipped, first, stop)

    spread(share, out.size // length, 2 * out.size)


@helper
def _interpolated(
    image: Array, origin: int, stride: int, place: int, last: int, taps: Array, fraction: Vector
) -> Vector:
    """At a `fraction` beyond the trace at a `place`, of those from an `origin` to the `last`."""
    middle = load(image, origin + min(max(place, 0), last) * stride)
    square, odd, even = fraction * fraction, splat(0), splat(0)
    for k in range(LATERAL_REACH):
        after = load(image, origin + min(max(place + k + 1, 0), last) * stride) - middle
        before = load(image, origin + min(max(place - k - 1, 0), last) * stride) - middle
        odd += _weight(taps, k * DEGREE, square) * (after - before)
        even += _weight(taps, k * DEGREE + 1, square) * (after + before)
    return middle + fraction * odd + square * even


@helper
def _weight(taps: Array, at: int, square: Vector) -> Vector:
    weight = splat(taps[at + DEGREE - 2])
    for power in range(DEGREE - 4, -1, -2):
        weight = weight * square + splat(taps[at + power])
    return weight


@kernel
def _move(
    image: Array,
    shifts: Array,
    out: Array,
    taps: Array,
    wholes: Array,
    fractions: Array,
    values: Array,
    count: int,
    apart: int,
    skipped: int,
    first: int,
    stop: int,
) -> None:
    """The axis has `count` traces, which lie `apart`."""
    length, bound = wholes.size, np.float32(count + LATERAL_REACH)
    for trace in range(first, stop):
        shift, moved = shifts[trace * length :], out[trace * length :]
        place = (skipped + trace) // apart % count
        origin, stride = (skipped + trace - place * apart) * length, apart * length
        for i in range(length):
            bounded = min(max(shift[i], -bound), bound)
            wholes[i], fractions[i] = np.rint(bounded), bounded - np.rint(bounded)
        for block in range(0, length, LANES):
            at, lane, uneven = min(block, length - LANES), 0, np.int32(0)
            for other in range(LANES):
                uneven |= wholes[np.uintp(at + other)] ^ wholes[np.uintp(at)]
            while lane < LANES:  # a run of lanes that start from one trace
                whole, fraction = wholes[np.uintp(at + lane)], load(fractions, at)
                value = _interpolated(
                    image, origin + at, stride, place + whole, count - 1, taps, fraction
                )
                if not uneven:
                    store(moved, at, value)
                    break
                store(values, 0, value)
                while lane < LANES and wholes[np.uintp(at + lane)] == whole:
                    moved[np.uintp(at + lane)] = values[np.uintp(lane)]
                    lane += 1
