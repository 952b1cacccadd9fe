"""Check what a caller hands to the library, once, at its door."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.errors import InputError, require
from seisalign.core.units import TIME_NAMES
from seisalign.kernels.arrays import Array, floats

LARGEST_RADIUS = 1_000_000


def as_image(values: ArrayLike, name: str) -> Array:
    """Finite float32 samples from anything array-like, such as an `m8r.File`."""
    dims = [str(x).lower() in TIME_NAMES for x in getattr(values, "dims", ())]
    require(not any(dims[:-1]), f"{name} must have time as its last dimension; transpose it")
    # An m8r.File keeps its samples once it has read them, and then fails to convert again.
    kept = getattr(values, "narray", None)
    array = kept if isinstance(kept, np.ndarray) else np.asarray(values)
    require(array.dtype.kind in "fiub", f"{name} must hold real numbers, not {array.dtype}")
    require(array.ndim > 0 and array.size > 0, f"{name} holds no trace")
    with np.errstate(over="ignore"):
        image = floats(array)
    if (where := first_nonfinite(image)) is not None:
        raise InputError(f"{name} is {image[where]} at index {where}; replace such samples")
    return image


def as_pair(first: ArrayLike, second: ArrayLike, names: tuple[str, str]) -> tuple[Array, Array]:
    one, other = as_image(first, names[0]), as_image(second, names[1])
    require(
        one.shape == other.shape,
        f"{names[0]} has shape {one.shape} but {names[1]} has shape {other.shape}",
    )
    return one, other


def first_nonfinite(image: Array) -> tuple[int, ...] | None:
    if np.isfinite(image.min()) and np.isfinite(image.max()):
        return None
    return tuple(map(int, np.unravel_index(np.argmin(np.isfinite(image)), image.shape)))


def per_axis(value: Any, ndim: int, name: str, rest: Any) -> list[Any]:
    """One value for each axis. A single value is for time, and the other axes get `rest`."""
    values = [rest] * (ndim - 1) + [value] if np.ndim(value) == 0 else list(value)
    require(len(values) == ndim, f"{name} needs one value or {ndim}, not {len(values)}")
    return values


def as_radii(radius: int | Sequence[int], ndim: int) -> list[int]:
    radii = per_axis(radius, ndim, "radius", 1)
    require(
        all(1 <= r <= LARGEST_RADIUS and r == int(r) for r in radii),
        f"a radius must be a whole number of samples from 1 to {LARGEST_RADIUS}, not {radius}",
    )
    return [int(r) for r in radii]


def as_spacing(spacing: float | Sequence[float], ndim: int) -> list[float]:
    steps = per_axis(spacing, ndim, "spacing", 1.0)
    require(all(step and isfinite(step) for step in steps), f"a sample interval in {spacing} is 0")
    return steps


def within(least: float, most: float, **values: float | None) -> None:
    """Refuse a value beyond these limits, unless it is None."""
    for name, value in values.items():
        if value is not None:
            require(least <= value <= most, f"{name} must be {least:g} to {most:g}, not {value:g}")


def positive(**values: float | None) -> None:
    """Each value that is given must be finite and above zero."""
    for name, value in values.items():
        if value is not None and not (isfinite(value) and value > 0):
            raise InputError(f"{name} must be positive, not {value:g}")


def one_of(name: str, value: object, choices: Sequence[object]) -> None:
    require(value in choices, f"{name} must be {' or '.join(map(str, choices))}, not {value}")


def unit_peak(image: Array, peak: float | None = None) -> Array:
    """Scale by a power of two, which is exact, so that squares stay within float32."""
    power = -int(np.frexp(peak_of(image) if peak is None else peak)[1])
    scaled = image * 2.0 ** (power // 2)  # in two steps, since the whole factor may overflow
    scaled *= 2.0 ** (power - power // 2)
    return np.asarray(scaled)


def peak_of(*images: Array) -> float:
    return max(float(max(image.max(), -image.min())) for image in images)
