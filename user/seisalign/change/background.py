"""The smooth strain of an overburden, which the prior of beds leaves free.

The delays down a column of cells are a static, the sum of a smooth strain, and a jump at each bed.
The variances of the last two are those under which the delays are most probable (Tipping, Sparse
Bayesian learning and the relevance vector machine), with a penalty on each jump. So where a few
jumps explain the delays, no smooth strain is left, and many small ones do not stand in for it.
"""

from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import each, runs

# The prior
COLUMN_TRACES = 8  # along each side of a cell, which is one period long
BACKGROUND_PERIODS = 20.0  # over which the strain stays alike: some hundreds of metres of rock
NEIGHBOUR_COLUMNS = 2.0  # the radius over which beds and overburdens are alike
VARIANCE_COLUMNS = 0.75  # over which the smooth strain's variance is averaged, lest one run away
JUMP_CELLS = 0.6  # over which a jump is shared down a column, since a thick bed fills several
JUMP_PENALTY = 0.4  # degrees of freedom; a jump that the delays determine less well closes
RESERVOIR_JUMP = 0.02  # periods of delay in a cell, which a change of 2% gives
DELAY_FLOOR = 0.003  # periods of error in a delay, which no number of traces removes

# The solver
FIRST_RISE = 0.01  # periods of delay in a cell, from which both variances are learned
BACKGROUND_ROUNDS = 20  # with half as many, small jumps are still open
MOST_COLUMN_CELLS = 100  # the time grows as their cube


def background_strain(
    score: Array,
    information: Array,
    period: float,
    spacing: int = 1,
    reservoir: Array | None = None,
) -> Array:
    """Find it from the `information` that each sample has on its delay, and the `score`.

    The score is that information times the delay. The traces lie `spacing` traces of the survey
    apart. Within the mask of a `reservoir` a jump is expected, and is never closed.
    """
    *lateral, length = score.shape
    cell_length = round(max(period, length / MOST_COLUMN_CELLS))
    column_traces = max(COLUMN_TRACES // spacing, 1)
    grid = CoarseGrid(score.shape, (*[column_traces] * len(lateral), cell_length))
    information = grid.means(information) * grid.counts
    delays = quotient(grid.means(score) * grid.counts, information)
    variances = 1 / (information.astype(float) + 1e-12) + (DELAY_FLOOR * period) ** 2

    least_jumps = 0.0 if reservoir is None else RESERVOIR_JUMP**2 * grid.means(reservoir)
    rises = smooth_rises(delays / period, variances / period**2, cell_length / period, least_jumps)
    # Each rise lies between a cell and the one above it.
    places = [*map(np.arange, lateral), np.arange(length) + cell_length / 2]
    return grid.at(floats(rises * period / cell_length), places)


class Evidence(NamedTuple):
    """What the delays of each column say under the present variances.

    Attributes
    ----------
    score, information : on the rise into each cell
    smooth_information : on the smooth strain of the column as a whole, on a last axis of one
    """

    score: Array
    information: Array
    smooth_information: Array


def smooth_rises(
    delays: Array, variances: Array, spacing: float, least_jumps: Array | float
) -> Array:
    """Return the smooth part of the rise of the delays from each cell to the next, in periods.

    The variance of the jump into each cell stays above `least_jumps`.
    """
    cells, lateral = np.arange(delays.shape[-1]), delays.ndim - 1
    lags = np.abs(cells[:, None] - cells) * spacing / BACKGROUND_PERIODS
    rise_correlation = (1 + lags) * np.exp(-lags)  # Matern 3/2
    summing = np.tril(np.ones((cells.size, cells.size)))
    delay_covariance = summing @ rise_correlation @ summing.T

    def evidence(rows: slice) -> Evidence:
        jumps_above = 1 + np.cumsum(jump_variance[rows], -1)  # a static may be as large as a period
        covariance = smooth_variance[rows][..., None] * delay_covariance
        covariance += np.minimum(jumps_above[..., None], jumps_above[..., None, :])
        covariance[..., cells, cells] += variances[rows]
        inverse = np.linalg.inv(covariance)
        return Evidence(
            score=(inverse @ delays[rows][..., None])[..., 0] @ summing,
            information=np.einsum("...ij,ij->...j", inverse @ summing, summing),
            smooth_information=np.tensordot(inverse, delay_covariance)[..., None],
        )

    def mackay_ratio(observed: Array, expected: Array, cells_down: float) -> Array:
        """Pool both over neighbouring columns, and over so many cells down them."""
        radii = [0, *[NEIGHBOUR_COLUMNS] * lateral, cells_down]
        return quotient(*gaussian_mean(floats([observed, expected]), radii))

    smooth_variance = np.full((*delays.shape[:-1], 1), FIRST_RISE**2)
    jump_variance = np.full(delays.shape, FIRST_RISE**2)
    batches = runs(len(delays), 2) if lateral > 1 else [slice(None)]
    for _ in range(BACKGROUND_ROUNDS):
        seen = Evidence(*map(np.concatenate, zip(*each(evidence, batches), strict=True)))
        correlated_score = seen.score @ rise_correlation
        rises = smooth_variance * correlated_score

        degrees_of_freedom = jump_variance * seen.information + JUMP_PENALTY
        jumps = jump_variance * seen.score
        learned = mackay_ratio(jumps**2, degrees_of_freedom, JUMP_CELLS)
        jump_variance[:] = np.maximum(learned, least_jumps)
        observed = np.sum(seen.score * correlated_score, -1, keepdims=True)
        updated = smooth_variance * mackay_ratio(observed, seen.smooth_information, 0)
        logarithm = gaussian_mean(
            floats(np.log(updated + 1e-20)), [VARIANCE_COLUMNS] * lateral + [0]
        )
        smooth_variance[:] = np.exp(logarithm)
    return np.asarray(rises)
