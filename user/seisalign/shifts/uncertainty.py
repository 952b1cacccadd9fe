"""Standard errors of the shifts (eqs. 14 to 16).

A posterior is only as good as its prior, and ours was learned from the same data, mostly where
they are quiet. So further terms, which no prior enters, say what the smoothing may have hidden.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.dsp.spectra import band_filter
from seisalign.inverse.gaussian_process import Prior
from seisalign.inverse.posterior import marginal_information, variances
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.runtime.threads import both
from seisalign.shifts import constants
from seisalign.shifts.fit import Fit
from seisalign.shifts.lateral import Lateral
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.start import linearized


def time_variance(fit: Fit, prior: Prior, largest: float) -> Array:
    """On the cells of single traces. The error is `largest` where the data say nothing."""
    pair, about = fit.objective.parts.pair, fit.point.misfit.equations
    score, information, usual = about.score[0], about.information[0, 0], (largest / 2) ** 2
    unlike = pair.shortfall(fit.objective.noise.correlation, constants.NOISE_WINDOW)
    changed = constants.CHANGED_GAIN * (pair.reflecting * unlike) ** 2

    def alone(window: tuple[float, float]) -> Array:
        """The variance of a shift that is measured in a window, and nowhere else."""
        local = pair.cells_within(window) * gaussian_mean(information, pair.radii(window))
        return 1 / (local + np.float32(1 / usual))

    def asked(window: tuple[float, float]) -> Array:
        """The square of the step that the data in a window still ask for, beyond their noise."""
        radii, variance = pair.radii(window), alone(window)
        step = pair.cells_within(window) * gaussian_mean(score, radii) * variance
        noise = variance * (1 - variance / usual) / 2 ** (score.ndim / 2)
        return np.maximum(gaussian_mean(step**2 - noise, radii), 0)

    def smoothed() -> Array:
        # That is a part of the bias of smoothing, which shows along a bed or down a flank.
        hidden = constants.BIAS_GAIN * np.maximum(
            asked(constants.BED_WINDOW), asked(constants.FLANK_WINDOW)
        )
        # Where the rock has changed, the rest of the survey says nothing of how smooth it is.
        hidden += changed * alone(constants.CHANGED_WINDOW)
        (posterior,) = variances(about.information, [prior], largest)
        return np.exp(pair.cells.to_traces(np.log(posterior + hidden)))

    smooth, steps = both(
        smoothed, lambda: _misplaced(pair, fit.shifts.sharp(pair.cells), information, changed)
    )
    parts = fit.objective.parts  # in whose zones of edges no smoothness was assumed
    if parts.zone.size:
        free = pair.cells.to_traces(alone(constants.BED_WINDOW))
        smooth[parts.box] += parts.zone * free[parts.box].clip(0)

    def total(smooth: Array, steps: Array, unlikeness: Array, statics: Array | float) -> Array:
        lost = np.float32(largest**2) * ramp(unlikeness) ** constants.LOST_POWER
        return smooth + steps + lost + statics

    statics = 0.0 if fit.statics_variance is None else fit.statics_variance
    return by_slabs(total, smooth, steps, fit.unlikeness, statics)


def _misplaced(pair: Pair, shift: Array, information: Array, changed: Array) -> Array:
    """Between reflectors, and in changed rock, the data do not say where a step lies."""
    cells, radii = pair.cells, pair.radii(constants.GAP_WINDOW)
    root, wide = gaussian_mean(np.array([information**0.5, information]), [0, *radii])
    uneven = np.maximum(1 - quotient(root**2, wide), 0) ** 2
    near = gaussian_mean(information, pair.radii(constants.GAIN_WINDOW))
    gaps = constants.GAP_GAIN * ramp(1 - near / (constants.GAP_SHARE * wide + np.float32(1e-30)))
    smooth = cells.averaged(shift)
    mean, square = gaussian_mean(np.array([smooth, smooth**2]), [0] * shift.ndim + radii[-1:])
    # Within a lone event a strain cannot be told from another band, and it acts for half a period.
    strain = np.diff(smooth, append=smooth[..., -1:]) / np.float32(cells.steps[-1])
    lone = gaussian_mean((strain * pair.period / 2) ** 2, pair.radii(constants.GAIN_WINDOW))
    within = gaps * (square - mean**2) + ramp(uneven / constants.LONE_UNEVENNESS) ** 2 * lone
    within, free = cells.to_traces(np.array([within, uneven + changed])).clip(0)
    radii = cells.by_trace.radii(constants.STEP_WINDOW, pair.period)
    return within + free * gaussian_mean((shift - gaussian_mean(shift, radii)) ** 2, radii)


def lateral_variances(pair: Pair, about: Lateral, priors: Sequence[Prior]) -> tuple[Array, Array]:
    """Of the other terms, and what they add to that of the time shift on dipping layers.

    The little that shows a lateral move cannot show its smoothness too. So each term also gets the
    variance that it would have if it were measured in a window, with no prior but its usual size;
    and the move that would change the images as little as the best alignment in time does.
    """
    information, size = about.equations.information, constants.LATERAL_SIZE
    local = gaussian_mean(information, [0, 0, *pair.radii(constants.LATERAL_WINDOW)])
    count = pair.cells_within(constants.LATERAL_WINDOW)
    found = variances(information, priors, size)
    for c, variance in enumerate(found[: len(found) - pair.drifting]):
        variance += 1 / (count * marginal_information(local, c) + size**-2)
        variance += 1 / (
            size**-2 + about.distinct[c] / np.float32(constants.ALIGNMENT * pair.period) ** 2
        )
    dips = gaussian_mean(about.dips**2, [0, *pair.radii(constants.GAIN_WINDOW)])
    along_dips = pair.cells.to_traces(np.sum(dips * found, 0)).clip(0)
    return np.exp(pair.cells.to_traces(np.log(found))), along_dips


def window_variances(pair: Pair, shifts: Shifts, sigmas: Sequence[float], bound: float) -> Array:
    """Of shifts that were measured in Gaussian windows, and not refined."""
    cells, band = pair.cells, pair.filtered([band_filter(pair.period)])
    _, time, lateral = linearized(band, shifts, pair.period / 2)
    radii = cells.in_cells(sigmas)
    count, near = prod(np.clip(3.5 * np.array(radii), 1, cells.shape)), [r / 2 for r in radii]
    variances = []
    for about in [time, lateral.equations] if lateral else [time]:
        for c, score in enumerate(about.score):
            local = marginal_information(gaussian_mean(about.information, [0, 0, *radii]), c)
            # What the data still ask for, close by, is the bias of the window.
            weight = gaussian_mean(about.information[c, c], near) + 1
            bias = quotient(gaussian_mean(score, near), weight)
            variances.append(1 / (count * local + bound**-2) + gaussian_mean(bias**2, radii))
    return np.exp(cells.to_traces(np.log(floats(variances))))


def doubtful(pair: Pair, variance: Array) -> Array:
    """The cells whose events, and not the gaps between them, have an error that matters."""
    energy = pair.cells.moments(pair.base, pair.base)[0]
    sums = np.array([energy * pair.cells.averaged(variance**0.5), energy])
    error = quotient(*gaussian_mean(sums, [0, *pair.radii((0, 1))]))
    return (error > constants.DOUBTFUL_ERROR * pair.period) & (pair.reflecting > 0.5)


def error_image(cells: Cells, errors: Array, images: Sequence[Array], guess: float) -> Array:
    """Standard errors at every sample, with that of a `guess` where an image has no data."""

    def of_traces(monitor: Array, base: Array, errors: Array) -> Array:
        image = np.exp(cells.down_traces(np.log(errors)))  # so that the cubics stay positive
        if monitor.all() and base.all():
            return image
        return np.hypot(image, np.float32(guess) * (1 - live_samples(monitor) * live_samples(base)))

    return by_slabs(of_traces, *images, errors)
