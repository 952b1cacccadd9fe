"""How the amplitudes of a survey fade down its traces, and those of its noise.

A gain seldom makes up exactly for spreading and absorption, so the wavelet's scale varies with
time. The rock's own reflectivity varies too, and one survey cannot wholly tell the two apart. So
the logarithm of the scale is a slow trend under a Gaussian prior, and has an error.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats, robust_deviation, weighted_median

WINDOW_PERIODS = 4.0  # about a formation, within which reflections are alike in strength
SILENT_WINDOW = 1e-3  # of the mean power; a window with less holds water or a model's silence
LEAST_NOISE_POWER = 1e-3  # of the signal's, since filters and interpolation leave that much

# The prior, in the logarithm of an amplitude
TREND_SPREADS = 0.5, 0.1  # of its whole fall down a trace (4 dB), and of its bend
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


def measure_fading(base: Array, monitor: Array, period: float, reference: int) -> Fading:
    """Fit both trends on a line of aligned surveys, which are zero where either has no data."""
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
    times = np.clip(np.arange(length), centres[0] - period, centres[-1] + period)
    place = times / length - 0.5
    shapes = np.array([place, 4 * place**2]) * np.array(TREND_SPREADS)[:, None]
    shapes -= shapes[:, [reference]]
    samples = np.rint(centres).astype(int).clip(max=length - 1)

    log_noise, _ = _trend(shapes, samples, np.log(noise) / 2, NOISE_SPREAD)
    expected = SHARE_OF_NOISE_TREND * log_noise
    departure, error = _trend(
        np.vstack([shapes, ITS_SPREAD * log_noise]),
        samples,
        np.log(signal) / 2 - expected[samples],
        FORMATION_SPREAD,
    )
    log_scale = expected + departure
    return Fading(
        scale=floats(np.exp(log_scale)),
        scale_error=floats(error),
        noise=floats(np.exp(log_noise - log_scale)),
    )


def _trend(
    shapes: Array, samples: Array, levels: Array, least_spread: float
) -> tuple[Array, Array]:
    """Fit the `levels` at some samples by a constant and some `shapes`, as (shape, sample).

    The factor of each shape has a standard normal prior. Return their sum and its standard error.
    """
    design = np.vstack([np.ones(samples.size), shapes[:, samples]]).T
    prior_precision = np.diag([0.0, *[1.0] * len(shapes)])
    precision = np.full(samples.size, least_spread**-2)
    for _ in range(REWEIGHTINGS):
        covariance = np.linalg.inv(design.T * precision @ design + prior_precision)
        factors = covariance @ (design.T @ (precision * levels))
        residuals = levels - design @ factors
        spread = max(robust_deviation(residuals), least_spread)
        precision = 1 / (spread**2 + (residuals / OUTLIER_SPREADS) ** 2)
    variance = np.einsum("it,ij,jt->t", shapes, covariance[1:, 1:], shapes)
    return factors[1:] @ shapes, np.sqrt(variance)
