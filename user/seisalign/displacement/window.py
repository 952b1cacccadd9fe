"""Gaussian windows evaluated on a coarse grid, where what they smooth needs no more samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import log2, prod

import numpy as np

from seisalign.core.checks import LARGEST_RADIUS, per_axis
from seisalign.core.errors import require
from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.products import cell_moments
from seisalign.kernels.runtime.threads import each, runs

CELLS_A_SIGMA = 2
LARGEST_STEP = 8
EDGE = 4  # samples that filters spoil alike in both images, which would favour no shift
FAINTEST = 1e-12  # energy in a window, for images that peak near one


def as_sigmas(sigma: float | Sequence[float], ndim: int, name: str = "sigma") -> list[float]:
    """One value serves every axis."""
    require(ndim <= 3, f"images may have up to 3 axes, not {ndim}")
    sigmas = per_axis(sigma, ndim, name, sigma)
    require(all(0 < s <= LARGEST_RADIUS for s in sigmas), f"{name} must be positive, not {sigma}")
    return sigmas


def as_lags(max_lag: int | Sequence[int], shape: Sequence[int]) -> list[int]:
    """One value serves every axis. No lag is longer than its axis."""
    lags = per_axis(max_lag, len(shape), "max_lag", max_lag)
    require(all(0 <= lag == int(lag) for lag in lags), f"lags must be whole, from 0, not {max_lag}")
    return [min(int(lag), n - 1) for lag, n in zip(lags, shape, strict=True)]


def window_steps(sigmas: Sequence[float]) -> tuple[int, ...]:
    return tuple(min(2 ** int(log2(max(s / CELLS_A_SIGMA, 1))), LARGEST_STEP) for s in sigmas)


@dataclass(frozen=True)
class GaussianWindow:
    """`sigmas` are in samples."""

    grid: CoarseGrid
    sigmas: Sequence[float]

    @staticmethod
    def over(shape: tuple[int, ...], sigmas: Sequence[float]) -> "GaussianWindow":
        return GaussianWindow(CoarseGrid(shape, window_steps(sigmas)), sigmas)

    @staticmethod
    def at_every_sample(shape: tuple[int, ...], sigmas: Sequence[float]) -> "GaussianWindow":
        return GaussianWindow(CoarseGrid(shape, (1,) * len(shape)), sigmas)

    def moments(self, first: Array, second: Array) -> Array:
        """Windowed sums of first * second, first^2 and second^2, at the centres of the cells."""
        return self._windowed(self.grid.moments(first, second))

    def correlation(self, first: Array, second: Array) -> Array:
        return next(self.correlations(first, second, [[0]]))

    def correlations(
        self, first: Array, second: Array, lags: Sequence[Sequence[int]]
    ) -> Iterator[Array]:
        """One pass over the images serves as many lags as take less memory than half of one."""
        for some in runs(len(lags), prod(self.grid.steps) // 6):
            sums = cell_moments(first, second, self.grid.steps, lags[some], EDGE)
            yield from each(lambda x: normalized(*self._windowed(x)), list(sums.swapaxes(0, 1)))

    def _windowed(self, sums: Array) -> Array:
        # Summing over a cell has smoothed a little already.
        pairs = zip(self.sigmas, self.grid.steps, strict=True)
        radii = [(sigma**2 - (step**2 - 1) / 12) ** 0.5 / step for sigma, step in pairs]
        return gaussian(sums, [0, *radii])

    @property
    def samples(self) -> float:
        """How many a window effectively averages, far from any edge."""
        return prod(max(3.5 * sigma, 1) for sigma in self.sigmas)


def normalized(cross: Array, one: Array, other: Array) -> Array:
    """Equation 4. Rounding aside, the Cauchy-Schwarz inequality bounds it by one."""
    level = np.sqrt(one) * np.sqrt(other)
    return np.clip(quotient(cross, level * (level > FAINTEST)), -1, 1)
