"""How a change shows in a pair of surveys: through their wavelet, and against their noise."""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.noise import DifferenceNoise
from seisalign.change.rock import Rock
from seisalign.dsp.spectra import frequencies
from seisalign.dsp.wavelets import taps_of
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.caching import cached_property


@dataclass(frozen=True)
class Response:
    """What holds for a whole survey. The `wavelet` is a spectrum, from zero to Nyquist."""

    period: float
    rock: Rock
    wavelet: Array
    noise: DifferenceNoise

    @property
    def bed_spectrum(self) -> Array:
        """The spectrum of the image of a unit of ln(1 - strain) in one sample."""
        half_difference = 1j * np.sin(np.pi * frequencies(self.wavelet))
        return np.asarray(self.wavelet * half_difference * self.rock.contrast / self.rock.stretch)

    @cached_property
    def whitened_taps(self) -> Array:
        """That image after the noise is whitened, as the taps of a convolution."""
        return taps_of(self.bed_spectrum * self.noise.whitening, self.period)

    @cached_property
    def detectable_strain(self) -> float:
        """The step of strain that one trace can just detect by its reflection."""
        return float(np.sqrt(self.noise.floor / np.sum(np.cumsum(self.whitened_taps) ** 2)))

    def bed_image(self, periods: float) -> Array:
        """Return the whitened reflections of a unit of strain in a bed so many periods thick."""
        thickness = periods * self.period
        bed = np.clip(thickness - np.arange(np.ceil(thickness)), 0, 1)
        return floats(np.convolve(self.whitened_taps, bed))

    def with_wavelet_times(self, factor: complex | Array) -> "Response":
        return replace(self, wavelet=factor * self.wavelet)

    def with_multiples(self, makes_multiples: bool) -> "Response":
        return replace(self, rock=replace(self.rock, makes_multiples=makes_multiples))
