"""Where the smooth prior fails: at faults, flanks and pockets (eq. 14).

A zone is a weight from 0 to 1 on the cells. Outside the zones, nothing is spent on edges.
"""

from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.threads import each
from seisalign.refinement import constants
from seisalign.refinement.pair import Pair
from seisalign.refinement.search import Pick

MEDIAN_TO_DEVIATION = 1.4826  # of the magnitudes of a normal variable


def with_departures(pair: Pair, zone: Array, smooth: Array, pick: Pick, energy: Array) -> Array:
    """The `zone`, and where a `smooth` shift gives up the cycle that the search found."""
    apart = np.abs(gaussian_mean(pick.shifts[0] - smooth, pair.radii(constants.DEPARTURE_WINDOW)))
    matched = (pick.match > constants.WEAKEST_MATCH) & (energy > constants.NEGLIGIBLE_ENERGY)
    allowed = pair.period * np.where(zone > 0, *constants.LARGEST_DEPARTURE[::-1])
    return _grown(pair, zone, (apart > allowed) & matched)


def with_misfits(pair: Pair, zone: Array, scores: Array, information: Array, least: float) -> Array:
    """The `zone`, and the places where the data ask for more than `least` periods, beyond doubt.

    They must ask in both `scores`: before a step of the smooth shift, and after it.
    """
    if zone.ndim == 1 or not information.any():
        return zone
    limit = np.where(zone > 0, *constants.MISFIT_SIGNIFICANCE[::-1])

    def asking(window: tuple[float, float]) -> Array:
        radii = pair.radii(window)
        pull = np.abs(gaussian(scores, [0, *radii])).min(0)
        # The square of a Gaussian is a narrower one, which gives the variance of such a sum.
        weight = gaussian(information, [radius / 2**0.5 for radius in radii])
        standard = quotient(
            pull, np.sqrt(weight / prod(max(1.0, 3.5 * radius) for radius in radii))
        )
        # Coherent noise makes the spread wider than that of independent cells.
        spread = max(1.0, MEDIAN_TO_DEVIATION * np.median(standard[weight > 0.01 * weight.mean()]))
        return np.asarray((standard > limit * spread) & (pull > least * pair.period * weight))

    return _grown(pair, zone, np.any(each(asking, constants.MISFIT_WINDOWS), axis=0))


def needed(pair: Pair, zone: Array, edges: Array, information: Array, variance: Array) -> Array:
    """The part of a `zone` in which the fitted `edges` came to differ from the smooth shift.

    A match too weak to give any `information` may still have shown the search its cycle.
    """
    weight = information + np.float32(pair.period**-2)
    sums = np.array([weight * pair.cells.averaged(edges), weight])
    apart = quotient(*gaussian_mean(sums, [0, *pair.radii(constants.MISFIT_WINDOWS[0])]))
    doubt = np.maximum(
        constants.EDGE_SIGNIFICANCE * np.sqrt(variance), constants.SMALLEST_EDGE * pair.period
    )
    kept = np.zeros_like(zone)
    while True:  # what is kept lowers the limit beside it, so that a plume keeps its flanks
        limit = pair.period * np.where(kept > 0, *constants.SURE_EDGE[::-1])
        wider = _grown(pair, kept, np.abs(apart) > np.minimum(doubt, limit))
        if np.count_nonzero(wider) == np.count_nonzero(kept):
            return np.minimum(zone, wider)
        kept = wider


def _grown(pair: Pair, zone: Array, marked: Array) -> Array:
    if not marked.any():
        return zone
    # In two stages, so that a lone cell grows as much as a large patch does.
    radii = pair.radii(constants.EDGE_MARGIN)
    near = gaussian_mean(floats(marked), [radius / 3 for radius in radii]) > 0.01
    return np.maximum(zone, ramp(4 * gaussian_mean(floats(near), radii) - 0.2))
