"""The wavelet of the base: given or estimated, and as the filters that the inversion needs.

Spectra here run from zero to Nyquist.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from seisalign.change import constants
from seisalign.core.checks import as_image, positive
from seisalign.core.errors import require
from seisalign.dsp.spectra import balanced, frequencies, power_spectrum
from seisalign.kernels.arrays import Array, mean_square, quotient

WRONG_SCALE, ODD_SCALE = 12.0, 4.0  # factors off the usual one, for a refusal and for a warning
DEEPEST = 1e-3  # of the peak of an amplitude spectrum, below which no survey shows it
LEAST_SHARED = 0.3  # of the amplitude spectra of a wavelet and its survey; less is another unit


@dataclass(frozen=True)
class Wavelet:
    """A wavelet from a well tie. Its scale is that of the image on reflection coefficients.

    Attributes
    ----------
    samples : its values
    dt : their interval, in the unit of the surveys' `dt`; the same as theirs by default
    t0 : the time of the first; by default, time zero is in the middle
    """

    samples: Array
    dt: float | None = None
    t0: float | None = None

    @property
    def has_unit_peak(self) -> bool:
        """As a wavelet has whose scale was thrown away."""
        return bool(abs(np.abs(self.samples).max() - 1) < 1e-3)

    def spectrum(self, dt: float, count: int) -> Array:
        """On `count` frequencies, for samples `dt` apart."""
        samples = as_image(np.squeeze(self.samples), "the wavelet").astype(float)
        require(samples.ndim == 1, f"the wavelet must be one trace, not {samples[..., 0].size}")
        require(samples.any(), "the wavelet has no energy: all its samples are zero")
        positive(the_interval_of_the_wavelet=self.dt)
        step = (self.dt or dt) / dt
        first = -step * (samples.size // 2) if self.t0 is None else self.t0 / dt
        frequency, times = np.linspace(0, 0.5, count), first + step * np.arange(samples.size)
        found = step * np.exp(-2j * np.pi * np.outer(frequency, times)) @ samples
        return np.asarray(found * (frequency * step <= 0.5))


def reach_of(period: float) -> int:
    return ceil(constants.WAVELET_PERIODS * period)


def relative_powers(
    base: Array, difference: Array, period: float, count: int
) -> tuple[Array, Array]:
    """The spectra of the signal that two aligned surveys share, and of their `difference`.

    The traces are balanced, and each spectrum has a peak of one.
    """
    both = np.reshape([base + difference / 2, difference / 2], (2, -1, base.shape[-1]))
    mean, half = (
        power_spectrum(x, reach_of(period)).astype(float) for x in balanced(both, 2 * period, True)
    )
    noise = power_spectrum(balanced(both[1], 2 * period), reach_of(period)).astype(float)
    shared = np.maximum(mean - half, 0) if np.any(mean > half) else mean
    signal, noise = (
        np.interp(np.linspace(0, 0.5, count), frequencies(x), quotient(x, x.max()))
        for x in (shared, noise)
    )
    return signal, noise


def statistical_wavelet(base: Array, difference: Array, period: float, count: int) -> Array:
    """Of zero phase, and at the scale at which the reflections would have their usual size."""
    amplitude = np.sqrt(relative_powers(base, difference, period, count)[0])
    relative = frequencies(amplitude) * period
    amplitude *= relative ** (2 - constants.BLUE) / (relative**2 + constants.LOW_CUT**2)
    parts = np.array_split(base.reshape(-1, base.shape[-1]), ceil(base.shape[-1] / period / 2), -1)
    energies = np.array([mean_square(part, -1) for part in parts])
    typical = np.quantile(energies[energies > 0], 0.75) if energies.any() else 1.0
    reflectivity = constants.USUAL_REFLECTIVITY * (10 / period) ** 0.5
    usual = np.sqrt(typical / np.mean(amplitude**2)) / reflectivity
    # A sparse image is mostly silence, but none of its events is stronger than rocks allow.
    peak = np.median(np.abs(base).max(-1)) / constants.STRONGEST_REFLECTION / np.mean(amplitude)
    return np.asarray(amplitude * max(usual, peak))


def minimum_phase(amplitude: Array) -> Array:
    """The phase of the causal wavelet of least delay with this spectrum, by Kolmogorov's method."""
    cepstrum = np.fft.irfft(np.log(amplitude + DEEPEST * amplitude.max()))
    cepstrum[1 : amplitude.size - 1] *= 2
    cepstrum[amplitude.size :] = 0
    return np.asarray(np.fft.rfft(cepstrum).imag)


def scale_ratio(wavelet: Array, usual: Array) -> float:
    """Of a `wavelet` over the `usual` one of its survey. One of another band is refused."""
    own, theirs = np.abs(wavelet), np.abs(usual)
    ratio = float(np.linalg.norm(own) / np.linalg.norm(theirs))
    require(
        quotient(own @ theirs, ratio * (theirs @ theirs)) > LEAST_SHARED,
        "the wavelet has hardly any band in common with the base; check the unit of its times",
    )
    return ratio


def is_usual(ratio: float) -> bool:
    return 1 / ODD_SCALE < ratio < ODD_SCALE


def scale_warnings(ratio: float) -> list[str]:
    """Of a `scale_ratio`. One that cannot be right is refused."""
    said = (
        f"the wavelet's amplitude implies reflection coefficients of "
        f"{constants.USUAL_REFLECTIVITY / ratio:.2g} RMS; it must be in the unit of the base, as "
        "the image of a coefficient of one, or else give fitscale=y"
    )
    require(1 / WRONG_SCALE < ratio < WRONG_SCALE, said)
    return [] if is_usual(ratio) else [said]


def taps_of(spectrum: Array, period: float) -> Array:
    """Of a convolution with about this spectrum, from the earliest."""
    lags = np.arange(-reach_of(period), reach_of(period) + 1)
    taper = np.cos(np.pi / 2 * np.clip(2 * np.abs(lags) / (lags[-1] + 1) - 1, 0, 1)) ** 2
    return np.asarray(np.fft.irfft(spectrum)[lags] * taper)
