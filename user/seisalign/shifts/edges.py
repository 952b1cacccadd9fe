"""Where the time shift is not smooth, as at a fault or a flank, and its prior there."""

from math import prod

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import NOISE_WINDOW, Radius
from seisalign.inverse.equations import NormalEquations
from seisalign.inverse.norms import Sparsity
from seisalign.inverse.operators import FirstDifference
from seisalign.inverse.terms import Penalty, Terms
from seisalign.kernels.arrays import Array, floats, quotient, ramp, robust_deviation
from seisalign.kernels.gaussian import gaussian, gaussian_mean

# The prior (eq. 9). A higher weight quiets noise, but rounds off steps.
WEIGHT_ACROSS, WEIGHT_IN_TIME = 0.024, 0.056
WINDOW_ACROSS, WINDOW_IN_TIME = Radius(0.9, 0.4), Radius(3.0, 0.6)  # over which an edge continues
EDGE_POWER = 0.5  # 1 would shrink large steps, and a much lower one would break slopes into steps
STEP_UNIT = 0.01  # periods, in which differences are measured
FLAT_STEP = 0.0015  # periods; a smaller difference counts as none
USUAL_INFORMATION = 250.0  # in a trace cell, per square period; better data earn a higher weight
# These are shares of that. A volume needs less, since twice as many neighbours hold each trace.
LEAST_INFORMATION_IN_LINE, LEAST_INFORMATION_IN_VOLUME = 1.0, 0.15

# The mask (eq. 10)
DIPPING_FAULT, FLANK, PATCH = Radius(1.5, 1.0), Radius(2.0, 7.0), Radius(5.0, 2.0)
MASK_SIGNIFICANCE = 6.0  # standard errors; a survey has many windows, and a mask lets noise in
SMALLEST_MISFIT = 0.012  # periods; a smaller one is left to the smooth prior
MASK_MARGIN = Radius(8.0, 2.5)  # by which a mask is widened


def edge_prior(unknown: str, grid: CoarseGrid, period: float, information: Array) -> Terms:
    """Return a sparse penalty on the first difference along each axis, for a field on a grid."""
    traces_a_cell = prod(grid.steps[:-1])
    least = LEAST_INFORMATION_IN_VOLUME if information.ndim == 3 else LEAST_INFORMATION_IN_LINE
    nearby = gaussian_mean(information, grid.radii(NOISE_WINDOW, period))
    # As for any threshold, the weight of a step must rise as its standard error falls.
    quality = np.sqrt(least + nearby * period**2 / (traces_a_cell * USUAL_INFORMATION))
    quality *= traces_a_cell

    def penalty(axis: int, weight: float, window: Radius) -> Penalty:
        norm = Sparsity(
            strength=weight * np.delete(quality, -1, axis),
            power=EDGE_POWER,
            floor=FLAT_STEP / STEP_UNIT,
            unit=STEP_UNIT * period,
            radii=grid.radii(window, period),
        )
        return Penalty(unknown, FirstDifference(axis), norm)

    across = {
        f"edges along axis {axis}": penalty(axis, WEIGHT_ACROSS / step, WINDOW_ACROSS)
        for axis, step in enumerate(grid.steps[:-1])
    }
    return across | {"edges in time": penalty(-1, WEIGHT_IN_TIME, WINDOW_IN_TIME)}


def widened_mask(mask: Array, grid: CoarseGrid, period: float, equations: NormalEquations) -> Array:
    """Add to a mask the cells in which the data ask for more than a smooth time shift gives.

    Half as much evidence will do within the old mask, so that it can grow.
    """
    score, information = equations.score[0], equations.information[0, 0]
    if mask.ndim == 1 or not information.any():
        return mask
    significance = MASK_SIGNIFICANCE * np.where(mask == 0, 1, 0.5)

    def asks_for_more(window: Radius) -> Array:
        radii = grid.radii(window, period)
        local_score = np.abs(gaussian(score, radii))
        # The square of a Gaussian is a narrower one, which gives the variance of such a mean.
        local_information = gaussian(information, [radius / 2**0.5 for radius in radii])
        count = prod(max(1.0, 3.5 * radius) for radius in radii)
        standard_errors = quotient(local_score, np.sqrt(local_information / count))
        has_data = local_information > 0.01 * local_information.mean()
        scatter = max(1.0, robust_deviation(standard_errors[has_data]))
        is_large = local_score > SMALLEST_MISFIT * period * local_information
        return (standard_errors > significance * scatter) & is_large

    marked = asks_for_more(DIPPING_FAULT) | asks_for_more(FLANK) | asks_for_more(PATCH)
    marked &= information > 0
    # The margin is added in two stages, so that a lone cell grows as much as a large patch does.
    radii = grid.radii(MASK_MARGIN, period)
    near = gaussian_mean(floats(marked), [radius / 3 for radius in radii]) > 0.01
    return np.maximum(mask, ramp(4 * gaussian_mean(floats(near), radii) - 0.2))
