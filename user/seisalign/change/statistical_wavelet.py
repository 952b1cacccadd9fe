"""The amplitude spectrum and the likely scale of a wavelet, from the surveys alone."""

from math import ceil

import numpy as np

from seisalign.core.errors import require
from seisalign.dsp.spectra import balanced, frequencies, power_spectrum
from seisalign.dsp.wavelets import reach_of
from seisalign.kernels.arrays import Array, mean_square, quotient

# Facts of rocks and sources
USUAL_REFLECTIVITY = 0.034  # RMS in samples of a tenth of a period, in the louder part of a trace
BLUENESS = 0.5  # the power of frequency with which reflectivity rises (Walden and Hosken, 1985)
STRONGEST_REFLECTION = 0.3  # that of a hard sea floor
LOW_CUT = 0.2  # of the dominant frequency; no source has less, but a smoothed spectrum seems to

# A given wavelet is checked against the statistical one.
ODD_SCALE, WRONG_SCALE = 4.0, 12.0  # factors between their scales, for a warning and for a refusal
LEAST_SHARED_BAND = 0.3  # the correlation of their spectra; less means another unit of time


def statistical_wavelet(base: Array, difference: Array, period: float, count: int) -> Array:
    """Return a zero-phase spectrum, at the scale at which reflections have their usual size."""
    amplitude = np.sqrt(_shared_power(base, difference, period, count))
    frequency = frequencies(amplitude) * period
    amplitude *= frequency ** (2 - BLUENESS) / (frequency**2 + LOW_CUT**2)

    length = base.shape[-1]
    windows = np.array_split(base.reshape(-1, length), ceil(length / period / 2), -1)
    powers = np.array([mean_square(window, -1) for window in windows])
    loud_power = np.quantile(powers[powers > 0], 0.75) if powers.any() else 1.0
    reflectivity = USUAL_REFLECTIVITY * (10 / period) ** 0.5
    usual_scale = np.sqrt(loud_power / np.mean(amplitude**2)) / reflectivity
    # A sparse image is mostly silence, but none of its events is stronger than rocks allow.
    least_scale = np.median(np.abs(base).max(-1)) / STRONGEST_REFLECTION / np.mean(amplitude)
    return np.asarray(amplitude * max(usual_scale, least_scale))


def scale_ratio(given: Array, statistical: Array) -> float:
    """Return the scale of a given spectrum over the usual one, or refuse it for another band."""
    given, statistical = np.abs(given), np.abs(statistical)
    ratio = float(np.linalg.norm(given) / np.linalg.norm(statistical))
    require(
        quotient(given @ statistical, ratio * (statistical @ statistical)) > LEAST_SHARED_BAND,
        "the wavelet has hardly any band in common with the base; check the unit of its times",
    )
    return ratio


def is_usual_scale(ratio: float) -> bool:
    return 1 / ODD_SCALE < ratio < ODD_SCALE


def scale_warnings(ratio: float) -> list[str]:
    """Warn of a given wavelet whose `scale_ratio` is odd, and refuse one that cannot be right."""
    message = (
        f"the wavelet's amplitude implies reflection coefficients of "
        f"{USUAL_REFLECTIVITY / ratio:.2g} RMS; it must be in the unit of the base, as the "
        "image of a coefficient of one, or else give fitscale=y"
    )
    require(1 / WRONG_SCALE < ratio < WRONG_SCALE, message)
    return [] if is_usual_scale(ratio) else [message]


def _shared_power(base: Array, difference: Array, period: float, count: int) -> Array:
    """Return the spectrum of the signal of two aligned surveys, balanced and with a peak of one."""
    halves = np.reshape([base + difference / 2, difference / 2], (2, -1, base.shape[-1]))
    of_mean, of_noise = (
        power_spectrum(traces, reach_of(period)).astype(float)
        for traces in balanced(halves, 2 * period, together=True)
    )
    signal = np.maximum(of_mean - of_noise, 0) if np.any(of_mean > of_noise) else of_mean
    frequency = np.linspace(0, 0.5, count)
    return np.interp(frequency, frequencies(signal), quotient(signal, signal.max()))
