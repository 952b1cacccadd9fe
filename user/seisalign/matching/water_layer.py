"""What is left of a water-layer multiple, where it differs between two surveys.

It repeats every event at one lag, so it would pass for thin beds that run through the whole survey.
"""

from math import ceil

import numpy as np

from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean

SHORTEST_LAG = 1.5  # periods; at a shorter lag it is a part of the wavelet
FILTER_REACH = 0.4  # periods to either side of the lag
POWER_TRACES = 2.0  # the radius over which the difference is averaged, so no sample weighs itself
DAMPING = 0.01  # keeps the filter small outside the band
LEAST_EXPLAINED = 0.025  # of the difference; chance seldom explains as much
LEAST_NOISE = 2e-3  # the share of its energy that counts as noise in any survey


def water_layer_filter(monitor: Array, difference: Array, period: float) -> Banded | None:
    """Find the short filter, at any lag, that best predicts the `difference` from the monitor.

    The difference is that of aligned images. There is no filter unless it explains a fair part.
    """
    length = monitor.shape[-1]
    radii = [POWER_TRACES] * (monitor.ndim - 1) + [period]
    power = gaussian_mean(difference**2, radii).reshape(-1, length)
    monitor, difference = monitor.reshape(-1, length), difference.reshape(-1, length)
    # A reservoir is far louder than the rest, and without weights would match some event above it.
    least_power = np.float32(LEAST_NOISE * mean_square(monitor))
    weights = quotient(1, power + np.median(power) + least_power) * (difference != 0)
    lags = np.arange(ceil(SHORTEST_LAG * period), length // 3)
    if not (lags.size and weights.any()):
        return None

    cross = _analytic_correlation(weights * difference, monitor)[lags]
    energy = _analytic_correlation(weights, monitor**2)[lags].real
    reach = ceil(FILTER_REACH * period)
    longest_lag = lags[np.argmax(quotient(np.abs(cross) ** 2, energy))] + reach

    delayed = np.pad(monitor, [(0, 0), (longest_lag, 0)])
    columns = np.array([delayed[:, k : k + length].ravel() for k in range(2 * reach + 1)])
    weighted = columns * floats(weights).ravel()
    normal = (weighted @ columns.T).astype(float)
    normal += DAMPING * normal[0, 0] * np.eye(len(normal))
    score = weighted @ difference.ravel()
    taps = np.linalg.lstsq(normal, score)[0]
    if taps @ score < LEAST_EXPLAINED * np.sum(weights * (difference**2 + least_power)):
        return None
    return Banded(np.arange(length) - longest_lag, floats(taps[None]))


def _analytic_correlation(later: Array, earlier: Array) -> Array:
    """Correlate and sum over the traces. The magnitude of the result does not depend on phase."""
    size = 2 * later.shape[-1]
    cross_spectrum = np.sum(np.fft.rfft(later, size) * np.fft.rfft(earlier, size).conj(), 0)
    return np.fft.ifft(cross_spectrum, size)
