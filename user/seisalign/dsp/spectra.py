"""What the spectrum of some traces says: their period, and how correlated their noise is.

Spectra run from zero to the Nyquist frequency, in cycles a sample. Periods are in samples.
"""

from math import ceil

import numpy as np

from seisalign.dsp.windows import SILENCE
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.surveys.sampling import spaced

SHORTEST_PERIOD = 2.5
LONGEST_PERIOD = 256.0  # 2 Hz at 2 ms; filters grow with the period, so it needs a limit
LATERAL_LAGS = 12  # traces, beyond which noise is not expected to be correlated


def frequencies(spectrum: Array) -> Array:
    return np.linspace(0, 0.5, spectrum.size)


def balanced(traces: Array, radius: float, together: bool = False) -> Array:
    """Scale to unit RMS in a Gaussian window along time, except where traces are all but silent.

    Images stacked along the first axis share one gain if they are balanced `together`.
    """
    power = np.mean(traces**2, axis=0) if together else traces**2
    level = gaussian_mean(power, [0] * (power.ndim - 1) + [radius])
    silence = np.float32(100 * SILENCE) * level.mean(-1, keepdims=True) + np.float32(1e-30)
    return floats(traces / np.sqrt(level + silence))


def power_spectrum(traces: Array, lags: int) -> Array:
    """Return the mean power of (trace, time), with a resolution of about 1 / `lags`."""
    length = traces.shape[-1]
    size = 2 ** ceil(np.log2(max(length, 4 * lags, 32)))
    from_ends = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1))
    taper = np.sin(np.minimum(from_ends / (0.05 * length + 1), 1) * np.pi / 2) ** 2
    spectra = np.fft.rfft(traces * taper, size)
    power = np.mean(spectra.real**2 + spectra.imag**2, axis=0)
    return gaussian_mean(floats(quotient(power, power.max())), [size / (2.5 * lags)]) * power.max()


def dominant_period(traces: Array) -> float:
    """Return the period of the balanced traces, so that no strong event sets it alone."""
    centred = traces - np.median(traces, -1, keepdims=True).astype(float)  # silence stays zero
    centred = floats(quotient(centred, np.sqrt(np.mean(centred**2, -1, keepdims=True))))
    return _peak_period(balanced(centred, 2 * _peak_period(centred)))


def _peak_period(traces: Array) -> float:
    """Take the centroid of the squared power that stands above any floor of white noise."""
    length = traces.shape[-1]
    power = power_spectrum(traces, max(length // 4, 2)).astype(float)
    power = np.maximum(power - np.quantile(power, 0.2), 0)
    frequency = quotient(np.sum(frequencies(power) * power**2), np.sum(power**2))
    longest = np.clip(length / 2, SHORTEST_PERIOD, LONGEST_PERIOD)
    return float(np.clip(1 / max(frequency, 1 / longest), SHORTEST_PERIOD, longest))


def variance_inflation(noise: Array, signal: Array, period: float) -> float:
    """Return how many samples of noise * signal count as one, because neighbours are correlated."""
    factor = 1.0
    for axis, count in enumerate(noise.shape):
        reach = ceil(2 * period) if axis == noise.ndim - 1 else LATERAL_LAGS
        lags = min(reach, count // 3)
        correlations = _autocorrelation(noise, axis, lags) * _autocorrelation(signal, axis, lags)
        factor *= max(1.0, 1 + 2 * float(correlations.sum()))
    return factor


def _autocorrelation(image: Array, axis: int, lags: int) -> Array:
    """Return the normalized autocorrelation along an axis, from lag one on."""
    lines = np.moveaxis(image, axis, -1).reshape(-1, image.shape[axis])
    lines = lines[spaced(len(lines), 2**16 // lines.shape[1] + 1)].astype(np.float64)
    sums = [np.einsum("ij,ij", lines[:, lag:], lines[:, : -lag or None]) for lag in range(lags + 1)]
    return quotient(np.array(sums[1:]), sums[0])
