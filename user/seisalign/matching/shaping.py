"""The filter that gives a monitor the wavelet of its base, and varies slowly with time.

It does not vary from trace to trace, because a filter that may do so erases the change that a
survey is shot for. Its amplitude is the ratio of the signal spectra, and signal is what
neighbouring traces have in common, so the noise of neither survey biases it.
"""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from seisalign.dsp.phase import fast_length
from seisalign.dsp.wavelets import lag_taper
from seisalign.kernels.arrays import Array, floats, quotient, weighted_median
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import runs

WINDOW_PERIODS = 8  # of a spectrum; a longer window resolves the wavelet better, and time worse
SMOOTHING_WINDOWS = 1.5  # the radius over which the filter varies, in half windows
FEWEST_WINDOWS = 60  # for each estimate; with few traces, the filter varies more slowly
SHAPING_PERIODS = 4  # half the length of the filter
LARGEST_BOOST = 2.0  # over the usual gain, and only at frequencies at which the surveys cohere
OUTLYING = 1.5  # times the usual misfit, at which a window has lost half of its weight
DIP_TRACES = 16  # over which a dip rotates the phase between neighbours alike
MOST_TAPS = 2**20  # held at once, for all the samples of a part of a trace


@dataclass(frozen=True)
class ShapingFilter:
    """A pair of filters, each given as its response at (window, frequency).

    Attributes
    ----------
    times : the centres of the windows on the base, in samples
    monitor_response : gives the monitor the wavelet of the base
    base_response : cuts the base to the band that the monitor can be given
    gains, phases : how the monitor differs from the base in each window; a factor and degrees
    reach : half the length of the filters, in samples
    delay : by how many samples the windows lie later on the monitor
    """

    times: Array
    monitor_response: Array
    base_response: Array
    gains: Array
    phases: Array
    reach: int
    delay: float = 0.0

    def monitor(self, image: Array) -> Array:
        return self._applied(self.monitor_response, self.times + self.delay, image)

    def base(self, image: Array) -> Array:
        return self._applied(self.base_response, self.times, image)

    def _applied(self, responses: Array, times: Array, image: Array) -> Array:
        """Filter with taps for every sample. Shapes and levels are interpolated apart."""
        lags = np.arange(self.reach, -self.reach - 1, -1)
        levels = np.abs(responses).max(1, keepdims=True) + 1e-30
        taps = floats(np.fft.irfft(responses / levels)[:, lags] * lag_taper(self.reach))
        parts = []
        for run in runs(image.shape[-1], MOST_TAPS // lags.size):
            samples = np.arange(run.start, run.stop)
            place = np.interp(samples, times, np.arange(times.size))
            above = place.astype(np.intp)
            below = np.minimum(above + 1, times.size - 1)
            share = floats(place - above)[:, None]
            weights = (1 - share) * taps[above] + share * taps[below]
            weights *= np.exp((1 - share) * np.log(levels[above]) + share * np.log(levels[below]))
            first = max(run.start - self.reach, 0)
            needed = image[..., first : run.stop + self.reach]
            parts.append(Banded(samples - first - self.reach, weights).along(-1, needed))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, -1)


class SpectralRatio(NamedTuple):
    """The signal of the base over that of the monitor, as (window, frequency).

    `importance` is how much each frequency matters. It adds up to one in each window.
    """

    amplitude: Array
    radians: Array
    coherence: Array
    importance: Array


def design_shaping(monitor: Array, base: Array, period: float, phase: float) -> ShapingFilter:
    """Design the filter on aligned, neighbouring traces, whose overall `phase` is known."""
    length = base.shape[-1]
    width = min(length, round(WINDOW_PERIODS * period))
    reach = min(ceil(SHAPING_PERIODS * period), length)
    count = ceil(2 * (length - width) / width) + 1
    starts = np.linspace(0, length - width, count).round().astype(int)
    windows = starts[:, None] + np.arange(width)
    taper = floats(np.hanning(width + 2)[1:-1])
    live = (monitor != 0) & (base != 0)
    live_share = live[:, windows] @ taper / taper.sum()

    # The spectra are (trace, window, frequency).
    size = fast_length(max(width, 2 * reach + 2))
    base_spectra = np.fft.rfft((base * live)[:, windows] * taper, size)
    monitor_spectra = np.fft.rfft((monitor * live)[:, windows] * taper, size)
    monitor_spectra *= np.complex64(np.exp(-1j * np.radians(phase)))

    smoothing = max(SMOOTHING_WINDOWS, FEWEST_WINDOWS / len(base) / 2.5)
    response = np.ones(base_spectra.shape[1:], np.complex64)
    for _ in range(2):  # what is unusual shows only once the usual difference is removed
        shaped = monitor_spectra * response
        weights, level = _window_weights(shaped, base_spectra, live_share)
        level = level * np.sqrt(_energy(shaped).sum(0) / _energy(monitor_spectra).sum(0))
        level = _smoothed_level(level[_nearest_with_data(weights)], smoothing)[:, None]
        ratio = _spectral_ratio(monitor_spectra * level, base_spectra, weights, smoothing)
        response = (level * ratio.amplitude * np.exp(1j * ratio.radians)).astype(np.complex64)

    usual = np.exp(np.sum(ratio.importance * np.log(ratio.amplitude + 1e-30), 1, keepdims=True))
    amplitude = np.minimum(ratio.amplitude, usual * (1 + (LARGEST_BOOST - 1) * ratio.coherence))
    radians, intercepts = _without_delay(ratio)
    return ShapingFilter(
        times=starts + (width - 1) / 2,
        monitor_response=level * amplitude * np.exp(1j * (radians - np.radians(phase))),
        base_response=quotient(amplitude, ratio.amplitude),
        gains=1 / (level * usual)[:, 0],
        phases=phase - np.degrees(intercepts),
        reach=reach,
    )


