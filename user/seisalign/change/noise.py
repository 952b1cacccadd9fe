"""The noise in the difference of two registered surveys: all that the model is not to explain.

It is whitened by the filter of the registration. But its variance cannot be the registration's,
which counts all that does not align as noise, and so would discount the very reflections that are
sought. Its usual size is measured once, on a section through the largest change. It is then raised
where a trace is noisier, at the sea floor, and in and beneath strong new reflections.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from seisalign.change.matched import MatchedImages
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.spectra import variance_inflation
from seisalign.dsp.wavelets import taps_of
from seisalign.dsp.windows import GAIN_WINDOW, SILENCE, Radius
from seisalign.kernels.arrays import Array, floats, quotient, weighted_median
from seisalign.kernels.banded import convolve
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.runtime.slabs import by_slabs, tracewise
from seisalign.kernels.sinc import warp
from seisalign.matching.water_layer import LEAST_NOISE

QUIET_POWER = 4.0  # times the lower quartile of the difference's power; noise alone stays under it
COHERENT_TRACES = 2.0  # the radius over which noise must last to pass for a bed
SEA_FLOOR_PERIODS = 5  # from the first event, which tides and water make the least repeatable
WORST_SEA_FLOOR = 7.0  # times the usual share of those events that does not repeat

# What the model leaves out, each as a share of an amplitude
THIN_BED_ERROR = 0.14  # of a new reflection, which thin beds and the wavelet leave unexplained
CODA = 0.2  # of a new reflection, which returns later in multiples and in its shadow
# Of the effect of a delay, which the multiples beneath it may lack or have twice
USUAL_MULTIPLES, STRONG_MULTIPLES = 0.35, 0.9
CODA_OVER_SEEN = 4.0  # times the power that is seen beneath a change, which bounds the last two

# A gain that varies from place to place
LOCAL_GAIN_PERIODS = 9  # over which it must last, which is far more than any one bed does
LOCAL_GAIN_TRACES = 7.0  # across which it is alike, and so does not average out as noise would


@dataclass(frozen=True)
class DifferenceNoise:
    """The usual noise of a survey, after it is whitened.

    Attributes
    ----------
    whitening : the amplitude spectrum of the filter that whitens it
    trend : its amplitude at each sample of a trace, over that for which the other values hold
    variance_inflation : how many samples of it along time count as one
    coherence : over how many traces along a line it lasts
    floor : its variance, which allows for both of those
    sea_floor_share : the share of the sea floor's energy that adds to that variance
    trace_power : its plain power in the usual trace
    """

    period: float
    whitening: Array
    trend: Array
    variance_inflation: float = 1.0
    coherence: float = 1.0
    floor: float = 1.0
    sea_floor_share: float = 0.0
    trace_power: float = 1.0

    def whitened(self, image: Array) -> Array:
        return convolve(image, taps_of(self.whitening, self.period))

    def in_volume(self) -> "DifferenceNoise":
        """Take the noise to be as coherent across the section as it is along it."""
        return replace(
            self,
            floor=self.floor * self.coherence,
            sea_floor_share=self.sea_floor_share * self.coherence,
        )

    def coherent_variance(self, noise: Array) -> Array:
        """Return the variance of independent noise with the same mean over a few traces."""
        lateral = noise.ndim - 1
        radii = [COHERENT_TRACES] * lateral + [0]
        traces = np.ones((*noise.shape[:-1], 1), np.float32)
        share_inside = gaussian(traces, [radius / 2**0.5 for radius in radii])
        count = self.variance_inflation * (2 * np.pi**0.5 * COHERENT_TRACES) ** lateral
        return local_power(gaussian(noise, radii), self.period) * floats(count / share_inside)

    def variance(
        self, difference: Array, base: Array, images: MatchedImages, strong_multiples: bool
    ) -> Array:
        """Return the variance at each sample, from the whitened difference and delayed base."""
        trace_powers = quiet_power_of_traces(difference / self.trend, images.overlap, self.period)
        loudness = np.maximum(trace_powers / np.float32(self.trace_power), 1)
        multiples = STRONG_MULTIPLES if strong_multiples else USUAL_MULTIPLES

        @tracewise
        def from_powers(
            base: Array, difference: Array, delay_effect: Array, loudness: Array, layering: Array
        ) -> Array:
            sea_floor = np.float32(self.sea_floor_share) * _sea_floor(base, layering, self.period)
            usual = sea_floor + np.float32(self.floor) * self.trend**2 * loudness
            # Beneath a change lie its multiples, its shadow, and old multiples that cross it twice.
            strongest_above = np.maximum.accumulate(np.maximum(difference - usual, 0), -1)
            coda = np.float32(CODA**2) * strongest_above
            coda += np.float32(multiples**2) * layering * delay_effect
            seen = np.float32(CODA_OVER_SEEN) * np.maximum(difference - usual / 2, 0)
            return usual + np.float32(THIN_BED_ERROR**2) * difference + np.minimum(coda, seen)

        delay_effect = _effect_of_delay(base, images.delay, images.overlap)
        noise_power = np.float32(self.trace_power) * self.trend**2
        of_gain = images.layering * _power_of_local_gain(difference, base, noise_power, self.period)
        return np.float32(LOCAL_GAIN_TRACES) * of_gain + from_powers(
            local_power(base, self.period),
            local_power(difference, self.period),
            local_power(delay_effect, self.period),
            loudness,
            images.layering,
        )


def measure_noise(
    section: MatchedImages, period: float, whitening: Array, trend: Array
) -> DifferenceNoise:
    """Measure the usual noise on a section, under a filter with this `whitening` spectrum."""
    noise = DifferenceNoise(period, whitening, trend)
    base = noise.whitened(section.overlap * section.base) / trend
    difference = noise.whitened(section.difference) / trend
    inflation = variance_inflation(difference.reshape(1, -1), base.reshape(1, -1), period)
    noise = replace(noise, variance_inflation=inflation)

    base_power = local_power(base, period)
    live = (section.overlap > 0.9) & (base_power > SILENCE * base_power.mean())
    if not live.any():
        return noise

    def sampled(image: Array) -> Array:
        return image[live][::5]

    signal_power, power = sampled(base_power), sampled(local_power(difference, period))
    variance = sampled(noise.coherent_variance(difference))
    is_quiet = _is_quiet(power, np.ones_like(power))
    is_weak = signal_power <= np.median(signal_power[is_quiet])
    noise_floor = float(np.median(variance[is_quiet & is_weak]))
    unrepeated = np.maximum(variance - noise_floor, 0) / signal_power
    sea_floor = sampled(_sea_floor(base_power, section.layering, period))
    coherence = quotient(np.median(variance[is_quiet]), inflation * np.median(power[is_quiet]))
    trace_powers = quiet_power_of_traces(difference, section.overlap, period)
    least = LEAST_NOISE * float(np.mean(signal_power))
    return replace(
        noise,
        coherence=float(np.clip(coherence, 1, 3.5 * COHERENT_TRACES)),
        floor=noise_floor + least,
        sea_floor_share=WORST_SEA_FLOOR * float(weighted_median(unrepeated, sea_floor, axis=0)),
        trace_power=float(np.median(trace_powers)) + least,
    )


def local_power(image: Array, period: float) -> Array:
    radii = CoarseGrid.of_traces(image.shape).radii(GAIN_WINDOW, period)
    return gaussian_mean(by_slabs(np.square, image), radii)


def quiet_power_of_traces(difference: Array, overlap: Array, period: float) -> Array:
    """Return the median power in the quiet part of each trace, smoothed over its neighbours."""
    windows = CoarseGrid.of_traces(difference.shape, round(2 * period))
    _, live_share, powers = windows.moments(overlap, difference) / windows.counts
    powers = quotient(powers, live_share)
    medians = weighted_median(powers, live_share * _is_quiet(powers, live_share), axis=-1)[
        ..., None
    ]
    radii, live = [1.0] * (difference.ndim - 1) + [0], floats(live_share.any(-1, keepdims=True))
    return quotient(gaussian(medians * live, radii), gaussian(live, radii))


def _power_of_local_gain(
    difference: Array, base: Array, noise_power: Array, period: float
) -> Array:
    """Return the power of the part of a difference that is a weaker or stronger copy of the base.

    A hole in the shots dims many events alike, while new reflections add to some and cancel others.
    So only the gain counts that three quarters of the events nearby have at least.
    """
    windows = CoarseGrid.of_traces(base.shape, round(period))
    radii = [0, *windows.radii(Radius(GAIN_WINDOW.traces, 0), period)]
    cross, _, base_energy = gaussian_mean(windows.moments(difference, base), radii)
    # Half of the noise of the difference is that of the base, with the opposite sign.
    cross += windows.counts * noise_power[:: windows.steps[-1]] / 2
    nearby = running_windows(cross / (base_energy + SILENCE * windows.counts), LOCAL_GAIN_PERIODS)
    lower_quartile, upper_quartile = floats(np.quantile(nearby, [0.25, 0.75], -1))
    shared_gain = np.maximum(lower_quartile, 0) + np.minimum(upper_quartile, 0)
    return windows.expand(shared_gain) ** 2 * local_power(base, period)


def running_windows(values: Array, length: int) -> Array:
    """Gather an odd number of values about each one in time, on a new last axis."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(length // 2,) * 2], "symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, length, -1)


def _is_quiet(powers: Array, weights: Array) -> Array:
    """Mark where a difference holds only noise. A plume and its shadow may fill most of a trace."""
    lower_quartile = weighted_median(powers, weights, axis=-1, share=0.25)
    return powers <= QUIET_POWER * lower_quartile[..., None]


def _sea_floor(power: Array, layering: Array, period: float) -> Array:
    """Keep the power of the first few events of each trace, and zero the rest."""
    loud_samples = np.cumsum(power > power.mean(-1, keepdims=True) / 2, -1, np.int32)
    return power * (loud_samples < ceil(SEA_FLOOR_PERIODS * period)) * layering


@tracewise
def _effect_of_delay(delayed: Array, delay: Array, overlap: Array) -> Array:
    """Return what the delay beyond the static has changed in the base."""
    undelayed = warp(delayed, [delay - delay[..., :1]], hold=True)
    return delayed - undelayed * (overlap > 0)
