"""The lesser of two smooth masks, of which one moves. Linear interpolation is enough for them."""

from functools import partial
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread

WHOLE = 0.9995  # above which the ramp makes one of a mask, but for rounding
NEAR = 3  # traces, beyond which it is quicker to interpolate than to look at all that are in reach


def shared_part(moving: Array, fixed: Array, shifts: Array, step: int) -> Array:
    """A `ramp` of 3 min(moving(x + shifts), fixed(x)) - 2, which is zero at the rim of a mask.

    The masks are on cells one trace wide and `step` samples long. The components of the `shifts`
    run from time outward. The moving mask is zero beyond its ends, and repeats its edge traces
    beyond its sides.
    """
    shape = (1, 1, *fixed.shape)[-3:]
    masks = floats(moving).reshape(shape), floats(fixed).reshape(shape)
    out = np.empty(shape, np.float32)
    work = partial(_least, *masks, floats(shifts).reshape(-1, *shape), 1 / step, out)
    spread(work, shape[0] * shape[1], len(shifts) * out.size)
    return out.reshape(fixed.shape)


@helper
def _between(place: float, length: int) -> tuple[Any, Any, Any]:
    """The two nodes about a place, and the share of the second."""
    inside = min(max(np.float32(place), np.float32(0)), np.float32(length - 1))
    first = int(inside)
    return np.uintp(first), np.uintp(min(first + 1, length - 1)), inside - np.float32(first)


@helper
def _down(mask: Array, i: int, j: int, above: int, below: int, share: float) -> Any:
    return mask[i, j, above] + share * (mask[i, j, below] - mask[i, j, above])


@helper
def _reach(shift: Array, scale: float) -> int:
    """The farthest node that any of these shifts draws on."""
    farthest = np.int32(0)
    for k in range(shift.size):
        farthest = max(farthest, np.int32(min(abs(np.float32(scale) * shift[k]), np.float32(1e6))))
    return int(farthest) + 1


@helper
def _whole(line: Array) -> tuple[int, int]:
    """The part of a mask between its tapers, if it is whole all along; else nothing."""
    top, bottom, flaws = 0, line.size, 0
    while top < bottom and line[top] < WHOLE:
        top += 1
    while top < bottom and line[bottom - 1] < WHOLE:
        bottom -= 1
    for k in range(top, bottom):
        flaws += line[np.uintp(k)] < WHOLE
    return top, top if flaws else bottom


@helper
def _moved(mask: Array, shifts: Array, scale: float, row: int, column: int, k: int) -> Any:
    rows, columns, length = mask.shape
    place = np.float32(k) + np.float32(scale) * shifts[0, row, column, k]
    above, below, share = _between(place, length)
    if not -0.5 < place < length - 0.5:
        return np.float32(0)
    if len(shifts) == 1:
        return _down(mask, row, column, above, below, share)
    j0, j1, right = _between(column + shifts[1, row, column, k], columns)
    i0, i1, far = _between(row + (shifts[2, row, column, k] if len(shifts) > 2 else 0), rows)
    value = _down(mask, i0, j0, above, below, share)
    value += right * (_down(mask, i0, j1, above, below, share) - value)
    other = _down(mask, i1, j0, above, below, share)
    other += right * (_down(mask, i1, j1, above, below, share) - other)
    return value + far * (other - value)


@kernel
def _least(
    moving: Array, fixed: Array, shifts: Array, scale: float, out: Array, first: int, stop: int
) -> None:
    """Most of a trace moves where the mask is whole, and needs no interpolation."""
    rows, columns, length = out.shape
    for trace in range(first, stop):
        row, column = divmod(trace, columns)
        own, least, lateral = fixed[row, column], out[row, column], 0
        for component in range(1, len(shifts)):
            lateral = max(lateral, _reach(shifts[component, row, column], 1))
        for k in range(length):
            least[k] = lateral <= NEAR
        for i in range(max(row - lateral, 0), min(row + lateral + 1, rows) * (lateral <= NEAR)):
            for j in range(max(column - lateral, 0), min(column + lateral + 1, columns)):
                beside = moving[i, j]
                for k in range(length):
                    least[k] = min(least[k], beside[k])
        (top, bottom), reach = _whole(least), _reach(shifts[0, row, column], scale)
        top = min(top + reach, length)
        for k in range(top):
            least[k] = _moved(moving, shifts, scale, row, column, k)
        for k in range(max(bottom - reach, top), length):
            least[k] = _moved(moving, shifts, scale, row, column, k)
        for k in range(length):
            rise = max(np.float32(3) * min(least[k], own[k]) - np.float32(2), np.float32(0))
            least[k] = min(rise * rise * (np.float32(3) - rise - rise), np.float32(1))
