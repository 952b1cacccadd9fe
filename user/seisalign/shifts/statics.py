"""Statics: shifts that hold for a whole trace, or for a whole sail line (eq. 11).

A static moves the upper and the lower half of a trace alike, and not its neighbours. Noise moves
the halves independently, and a reservoir moves only what lies below it.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient, robust_deviation
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.matching.phase import SIGNIFICANCE

FEWEST_TRACES = 12  # fewer cannot show that the halves agree
STATICS_RADIUS = 10.0  # traces; what is smoother than this is left to the smooth prior
SWATH_RADIUS = 4.0  # traces; about the half width of a sail line
SMALLEST_STATICS = 0.004  # RMS in periods; smaller ones would be fitted to errors of interpolation
LOG_RATIO_ERROR = 3.3  # that of two robust variances of n values, times the square root of n


class Statics(NamedTuple):
    """The static of each trace and its variance, on a last axis of one."""

    shift: Array
    variance: Array


class Halves(NamedTuple):
    """The mean shift of the upper and of the lower half of each trace, and their information."""

    shift: Array
    information: Array


def fit_statics(shift: Array, score: Array, information: Array, period: float) -> Statics | None:
    """Find the statics in a time shift, from normal equations about it. There may be none.

    All three are on the trace cells. The shift includes whatever statics were found before.
    """
    lateral = shift.shape[:-1]
    if prod(lateral) < FEWEST_TRACES or not information.any():
        return None
    halves = _against_neighbours(shift, score, information)

    statics, variance = np.zeros((2, *lateral), np.float32)
    # In a volume, the lines of each direction are tried before single traces.
    for line_axes in [(1,), (2,), ()] if len(lateral) == 2 else [()]:
        total = halves.information.sum(line_axes, keepdims=True)
        weighted = (halves.information * (halves.shift - statics)).sum(line_axes, keepdims=True)
        lines = Halves(quotient(weighted, total), total)
        if common := _common_part(lines, SMALLEST_STATICS * period):
            statics, variance = statics + common.shift, variance + common.variance
    return Statics(statics[..., None], variance[..., None]) if statics.any() else None


def _against_neighbours(shift: Array, score: Array, information: Array) -> Halves:
    """Measure each half of each trace against its neighbours. The halves hold equal information."""
    profile = np.cumsum(information.reshape(-1, shift.shape[-1]).sum(0, float))
    middle = int(np.searchsorted(profile, profile[-1] / 2)) + 1
    radii = [STATICS_RADIUS] * (shift.ndim - 1)
    # The neighbours are compared at each time, so that mutes do no harm.
    roughness = shift - gaussian_mean(shift, [*radii, 0])

    sums, weights = [], []
    for half in np.s_[..., :middle], np.s_[..., middle:]:
        sums.append(np.vecdot(roughness[half], information[half]) + score[half].sum(-1))
        weights.append(information[half].sum(-1))
    shifts, live = quotient(sums, weights), floats(np.array(weights) > 0)
    trend = quotient(gaussian_mean(shifts * live, [0, *radii]), gaussian_mean(live, [0, *radii]))
    return Halves(shifts - live * trend, np.array(weights))


def _common_part(halves: Halves, smallest: float) -> Statics | None:
    """Return the Wiener estimate of what the two halves share, if they do so beyond doubt."""
    upper, lower = halves.shift
    live = halves.information.min(0) > 0
    count = np.count_nonzero(live)
    if count < FEWEST_TRACES:
        return None
    sum_variance = robust_deviation((upper + lower)[live]) ** 2 + (smallest / 10) ** 2
    difference_variance = robust_deviation((upper - lower)[live]) ** 2 + (smallest / 10) ** 2
    prior_variance = (sum_variance - difference_variance) / 4
    log_ratio = np.log(sum_variance / difference_variance)
    halves_agree = log_ratio > SIGNIFICANCE * LOG_RATIO_ERROR / np.sqrt(count)
    if not (halves_agree and prior_variance > smallest**2 and _is_jagged(halves, live, smallest)):
        return None

    noise = np.maximum(quotient(1, halves.information), difference_variance / 4)
    noise += 1e12 * (halves.information <= 0)
    # What only one half shows is geology, and counts as that half's noise.
    unshared = halves.shift * (halves.shift - halves.shift[::-1]) * live
    geology = gaussian_mean(floats(unshared), [0, *[SWATH_RADIUS] * upper.ndim])
    precision = 1 / np.maximum(noise, geology)
    variance = prior_variance / (1 + prior_variance * precision.sum(0))
    return Statics(floats(variance * (precision * halves.shift).sum(0)), floats(variance))


def _is_jagged(halves: Halves, live: Array, smallest: float) -> bool:
    """Tell statics from the crest of a smooth shift, which has hardly any fourth difference."""
    shifts = np.where(live, halves.shift, np.nan)  # the rim of a dead zone is no bend
    for axis in range(1, shifts.ndim):
        upper, lower = np.diff(shifts, 4, axis)
        shared = (upper * lower)[np.isfinite(upper * lower)] / 10
        if shared.size and shared.mean() > 2 * smallest**2 + 2.5 * shared.std() / shared.size**0.5:
            return True
    return False
