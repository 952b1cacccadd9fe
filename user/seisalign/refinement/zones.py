"""Where the smooth prior fails: at faults, flanks and pockets (eq. 14).

A zone is a weight from 0 to 1 on the cells. Outside the zones, nothing is spent on edges.
"""

from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.refinement import constants
from seisalign.refinement.pair import Pair
from seisalign.refinement.search import Pick

MEDIAN_TO_DEVIATION = 1.4826  # of the magnitudes of a normal variable


def with_departures(pair: Pair, zone: Array, smooth: Array, pick: Pick) -> Array:
    """The `zone`, and where a `smooth` shift gives up the cycle that the search found."""
    apart = np.abs(gaussian_mean(pick.shifts[0] - smooth, pair.radii(constants.DEPARTURE_WINDOW)))
    allowed = pair.period * np.where(zone > 0, *constants.LARGEST_DEPARTURE[::-1])
    return _grown(pair, zone, (apart > allowed) & (pick.match > constants.WEAKEST_MATCH))


def with_misfits(pair: Pair, zone: Array, scores: Array, information: Array, least: float) -> Array:
    """The `zone`, and the places where the data ask for more than `least` periods, beyond doubt.

    They must ask in both `scores`: before a step of the smooth shift, and after it.
    """
    if zone.ndim == 1 or not information.any():
        return zone
    asking = np.zeros(zone.shape, bool)
    limit = np.where(zone > 0, *constants.MISFIT_SIGNIFICANCE[::-1])
    for window in constants.MISFIT_WINDOWS:
        radii = pair.radii(window)
        sums = gaussian_mean(np.array([*scores, information]), [0, *radii])
        pull, weight = np.abs(sums[:2]).min(0), sums[2]
        standard = quotient(pull, np.sqrt(weight))
        # Coherent noise makes the spread wider than that of independent cells.
        expected = prod(max(1.0, 3.5 * radius) for radius in radii) ** -0.5
        spread = MEDIAN_TO_DEVIATION * np.median(standard[weight > 0.01 * weight.mean()])
        asking |= (standard > limit * max(spread, expected)) & (pull > least * pair.period * weight)
    return _grown(pair, zone, asking)


def _grown(pair: Pair, zone: Array, marked: Array) -> Array:
    if not marked.any():
        return zone
    # In two stages, so that a lone cell grows as much as a large patch does.
    radii = pair.radii(constants.EDGE_MARGIN)
    near = gaussian_mean(floats(marked), [radius / 3 for radius in radii]) > 0.01
    return np.maximum(zone, ramp(4 * gaussian_mean(floats(near), radii) - 0.2))
