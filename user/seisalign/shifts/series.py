"""Make the smooth shifts of a series of monitors consistent with each other.

A reservoir that goes on changing gives each monitor much the same pattern, at its own strength. So
the shifts are split into principal components across the series. A component that is no larger
than the errors, in the survey as a whole and at the place itself, is noise, and is removed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.shifts.measurement import Measurement
from seisalign.surveys.access import Surveys
from seisalign.surveys.stores import FieldSource
from seisalign.surveys.tiles import Tile

SHARED_ERROR = 0.25  # the correlation of the errors of two monitors, which share the base's noise
LOCAL_SIGNIFICANCE = 3.0  # standard errors, beyond which a component is kept where it stands out
VARIANCE_MARGIN = 2.0  # of a variance over that of the errors, which are themselves only estimates
USUAL_ERRORS = 3.0  # times the median; a larger error is one of a cycle or an edge, and not noise


@dataclass(frozen=True)
class PrincipalComponents:
    """How the shifts of a series of monitors vary together.

    Attributes
    ----------
    means, errors : the usual shift of each monitor, and its usual error
    analysis : takes the shifts, less their means, to components whose errors have unit variance
    real_shares : the share of each component that the survey as a whole shows to be real
    """

    means: Array
    errors: Array
    analysis: Array
    real_shares: Array

    def noise(self, shifts: Array, errors: Array) -> Array:
        """Return the part of the shifts that is noise. Monitors run along the last axis."""
        components = (shifts - self.means) @ self.analysis.T
        variance = np.mean((errors / self.errors) ** 2, -1, keepdims=True)
        threshold = LOCAL_SIGNIFICANCE**2 * np.minimum(variance, USUAL_ERRORS**2)
        real_here = 1 - quotient(threshold, components**2)
        noise = components * (1 - np.maximum(self.real_shares, real_here))
        return noise @ np.linalg.inv(self.analysis).T


@dataclass(frozen=True)
class ConsistentFields:
    """The fields of the monitor with this `number`, as the whole `series` has them."""

    series: Sequence[FieldSource]
    number: int
    components: PrincipalComponents

    def read(self, tile: Tile) -> Mapping[str, Array]:
        shifts, errors = _read_series(self.series, tile)
        consistent_shifts = shifts - self.components.noise(shifts, errors)
        return {
            "shifts": floats(consistent_shifts[..., self.number]),
            "errors": floats(errors[..., self.number]),
        }


@dataclass(frozen=True)
class ChainedFields:
    """The fields of a monitor that was fitted to an `earlier` one, and so has its errors too."""

    later: FieldSource
    earlier: FieldSource

    def read(self, tile: Tile) -> Mapping[str, Array]:
        later, earlier = self.later.read(tile), self.earlier.read(tile)
        return {"shifts": later["shifts"], "errors": np.hypot(later["errors"], earlier["errors"])}


def consistent(
    surveys: Surveys, series: Sequence[Measurement], tiles: Sequence[Tile]
) -> list[Measurement]:
    """Remove the noise that the series shows from measurements that lie on the same cells."""
    sources, count = [measured.fields for measured in series], len(series)

    def products(tile: Tile) -> Array:
        """Sum the products of 1, the shifts and their errors, wherever those errors are usual."""
        shifts, errors = (x[:, *tile.crop].reshape(-1, count) for x in _read_series(sources, tile))
        is_usual = np.all(errors <= USUAL_ERRORS * np.median(errors, axis=0), axis=1)
        columns = np.column_stack([np.ones(len(shifts)), shifts, errors])[is_usual]
        return np.asarray(columns.T @ columns)

    sums = np.sum(surveys.map(products, tiles, "joining", read=False), axis=0)
    if sums[0, 0] == 0:
        return list(series)
    moments, of_shifts = sums / sums[0, 0], slice(1, 1 + count)
    means, errors = moments[0, of_shifts], np.sqrt(np.diag(moments)[1 + count :])
    covariance = moments[of_shifts, of_shifts] - np.outer(means, means)

    error_correlation = SHARED_ERROR + (1 - SHARED_ERROR) * np.eye(count)
    whitening = np.linalg.inv(np.linalg.cholesky(np.outer(errors, errors) * error_correlation))
    variances, vectors = np.linalg.eigh(whitening @ covariance @ whitening.T)
    components = PrincipalComponents(
        means=means,
        errors=errors,
        analysis=vectors.T @ whitening,
        real_shares=1 - 1 / np.maximum(variances / VARIANCE_MARGIN, 1) ** 2,
    )
    return [
        replace(measured, fields=ConsistentFields(sources, number, components))
        for number, measured in enumerate(series)
    ]


def _read_series(series: Sequence[FieldSource], tile: Tile) -> tuple[Array, Array]:
    """Return the shifts and the errors of all monitors, which run along a new last axis."""
    monitors = [source.read(tile) for source in series]
    shifts = np.stack([fields["shifts"] for fields in monitors], -1)
    return shifts, np.stack([fields["errors"] for fields in monitors], -1)
