"""What a fit estimates besides the shifts, and all tiles of a survey must share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, mean_square, quotient
from seisalign.kernels.banded import Banded
from seisalign.refinement import constants, spectra, wavelet
from seisalign.refinement.likelihood import NormalEquations
from seisalign.refinement.pair import Pair
from seisalign.refinement.prior import Observation, Prior, estimate_prior
from seisalign.refinement.shifts import Shifts

SAMPLED = 2**19  # samples from which the noise is measured


@dataclass(frozen=True)
class Options:
    """What the user set, or None. `bound`, on the shifts, and `lengths` are in samples."""

    bound: float
    noise: float | None
    lengths: Sequence[float | None]
    phase: float | None = None
    tolerance: float | None = None  # the RMS step that ends a fit, if a rough one will do


@dataclass(frozen=True)
class Hyperparameters:
    taps: Array  # of the whitening filter
    noise: float  # RMS, over that of the signal
    variance_factor: float  # for noise that is correlated, or that the user knows better
    phase: float
    priors: list[Prior]


@dataclass(frozen=True)
class TileStatistics:
    """What one tile contributes to the hyperparameters of the survey."""

    hyperparameters: Hyperparameters
    observations: list[Observation]


def first_priors(pair: Pair, start: Array, options: Options) -> list[Prior]:
    traces, periods = constants.FIRST_PRIOR_WINDOW
    usual = [min(traces, max(2.0, n / 5)) for n in pair.cells.size[:-1]] + [periods * pair.period]
    lengths = [asked or length for asked, length in zip(options.lengths, usual, strict=True)]
    return [
        Prior(
            float(np.median(field)),
            constants.FIRST_PRIOR_LOOSENESS * (float(field.var()) + (pair.period / 16) ** 2),
            tuple(pair.cells.in_cells(lengths)),
            (1,) * field.ndim,
            tuple(range(field.shape[-1])),
        )
        for field in start
    ]


def measure_phase(pair: Pair, shifts: Shifts, gain: Array) -> tuple[float, float]:
    """The phase of aligned images, and the time shift that adopting it calls for."""
    mean, difference = (_some_traces(x) for x in _aligned_block(pair, shifts, gain))
    left, error, delay = wavelet.residual_phase(
        mean - difference / 2, mean + difference / 2, pair.period
    )
    if not np.isfinite(error):
        return pair.phase, 0.0
    phase = wavelet.significant(pair.phase + left, error, pair.cells.size[-1] / pair.period)
    return phase, delay * ((phase - pair.phase + 180) % 360 - 180)


def measure_noise(
    pair: Pair, shifts: Shifts, gain: Array, known: float | None, whiten: bool
) -> Hyperparameters:
    """From the difference of the aligned images (eq. 6). The priors are left empty."""
    mean, difference = _aligned_block(pair, shifts, gain)
    taps = spectra.band_filter(pair.period)
    if whiten:
        taps = spectra.whitening_filter(_some_traces(mean), _some_traces(difference), pair.period)
    slope_taps = np.convolve(taps, spectra.derivative_taps(5))
    residual = Banded.correlation(taps, mean.shape[-1]).along(-1, difference)
    slope = Banded.correlation(slope_taps, mean.shape[-1]).along(-1, mean)
    factor = spectra.redundancy(residual, slope, pair.period)
    noise_power = float(mean_square(difference)) / 2
    signal_power = max(float(mean_square(mean)) - noise_power / 2, 1e-4 * noise_power, 1e-30)
    noise = (noise_power / signal_power) ** 0.5
    if known is not None:
        factor *= (known / max(noise, 1e-3)) ** 2
    return Hyperparameters(taps, known or noise, factor, pair.phase, [])


def observations(fitted: Array, left: NormalEquations) -> list[Observation]:
    levels = [float(left.information[c, c].mean()) for c in range(len(fitted))]
    return [
        Observation(field, field + quotient(rest.astype(float), level), level)
        for field, rest, level in zip(fitted, left.score, levels, strict=True)
    ]


def with_estimated_priors(
    start: Hyperparameters, tiles: Sequence[Sequence[Observation]], options: Options
) -> Hyperparameters:
    fixed = [length is not None for length in options.lengths]
    by_component = zip(start.priors, zip(*tiles, strict=True), strict=True)
    priors = [estimate_prior(*each, options.bound, fixed) for each in by_component]
    return replace(start, priors=priors)


def pool(tiles: Sequence[TileStatistics], options: Options) -> Hyperparameters:
    """One set for a survey, from tiles that were each fitted alone."""
    seen = [tile.observations for tile in tiles]
    weights = np.array([one[0].information * one[0].noisy.size + 1e-30 for one in seen])
    found = [tile.hyperparameters for tile in tiles]
    taps, noise, factor = (
        np.average([getattr(each, name) for each in found], axis=0, weights=weights)
        for name in ("taps", "noise", "variance_factor")
    )
    best = found[int(np.argmax(weights))]
    # The median, so that a phase that most tiles find to be nothing stays exactly nothing.
    turns = [(each.phase - best.phase + 180) % 360 - 180 for each in found]
    phase = found[
        turns.index(np.quantile(turns, 0.5, weights=weights, method="inverted_cdf"))
    ].phase
    pooled = Hyperparameters(taps, float(noise), float(factor), phase, best.priors)
    return with_estimated_priors(pooled, seen, options)


def _aligned_block(pair: Pair, shifts: Shifts, gain: Array) -> tuple[Array, Array]:
    """The mean and the difference of the aligned images, in the liveliest block of rows."""
    size, rows = pair.cells.size, slice(None)
    if len(size) > 1:
        count = min(size[0], max(16, SAMPLED // prod(size[1:])))
        live = pair.live_samples.reshape(pair.cells.shape[0], -1).sum(1, dtype=float)
        by_row = np.repeat(live, pair.cells.steps[0])[: size[0]] * (1 + 0.01 * np.hanning(size[0]))
        first = int(np.argmax(np.convolve(by_row, np.ones(count), "valid")))
        rows = slice(first, first + count)
    (both, *_), (difference, *_) = pair.aligned(shifts, gain, rows)
    return both / 2, difference


def _some_traces(image: Array) -> Array:
    traces = image.reshape(-1, image.shape[-1])
    return np.asarray(traces[spectra.spaced(len(traces), spectra.SAMPLED_TRACES)])
