"""Standard errors of the shifts (eqs. 14 to 16).

A posterior is only as good as its prior, and ours was learned from the same data, mostly where
they are quiet. So further terms, which no prior enters, say what the smoothing may have hidden.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import cast

import numpy as np

from seisalign.dsp.filters import band_filter
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import GAIN_WINDOW, NOISE_WINDOW, Radius
from seisalign.inverse.equations import NormalEquations, marginal_information
from seisalign.inverse.gauss_newton import Solution
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.shifts.decorrelation import decorrelation
from seisalign.shifts.first_steps import linearized, narrow_band_inflation
from seisalign.shifts.fit import ShiftProblem
from seisalign.shifts.lateral import LATERAL_SIZE, LateralEquations
from seisalign.shifts.model import LinearizedImages
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.surroundings import Surroundings

# The shapes of what smoothing rounds off
BED_WINDOW, FLANK_WINDOW = Radius(5.0, 1.0), Radius(2.0, 4.0)
CHANGED_WINDOW = Radius(2.0, 1.0)  # new reflections are alike from trace to trace
STEP_WINDOW = Radius(3.0, 1.0)  # what varies faster than this is a step
GAP_WINDOW = Radius(4.0, 4.0)  # in which the information is judged to be even or not
ZONE_WINDOW, ZONE_SURROUNDINGS = Radius(14.0, 4.0), Radius(40.0, 15.0)  # for a far larger gap
LATERAL_WINDOW = Radius(4.0, 2.0)  # the widest over which a lateral move is taken to be even

BEST_ALIGNMENT = 0.001  # periods; interpolation and filters align no better, even without noise
TRANSPARENT_SIGNAL = 0.3  # the share of the power; with less, chance matches rival the true one
DOUBTFUL_ERROR = 0.12  # periods; two such errors reach the nearest zero crossing

# These were fitted, so that the errors cover the true ones of drawn pairs.
FITTED_BIAS_FACTOR = 6.0  # the fit has already taken most of what the data asked for
FITTED_CHANGE_FACTOR = 3.5
FITTED_GAP_FACTOR = 2.0  # a step may lie at the very edge of a gap
FITTED_GAP_SHARE = 0.2  # of the information nearby, under which a cell lies in a gap
FITTED_ZONE_FACTOR = 6.0  # what is seen of the shift about a transparent zone is only its foot
FITTED_LONE_UNEVENNESS = 0.5  # of the information about an event that stands alone
FITTED_EDGE_CHANCE = 0.08  # that a sample beside an edge belongs to its other side
FITTED_LOSS_POWER = 8  # of the decorrelation; a lower one would doubt a weak match that persists


def time_variance(
    problem: ShiftProblem,
    solution: Solution,
    surroundings: Surroundings,
    prior: GaussianProcess,
    largest_error: float,
) -> Array:
    """Return the variance of the time shift on the trace cells.

    Where the data say nothing, the error is the `largest_error`.
    """
    pair, model = problem.data.pair, problem.data.model
    equations = cast(LinearizedImages, solution.terms["data"]).equations
    local = LocalEstimate(pair, equations, prior_variance=(largest_error / 2) ** 2)
    decorrelated = decorrelation(pair, problem.data.noise.correlation, NOISE_WINDOW)
    changed = FITTED_CHANGE_FACTOR * (pair.reflecting * decorrelated) ** 2

    (posterior,) = surroundings.posterior_variances(equations.information, [prior], largest_error)
    remaining_step = np.maximum(local.squared_step(BED_WINDOW), local.squared_step(FLANK_WINDOW))
    bias = FITTED_BIAS_FACTOR * remaining_step
    # Where the rock has changed, the rest of the survey says nothing of how smooth the shift is.
    roughness = changed * local.variance(CHANGED_WINDOW)
    variance = _on_trace_cells(pair, posterior + (bias + roughness))

    if mask := model.mask:  # no smoothness was assumed there
        unsmoothed = pair.grid.to_traces(local.variance(BED_WINDOW))
        variance[mask.box] += mask.share * unsmoothed[mask.box].clip(0)
    shift = model.shifts(solution.model).sharp(pair.grid)
    variance += _misplaced_steps(pair, shift, equations.information[0, 0], changed)
    variance += _misplaced_edges(shift)
    variance += _transparent_zones(pair, shift, problem.data.noise.signal)
    variance += _lost_match(problem.decorrelation, np.float32(largest_error**2))
    if problem.statics:
        variance += problem.statics.variance
    return variance


@dataclass(frozen=True)
class LocalEstimate:
    """What the data in one window alone say of the time shift, with no prior but its size."""

    pair: Pair
    equations: NormalEquations
    prior_variance: float

    def variance(self, window: Radius) -> Array:
        information = self._summed(self.equations.information[0, 0], window)
        return 1 / (information + np.float32(1 / self.prior_variance))

    def squared_step(self, window: Radius) -> Array:
        """Return the square of the step that the data still ask for, beyond their noise."""
        score, variance = self.equations.score[0], self.variance(window)
        step = self._summed(score, window) * variance
        noise = variance * (1 - variance / self.prior_variance) / 2 ** (score.ndim / 2)
        return np.maximum(self.pair.mean(step**2 - noise, window), 0)

    def _summed(self, values: Array, window: Radius) -> Array:
        return self.pair.cells_within(window) * self.pair.mean(values, window)


def _misplaced_steps(pair: Pair, shift: Array, information: Array, changed: Array) -> Array:
    """Return the variance from steps that the data cannot place, as between reflectors."""
    grid = pair.grid
    mean_root, mean_information = pair.mean(np.array([information**0.5, information]), GAP_WINDOW)
    unevenness = np.maximum(1 - quotient(mean_root**2, mean_information), 0) ** 2
    gap_level = FITTED_GAP_SHARE * mean_information + np.float32(1e-30)
    in_gap = ramp(1 - pair.mean(information, GAIN_WINDOW) / gap_level)

    # In a gap the shift may have any of the values that it has above and below.
    coarse = grid.averaged(shift)
    mean, mean_squared = pair.mean(np.array([coarse, coarse**2]), Radius(0, GAP_WINDOW.periods))
    across_gap = FITTED_GAP_FACTOR * in_gap * (mean_squared - mean**2)

    # Within a lone event a strain cannot be told from another band, and it acts for half a period.
    strain = np.diff(coarse, append=coarse[..., -1:]) / np.float32(grid.steps[-1])
    is_lone = ramp(unevenness / FITTED_LONE_UNEVENNESS) ** 2
    within_event = is_lone * pair.mean((strain * pair.period / 2) ** 2, GAIN_WINDOW)

    radii = grid.by_trace.radii(STEP_WINDOW, pair.period)
    squared_steps = gaussian_mean((shift - gaussian_mean(shift, radii)) ** 2, radii)
    may_move = grid.to_traces(unevenness + changed).clip(0)
    return grid.to_traces(across_gap + within_event).clip(0) + may_move * squared_steps


def _transparent_zones(pair: Pair, shift: Array, signal: Array) -> Array:
    """Return the variance in zones that hold little but noise, though the rock around them shows.

    The prior draws the shift smoothly across one, but it may vary there as it does anywhere nearby.
    `signal` is the share of the power that both images have.
    """
    around = np.minimum(pair.mean(signal, ZONE_SURROUNDINGS), TRANSPARENT_SIGNAL)
    in_zone = ramp(quotient(around - pair.mean(signal, NOISE_WINDOW), around))
    coarse = pair.grid.averaged(shift)
    mean, mean_squared = pair.mean(np.array([coarse, coarse**2]), ZONE_WINDOW)
    return pair.grid.to_traces(FITTED_ZONE_FACTOR * in_zone * (mean_squared - mean**2)).clip(0)


def _misplaced_edges(shift: Array) -> Array:
    """Return the variance from an edge, such as a fault, that lies one trace off.

    A fault that dips cuts through a cell, whose samples then belong to both of its sides. A steady
    slope of the shift is no edge, so each step counts only by what it exceeds those beside it.
    """
    variance = np.zeros_like(shift)
    for axis in range(shift.ndim - 1):
        steps = np.abs(np.diff(np.moveaxis(shift, axis, 0), axis=0))
        if len(steps) < 3:
            continue
        beside = np.pad(steps, [(2, 2)] + [(0, 0)] * (shift.ndim - 1), "edge")
        squares = np.maximum(steps - np.maximum(beside[:-4], beside[4:]), 0) ** 2
        on_traces = np.moveaxis(variance, axis, 0)
        on_traces[:-1] += squares
        on_traces[1:] += squares
    return np.float32(FITTED_EDGE_CHANCE) * variance


@tracewise
def _lost_match(decorrelated: Array, largest_variance: np.float32) -> Array:
    """Return the largest variance where a column of traces does not correlate at all."""
    loss = ramp(decorrelated)
    # Most are zero, whose power takes NumPy ten times as long as another number's.
    return largest_variance * np.power(loss, FITTED_LOSS_POWER, out=loss, where=loss > 0)


def lateral_variances(
    pair: Pair,
    lateral: LateralEquations,
    surroundings: Surroundings,
    priors: Sequence[GaussianProcess],
) -> tuple[Array, Array]:
    """Return the variances of the other fields, and what they add to that of the time shift.

    The little that shows a lateral move cannot show its smoothness too. So each component also gets
    the variance of a measurement in one window, and that of the move which would change the images
    as little as the best alignment in time does.
    """
    information, prior_information = lateral.equations.information, LATERAL_SIZE**-2
    variances = surroundings.posterior_variances(information, priors, LATERAL_SIZE)
    nearby, count = pair.mean(information, LATERAL_WINDOW), pair.cells_within(LATERAL_WINDOW)
    best_alignment = np.float32(BEST_ALIGNMENT * pair.period) ** 2
    components = variances[:-1] if pair.phase_drifts else variances
    for number, variance in enumerate(components):
        variance += 1 / (prior_information + count * marginal_information(nearby, number))
        variance += 1 / (prior_information + lateral.distinctness[number] / best_alignment)
    along_dips = np.sum(pair.mean(lateral.dips**2, GAIN_WINDOW) * variances, 0)
    return _on_trace_cells(pair, variances), pair.grid.to_traces(along_dips).clip(0)


def window_variances(pair: Pair, shifts: Shifts, sigmas: Sequence[float], bound: float) -> Array:
    """Return the variances of shifts that were measured in Gaussian windows, and not refined."""
    narrow = pair.filtered([band_filter(pair.period)])
    start = linearized(narrow, shifts, narrow_band_inflation(pair))
    radii = pair.grid.in_cells(sigmas)
    half_radii = [radius / 2 for radius in radii]
    count = prod(np.clip(3.5 * np.array(radii), 1, pair.grid.shape))
    variances = []
    for equations in [start.time, start.lateral.equations] if start.lateral else [start.time]:
        nearby = gaussian_mean(equations.information, [0, 0, *radii])
        for number, score in enumerate(equations.score):
            noise = 1 / (count * marginal_information(nearby, number) + bound**-2)
            # What the data still ask for, close by, is the bias of the window.
            information = gaussian_mean(equations.information[number, number], half_radii) + 1
            bias = quotient(gaussian_mean(score, half_radii), information)
            variances.append(noise + gaussian_mean(bias**2, radii))
    return _on_trace_cells(pair, floats(variances))


def _on_trace_cells(pair: Pair, variances: Array) -> Array:
    """Interpolate the logarithm, so that the cubics cannot make a variance negative."""
    return np.exp(pair.grid.to_traces(np.log(variances)))


def doubtful_cells(pair: Pair, variance: Array) -> Array:
    """Mark the cells whose events, and not the gaps between them, have an error that matters."""
    energy = pair.grid.moments(pair.base, pair.base)[0]
    weighted = np.array([energy * pair.grid.averaged(variance**0.5), energy])
    error = quotient(*pair.mean(weighted, Radius(0, 1)))
    return (error > DOUBTFUL_ERROR * pair.period) & (pair.reflecting > 0.5)


def errors_at_samples(
    grid: CoarseGrid, errors: Array, monitor: Array, base: Array, error_without_data: float
) -> Array:
    """Interpolate standard errors from the trace cells, and raise them in mutes and dead traces."""

    @tracewise
    def interpolated(monitor: Array, base: Array, errors: Array) -> Array:
        image = np.exp(grid.down_traces(np.log(errors)))
        if monitor.all() and base.all():
            return image
        missing = 1 - live_samples(monitor) * live_samples(base)
        return np.hypot(image, np.float32(error_without_data) * missing)

    return interpolated(monitor, base, errors)
