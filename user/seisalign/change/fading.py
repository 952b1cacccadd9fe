"""How the amplitudes of a survey fade down its traces, and those of its noise.

A gain seldom makes up exactly for spreading and absorption, so the wavelet's scale varies with
time. The rock's own reflectivity varies too, and one survey cannot wholly tell the two apart. So
the logarithm of the scale is a slow trend under a Gaussian prior, and has an error.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats, mean_square, robust_deviation, weighted_median
from seisalign.kernels.gaussian import gaussian_mean

WINDOW_PERIODS = 4.0  # about a formation, within which reflections are alike in strength
SILENT_WINDOW = 1e-3  # of the mean power; a window with less holds water or a model's silence
NOTABLE_POWER = 1.5  # times the usual power of a difference, which noise in a line stays under
LEAST_NOISE_POWER = 1e-3  # of the signal's, since filters and interpolation leave that much

# The prior, in the logarithm of an amplitude
BALANCED_FALL, UNBALANCED_FALL = 0.1, 0.8  # down a whole trace; the second is 7 dB
BALANCED_CHANCE = 0.7  # that a survey was delivered with its amplitudes balanced
BEND_SHARE = 0.2  # of that fall, by which the trend may bend
FORMATION_SPREAD = 0.3  # the least by which reflections differ from one window to another
NOISE_SPREAD = 0.05  # the same for the noise, which is far more even
# A gain that was applied acts on the noise too, but the losses in the earth do not.
SHARE_OF_NOISE_TREND, ITS_SPREAD = 0.5, 0.5

OUTLIER_SPREADS = 2.0  # at which a window has half its weight, as a sea floor or a shadow does
REWEIGHTINGS = 8


@dataclass(frozen=True)
class Fading:
    """Values for each sample of a trace, relative to those at one reference time.

    Attributes
    ----------
    scale : that of the wavelet
    scale_error : the standard error of its logarithm
    noise : the amplitude of the noise, once the surveys are divided by that scale
    """

    scale: Array
    scale_error: Array
    noise: Array

    @staticmethod
    def none(length: int) -> "Fading":
        ones = np.ones(length, np.float32)
        return Fading(scale=ones, scale_error=0 * ones, noise=ones)


def measure_fading(base: Array, monitor: Array, gate: Array, period: float) -> Fading:
    """Fit both trends on a line of aligned surveys, which are zero where either has no data.

    The reference is the time of the largest change within the `gate` mask.
    """
    length = base.shape[-1]
    base, monitor = base.reshape(-1, length), monitor.reshape(-1, length)
    windows = CoarseGrid.of_traces(base.shape, round(WINDOW_PERIODS * period))
    live_share = windows.means(floats(base != 0))
    is_live = live_share > 0.9
    _, signal, noise = windows.moments(base, monitor - base) / windows.counts
    signal = weighted_median(signal, is_live, axis=0)
    # The traces through a reservoir hold more than noise, so the quieter ones are taken.
    noise = weighted_median(noise, is_live, axis=0, share=0.25)
    is_used = is_live.any(0) & (signal > noise) & (signal > SILENT_WINDOW * signal.mean())
    if is_used.sum() < 3:
        return Fading.none(length)

    centres = windows.centres(-1)[is_used]
    signal, noise = signal[is_used], noise[is_used] + LEAST_NOISE_POWER * signal[is_used]
    times = np.clip(np.arange(length), centres[0] - 2 * period, centres[-1] + 2 * period)
    place = times / length - 0.5
    shapes = np.array([place, BEND_SHARE * 4 * place**2])
    samples = np.rint(centres).astype(int).clip(max=length - 1)

    log_noise = _trend(UNBALANCED_FALL * shapes, samples, np.log(noise) / 2, NOISE_SPREAD).mean
    difference = (monitor - base) * gate.reshape(base.shape)
    reference = _reference_sample(difference * floats(np.exp(-log_noise)), period)
    shapes, log_noise = shapes - shapes[:, [reference]], log_noise - log_noise[reference]
    log_scale, variance = _trend_of_signal(shapes, samples, np.log(signal) / 2, log_noise)
    return Fading(
        scale=floats(np.exp(log_scale)),
        scale_error=floats(np.sqrt(variance)),
        noise=floats(np.exp(log_noise - log_scale)),
    )


def _reference_sample(difference: Array, period: float) -> int:
    """Return where a difference with even noise is loudest, or the middle if nothing stands out."""
    power = gaussian_mean(floats(mean_square(difference, 0)), [period / 2])
    live = np.flatnonzero(power > SILENT_WINDOW * power.max())
    if not live.size:
        return power.size // 2
    stands_out = power.max() > NOTABLE_POWER * np.median(power[live])
    return int(power.argmax() if stands_out else np.median(live))


def _trend_of_signal(
    shapes: Array, samples: Array, levels: Array, log_noise: Array
) -> tuple[Array, Array]:
    """Return its mean and its variance, over a balanced survey and one that is not."""
    expected = SHARE_OF_NOISE_TREND * log_noise
    balanced, unbalanced = (
        _trend(
            np.vstack([fall * shapes, ITS_SPREAD * log_noise]),
            samples,
            levels - expected[samples],
            FORMATION_SPREAD,
        )
        for fall in (BALANCED_FALL, UNBALANCED_FALL)
    )
    likelihood_ratio = np.exp(min(balanced.cost - unbalanced.cost, 50))
    chance = BALANCED_CHANCE / (BALANCED_CHANCE + (1 - BALANCED_CHANCE) * likelihood_ratio)
    mean = chance * balanced.mean + (1 - chance) * unbalanced.mean
    variance = chance * balanced.variance + (1 - chance) * unbalanced.variance
    variance += chance * (1 - chance) * (balanced.mean - unbalanced.mean) ** 2
    return expected + mean, variance


class Trend(NamedTuple):
    """Its `mean` and `variance` at each sample. The `cost` is minus the log of its evidence."""

    mean: Array
    variance: Array
    cost: float


def _trend(shapes: Array, samples: Array, levels: Array, least_spread: float) -> Trend:
    """Fit the `levels` at some samples by a constant and some `shapes`, as (shape, sample).

    The factor of each shape has a standard normal prior.
    """
    # From the steps between windows, so that the spread does not depend on the trend.
    spread = max(robust_deviation(np.diff(levels)) / 2**0.5, least_spread)
    design = np.vstack([np.ones(samples.size), shapes[:, samples]]).T
    prior_precision = np.diag([0.0, *[1.0] * len(shapes)])
    precision = np.full(samples.size, spread**-2)
    for _ in range(REWEIGHTINGS):
        covariance = np.linalg.inv(design.T * precision @ design + prior_precision)
        factors = covariance @ (design.T @ (precision * levels))
        outlying = ((levels - design @ factors) / (OUTLIER_SPREADS * spread)) ** 2
        precision = spread**-2 / (1 + outlying)
    misfit = OUTLIER_SPREADS**2 * np.log1p(outlying).sum()
    return Trend(
        mean=factors[1:] @ shapes,
        variance=np.einsum("it,ij,jt->t", shapes, covariance[1:, 1:], shapes),
        cost=(misfit + factors[1:] @ factors[1:] - np.linalg.slogdet(covariance)[1]) / 2,
    )
