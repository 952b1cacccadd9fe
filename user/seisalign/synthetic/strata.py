"""A layered earth that can be imaged at any coordinates, so a warp of it needs no interpolation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, floats

OVERSAMPLING = 128  # points a period, between which a straight line is exact enough
TEXTURES = 12


def ricker(time: Array, frequency: float) -> Array:
    """The zero-phase wavelet that peaks at `frequency`, in cycles per unit of `time`."""
    square = (np.pi * frequency * time) ** 2
    return np.asarray((1 - 2 * square) * np.exp(-square))


def grid(shape: Sequence[int]) -> list[Array]:
    """The coordinates of every sample, in samples, ready to broadcast."""
    return list(
        np.meshgrid(*(np.arange(n, dtype=float) for n in shape), indexing="ij", sparse=True)
    )


@dataclass(frozen=True)
class Strata:
    """Random reflectors under a Ricker wavelet. All lengths are in samples.

    `dip` is in samples a trace, `fold` is the height of the folds, `throw` that of faults 45
    traces apart, and `texture` the share of amplitude that varies from trace to trace.
    The wavelet is rotated by `phase` radians.
    """

    period: float = 8.0
    dip: float = 0.0
    fold: float = 5.0
    throw: float = 0.0
    texture: float = 0.4
    seed: int = 0
    phase: float = 0.0

    def image(self, coordinates: Sequence[Array]) -> Array:
        """Of about unit RMS, at coordinates that end with time."""
        *lateral, time = coordinates
        rng = np.random.default_rng(self.seed)
        age = time
        for x in lateral:
            folds = np.sin(x / rng.uniform(15, 30) + rng.uniform(0, 7)) + np.sin(x / 47 + 1)
            age = age - self.dip * x - self.fold * folds / 2
        if self.throw:
            age = age - self.throw * (np.floor((lateral[-1] + 0.15 * time) / 45) % 2)
        place = age * (OVERSAMPLING / self.period)
        whole = np.floor(place).astype(np.intp)
        fraction = floats(place - whole)

        def layers() -> Array:
            log = _band_limited(rng, self.phase)
            low, high = (log.take(whole + step, mode="wrap") for step in (0, 1))
            return np.asarray(low + (high - low) * fraction)

        image = layers()
        for _ in range(TEXTURES if self.texture and lateral else 0):
            phase = rng.uniform(0, 7) + sum(rng.normal(0, 0.5) * floats(x) for x in lateral)
            image += self.texture * (2 / TEXTURES) ** 0.5 * np.cos(phase) * layers()
        return floats(image / (1 + self.texture**2 * bool(lateral)) ** 0.5)


def _band_limited(rng: np.random.Generator, phase: float) -> Array:
    """A periodic random log, 512 periods long."""
    size = 512 * OVERSAMPLING
    frequency = np.fft.rfftfreq(size, 1 / OVERSAMPLING)
    spectrum = np.fft.rfft(rng.standard_normal(size)) * frequency**2 * np.exp(-(frequency**2))
    log = np.fft.irfft(spectrum * np.exp(1j * phase))
    return floats(log / log.std())


def band_noise(shape: Sequence[int], period: float, rng: np.random.Generator) -> Array:
    """Noise of unit RMS, with the spectrum of the wavelet and no lateral coherence."""
    frequency = np.fft.rfftfreq(shape[-1]) * period
    white = np.fft.rfft(rng.standard_normal(shape, np.float32))
    noise = np.fft.irfft(white * floats(frequency**2 * np.exp(-(frequency**2))), shape[-1])
    return floats(noise / noise.std())
