"""Statics: shifts that hold for a whole trace, or a whole sail line (eq. 11).

A static moves the upper and the lower half of a trace alike, and not its neighbours. Noise moves
the halves independently, and a reservoir moves only what lies below it.
"""

from types import EllipsisType

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient, robust_deviation
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import each
from seisalign.shifts.constants import SIGNIFICANCE, SMALLEST_STATICS

FEWEST_TRACES = 12
STATICS_WINDOW = 10.0  # traces; what is smoother than this is left to the smooth prior
SWATH = 4.0  # traces; about the half width of a sail line


def fit_statics(
    shift: Array, old: Array | None, score: Array, information: Array, period: float
) -> tuple[Array, Array] | tuple[None, None]:
    """The static of each trace and its variance, on a last axis of one; None if there are none.

    The normal equations were formed about `shift` plus the `old` statics, on the cells of single
    traces.
    """
    lateral = shift.shape[:-1]
    profile = np.cumsum(information.reshape(-1, shift.shape[-1]).sum(0, float))
    if np.prod(lateral) < FEWEST_TRACES or profile[-1] <= 0:
        return None, None
    middle = int(np.searchsorted(profile, profile[-1] / 2)) + 1
    halves = [(..., slice(None, middle)), (..., slice(middle, None))]
    # Measured against the mean of the neighbours at each time, so that mutes do no harm.
    shift = shift if old is None else shift + old
    usual = gaussian_mean(shift, [STATICS_WINDOW] * len(lateral) + [0])
    rough = np.subtract(shift, usual, out=usual)

    def sums(half: tuple[EllipsisType, slice]) -> tuple[Array, Array]:
        pull = np.einsum("...t,...t", rough[half], information[half])
        return pull + np.einsum("...t->...", score[half]), np.einsum("...t->...", information[half])

    pulls, weights = np.swapaxes(each(sums, halves), 0, 1)
    seen = quotient(pulls, weights)
    radii = [0, *[STATICS_WINDOW] * len(lateral)]
    alive = floats(weights > 0)
    seen -= alive * quotient(gaussian_mean(seen * alive, radii), gaussian_mean(alive, radii))
    statics, variance = np.zeros((2, *lateral), np.float32)
    for axes in [(1,), (2,), ()] if len(lateral) == 2 else [()]:  # each kind of line, then traces
        total = weights.sum(axes, keepdims=True)
        means = quotient((weights * (seen - statics)).sum(axes, keepdims=True), total)
        found, spread = _common_part(means, total, SMALLEST_STATICS * period)
        statics, variance = statics + found, variance + spread
    return (statics[..., None], variance[..., None]) if statics.any() else (None, None)


def _common_part(seen: Array, weights: Array, least: float) -> tuple[Array, Array]:
    """The Wiener estimate of what two measurements share, and its variance."""
    upper, lower = seen
    both = weights.min(0) > 0
    count = np.count_nonzero(both)
    if count < FEWEST_TRACES:
        return np.zeros_like(upper), np.zeros_like(upper)
    together, apart = (
        robust_deviation(x[both]) ** 2 + (least / 10) ** 2 for x in (upper + lower, upper - lower)
    )
    # The logarithm of such a ratio of medians has a standard error of 3.3 / sqrt(count).
    widespread = np.log(together / apart) > SIGNIFICANCE * 3.3 / np.sqrt(count)
    widespread &= together - apart > 4 * least**2
    # The crest of a smooth shift is shared too, but it has hardly any fourth difference.
    axes = [a for a in range(upper.ndim) if upper.shape[a] > 4]
    whole = np.where(both, seen, np.nan)  # the rim of a dead zone is no bend
    bends = [x[np.isfinite(x)] / 10 for x in (np.diff(whole, 4, a + 1).prod(0) for a in axes)]
    widespread &= any(
        x.size and x.mean() > 2 * least**2 + 2.5 * x.std() / x.size**0.5 for x in bends
    )
    if not widespread:
        return np.zeros_like(upper), np.zeros_like(upper)
    prior = (together - apart) / 4
    noise = np.maximum(quotient(1, weights), apart / 4) + 1e12 * (weights <= 0)
    # What only one half shows is geology, and counts as its noise.
    own = gaussian_mean(floats(seen * (seen - seen[::-1]) * both), [0, *[SWATH] * upper.ndim])
    precision = 1 / np.maximum(noise, own)
    variance = prior / (1 + prior * precision.sum(0))
    return floats(variance * (precision * seen).sum(0)), floats(variance)