def _window_weights(monitor: Array, base: Array, live_share: Array) -> tuple[Array, Array]:
    """Return a weight for each trace and window, and the usual ratio of amplitudes in each window.

    Strong and weak events count alike. A window in which the surveys differ unusually, as they do
    in a reservoir, does not count.
    """
    monitor_energy, base_energy = _energy(monitor), _energy(base)
    match = np.sum(base * monitor.conj(), -1).real / np.sqrt(monitor_energy * base_energy)
    log_ratio = np.log(base_energy / monitor_energy) / 2
    audible = np.minimum(base_energy / (1e-3 * base_energy.mean()), 1)
    usable = live_share**2 * np.maximum(match, 0) ** 4 * audible

    # Each trace has a gain of its own, which says nothing against any of its windows.
    about_usual = log_ratio - weighted_median(log_ratio, usable, axis=0)
    log_ratio = log_ratio - weighted_median(about_usual, usable, axis=1)[:, None]
    usual_ratio = weighted_median(log_ratio, usable, axis=0)
    has_data = usable.sum(0) > 0.02 * usable.sum(0).max()
    if has_data.any():
        usual_ratio = np.interp(
            range(has_data.size), np.flatnonzero(has_data), usual_ratio[has_data]
        )

    misfit = 2 * (1 - match) + (log_ratio - usual_ratio) ** 2
    usual_misfit = weighted_median(misfit, usable, axis=0) + 1e-3
    if has_data.any():  # a reservoir may lie under every trace
        usual_misfit = np.minimum(usual_misfit, OUTLYING * np.median(usual_misfit[has_data]))
    weights = usable * has_data / (1 + (misfit / (OUTLYING * usual_misfit)) ** 4)
    energy = base_energy + monitor_energy * np.exp(2 * usual_ratio)
    return floats(weights / energy), floats(np.exp(usual_ratio))


def _spectral_ratio(monitor: Array, base: Array, weights: Array, smoothing: float) -> SpectralRatio:
    def smoothed(total: Array) -> Array:
        """Average a little over time and frequency."""
        if np.iscomplexobj(total):
            return smoothed(total.real) + 1j * smoothed(total.imag)
        return gaussian_mean(floats(total), [smoothing, 0.7]).astype(float)

    def pooled(products: Array) -> Array:
        return smoothed(np.einsum("xw,xwf->wf", weights, products))

    def power_shared_with_neighbours(spectra: Array) -> Array:
        pair_weights = np.sqrt(weights[1:] * weights[:-1])[..., None]
        products = spectra[1:] * spectra[:-1].conj() * pair_weights
        if len(products):
            products = np.add.reduceat(products, np.arange(0, len(products), DIP_TRACES))
        return smoothed(np.abs(products).sum(0))

    cross = pooled(base * monitor.conj())
    monitor_power = pooled(np.abs(monitor) ** 2) + 1e-30
    base_power = pooled(np.abs(base) ** 2) + 1e-30
    coherence = np.clip(np.abs(cross) ** 2 / (monitor_power * base_power), 1e-6, 1)

    # The two shares of signal multiply to the coherence, and neighbouring traces give their ratio.
    monitor_continuity = power_shared_with_neighbours(monitor) / monitor_power + 1e-3
    base_continuity = power_shared_with_neighbours(base) / base_power + 1e-3
    monitor_signal = np.clip(
        np.sqrt(coherence * monitor_continuity / base_continuity), coherence, 1
    )
    amplitude = np.sqrt(coherence * base_power / monitor_power) / monitor_signal

    importance = coherence**2 * np.sqrt(monitor_power * base_power)
    importance /= importance.sum(1, keepdims=True)
    nearest = _nearest_with_data(weights)
    return SpectralRatio(
        amplitude=amplitude[nearest],
        radians=np.angle(cross)[nearest],
        coherence=coherence[nearest],
        importance=importance[nearest],
    )


def _without_delay(ratio: SpectralRatio) -> tuple[Array, Array]:
    """Remove the part of the phase that grows with frequency, since a time shift has to stay.

    Return the rest, which tends to its intercept where the surveys do not cohere, and that.
    """
    frequency, importance = np.linspace(0, 0.5, ratio.radians.shape[1]), ratio.importance
    centred = frequency - (importance @ frequency)[:, None]
    covariance = np.sum(importance * centred * ratio.radians, 1)
    slope = quotient(covariance, np.sum(importance * centred**2, 1))
    radians = ratio.radians - slope[:, None] * frequency
    intercept = np.sum(importance * radians, 1, keepdims=True)
    return intercept + ratio.coherence * (radians - intercept), intercept[:, 0]


def _nearest_with_data(weights: Array) -> Array:
    """Return for each window the nearest one that is neither beyond a gate nor silent."""
    with_data = np.flatnonzero(weights.any(axis=0)) if weights.any() else np.zeros(1, int)
    places = np.interp(np.arange(weights.shape[1]), with_data, np.arange(with_data.size))
    return np.asarray(with_data[np.rint(places).astype(int)])


def _energy(spectra: Array) -> Array:
    return np.asarray(np.sum(np.abs(spectra) ** 2, -1, float) + 1e-30)


def _smoothed_level(level: Array, smoothing: float) -> Array:
    """Smooth a gain along time, and keep its trend up to the ends."""
    margin = level.size - 1
    logarithm = np.pad(np.log(level), margin, "reflect", reflect_type="odd")
    return np.exp(gaussian_mean(floats(logarithm), [smoothing])[margin : margin + level.size])
