"""Apply shifts by sinc interpolation: out(x) = image(x + u(x)).

With the shifts of a registration, this moves the monitor onto the base. Amplitudes are kept.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_image, as_spacing, positive
from seisalign.errors import InputError, require
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import warp


def apply_shift(image: ArrayLike, shift: ArrayLike, *, dt: float = 1.0) -> Array:
    """Sample each trace at t + shift. Beyond its ends a trace is zero.

    `shift` is in the unit of `dt`, and broadcasts to the image. A stretch g is the shift (g - 1) t.
    """
    moving = as_image(image, "the image")
    positive(dt=dt)
    samples = as_image(np.atleast_1d(shift), "the shift") / np.float32(dt)
    try:
        return warp(moving, [np.broadcast_to(samples, moving.shape)])
    except ValueError:
        raise InputError(f"the shift has shape {samples.shape}, the image {moving.shape}") from None


def apply_displacement(
    image: ArrayLike, displacement: ArrayLike, *, spacing: float | Sequence[float] = 1.0
) -> Array:
    """Sample an image of up to three axes at x + displacement.

    Parameters
    ----------
    displacement : array (component, ...), with the component along time first
        Each is in the unit of its axis. Beyond its sides, the image repeats its edge traces.
    spacing : the sample interval of time alone, or of each axis
    """
    moving, vectors = as_image(image, "the image"), as_image(displacement, "the displacement")
    require(moving.ndim <= 3, f"an image to displace has up to 3 axes, not {moving.ndim}")
    require(
        vectors.shape == (moving.ndim, *moving.shape),
        f"the displacement has shape {vectors.shape}, not {(moving.ndim, *moving.shape)}",
    )
    steps = as_spacing(spacing, moving.ndim)[::-1]
    return warp(moving, [u / np.float32(step) for u, step in zip(vectors, steps, strict=True)])
