"""What holds for a whole survey: the noise, and the filter that whitens it.

They are measured on one section through the largest change.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from seisalign.change import constants
from seisalign.change.forward import Physics, convolved
from seisalign.change.matched import Matched
from seisalign.dsp import spectra, wavelets
from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, floats, quotient, weighted_median
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.sinc import warp
from seisalign.shifts.constants import GAIN_WINDOW, SILENCE

NOISE_TRACES = 2.0  # radius over which noise must last to pass for a bed


@dataclass(frozen=True)
class Calibration:
    """`wavelet` and `whitening` are spectra.

    The usual noise has a variance of `floor`, and a share of the energy of the sea floor that is
    `unrepeated`. Both allow for its correlation: the `redundancy` in time, and the `coherence`
    along a line. `level` is its plain power in the usual trace.
    """

    period: float
    physics: Physics
    wavelet: Array
    whitening: Array
    floor: float = 1.0
    unrepeated: float = 0.0
    redundancy: float = 1.0
    level: float = 1.0
    coherence: float = 1.0

    @staticmethod
    def of(section: Matched, period: float, physics: Physics, wavelet: Array) -> "Calibration":
        difference = section.difference
        signal, noise = wavelets.relative_powers(section.delayed, difference, period, wavelet.size)
        floor = constants.WHITENING
        whitening = np.sqrt(signal / (signal + floor / 3) / (noise + floor))
        whitening *= np.clip((0.5 - spectra.frequencies(whitening)) / 0.1 - 0.3, 0, 1)
        known = Calibration(period, physics, wavelet, whitening)
        base, difference = map(known.whitened, (section.overlap * section.base, difference))
        redundancy = spectra.redundancy(difference.reshape(1, -1), base.reshape(1, -1), period)
        known = replace(known, redundancy=redundancy)
        energy, variance = known.energy(base), known.lasting(difference)
        live = (section.overlap > 0.9) & (energy > SILENCE * energy.mean())
        if not live.any():
            return known
        fields = (
            known._sea_floor(energy, section.layered),
            known.energy(difference),
            energy,
            variance,
        )
        shallow, power, energy, variance = (x[live][::5] for x in fields)
        quiet = _quiet(power, np.ones_like(power))
        floor = float(np.median(variance[quiet & (energy <= np.median(energy[quiet]))]))
        share = weighted_median(np.maximum(variance - floor, 0) / energy, shallow, 0)
        least = constants.CLEANEST * float(np.mean(energy))
        level = float(np.median(known._levels(difference, section.overlap)))
        lasts = quotient(np.median(variance[quiet]), redundancy * np.median(power[quiet]))
        coherence = float(np.clip(lasts, 1, 3.5 * NOISE_TRACES))
        return replace(
            known,
            coherence=coherence,
            floor=floor + least,
            unrepeated=constants.UNREPEATED * float(share),
            level=level + least,
        )

    def in_volume(self) -> "Calibration":
        """The noise is taken to be as coherent across the section as along it."""
        return replace(
            self,
            floor=self.floor * self.coherence,
            unrepeated=self.unrepeated * self.coherence,
        )

    @property
    def bed(self) -> Array:
        """The spectrum of the image of a unit of ln(1 - s) in one sample."""
        step = 1j * np.sin(np.pi * spectra.frequencies(self.wavelet))
        return np.asarray(self.wavelet * step * self.physics.contrast / self.physics.stretch)

    @property
    def taps(self) -> Array:
        return wavelets.taps_of(self.bed * self.whitening, self.period)

    @property
    def unit(self) -> float:
        """The step of strain that one trace can just detect by its reflection."""
        return float(np.sqrt(self.floor / np.sum(np.cumsum(self.taps) ** 2)))

    def whitened(self, image: Array) -> Array:
        return convolved(image, wavelets.taps_of(self.whitening, self.period))

    def energy(self, image: Array) -> Array:
        samples = Cells(image.shape, (1,) * image.ndim)
        return gaussian_mean(by_slabs(np.square, image), samples.radii(GAIN_WINDOW, self.period))

    def lasting(self, noise: Array) -> Array:
        """The variance of independent noise that would have the same mean over a few traces."""
        radii = [NOISE_TRACES] * (noise.ndim - 1) + [0]
        inside = gaussian(np.ones((*noise.shape[:-1], 1), np.float32), [r / 2**0.5 for r in radii])
        counts = self.redundancy * (2 * np.pi**0.5 * NOISE_TRACES) ** (noise.ndim - 1) / inside
        return self.energy(gaussian(noise, radii)) * floats(counts)

    def variance(self, difference: Array, base: Array, images: Matched, multiples: bool) -> Array:
        """Of the noise at each sample, before a fit. The images are whitened."""
        louder = np.maximum(self._levels(difference, images.overlap) / np.float32(self.level), 1)
        undelayed = warp(base, [by_slabs(lambda x: x - x[..., :1], images.delay)], hold=True)
        moved = by_slabs(lambda x, y, z: x - y * (z > 0), base, undelayed, images.overlap)

        def of_traces(
            energy: Array, new: Array, moved: Array, louder: Array, layered: Array
        ) -> Array:
            local = np.float32(self.unrepeated) * self._sea_floor(energy, layered)
            local += np.float32(self.floor) * louder
            # Beneath a change lie its multiples, its shadow, and old multiples that cross it twice.
            above = np.maximum.accumulate(np.maximum(new - local, 0), -1)
            coda = np.float32(constants.CODA**2) * above
            coda += np.float32(constants.MULTIPLES[multiples] ** 2) * layered * moved
            seen = np.float32(constants.CODA_SEEN) * np.maximum(new - local / 2, 0)
            return local + np.float32(constants.MODEL_ERROR**2) * new + np.minimum(coda, seen)

        energies = map(self.energy, (base, difference, moved))
        return by_slabs(of_traces, *energies, louder, images.layered)

    def _sea_floor(self, energy: Array, layered: Array) -> Array:
        """The `energy` of the first events, which tides and water make the least repeatable."""
        below = np.cumsum(energy > energy.mean(-1, keepdims=True) / 2, -1, np.int32)
        return energy * (below < ceil(constants.SEA_FLOOR_PERIODS * self.period)) * layered

    def _levels(self, difference: Array, overlap: Array) -> Array:
        """The median power of the quiet part of each trace."""
        shape = difference.shape
        cells = Cells(shape, (*[1] * (len(shape) - 1), round(2 * self.period)))
        _, share, powers = cells.moments(overlap, difference) / cells.counts
        powers = quotient(powers, share)
        powers = weighted_median(powers, share * _quiet(powers, share), -1)[..., None]
        radii, alive = [1.0] * (len(shape) - 1) + [0], floats(share.any(-1, keepdims=True))
        return quotient(gaussian(powers * alive, radii), gaussian(alive, radii))


def _quiet(powers: Array, weights: Array) -> Array:
    """Where a difference holds only noise. A plume and its shadow may fill most of a trace."""
    return powers <= constants.QUIET * weighted_median(powers, weights, -1, 0.25)[..., None]
