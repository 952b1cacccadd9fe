"""What the spectra of a pair of images say: the period, the best filter, the noise."""

from functools import lru_cache
from math import ceil

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.shifts.constants import SEARCH_WHITENING, SILENCE
from seisalign.surveys.sampling import spaced

SHORTEST_PERIOD = 2.5
LONGEST_PERIOD = 256.0  # samples: 2 Hz at 2 ms; filters grow with the period, so it needs a limit
NOISE_FLOOR = 1e-5  # of the peak power: below it lie the errors of interpolation
HIGHEST_FREQUENCY = 0.42  # cycles a sample, beyond which sinc interpolation fails
# Over the dominant frequency. A narrow band forgives a poor start; a wide one tells cycles apart.
ROUGH_BAND, SEARCH_BAND = (0.32, 1.7), (0.1, 2.8)
FILTER_PERIODS = 2.0  # half the length of a whitening filter


def balanced(traces: Array, radius: float, together: bool = False) -> Array:
    """Scaled to unit RMS in a Gaussian window along time, except where they are all but silent.

    Images stacked along the first axis share one gain if they are balanced `together`.
    """
    power = np.mean(traces**2, axis=0) if together else traces**2
    level = gaussian_mean(power, [0] * (power.ndim - 1) + [radius])
    floor = np.float32(100 * SILENCE) * level.mean(-1, keepdims=True) + np.float32(1e-30)
    return floats(traces / np.sqrt(level + floor))


def dominant_period(traces: Array) -> float:
    """In samples, of balanced traces, so that no strong event such as the sea floor sets it."""
    centred = traces - np.median(traces, -1, keepdims=True).astype(float)  # silence stays zero
    centred = floats(quotient(centred, np.sqrt(np.mean(centred**2, -1, keepdims=True))))
    return _peak_period(balanced(centred, 2 * _peak_period(centred)))


def _peak_period(traces: Array) -> float:
    """The centroid of the squared power that stands above any floor of white noise."""
    length = traces.shape[-1]
    power = power_spectrum(traces, max(length // 4, 2)).astype(float)
    power = np.maximum(power - np.quantile(power, 0.2), 0)
    frequency = quotient(np.sum(frequencies(power) * power**2), np.sum(power**2))
    longest = np.clip(length / 2, SHORTEST_PERIOD, LONGEST_PERIOD)
    return float(np.clip(1 / max(frequency, 1 / longest), SHORTEST_PERIOD, longest))


def power_spectrum(traces: Array, lags: int) -> Array:
    """Mean power from zero to Nyquist, with a resolution of about 1 / `lags`."""
    length = traces.shape[-1]
    size = 2 ** ceil(np.log2(max(length, 4 * lags, 32)))
    ramp = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1)) / (0.05 * length + 1)
    spectra = np.fft.rfft(traces * np.sin(np.minimum(ramp, 1) * np.pi / 2) ** 2, size)
    power = np.mean(spectra.real**2 + spectra.imag**2, axis=0)
    return gaussian_mean(floats(quotient(power, power.max())), [size / (2.5 * lags)]) * power.max()


def frequencies(spectrum: Array) -> Array:
    return np.linspace(0, 0.5, spectrum.size)


@lru_cache(maxsize=8)
def band_filter(period: float) -> Array:
    """Passes the octaves about the dominant frequency, where a rough start skips no cycle."""
    return filter_taps(
        _band(np.linspace(0, 0.5, max(257, 8 * ceil(period) + 1)) * period, *ROUGH_BAND), period
    )


def search_filter(traces: Array, period: float) -> Array:
    """Flattens the spectrum about its peak, which sets one cycle apart from the next."""
    power = power_spectrum(balanced(traces, 2 * period), ceil(2 * FILTER_PERIODS * period))
    flat = (quotient(power, power.max()) + SEARCH_WHITENING) ** -0.5
    return filter_taps(flat * _band(frequencies(power) * period, *SEARCH_BAND), period)


