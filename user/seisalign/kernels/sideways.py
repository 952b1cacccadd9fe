"""Interpolation along one lateral axis alone, for 16 times at once.

Each weight is a polynomial in the fraction of the shift (Farrow, A continuously variable digital
delay element), so every lane can have its own without a look-up.
"""

from collections.abc import Callable

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.threads import spread

TAPS = 8  # a constant, so that the loops over them are unrolled
DEGREE = 6  # follows a tapered sinc more closely than rounding its shift to a table does


def polynomials(table: Array) -> Array:
    """(tap, power), from (fraction, tap) weights. At a fraction of zero they are exact."""
    fractions = np.arange(len(table))[:, None] / len(table)
    higher = np.linalg.lstsq(fractions ** np.arange(1, DEGREE + 1), table - table[0])[0]
    return floats(np.vstack([table[0], higher]).T)


def moved_sideways(image: Array, shift: Array, axis: int, weights: Array, skipped: int) -> Array:
    """The traces from number `skipped` on that `shift` covers, which have 16 samples or more.

    Beyond its sides the image repeats its edge traces.
    """
    out, length = np.empty_like(shift), image.shape[-1]
    apart = int(np.prod(image.shape[axis:][1:-1]))
    arrays = image.ravel(), shift.ravel(), out.ravel(), weights.ravel()
    move: Callable[..., None] = _move

    def share(first: int, stop: int) -> None:
        scratch = np.empty(length, np.int32), *np.empty((2, length + LANES * TAPS), "f4")
        move(*arrays, *scratch, image.shape[axis], apart, skipped, first, stop)

    spread(share, out.size // length, out.size)
    return out


@kernel
def _move(
    image: Array,
    shifts: Array,
    out: Array,
    polynomials: Array,
    wholes: Array,
    fractions: Array,
    weights: Array,
    count: int,
    apart: int,
    skipped: int,
    first: int,
    stop: int,
) -> None:
    """The axis has `count` traces, which lie `apart`."""
    length, bound = wholes.size, np.float32(count + TAPS)
    for trace in range(first, stop):
        shift, place = shifts[trace * length :], (skipped + trace) // apart % count
        origin, stride = (skipped + trace - place * apart) * length, apart * length
        for i in range(length):
            bounded = min(max(shift[i], -bound), bound)
            wholes[i], fractions[i] = np.floor(bounded), bounded - np.floor(bounded)
        lowest = place + 1 - TAPS // 2
        for block in range(0, length, LANES):
            at, total, uneven = min(block, length - LANES), splat(0), np.int32(0)
            fraction, whole = load(fractions, at), wholes[np.uintp(at)]
            for tap in range(TAPS):
                weight = splat(polynomials[tap * (DEGREE + 1) + DEGREE])
                for power in range(DEGREE - 1, -1, -1):
                    weight = weight * fraction + splat(polynomials[tap * (DEGREE + 1) + power])
                source = min(max(lowest + whole + tap, 0), count - 1)
                total += weight * load(image, origin + source * stride + at)
                store(weights, tap * LANES, weight)
            store(out, trace * length + at, total)
            for lane in range(LANES):
                uneven |= wholes[np.uintp(at + lane)] ^ whole
            for lane in range(LANES if uneven else 0):  # those that start from another trace
                own = wholes[np.uintp(at + lane)]
                if own != whole:
                    value = np.float32(0)
                    for tap in range(TAPS):
                        source = min(max(lowest + own + tap, 0), count - 1)
                        sample = image[np.uintp(origin + source * stride + at + lane)]
                        value += weights[np.uintp(tap * LANES + lane)] * sample
                    out[np.uintp(trace * length + at + lane)] = value
