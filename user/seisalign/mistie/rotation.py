"""Phase rotations as convolutions (Harlan, eqs. 9 to 25). Angles are in radians."""

import numpy as np

from seisalign.kernels.arrays import Array, floats


def hilbert_taps(lags: Array) -> Array:
    """The sampled form of 1 / (pi t)."""
    return np.where(lags % 2 == 1, 2 / (np.pi * np.where(lags, lags, 1)), 0)


def hilbert(traces: Array) -> Array:
    """Of traces that are zero beyond their ends: nothing wraps around."""
    length = traces.shape[-1]
    size = 2 ** int(np.ceil(np.log2(2 * length)))
    response = np.fft.rfft(floats(hilbert_taps(np.fft.fftfreq(size, 1 / size).round())))
    return floats(np.fft.irfft(np.fft.rfft(traces, size) * response, size)[..., :length])


def rotation_functions(angles: Array, length: int) -> Array:
    """Equation 16, with zero lag in the middle."""
    lags = np.arange(length) - length // 2
    return np.outer(np.cos(angles), lags == 0) - np.outer(np.sin(angles), hilbert_taps(lags))


def angles_of(functions: Array) -> Array:
    """Equation 25, allowing for the energy that truncation takes from the Hilbert transform."""
    length = functions.shape[-1]
    taps = hilbert_taps(np.arange(length) - length // 2)
    return np.arctan2(-functions @ taps / (taps @ taps), functions[:, length // 2])
