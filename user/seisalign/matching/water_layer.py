"""What is left of a water-layer multiple, where it differs between two surveys.

It repeats every event at one lag, so it passes for thin beds that run through the whole survey.
"""

from math import ceil

import numpy as np

from seisalign.change import constants
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean


def echo_of(monitor: Array, difference: Array, period: float) -> Banded | None:
    """The short filter, at any lag, that best predicts the `difference` from the monitor."""
    length, (shortest, reach) = monitor.shape[-1], constants.ECHO_PERIODS
    radii = [constants.ECHO_TRACES] * (monitor.ndim - 1) + [period]
    power = gaussian_mean(difference**2, radii).reshape(-1, length)
    monitor, difference = monitor.reshape(-1, length), difference.reshape(-1, length)
    # A reservoir is far louder than the rest, and would match some event above it.
    least = np.float32(constants.CLEANEST * mean_square(monitor))
    weights = quotient(1, power + np.median(power) + least) * (difference != 0)
    near = np.arange(-ceil(reach * period), ceil(reach * period) + 1)
    lags = np.arange(ceil(shortest * period), length // 3)
    if not (lags.size and weights.any()):
        return None

    def correlation(one: Array, other: Array) -> Array:
        one, other = (np.fft.rfft(x, 2 * length) for x in (one, other))
        return np.asarray(np.fft.ifft(np.sum(one * other.conj(), 0), 2 * length)[lags])

    pull, energy = correlation(weights * difference, monitor), correlation(weights, monitor**2)
    lag = lags[np.argmax(quotient(np.abs(pull) ** 2, energy.real))]
    late = np.pad(monitor, [(0, 0), (lag + near[-1], 0)])
    columns = np.array([late[:, k : k + length].ravel() for k in range(near.size)])
    weighted = columns * floats(weights).ravel()
    normal, score = (weighted @ columns.T).astype(float), weighted @ difference.ravel()
    normal += constants.ECHO_DAMPING * normal[0, 0] * np.eye(near.size)
    taps = np.linalg.lstsq(normal, score)[0]
    if taps @ score < constants.LEAST_ECHO * np.sum(weights * (difference**2 + least)):
        return None
    return Banded(np.arange(length) - lag - near[-1], floats(taps[None]))
