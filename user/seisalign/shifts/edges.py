"""Where the time shift is not smooth, as at a fault or a flank, and its prior there."""

from dataclasses import dataclass
from math import prod

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.inverse.norms import Sparsity
from seisalign.kernels.arrays import Array, floats, quotient, ramp, robust_deviation
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.laplacian import solve_membrane
from seisalign.kernels.runtime.threads import each
from seisalign.shifts import constants

REWEIGHTINGS, MEMBRANE_STEPS = 3, 30  # in each step of a fit, which the next one carries on


@dataclass(frozen=True)
class EdgePrior:
    """A sparse penalty on the differences between neighbouring cells along each axis (eq. 9)."""

    penalties: list[Sparsity]

    @staticmethod
    def of(cells: Cells, period: float, information: Array) -> "EdgePrior":
        traces, time = prod(cells.steps[:-1]), information.ndim - 1
        nearby = gaussian_mean(information, cells.radii(constants.NOISE_WINDOW, period))
        # As for any threshold, the price of a step must rise as its standard error falls.
        least = constants.LEAST_INFORMATION[information.ndim == 3]
        quality = np.sqrt(least + nearby * period**2 / (traces * constants.USUAL_INFORMATION))
        quality *= traces
        penalties, unit = [], period / 100
        for axis, step in enumerate((*cells.steps[:-1], 1)):
            price = np.delete(quality, -1, axis)
            price *= constants.EDGE_PRICES[axis == time] / step
            radii = cells.radii(constants.EDGE_WINDOWS[axis == time], period)
            floor = constants.FLAT_STEP * period / unit
            penalties.append(Sparsity(price, constants.EDGE_POWER, floor, unit, radii))
        return EdgePrior(penalties)

    def penalty(self, field: Array) -> tuple[float, list[Array]]:
        """And the weight of each difference."""
        axes = range(len(self.penalties))
        parts = each(lambda axis: self.penalties[axis].penalty(np.diff(field, axis=axis)), axes)
        return sum(value for value, _ in parts), [weights for _, weights in parts]

    def step(self, field: Array, score: Array, information: Array) -> Array:
        """The field that reweighted least squares reach, from the normal equations about it."""
        rhs = score + information * field
        for _ in range(REWEIGHTINGS):
            field = solve_membrane(information, rhs, self.penalty(field)[1], field, MEMBRANE_STEPS)
        return field


def widened(zone: Array, cells: Cells, period: float, score: Array, information: Array) -> Array:
    """The `zone`, and the places where the data ask for more than a smooth shift gives (eq. 10).

    Half as much is asked beside a zone, so that it can grow.
    """
    if zone.ndim == 1 or not information.any():
        return zone
    limit = constants.ZONE_SIGNIFICANCE * np.where(zone == 0, 1, 0.5)

    def misfit(window: tuple[float, float]) -> Array:
        radii = cells.radii(window, period)
        pull = np.abs(gaussian(score, radii))
        # The square of a Gaussian is a narrower one, which gives the variance of such a sum.
        weight = gaussian(information, [radius / 2**0.5 for radius in radii])
        standard = quotient(pull, np.sqrt(weight / prod(max(1.0, 3.5 * r) for r in radii)))
        spread = max(1.0, robust_deviation(standard[weight > 0.01 * weight.mean()]))
        return (standard > limit * spread) & (pull > constants.SMALLEST_MISFIT * period * weight)

    marked = np.any(each(misfit, constants.MISFIT_WINDOWS), 0) & (information > 0)
    # In two stages, so that a lone cell grows as much as a large patch does.
    radii = cells.radii(constants.EDGE_MARGIN, period)
    near = gaussian_mean(floats(marked), [radius / 3 for radius in radii]) > 0.01
    return np.maximum(zone, ramp(4 * gaussian_mean(floats(near), radii) - 0.2))


def box_of(share: Array) -> tuple[slice, ...]:
    """The least box that holds a zone."""
    used = (
        np.flatnonzero(np.moveaxis(share, a, 0).reshape(n, -1).any(1))
        for a, n in enumerate(share.shape)
    )
    return tuple(slice(places[0], places[-1] + 1) for places in used)
