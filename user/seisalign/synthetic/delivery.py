"""A legacy base and two modern monitors of one earth, as they would be delivered.

The monitors have smaller bins at another azimuth, more bandwidth, another phase, a bulk shift, a
drifting gain, and a static and a gain for each sail line. Steam spreads between them.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.strata import Strata, band_noise, ricker
from seisalign.synthetic.surveys import smooth_step
from seisalign.synthetic.troubles import delayed, reshaped

SAMPLES, PERIOD, RESERVOIR = 180, 8.0, 100  # in samples
CENTRE = np.array([700.0, 500.0])  # metres
UNIT = 25.0  # metres that count as one trace of the earth
NOISE = 0.08


@dataclass(frozen=True)
class Bins:
    """(inlines, crosslines) about the centre, `size` metres wide, and turned by `degrees`."""

    shape: tuple[int, int]
    size: float
    degrees: float = 0.0

    @property
    def steps(self) -> Array:
        """The x and y of a step to the next inline, and to the next crossline."""
        cos, sin = np.cos(np.radians(self.degrees)), np.sin(np.radians(self.degrees))
        return self.size * np.array([[-sin, cos], [cos, sin]])

    @property
    def xy(self) -> Array:
        indices = np.moveaxis(np.indices(self.shape), 0, -1)
        return np.asarray(CENTRE + (indices - np.subtract(self.shape, 1) / 2) @ self.steps)


LEGACY, MODERN = Bins((41, 57), 25.0), Bins((84, 96), 20.0, 20.0)


def steam(bins: Bins, vintage: int) -> tuple[Array, Array]:
    """The shift, and the new reflection on the times of the base."""
    distance = np.linalg.norm(bins.xy - CENTRE, axis=-1, keepdims=True)
    heated, time = smooth_step(-distance, -150.0 * vintage, 70), np.arange(SAMPLES)
    shift = 0.9 * vintage * heated * smooth_step(time, RESERVOIR, 6)
    return shift, -2 * heated * ricker(time - RESERVOIR, 1 / PERIOD)


def legacy_band(image: Array) -> Array:
    return reshaped(image, 0, 1.6 / PERIOD)


def base(seed: int) -> Array:
    return floats(legacy_band(_recorded(LEGACY, seed, np.random.default_rng([seed, 0]))))


def monitor(vintage: int, seed: int) -> Array:
    rng, (shift, change) = np.random.default_rng([seed, vintage]), steam(MODERN, vintage)
    lines = np.arange(MODERN.shape[0]) // 4
    static, gain = rng.standard_normal((2, lines.size, 1, 1))[:, lines]
    image = delayed(_recorded(MODERN, seed, rng) + change, shift + 1.2 + 0.25 * static)
    drift = np.exp(0.08 * gain + 0.4 * np.linspace(0, 1, SAMPLES))
    return floats(1.3 * drift * reshaped(image, 20 * vintage + 15))


def _recorded(bins: Bins, seed: int, rng: np.random.Generator) -> Array:
    x, y = np.moveaxis(bins.xy[..., None, :] / UNIT, -1, 0)
    image = Strata(PERIOD, texture=0.25, seed=seed).image([y, x, np.arange(SAMPLES)])
    return np.asarray(image + NOISE * band_noise(image.shape, PERIOD, rng))
