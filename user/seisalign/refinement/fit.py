"""Gauss-Newton steps from a rough shift to the most likely one.

The first steps use the dominant band, which forgives a poor start. Once the images line up, their
difference shows the noise, and the last steps whiten it and learn how smooth the shift is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.refinement import spectra
from seisalign.refinement.evidence import Evidence, gather_evidence
from seisalign.refinement.pair import Pair
from seisalign.refinement.posterior import marginal_information, most_likely, standard_errors
from seisalign.refinement.prior import Observation, Prior, learn

ROUGH_STEPS, FINE_STEPS, LEARNING_STEPS = 5, 6, 2
LOOSE = 8.0  # a stiff first prior would drag isolated events off their cycle
ROUGH_ENOUGH = 0.03  # RMS step in periods
FINE_ENOUGH = 0.01  # RMS step in samples
ROUGHNESS_DAMPING = 0.2
BEST_PRECISION = 0.003  # samples, in one cell: what interpolation allows
MOST_UNEVEN = 8.0  # no cell outweighs the mean of the live ones by more
SAMPLED = 2**19  # samples from which the noise is measured


@dataclass(frozen=True)
class Wishes:
    """What the user set. `bound` limits the shifts, and it and `lengths` are in samples."""

    bound: float
    noise: float | None
    lengths: Sequence[float | None]


@dataclass(frozen=True)
class Tuning:
    """What a fit learns, which all tiles of a survey must share."""

    taps: Array
    noise: float
    variance_factor: float  # for noise that is correlated, or that the user knows better
    priors: list[Prior]


@dataclass(frozen=True)
class Lesson:
    """What one tile can teach about the tuning of the whole survey."""

    tuning: Tuning
    observations: list[Observation]


@dataclass(frozen=True)
class Fit:
    """Shifts in samples, as (component, cells...), and the evidence about them."""

    shifts: Array
    score: Array
    information: Array
    lesson: Lesson

    def fields(self, errors: bool, ignorance: float) -> Array:
        """The shifts, and with `errors` their standard errors, at most `ignorance`, after them."""
        if not errors:
            return self.shifts
        spread = standard_errors(self.information, self.lesson.tuning.priors, ignorance)
        return np.concatenate([self.shifts, np.hypot(spread, np.float32(BEST_PRECISION / 3))])


def cell_bytes(components: int) -> int:
    """The peak memory of a fit for each cell, as measured."""
    return 75 * components**2 + 125 * components + 50


def fit_shifts(pair: Pair, start: Array, wishes: Wishes, tuning: Tuning | None = None) -> Fit:
    """Refine `start`, which lists components from time outward. Tune unless told how."""
    pair, learning = pair.masked(start), tuning is None
    priors = [_first_prior(pair, component, wishes) for component in start]
    shifts, gain = _rough_steps(pair, start, priors, wishes.bound)
    tuning = tuning or measure_noise(pair, shifts, gain, wishes.noise, priors, whiten=True)
    for step in range(FINE_STEPS):
        evidence = gather_evidence(pair, shifts, gain, tuning.taps)
        score, information = _tempered(evidence, tuning.variance_factor)
        better = most_likely(shifts, score, information, tuning.priors)
        seen = _observations(better, _left(better - shifts, score, information), information)
        if learning and step < LEARNING_STEPS:
            tuning = _relearned(tuning, [seen], wishes)
            better = most_likely(shifts, score, information, tuning.priors)
        better = shifts + _damped(better - shifts)
        change = _change(better, shifts, information)
        better = np.clip(better, -wishes.bound, wishes.bound)
        shifts, score, gain = better, _left(better - shifts, score, information), evidence.gain
        if step + 1 >= LEARNING_STEPS and change < FINE_ENOUGH:
            break
    if learning:  # as a tiled survey ends, so that the two agree
        tuning = _relearned(tuning, [seen], wishes)
        return fit_evidence(shifts, score, information, tuning, wishes.bound)
    return Fit(shifts, score, information, Lesson(tuning, seen))


def fit_evidence(
    shifts: Array, score: Array, information: Array, tuning: Tuning, bound: float
) -> Fit:
    """One more step, which needs no images, and so can span many tiles."""
    better = np.clip(most_likely(shifts, score, information, tuning.priors), -bound, bound)
    left = _left(better - shifts, score, information)
    return Fit(better, left, information, Lesson(tuning, _observations(better, left, information)))


def pooled_tuning(lessons: Sequence[Lesson], wishes: Wishes) -> Tuning:
    """One tuning for a survey, from tiles that were each tuned alone."""
    seen = [lesson.observations for lesson in lessons]
    weights = [one[0].information * one[0].noisy.size + 1e-30 for one in seen]
    tunings = [lesson.tuning for lesson in lessons]
    taps, noise, factor = (
        np.average([getattr(tuning, name) for tuning in tunings], axis=0, weights=weights)
        for name in ("taps", "noise", "variance_factor")
    )
    best = tunings[int(np.argmax(weights))]
    return _relearned(Tuning(taps, float(noise), float(factor), best.priors), seen, wishes)


def window_errors(
    pair: Pair, shifts: Array, sigmas: Sequence[float], wishes: Wishes
) -> tuple[Array, float]:
    """Standard errors of shifts that were measured in Gaussian windows, and the noise level."""
    pair = pair.masked(shifts)
    gain = _first_gain(pair)
    tuning = measure_noise(pair, shifts, gain, wishes.noise, [], whiten=False)
    evidence = gather_evidence(pair, shifts, gain, tuning.taps)
    score, information = _tempered(evidence, tuning.variance_factor)
    radii = pair.cells.in_cells(sigmas)
    cells = prod(np.clip(3.5 * np.array(radii), 1, pair.cells.shape))
    errors = []
    for c in range(len(shifts)):
        local = marginal_information(gaussian_mean(information, [0, 0, *radii]), c)
        # What the data still ask for, close by, is the bias of the window.
        near = [radius / 2 for radius in radii]
        bias = quotient(gaussian_mean(score[c], near), gaussian_mean(information[c, c], near) + 1)
        errors.append(
            np.sqrt(1 / (cells * local + wishes.bound**-2) + gaussian_mean(bias**2, radii))
        )
    return floats(errors), tuning.noise


def _first_prior(pair: Pair, start: Array, wishes: Wishes) -> Prior:
    lengths = [min(24.0, max(2.0, n / 5)) for n in pair.cells.size[:-1]] + [3 * pair.period]
    lengths = [asked or usual for asked, usual in zip(wishes.lengths, lengths, strict=True)]
    variance = LOOSE * (float(start.var()) + (pair.period / 16) ** 2)
    clock = tuple(range(start.shape[-1]))
    in_cells = tuple(pair.cells.in_cells(lengths))
    return Prior(float(np.median(start)), variance, in_cells, (1,) * start.ndim, clock)


def _first_gain(pair: Pair) -> Array:
    """From windows long enough not to mind that the images are not aligned yet."""
    wide = pair.cells.in_cells(pair.window(2.0, 0.0))
    base, monitor = (x if pair.alive is None else x * pair.alive for x in (pair.base, pair.monitor))
    return pair.gain(*gaussian_mean(pair.cells.moments(base, monitor)[1:], [0, *wide]))


def _rough_steps(
    pair: Pair, shifts: Array, priors: Sequence[Prior], bound: float
) -> tuple[Array, Array]:
    taps, gain = spectra.band_filter(pair.period), _first_gain(pair)
    for _ in range(ROUGH_STEPS):
        evidence = gather_evidence(pair, shifts, gain, taps)
        score, information = _tempered(evidence, pair.period / 2)
        better = most_likely(shifts, score, information, priors)
        change = _change(better, shifts, information)
        shifts, gain = np.clip(better, -bound, bound), evidence.gain
        if change < ROUGH_ENOUGH * pair.period:
            break
    return shifts, gain


def measure_noise(
    pair: Pair, shifts: Array, gain: Array, known: float | None, priors: list[Prior], whiten: bool
) -> Tuning:
    """From the difference of the aligned images, in the liveliest block of rows."""
    (both, *_), (difference, *_) = pair.aligned(shifts, gain, _liveliest_rows(pair))
    mean = both / 2
    traces = [image.reshape(-1, image.shape[-1]) for image in (mean, difference)]
    chosen = spectra.spaced(len(traces[0]), spectra.SAMPLED_TRACES)
    taps = spectra.band_filter(pair.period)
    if whiten:
        taps = spectra.whitening_filter(traces[0][chosen], traces[1][chosen], pair.period)
    slope_taps = np.convolve(taps, spectra.derivative_taps(5))
    residual = Banded.correlation(taps, mean.shape[-1]).along(-1, difference)
    slope = Banded.correlation(slope_taps, mean.shape[-1]).along(-1, mean)
    factor = spectra.redundancy(residual, slope, pair.period)
    noise_power = float(mean_square(difference)) / 2
    signal_power = max(float(mean_square(mean)) - noise_power / 2, 1e-4 * noise_power, 1e-30)
    noise = (noise_power / signal_power) ** 0.5
    if known is not None:
        factor *= (known / max(noise, 1e-3)) ** 2
    return Tuning(taps, known or noise, factor, priors)


def _liveliest_rows(pair: Pair) -> slice:
    size = pair.cells.size
    if len(size) == 1:
        return slice(None)
    count = min(size[0], max(16, SAMPLED // prod(size[1:])))
    live = pair.live_samples.reshape(pair.cells.shape[0], -1).sum(1, dtype=float)
    by_row = np.repeat(live, pair.cells.steps[0])[: size[0]] * (1 + 0.01 * np.hanning(size[0]))
    first = int(np.argmax(np.convolve(by_row, np.ones(count), "valid")))
    return slice(first, first + count)


def _tempered(evidence: Evidence, variance_factor: float) -> tuple[Array, Array]:
    """Score and information, with no cell so sure of itself that it overrules all others."""
    own = evidence.information[0, 0] / variance_factor
    typical = own.sum(dtype=float) / max(np.count_nonzero(own), 1)
    most = min(MOST_UNEVEN * typical, BEST_PRECISION**-2)
    weight = floats(quotient(most, np.maximum(own, most)) / variance_factor)
    return evidence.score * weight, evidence.information * weight


def _left(step: Array, score: Array, information: Array) -> Array:
    """What remains of the score after a step."""
    return score - np.einsum("ij...,j...->i...", information, step)


def _observations(fitted: Array, left: Array, information: Array) -> list[Observation]:
    levels = [float(information[c, c].mean()) for c in range(len(fitted))]
    return [
        Observation(field, field + quotient(rest.astype(float), level), level)
        for field, rest, level in zip(fitted, left, levels, strict=True)
    ]


def _relearned(tuning: Tuning, tiles: Sequence[Sequence[Observation]], wishes: Wishes) -> Tuning:
    fixed = [length is not None for length in wishes.lengths]
    by_component = zip(tuning.priors, zip(*tiles, strict=True), strict=True)
    return replace(tuning, priors=[learn(*each, wishes.bound, fixed) for each in by_component])


def _damped(step: Array) -> Array:
    """A rough shift moves strong low frequencies into the whitened band, so the data answer it more
    sharply than their information says. Undamped, such a step overshoots, and the next one more.
    """
    padded = np.pad(step, [(0, 0)] * (step.ndim - 1) + [(1, 1)], "edge")
    return step + ROUGHNESS_DAMPING * np.diff(padded, 2)


def _change(better: Array, shifts: Array, information: Array) -> float:
    """RMS over the cells that have a say."""
    weights = np.sqrt(np.einsum("ii...->i...", information))
    return float(np.sqrt(quotient(np.sum(weights * (better - shifts) ** 2), weights.sum())))
