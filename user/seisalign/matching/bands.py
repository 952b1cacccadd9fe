"""The difference between the amplitude spectra of two surveys."""

from math import ceil
from typing import NamedTuple

import numpy as np

from seisalign.dsp.spectra import balanced, frequencies, power_spectrum
from seisalign.kernels.arrays import Array

SPECTRAL_FLOOR = 1e-6  # of the peak power; below it lie the errors of interpolation
NOTABLE_BAND_SHARE = 0.1  # of the residual; a smaller difference of band is lost in the noise


class Bands(NamedTuple):
    """The amplitude responses that cut each survey down to the band that both have."""

    monitor: Array
    base: Array


def common_bands(monitor: Array, base: Array, period: float, applied: Bands | None) -> Bands | None:
    """Compare the spectra of two aligned images, to which some bands were already `applied`.

    Those very bands are returned unless the spectra still differ.
    """
    traces = np.reshape([monitor, base], (2, -1, base.shape[-1]))
    monitor, base = balanced(traces, 4 * period, together=True)
    monitor_power, base_power, residual_power = (
        power_spectrum(x, ceil(4 * period)).astype(float) for x in (monitor, base, monitor - base)
    )
    # A frequency matters to a time shift in proportion to its power and to its square.
    squared_frequency = frequencies(base_power) ** 2
    importance = np.sqrt(monitor_power * base_power) * squared_frequency
    if not importance.sum() > 0:
        return applied

    monitor_shape = monitor_power / monitor_power.max() + SPECTRAL_FLOOR
    base_shape = base_power / base_power.max() + SPECTRAL_FLOOR
    log_ratio = np.log(monitor_shape / base_shape) / 2
    log_ratio -= np.average(log_ratio, weights=importance)

    noise_power = residual_power - (np.sqrt(monitor_power) - np.sqrt(base_power)) ** 2
    noise_share = noise_power @ squared_frequency / importance.sum() + 100 * SPECTRAL_FLOOR
    if np.average(log_ratio**2, weights=importance) < NOTABLE_BAND_SHARE * noise_share:
        return applied
    if applied:
        log_ratio += np.log(applied.base / applied.monitor)
    return Bands(monitor=np.exp(-np.maximum(log_ratio, 0)), base=np.exp(np.minimum(log_ratio, 0)))
