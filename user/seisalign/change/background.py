"""The smooth strain of an overburden, which the prior of beds leaves free.

The delays down a column of cells are a static, the sum of a smooth strain, and a jump at each bed.
The variances of the last two are those under which the delays are most probable (Tipping, Sparse
Bayesian learning and the relevance vector machine), with a price on each jump. So where a few jumps
explain the delays, no smooth strain is left, and many small ones do not stand in for it.
"""

import numpy as np

from seisalign.change import constants
from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import each, runs

MOST_CELLS = 100  # down a column, since the time grows as their cube


def background_strain(
    delay: Array, slope: Array, left: Array, precision: Array, period: float
) -> Array:
    """From what a `delay` has `left` of the monitor, whose `slope` is its change with the delay."""
    shape = delay.shape
    sides = [constants.BACKGROUND_TRACES] * (len(shape) - 1)
    cells = Cells(shape, (*sides, round(max(period, shape[-1] / MOST_CELLS))))
    weighted = precision * slope
    score, information = (cells.moments(weighted, x)[0] for x in (left + slope * delay, slope))
    variance = 1 / (information.astype(float) + 1e-12) + (constants.DELAY_FLOOR * period) ** 2
    delays = quotient(score, information)
    rises = smooth_rises(delays / period, variance / period**2, cells.steps[-1] / period)
    # Each rise lies between a cell and the one above it.
    places = [*map(np.arange, shape[:-1]), np.arange(shape[-1]) + cells.steps[-1] / 2]
    return cells.at(floats(rises * period / cells.steps[-1]), places)


def smooth_rises(delays: Array, variance: Array, spacing: float) -> Array:
    """The smooth part of the rise of `delays` from each cell to the next. All is in periods."""
    times, lateral = np.arange(delays.shape[-1]), delays.ndim - 1
    lags = np.abs(times[:, None] - times) * spacing / constants.BACKGROUND_PERIODS
    matern, summing = (1 + lags) * np.exp(-lags), np.float64(times[:, None] >= times)
    summed = summing @ matern @ summing.T

    def shared(found: Array, expected: Array, cells: float) -> Array:
        """MacKay's ratio, over neighbouring columns and so many `cells` down them."""
        radii = [0, *[constants.BACKGROUND_NEIGHBOURS] * lateral, cells]
        return quotient(*gaussian_mean(floats([found, expected]), radii))

    def evidence(
        delays: Array, variance: Array, smooth: Array, jumps: Array
    ) -> tuple[Array, Array, Array]:
        """The pull of the delays on each rise, its variance, and that on the smooth strain."""
        above = 1 + np.cumsum(jumps, -1)  # a static may be as large as a period
        covariance = smooth[..., None] * summed + np.minimum(above[..., None], above[..., None, :])
        covariance[..., times, times] += variance
        inverse = np.linalg.inv(covariance)
        pull, seen = (inverse @ delays[..., None])[..., 0] @ summing, inverse @ summing
        expected = np.tensordot(inverse, summed)[..., None]
        return pull, np.einsum("...ij,ij->...j", seen, summing), expected

    smooth = np.full((*delays.shape[:-1], 1), constants.FIRST_RISE**2)
    jumps = np.full(delays.shape, constants.FIRST_RISE**2)
    terms = delays, variance, smooth, jumps
    rows = runs(len(delays), 2 if lateral > 1 else delays.size)  # a line is too little to share
    for _ in range(constants.BACKGROUND_ROUNDS):
        parts = each(lambda some: evidence(*(x[some] for x in terms)), rows)
        pull, seen, expected = map(np.concatenate, zip(*parts, strict=True))
        rises = smooth * (pull @ matern)
        determined = jumps * seen + constants.JUMP_PRICE
        jumps[:] = shared((jumps * pull) ** 2, determined, constants.JUMP_CELLS)
        found = np.sum(pull * (pull @ matern), -1, keepdims=True)
        grown = np.log(smooth * shared(found, expected, 0) + 1e-20)
        smooth[:] = np.exp(gaussian_mean(floats(grown), [constants.ALIKE_CELLS] * lateral + [0]))
    return np.asarray(rises)
