"""Short zero-phase filters: band passes, whitening filters, and the derivative."""

from functools import lru_cache
from math import ceil

import numpy as np

from seisalign.dsp.spectra import balanced, frequencies, power_spectrum
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.surveys.sampling import spaced

FILTER_PERIODS = 2.0  # half the length of a filter
HIGHEST_FREQUENCY = 0.42  # cycles a sample, beyond which sinc interpolation fails
INTERPOLATION_ERROR = 1e-5  # of the peak power; no noise is taken to be weaker than this

# The corners of two bands, over the dominant frequency.
NARROW_BAND = 0.32, 1.7  # forgives a poor start
WIDE_BAND = 0.1, 2.8  # tells one cycle from the next
PREWHITENING = 0.002  # of the peak power; lower tells cycles apart, but admits more noise


@lru_cache(maxsize=8)
def band_filter(period: float) -> Array:
    """Pass the octaves about the dominant frequency, in which a rough start skips no cycle."""
    frequency = np.linspace(0, 0.5, max(257, 8 * ceil(period) + 1))
    return filter_taps(_band_pass(frequency * period, *NARROW_BAND), period)


def flattening_filter(traces: Array, period: float) -> Array:
    """Flatten the spectrum of the traces about its peak, which sharpens their correlation."""
    power = power_spectrum(balanced(traces, 2 * period), ceil(2 * FILTER_PERIODS * period))
    flattening = (quotient(power, power.max()) + PREWHITENING) ** -0.5
    return filter_taps(flattening * _band_pass(frequencies(power) * period, *WIDE_BAND), period)


def _band_pass(frequency: Array, low: float, high: float) -> Array:
    return np.asarray(frequency**2 / (frequency**2 + low**2) / (1 + (frequency / high) ** 6))


def whitening_filter(mean: Array, difference: Array, period: float) -> Array:
    """Design the filter for the most likely delay (Knapp and Carter, 1976), from aligned traces.

    Its power is the share of signal in the mean of two images over the power of their difference.
    """
    level = gaussian_mean(floats(mean**2 + difference**2), [0, 4 * period])
    balance = quotient(np.float32(1), np.sqrt(level + 1e-4 * level.mean()))
    lags = ceil(2 * FILTER_PERIODS * period)
    total = power_spectrum(mean * balance, lags)
    noise = power_spectrum(difference * balance, lags)

    signal_share = np.clip(1 - quotient(noise, 4 * total), 0, 1)
    share_by_chance = 2 / np.sqrt(max(mean.size / lags, 1))
    signal_share = np.maximum(signal_share - quotient(share_by_chance**2, signal_share), 0)
    least = INTERPOLATION_ERROR * total.max()
    power = quotient(signal_share * quotient(total, total + 10 * least), noise + least)
    return filter_taps(np.sqrt(power), period) if power.any() else band_filter(period)


def lateral_filter(mean: Array, difference: Array, axis: int) -> Array:
    """Pass the wavenumbers along an axis that hold signal, so that noise has little slope."""

    def power_along_axis(image: Array) -> Array:
        lines = np.moveaxis(image, axis, -1).reshape(-1, image.shape[axis])
        return power_spectrum(lines[spaced(len(lines), 2048)], lags=8)

    signal_share = 1 - quotient(power_along_axis(difference), 3 * power_along_axis(mean))
    return filter_taps(np.sqrt(np.clip(signal_share, 0.01, 1)), period=3.0)


def filter_taps(amplitude: Array, period: float) -> Array:
    """Design a short zero-phase filter of unit energy, with about this amplitude spectrum."""
    below_nyquist = np.clip((HIGHEST_FREQUENCY - frequencies(amplitude)) / 0.08 + 0.5, 0, 1)
    response = np.fft.irfft(amplitude * below_nyquist)
    reach = min(ceil(FILTER_PERIODS * period), response.size // 2 - 1)
    taps = response[np.arange(-reach, reach + 1)] * np.kaiser(2 * reach + 1, 5.0)
    return np.asarray(quotient(taps, np.linalg.norm(taps)))


def _derivative_taps(reach: int) -> Array:
    """Return the derivative of a tapered sinc, scaled so that it is exact for a ramp."""
    lags = np.arange(-reach, reach + 1)
    taps = quotient(-np.sign(lags) * (-1.0) ** lags, np.abs(lags))
    taps *= np.cos(np.pi * lags / (2 * reach + 2)) ** 2
    return floats(taps / np.sum(taps * lags))


DERIVATIVE = _derivative_taps(7)


def derivative(
    image: Array, axis: int, rows: slice = slice(None), out: Array | None = None
) -> Array:
    """Differentiate along an axis, in some `rows` of the first one."""
    matrix = Banded.correlation(DERIVATIVE, image.shape[axis])
    if axis % image.ndim:
        return matrix.along(axis, image[rows], out)
    return Banded(matrix.starts[rows], matrix.weights).along(0, image, out)
