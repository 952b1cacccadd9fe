"""Local prediction-error whitening (Hale, sections 3.2 and 3.3).

e[j] = f[j] - sum_i a_i[j] f[j - e_i], with one coefficient for each axis that minimizes the error
in a Gaussian window (eq. 6). Its matrix is windowed from the delayed images themselves, which
evaluates the autocorrelations at the offset indices that keep it positive definite.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, peak_of
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.displacement.window import FAINTEST, GaussianWindow, as_sigmas
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.runtime.threads import each

DAMPING = 1e-4  # keeps a little of an image that is perfectly predictable


@takes_labelled
def local_whiten(
    image: ArrayLike, *, sigma: float | Sequence[float] = 12.0, smooth: float = 1.0
) -> Array:
    """Whiten an image along all its axes, then cut the highest frequencies.

    It keeps e(x) = f(x) - sum over axes of a(x) f(x - 1), with each a fitted in a Gaussian window.

    Parameters
    ----------
    sigma : radius in samples of the window for the filters, for all axes or for each
    smooth : radius in samples of the Gaussian low-pass; 0 for none

    The first sample along each axis has nothing to be predicted from, and is set to zero.

    Examples
    --------
    >>> layers = np.tile(np.sin(np.arange(60.0)), (40, 1))
    >>> bool(np.abs(local_whiten(layers)[20, 30]) < 0.01)
    True

    References
    ----------
    Hale, 2009, A method for estimating apparent displacement vectors from time-lapse seismic
    images.
    """
    samples = as_image(image, "the image")
    require(0 <= smooth < np.inf, f"smooth must be zero or positive, not {smooth}")
    window = GaussianWindow.over(samples.shape, as_sigmas(sigma, samples.ndim))
    scale = np.float32(peak_of(samples) or 1)
    return whiten(samples / scale, window, smooth) * scale


def whiten(image: Array, window: GaussianWindow, smooth: float = 1.0) -> Array:
    """`local_whiten` of an image that peaks near one."""
    axes = [axis for axis, n in enumerate(image.shape) if n > 1]
    inner = tuple(slice(1 if n > 1 else 0, None) for n in image.shape)

    def delayed(along: int | None) -> Array:
        out = np.zeros(image.shape, np.float32)
        out[inner] = image[tuple(slice(-1) if a == along else s for a, s in enumerate(inner))]
        return out

    error, *earlier = each(delayed, [None, *axes])
    coefficients = _prediction_filters(error, earlier, window)

    def subtract(rows: slice) -> None:
        for coefficient, past in zip(coefficients, earlier, strict=True):
            error[rows] -= window.grid.expand_rows(coefficient, rows) * past[rows]

    each(subtract, window.grid.slabs())
    return gaussian(error, [smooth * (n > 1) for n in image.shape])


def _prediction_filters(present: Array, earlier: Sequence[Array], window: GaussianWindow) -> Array:
    count = len(earlier)
    matrix = np.empty((count, count, *window.grid.shape), np.float32)
    rhs = np.empty((count, *window.grid.shape), np.float32)
    for i, j in combinations_with_replacement(range(count), 2):
        if i == j:
            rhs[i], _, matrix[i, i] = window.moments(present, earlier[i])
            matrix[i, i] = matrix[i, i] * (1 + DAMPING) + FAINTEST
        else:
            matrix[i, j] = matrix[j, i] = window.moments(earlier[i], earlier[j])[0]
    # Gauss-Jordan elimination on whole fields: the matrix is definite, so it needs no pivots.
    for i in range(count):
        rhs[i] /= matrix[i, i]
        matrix[i] /= matrix[i, i].copy()
        for j in set(range(count)) - {i}:
            rhs[j] -= matrix[j, i] * rhs[i]
            matrix[j] -= matrix[j, i] * matrix[i]
    return rhs
