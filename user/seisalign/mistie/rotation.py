"""Phase rotations as convolutions (Harlan, eqs. 9 to 25). Angles are in radians."""

import numpy as np

from seisalign.kernels.arrays import Array


def hilbert_taps(lags: Array) -> Array:
    """The sampled form of 1 / (pi t)."""
    return np.where(lags % 2 == 1, 2 / (np.pi * np.where(lags, lags, 1)), 0)


def rotation_functions(angles: Array, length: int) -> Array:
    """Equation 16, with zero lag in the middle."""
    lags = np.arange(length) - length // 2
    return np.outer(np.cos(angles), lags == 0) - np.outer(np.sin(angles), hilbert_taps(lags))


def angles_of(functions: Array) -> Array:
    """Equation 25, allowing for the energy that truncation takes from the Hilbert transform."""
    length = functions.shape[-1]
    taps = hilbert_taps(np.arange(length) - length // 2)
    return np.arctan2(-functions @ taps / (taps @ taps), functions[:, length // 2])
