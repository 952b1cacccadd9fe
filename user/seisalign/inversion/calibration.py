"""What holds for a whole survey: the noise, and the filter that whitens it.

They are measured on one section through the largest change.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.inversion import constants, wavelets
from seisalign.inversion.matched import Matched
from seisalign.inversion.objective import Model, Objective
from seisalign.inversion.prior import BedPrior
from seisalign.kernels.arrays import Array, floats, weighted_median
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.sinc import warp
from seisalign.refinement import spectra
from seisalign.refinement.constants import GAIN_WINDOW, SILENCE

STILL_STRAIN = 0.003  # less than any reservoir gives over a few periods
NOISE_TRACES = 2.0  # radius over which noise must last to pass for a bed


@dataclass(frozen=True)
class Calibration:
    """`bed` and `whitening` are spectra. The noise has a variance of `floor`, and a share of the
    energy of the base that is `unrepeated`; both allow for its correlation.
    """

    period: float
    stretch: float
    bed: Array
    whitening: Array
    floor: float
    unrepeated: float

    @staticmethod
    def of(section: Matched, period: float, stretch: float, bed: Array) -> "Calibration":
        difference = section.overlap * (section.monitor - warp(section.base, [-section.delay]))
        signal, noise = (
            wavelets.relative_power(x, period, bed.size) for x in (section.base, difference)
        )
        floor = constants.WHITENING
        whitening = np.sqrt(signal / (signal + floor / 3) / (noise + floor))
        whitening *= np.clip((0.5 - spectra.frequencies(whitening)) / 0.1 - 0.3, 0, 1)
        known = Calibration(period, stretch, bed, whitening, 1, 0)
        base, difference = (
            known.whitened(section.overlap * section.base),
            known.whitened(difference),
        )
        redundancy = spectra.redundancy(difference.reshape(1, -1), base.reshape(1, -1), period)
        energy, variance = known.energy(base), known.energy(_lasting(difference))
        live = (section.overlap > 0.9) & (energy > SILENCE * energy.mean())
        if not live.any():
            return known
        # Across a reservoir the delay changes; across an event that repeats badly it does not.
        nearby = gaussian_mean(
            section.strain - section.background, [0] * (base.ndim - 1) + [period]
        )
        still = np.exp(-((nearby / STILL_STRAIN) ** 2))[live][::5]
        energy, variance = energy[live][::5], redundancy * variance[live][::5]
        floor = float(np.median(variance[energy <= np.median(energy)]))
        share = weighted_median(np.maximum(variance - floor, 0) / energy, energy * still, 0)
        floor += 1e-4 * float(np.median(energy))  # for what the model itself leaves out
        return replace(known, floor=floor, unrepeated=constants.UNREPEATED * float(share))

    @property
    def taps(self) -> Array:
        return wavelets.taps_of(self.bed * self.whitening, self.period)

    @property
    def unit(self) -> float:
        """The step of strain that one trace can just detect by its reflection."""
        return float(self.stretch * np.sqrt(self.floor / np.sum(np.cumsum(self.taps) ** 2)))

    def whitened(self, image: Array) -> Array:
        taps = wavelets.taps_of(self.whitening, self.period)
        return Banded.correlation(taps, image.shape[-1]).along(-1, image)

    def energy(self, image: Array) -> Array:
        traces, periods = GAIN_WINDOW
        return gaussian_mean(image**2, [traces] * (image.ndim - 1) + [periods * self.period])

    def objective(self, images: Matched) -> Objective:
        monitor, base = self.whitened(images.monitor), self.whitened(images.base)
        energy = self.energy(warp(base, [-images.delay]))
        weight = images.overlap / (np.float32(self.floor) + np.float32(self.unrepeated) * energy)
        prior = BedPrior.of(images.background, images.monitor, self.period, self.unit)
        return Objective(monitor, Model(base, self.taps, self.stretch, images.free), weight, prior)


def _lasting(noise: Array) -> Array:
    """Averaged over a few traces. Independent noise keeps its level, and continuous noise gains."""
    radii = [NOISE_TRACES] * (noise.ndim - 1) + [0]
    inside = gaussian(np.ones((*noise.shape[:-1], 1), np.float32), [r / 2**0.5 for r in radii])
    counts = (2 * np.pi**0.5 * NOISE_TRACES) ** (noise.ndim - 1) / inside
    return floats(gaussian(noise, radii) * np.sqrt(counts))
