"""The prior of a smooth field (docs/theory.md, eq. 7).

The field is a Gaussian process whose covariance is a product of one function for each axis. Its
eigenvectors are products too, so a few small matrices diagonalize it.

Along the leading axes the field is stationary. Along the last, which is time, it is the integral
of a stationary rate, so it mostly keeps its value where there are no data. Time is warped by that
rate, which gives a short correlation length where the field changes and a long one elsewhere.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from seisalign.kernels.arrays import Array

# The families are Matern 3/2, Matern 5/2 and Gaussian, from rough to smooth. Distances are in
# correlation lengths, scaled so that the three serve about equally well at one length.
CORRELATIONS: list[Callable[[Array], Array]] = [
    lambda r: (1 + 0.6 * r) * np.exp(-0.6 * r),
    lambda r: (1 + 1.4 * r + (1.4 * r) ** 2 / 3) * np.exp(-1.4 * r),
    lambda r: np.exp(-(r**2) / 2),
]
# These are the variograms of three integrals of a stationary rate, in the same order.
VARIOGRAMS: list[Callable[[Array], Array]] = [
    lambda r: r - 1 + np.exp(-r),
    lambda r: 4 * r - 3 + (3 + 2 * r) * np.exp(-2 * r),
    lambda r: np.sqrt(1 + r**2) - 1,
]
NEGLIGIBLE_SIGNAL = 2e-3  # a mode with less signal than this, over the noise, is left out


@dataclass(frozen=True)
class GaussianProcess:
    """The prior of one field on a grid of cells.

    Attributes
    ----------
    lengths : the correlation length along each axis, in cells
    families : for each axis, an index into `CORRELATIONS` or `VARIOGRAMS`
    warped_time : the time of each cell; if all are zero, the field is the same at all times
    """

    mean: float
    variance: float
    lengths: tuple[float, ...]
    families: tuple[int, ...]
    warped_time: tuple[float, ...]

    def modes(self, shape: Sequence[int], information: float, first_time: int = 0) -> "Modes":
        """Return the modes that matter to cells of this `information`, from a `first_time` cell."""
        *lateral, length = shape
        times = self.warped_time[first_time : first_time + length]
        eigenpairs = [
            *map(_stationary_eigenpairs, lateral, self.lengths, self.families),
            _time_eigenpairs(times, self.lengths[-1], self.families[-1], len(self.warped_time)),
        ]
        strongest = self.variance * information * np.prod([values[0] for values, _ in eigenpairs])
        variances, bases = [], []
        for values, vectors in eigenpairs:
            count = max(1, np.count_nonzero(values / values[0] * strongest > NEGLIGIBLE_SIGNAL))
            variances.append(values[:count])
            bases.append(vectors[:, :count])
        return Modes(self.variance * reduce(np.multiply.outer, variances), bases)


@dataclass(frozen=True)
class Modes:
    """The eigenvectors of a prior, one matrix for each axis, and the variance of each product."""

    variances: Array
    bases: list[Array]

    def analyse(self, field: Array) -> Array:
        """Return the amplitude of each mode in a field."""
        for basis in self.bases:  # each product moves the first axis to the end
            field = field.reshape(len(basis), -1).T @ basis
        return field.reshape(self.variances.shape)

    def synthesize(self, amplitudes: Array) -> Array:
        """Return the field that has these amplitudes."""
        for basis in reversed(self.bases):
            amplitudes = basis @ amplitudes.reshape(-1, basis.shape[1]).T
        return amplitudes.reshape([len(basis) for basis in self.bases])


@lru_cache(maxsize=32)
def _stationary_eigenpairs(count: int, length: float, family: int) -> tuple[Array, Array]:
    distances = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) / length
    return _eigenpairs(CORRELATIONS[family](distances))


@lru_cache(maxsize=32)
def _time_eigenpairs(
    times: tuple[float, ...], length: float, family: int, span: int
) -> tuple[Array, Array]:
    """The covariance falls to zero over the `span` of the whole axis."""
    variogram = VARIOGRAMS[family]
    distances = np.abs(np.subtract.outer(times, times)) / length
    return _eigenpairs(1 - variogram(distances) / variogram(np.array(span / length)))


def _eigenpairs(covariance: Array) -> tuple[Array, Array]:
    """Return the eigenvalues from the largest, and their vectors as columns."""
    values, vectors = np.linalg.eigh(covariance)
    return np.maximum(values[::-1], 0), np.ascontiguousarray(vectors[:, ::-1])
