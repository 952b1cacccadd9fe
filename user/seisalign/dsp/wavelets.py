"""A wavelet, as samples, as a spectrum from zero to Nyquist, and as the taps of a convolution."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, positive
from seisalign.core.errors import require
from seisalign.kernels.arrays import Array

WAVELET_PERIODS = 3.0  # half the length of a wavelet's filter
DEEPEST_NOTCH = 1e-3  # of the peak of an amplitude spectrum, below which no survey shows it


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
        """Whether its peak is one, as it is when its scale was thrown away."""
        return bool(abs(np.abs(self.samples).max() - 1) < 1e-3)

    def spectrum(self, dt: float, count: int) -> Array:
        """Return its spectrum on `count` frequencies, for samples `dt` apart."""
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
    """Return half the length of a wavelet's filter, in samples."""
    return ceil(WAVELET_PERIODS * period)


def taps_of(spectrum: Array, period: float) -> Array:
    """Return the taps of a convolution with about this spectrum, from the earliest."""
    reach = reach_of(period)
    return np.asarray(np.fft.irfft(spectrum)[np.arange(-reach, reach + 1)] * lag_taper(reach))


def lag_taper(reach: int) -> Array:
    """Return a taper that is one over the inner half of the lags from -reach to reach."""
    outward = 2 * np.abs(np.arange(-reach, reach + 1)) / (reach + 1) - 1
    return np.cos(np.pi / 2 * np.clip(outward, 0, 1)) ** 2


def minimum_phase(amplitude: Array) -> Array:
    """Return the phase of the causal wavelet of least delay, by Kolmogorov's method."""
    cepstrum = np.fft.irfft(np.log(amplitude + DEEPEST_NOTCH * amplitude.max()))
    cepstrum[1 : amplitude.size - 1] *= 2
    cepstrum[amplitude.size :] = 0
    return np.asarray(np.fft.rfft(cepstrum).imag)


def as_wavelet(given: Wavelet | ArrayLike) -> Wavelet:
    """Take an array for a wavelet with the survey's interval, and time zero in its middle."""
    return given if isinstance(given, Wavelet) else Wavelet(np.asarray(given))
