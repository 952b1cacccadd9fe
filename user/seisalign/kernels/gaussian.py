"""Gaussian windows at a cost that does not depend on the radius.

w(k) = exp(-k^2 / 2 sigma^2), scaled to unit sum, with zeros beyond the image. A Gaussian is the
product of two narrower ones, and what passes the first needs only samples sigma / 1.5 apart. So we
filter onto such a grid and back, in about 17 multiplications a sample for any sigma. Unlike a
recursive filter this is never negative, which is what bounds a normalized correlation by one.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, sqrt

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import Banded, separable

REACH = 4.0  # in standard deviations
NARROW = 3.0  # below this, filtering directly is cheaper


def gaussian_rows(sigma: float, positions: Array, length: int) -> Banded:
    """The windows centred on `positions`. A radius of zero takes the nearest sample."""
    sigma = max(sigma, 0.125)
    near = np.arange(-8, 9) / sigma
    area = sigma * sqrt(2 * np.pi) if sigma > 1 else np.exp(-0.5 * near**2).sum()
    return Banded.sampling(
        lambda offset: np.exp(-0.5 * (offset / sigma) ** 2) / area, REACH * sigma, positions, length
    )


def gaussian(image: Array, sigmas: Sequence[float]) -> Array:
    """Convolve with a Gaussian that has one radius, in samples, for each axis."""
    down, up = zip(*map(_factors, sigmas, image.shape), strict=True)
    return separable(separable(image, down), up)


def gaussian_mean(image: Array, sigmas: Sequence[float]) -> Array:
    """A Gaussian-weighted mean of the samples inside the image."""
    down, up = zip(*map(_mean_factors, sigmas, image.shape), strict=True)
    smooth = separable(separable(image, down), up)
    return smooth.copy() if smooth is image else smooth


@lru_cache(maxsize=64)
def _mean_factors(sigma: float, length: int) -> tuple[Banded | None, Banded | None]:
    down, up = _factors(sigma, length)
    if down is None:
        return None, None
    last = up or down
    inside = gaussian(np.ones(length, np.float32), [sigma])
    scaled = Banded(last.starts, last.weights / inside[:, None])
    return (down, scaled) if up else (scaled, None)


@lru_cache(maxsize=64)
def _factors(sigma: float, length: int) -> tuple[Banded | None, Banded | None]:
    samples = np.arange(length)
    if sigma <= 0:
        return None, None
    if sigma < NARROW:
        return gaussian_rows(sigma, samples, length), None
    half, step = sigma / sqrt(2), sigma / 1.5
    beyond = ceil(REACH * half / step)
    nodes = step * np.arange(-beyond, ceil((length - 1) / step) + beyond + 1)
    up = gaussian_rows(half / step, samples / step + beyond, nodes.size)
    return gaussian_rows(half, nodes, length), up
