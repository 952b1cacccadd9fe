"""Make the smooth shifts of a series of monitors consistent with each other.

A reservoir that goes on changing gives each monitor much the same pattern, at its own strength. So
the shifts are split into principal components across the series. A component that is no larger
than the errors, in the survey as a whole and at the place itself, is noise, and is removed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.shifts.estimator import Measurement
from seisalign.surveys.access import Store, Surveys
from seisalign.surveys.tiles import Tile

SHARED_ERROR = 0.25  # correlation of the errors of two monitors, which share the base's noise
LOCAL_SIGNIFICANCE = 3.0  # standard errors, beyond which a component is kept where it stands out
MARGIN = 2.0  # of a variance over that of the errors, which are themselves only estimates
USUAL_ERRORS = 3.0  # times the median; a larger error is one of a cycle or an edge, and not noise


@dataclass(frozen=True)
class Filtered:
    """The fields of monitor `number`, as the `series` has them together.

    `turn` takes the shifts, less their `means`, to components whose errors have unit variance, and
    `kept` is the share of each that the survey as a whole shows to be real.
    """

    series: Sequence[Store]
    number: int
    means: Array
    errors: Array
    turn: Array
    kept: Array

    def read(self, tile: Tile) -> Array:
        fields = np.array([store.read(tile) for store in self.series])
        shifts, errors = np.moveaxis(fields, (0, 1), (-1, 0))
        relative = np.mean((errors / self.errors) ** 2, -1, keepdims=True)
        parts = (shifts - self.means) @ self.turn.T
        local = 1 - quotient(
            LOCAL_SIGNIFICANCE**2 * np.minimum(relative, USUAL_ERRORS**2), parts**2
        )
        noise = parts * (1 - np.maximum(self.kept, local))
        fields[self.number, 0] -= noise @ np.linalg.inv(self.turn)[self.number]
        return floats(fields[self.number])

    def write(self, tile: Tile, fields: Array) -> None:
        self.series[self.number].write(tile, fields)


@dataclass(frozen=True)
class Chained:
    """The fields of a monitor that was fitted to an `earlier` one, and so has its errors too."""

    own: Store
    earlier: Store

    def read(self, tile: Tile) -> Array:
        shift, error = self.own.read(tile)
        return np.array([shift, np.hypot(error, self.earlier.read(tile)[1])])

    def write(self, tile: Tile, fields: Array) -> None:
        self.own.write(tile, fields)


def consistent(
    surveys: Surveys, series: Sequence[Measurement], tiles: Sequence[Tile]
) -> list[Measurement]:
    """Of measurements that lie on the same cells."""
    stores, count = [measured.fields for measured in series], len(series)

    def moments(tile: Tile) -> Array:
        """Sums of the products of one, the shifts and their errors, where the errors are usual."""
        shifts, errors = np.array(
            [store.read(tile)[:, *tile.crop].reshape(2, -1) for store in stores], float
        ).swapaxes(0, 1)
        usual = np.all(errors <= USUAL_ERRORS * np.median(errors, 1, keepdims=True), axis=0)
        terms = np.concatenate([np.ones_like(shifts[:1]), shifts, errors])[:, usual]
        return np.asarray(terms @ terms.T)

    sums = np.sum(surveys.map(moments, tiles, "joining", read=False), axis=0)
    if sums[0, 0] == 0:
        return list(series)
    sums /= sums[0, 0]
    means, errors = sums[0, 1 : 1 + count], np.sqrt(np.diag(sums)[1 + count :])
    noise = np.outer(errors, errors) * (SHARED_ERROR + (1 - SHARED_ERROR) * np.eye(count))
    whitening = np.linalg.inv(np.linalg.cholesky(noise))
    covariance = sums[1 : 1 + count, 1 : 1 + count] - np.outer(means, means)
    variances, vectors = np.linalg.eigh(whitening @ covariance @ whitening.T)
    kept = 1 - 1 / np.maximum(variances / MARGIN, 1) ** 2
    return [
        replace(measured, fields=Filtered(stores, k, means, errors, vectors.T @ whitening, kept))
        for k, measured in enumerate(series)
    ]
