"""What the posterior of the smooth shifts does not know: rival cycles, and no match at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.refinement import constants
from seisalign.refinement.cells import Cells
from seisalign.refinement.likelihood import Linearization
from seisalign.refinement.pair import Pair
from seisalign.refinement.posterior import marginal_information
from seisalign.refinement.search import Pick
from seisalign.surveys import Tile, Window, in_cells


@dataclass(frozen=True)
class Tally:
    """Sums over the cells of a survey, each weighted by its energy up to the mean.

    `unmatched` has, for each axis, the sum at each cell along it.
    """

    total: float
    at_bound: float
    unmatched: list[Array]

    @staticmethod
    def of(tile: Tile, survey: Cells, weight: Array, pinned: Array, unmatched: Array) -> "Tally":
        """Of the core of a tile, from fields on the cells of its outer window."""
        crop = in_cells(tile.crop, survey.steps)
        core = *in_cells(tile.core, survey.steps), slice(None)
        weight, along = weight[crop].astype(float), [np.zeros(n) for n in survey.shape]
        for axis, sums in enumerate(along):
            lines = np.moveaxis(weight * unmatched[crop], axis, 0)
            sums[core[axis]] = lines.reshape(len(lines), -1).sum(1)
        return Tally(float(weight.sum()), float(np.sum(weight * pinned[crop])), along)


@dataclass(frozen=True)
class Doubts:
    """Shares of a survey, and the box of samples that holds nearly all of what has no match."""

    at_bound: float = 0.0
    unmatched: float = 0.0
    region: Window | None = None

    @staticmethod
    def of(tallies: Sequence[Tally], survey: Cells) -> "Doubts":
        total = sum(tally.total for tally in tallies)
        along = [
            np.cumsum(np.sum(sums, 0)) for sums in zip(*(t.unmatched for t in tallies), strict=True)
        ]
        if total <= 0:
            return Doubts(0.0, 1.0, tuple(slice(0, n) for n in survey.size))
        region = []
        for sums, step, n in zip(along, survey.steps, survey.size, strict=True):
            first, last = np.searchsorted(sums, np.multiply([0.02, 0.98], sums[-1])).tolist()
            region.append(slice(first * step, min((last + 1) * step, n)))
        at_bound, unmatched = sum(tally.at_bound for tally in tallies) / total, along[0][-1] / total
        return Doubts(at_bound, float(unmatched), tuple(region) if unmatched else None)


def weights(pair: Pair, about: Linearization) -> Array:
    """How much each cell counts. Silence has nothing to match, and is no cause for doubt."""
    energy = gaussian_mean(about.energy, pair.radii(constants.GAIN_WINDOW))
    return floats(np.minimum(energy, 1))


def redundancy(pair: Pair, about: Linearization) -> Array:
    """How many traces count as one, because what the aligned images do not share is continuous.

    It is the power of the scores after smoothing across traces, over what independent ones keep.
    """
    cells, score = pair.cells, about.trace_score
    radii = [min(constants.CONTINUITY_TRACES, n / 8) for n in score.shape[:-1]]
    kept = prod(max(1.0, 3.5 * radius) for radius in radii)
    powers = [cells.summed(x**2) for x in (gaussian_mean(score, [*radii, 0]), score)]
    smooth, total = gaussian_mean(np.array(powers), [0, *pair.radii(constants.SIGNAL_WINDOW)])
    return np.maximum(kept * quotient(smooth, total), 1)


def unmatched(pair: Pair, about: Linearization, pick: Pick) -> Array:
    """From 0 where the aligned images agree to 1 where chance could explain it (eq. 21).

    Where an image holds no more than the noise of the rest, as water does, no match is expected.
    """
    window = pair.window(*constants.MATCH_WINDOW)
    weight = pair.live_samples * np.minimum(about.energy / np.float32(0.01), 1)
    louder = about.energy / np.minimum(about.gain, 1) ** 2
    sums = np.array([weight * about.correlation, weight * louder, weight])
    sums = gaussian_mean(sums, [0, *pair.cells.in_cells(window)])
    correlation, energy = quotient(sums[:2], sums[2])
    samples = prod(np.clip(2.5 * np.array(window), 1, pair.cells.size)) / pair.period
    convincing = floats(max(constants.CONVINCING, min(constants.CHANCE / samples**0.5, 0.8)))
    if correlation.min() < constants.CONVINCING_IF_CONTINUOUS + 0.05:
        chance = constants.CHANCE * np.sqrt(redundancy(pair, about) / samples)
        convincing = np.maximum(convincing, np.minimum(chance, constants.CONVINCING_IF_CONTINUOUS))
    doubt = ramp(0.5 + (convincing - correlation) / 0.1)
    matched = doubt == 0
    if matched.sum() > np.count_nonzero(weight) / 4:
        noise = np.median((energy * (1 - correlation))[matched])
        doubt *= ramp(energy / (noise + constants.SILENCE) - constants.ABOVE_NOISE)
    return np.maximum(doubt, pick.rival > 0.25)


def cycle_variance(pair: Pair, pick: Pick, doubt: Array) -> Array:
    """A rival cycle lies a period away. A shift without a match is carried in from its
    surroundings, and where those have none either it is anywhere within a period (eq. 22).
    """
    widespread = gaussian_mean(doubt, pair.radii(constants.NEARBY)) ** 4
    guessed = doubt * (constants.CARRIED_ERROR**2 + widespread / 12)
    return floats(pair.period**2 * np.maximum(pick.rival, guessed))


def window_variances(
    pair: Pair, about: Linearization, sigmas: Sequence[float], bound: float
) -> Array:
    """Of shifts that were measured in Gaussian windows, and not refined."""
    score, information = about.equations.score, about.equations.information
    radii = pair.cells.in_cells(sigmas)
    cells = prod(np.clip(3.5 * np.array(radii), 1, pair.cells.shape))
    variances = []
    for c in range(len(score)):
        local = marginal_information(gaussian_mean(information, [0, 0, *radii]), c)
        # What the data still ask for, close by, is the bias of the window.
        near = [radius / 2 for radius in radii]
        bias = quotient(gaussian_mean(score[c], near), gaussian_mean(information[c, c], near) + 1)
        variances.append(1 / (cells * local + bound**-2) + gaussian_mean(bias**2, radii))
    return floats(variances)


def error_image(pair: Pair, errors: Array, largest: float) -> Array:
    """Standard errors at every sample, raised where a mute or silence leaves only a guess."""
    energy = pair.cells.moments(pair.monitor, pair.base)[1:].min(0)
    level = gaussian_mean(energy, [0] * (energy.ndim - 1) + [1])
    guess = np.float32(largest / 4)
    errors = np.maximum(errors, (level < constants.SILENCE * pair.cells.counts) * guess)
    # Smoothed, or the cubics between cells would ring at the edges of a silence.
    logarithm = gaussian_mean(np.log(errors), [0.7] * errors.ndim)
    image = pair.cells.expand(logarithm)
    np.exp(np.minimum(image, logarithm.max(), out=image), out=image)
    if not (pair.monitor.all() and pair.base.all()):
        dead = 1 - live_samples(pair.monitor) * live_samples(pair.base)
        dead = ramp(2 * gaussian_mean(dead, [0] * (image.ndim - 1) + [pair.period / 4]) - 1)
        image = np.maximum(image, dead * guess)
    return image