def _band(relative: Array, low: float, high: float) -> Array:
    return np.asarray(relative**2 / (relative**2 + low**2) / (1 + (relative / high) ** 6))


def whitening_filter(mean: Array, residual: Array, period: float) -> Array:
    """The filter for the most likely delay (Knapp and Carter, 1976), from aligned traces.

    Its power is the share of signal in the mean of the two images over the power of the residual.
    """
    level = gaussian_mean(floats(mean**2 + residual**2), [0, 4 * period])
    balance = quotient(np.float32(1), np.sqrt(level + 1e-4 * level.mean()))
    lags = ceil(2 * FILTER_PERIODS * period)
    total, noise = (power_spectrum(x * balance, lags) for x in (mean, residual))
    share = np.clip(1 - quotient(noise, 4 * total), 0, 1)
    chance = 2 / np.sqrt(max(mean.size / lags, 1))
    share = np.maximum(share - quotient(chance**2, share), 0)
    floor = NOISE_FLOOR * total.max()
    power = quotient(share * quotient(total, total + 10 * floor), noise + floor)
    return filter_taps(np.sqrt(power), period) if power.any() else band_filter(period)


def lateral_filter(mean: Array, residual: Array, axis: int) -> Array:
    """Passes the wavenumbers along an axis that hold signal, so that noise has little slope."""
    lines = (np.moveaxis(x, axis, -1).reshape(-1, x.shape[axis]) for x in (mean, residual))
    total, noise = (power_spectrum(x[spaced(len(x), 2048)], 8) for x in lines)
    return filter_taps(np.sqrt(np.clip(1 - quotient(noise, 3 * total), 0.01, 1)), 3.0)


def _derivative_taps(reach: int) -> Array:
    """Those of a tapered sinc."""
    lags = np.arange(-reach, reach + 1)
    taps = quotient(-np.sign(lags) * (-1.0) ** lags, np.abs(lags))
    taps *= np.cos(np.pi * lags / (2 * reach + 2)) ** 2
    return floats(taps / np.sum(taps * lags))


DERIVATIVE = _derivative_taps(7)


def derivative(
    image: Array, axis: int, rows: slice = slice(None), out: Array | None = None
) -> Array:
    """In some `rows` of the first axis."""
    matrix = Banded.correlation(DERIVATIVE, image.shape[axis])
    if axis % image.ndim:
        return matrix.along(axis, image[rows], out)
    return Banded(matrix.starts[rows], matrix.weights).along(0, image, out)


def filter_taps(amplitude: Array, period: float) -> Array:
    """A short zero-phase filter with about this amplitude spectrum."""
    below_nyquist = np.clip((HIGHEST_FREQUENCY - frequencies(amplitude)) / 0.08 + 0.5, 0, 1)
    response = np.fft.irfft(amplitude * below_nyquist)
    reach = min(ceil(FILTER_PERIODS * period), response.size // 2 - 1)
    taps = response[np.arange(-reach, reach + 1)] * np.kaiser(2 * reach + 1, 5.0)
    return np.asarray(quotient(taps, np.linalg.norm(taps)))


def redundancy(residual: Array, slope: Array, period: float) -> float:
    """How many samples of residual * slope count as one, because the noise is correlated."""
    factor = 1.0
    for axis in range(residual.ndim):
        reach = ceil(2 * period) if axis == residual.ndim - 1 else 12
        lags = min(reach, residual.shape[axis] // 3)
        both = _autocorrelation(residual, axis, lags) * _autocorrelation(slope, axis, lags)
        factor *= max(1.0, 1 + 2 * float(both.sum()))
    return factor


def _autocorrelation(image: Array, axis: int, lags: int) -> Array:
    lines = np.moveaxis(image, axis, -1).reshape(-1, image.shape[axis])
    lines = lines[spaced(len(lines), 2**16 // lines.shape[1] + 1)].astype(np.float64)
    sums = [np.einsum("ij,ij", lines[:, lag:], lines[:, : -lag or None]) for lag in range(lags + 1)]
    return quotient(np.array(sums[1:]), sums[0])
