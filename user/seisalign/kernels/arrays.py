"""The array types of the package."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def floats(values: ArrayLike) -> Array:
    """Contiguous, writable float32: the one layout for which the kernels are compiled."""
    if type(values) is np.ndarray and values.dtype == np.float32 and values.flags.carray:
        return values
    return np.require(values, np.float32, ["C", "W", "A", "E"])


def aligned_zeros(size: int) -> Array:
    """float32 that starts on a cache line, so that no vector in it straddles two."""
    room = np.zeros(size + 16, np.float32)
    return room[-room.ctypes.data // 4 % 16 :][:size]


def quotient(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """numerator / denominator, and zero wherever the denominator is not positive."""
    top, bottom = np.asarray(numerator), np.asarray(denominator)
    out = np.zeros(np.broadcast(top, bottom).shape, np.result_type(top, bottom, np.float32))
    positive = bottom > 0
    return np.divide(top, bottom, out=out, where=True if positive.all() else positive)  # for speed


def mean_square(values: Array, axis: int | None = None) -> Array:
    """Summed in float64, without a float64 copy."""
    rows = values.reshape(-1) if axis is None else np.moveaxis(values, axis, -1)
    return np.einsum("...i,...i", rows, rows, dtype=np.float64) / rows.shape[-1]


def ramp(values: Array) -> Array:
    """A smooth rise from 0 at zero to 1 at one."""
    rise = np.clip(values, 0, 1)
    return floats(rise * rise * (3 - 2 * rise))


def robust_deviation(values: Array) -> float:
    """The standard deviation about zero, from the median magnitude of a normal variable."""
    return 1.4826 * float(np.median(np.abs(values)))


def weighted_median(values: Array, weights: Array, axis: int, share: float = 0.5) -> Array:
    """Return the weighted median, or the quantile below which lies another `share` of the weights.

    `np.quantile` takes weights too, but loops over the traces in Python, and is nine times slower.
    """
    order = np.argsort(values, axis)
    totals = np.cumsum(np.take_along_axis(weights, order, axis), axis)
    middle = np.argmax(totals >= share * totals.take([-1], axis), axis, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, axis), axis).squeeze(axis)
