"""The lesser of two smooth masks, of which one moves. Linear interpolation is enough for them."""

from functools import partial
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.threads import spread


def shared_part(moving: Array, fixed: Array, shifts: Array, step: int) -> Array:
    """min(moving(x + shifts), fixed(x)), on cells one trace wide and `step` samples long.

    The components of the `shifts` run from time outward. The moving mask is zero beyond its ends,
    and repeats its edge traces beyond its sides.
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


@kernel
def _least(
    moving: Array, fixed: Array, shifts: Array, scale: float, out: Array, first: int, stop: int
) -> None:
    rows, columns, length = out.shape
    for trace in range(first, stop):
        row, column = divmod(trace, columns)
        time, own, least = shifts[0, row, column], fixed[row, column], out[row, column]
        for k in range(length):
            place = np.float32(k) + np.float32(scale) * time[k]
            above, below, share = _between(place, length)
            if len(shifts) == 1:
                value = _down(moving, row, column, above, below, share)
            else:
                j0, j1, right = _between(column + shifts[1, row, column, k], columns)
                along = shifts[2, row, column, k] if len(shifts) > 2 else 0
                i0, i1, far = _between(row + along, rows)
                value = _down(moving, i0, j0, above, below, share)
                value += right * (_down(moving, i0, j1, above, below, share) - value)
                other = _down(moving, i1, j0, above, below, share)
                other += right * (_down(moving, i1, j1, above, below, share) - other)
                value += far * (other - value)
            least[k] = min(value, own[k]) if -0.5 < place < length - 0.5 else 0
