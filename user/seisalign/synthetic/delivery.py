"""A legacy base and two modern monitors of one earth, as they would be delivered.

The monitors have smaller bins at another azimuth, more bandwidth, another phase, a bulk shift, a
drifting gain, and a static and a gain for each sail line. Between them steam spreads in a
sand and slows it, which gives both its new reflections and the delay beneath it.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.strata import Strata, band_noise, ricker
from seisalign.synthetic.surveys import smooth_step
from seisalign.synthetic.troubles import delayed, reshaped

SAMPLES, PERIOD, TOP, THICKNESS = 180, 8.0, 94, 12  # in samples, the last two of the sand
WAVELET_PEAK = 20.0  # for an image of unit RMS, from reflection coefficients of 0.03
CENTRE = np.array([700.0, 500.0])  # metres
UNIT = 25.0  # metres that count as one trace of the earth
FINE = 16  # points of a log in a sample
DT, WELL = 0.004, (20, 24)  # seconds; and the bin of the base in which a well stands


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


def steam(bins: Bins, vintage: int, change: float) -> Array:
    """The relative change of velocity in the sand, which reaches `change` in the second vintage."""
    distance = np.linalg.norm(bins.xy - CENTRE, axis=-1, keepdims=True)
    return change / 2 * vintage * smooth_step(-distance, -150.0 * vintage, 70)


def in_sand(time: Array) -> Array:
    """The share of each sample of the base that lies in it."""
    return np.clip(np.minimum(time - TOP, TOP + THICKNESS - time) + 0.5, 0, 1)


def shift(change: Array) -> Array:
    return (1 / (1 + change) - 1) * np.clip(np.arange(SAMPLES) - TOP, 0, THICKNESS)


def reflections(change: Array, time: Array) -> Array:
    """The new ones at the top and the base of the sand, whose density follows Gardner's rule."""
    top, bottom = (ricker(time - TOP - x, 1 / PERIOD) for x in (0, THICKNESS / (1 + change)))
    return np.asarray(WAVELET_PEAK * 1.25 * np.log1p(change) / 2 * (top - bottom))


def legacy_band(image: Array) -> Array:
    return reshaped(image, 0, 1.6 / PERIOD)


def base(seed: int, noise: float) -> Array:
    return floats(legacy_band(_recorded(LEGACY, seed, noise, np.random.default_rng([seed, 0]))))


def monitor(vintage: int, seed: int, last_change: float, noise: float) -> Array:
    rng = np.random.default_rng([seed, vintage])
    change = steam(MODERN, vintage, last_change)
    lines = np.arange(MODERN.shape[0]) // 4
    static, gain = rng.standard_normal((2, lines.size, 1, 1))[:, lines]
    late = 1.2 + 0.25 * static
    image = delayed(_recorded(MODERN, seed, noise, rng), shift(change) + late)
    image += reflections(change, np.arange(SAMPLES) - late)
    drift = np.exp(0.08 * gain + 0.4 * np.linspace(0, 1, SAMPLES))
    return floats(1.3 * drift * reshaped(image, 20 * vintage + 15))


def logs(seed: int) -> tuple[Array, Array, Array]:
    """Depth, velocity and density at the well, of the rocks whose image the base is."""
    time = np.arange(-200 * FINE, (SAMPLES + 200) * FINE) / FINE
    x, y = LEGACY.xy[WELL] / UNIT
    image = np.fft.rfft(_earth(seed).image([y, x, time]) * np.minimum(np.hanning(time.size) * 3, 1))
    wavelet = np.fft.rfft(np.fft.ifftshift(ricker(time - time[time.size // 2], 1 / PERIOD))).real
    steps = np.fft.irfft(image * wavelet / (wavelet**2 + 1e-4 * wavelet.max() ** 2)) / WAVELET_PEAK
    kept = (time >= 0) & (time < SAMPLES)
    velocity = (2000 + 3 * time[kept]) * np.exp((2 * np.cumsum(steps) - steps)[kept] / 1.25)
    depth = np.cumsum(velocity * DT / FINE / 2)
    return depth - depth[0], velocity, 0.31 * velocity**0.25


def checkshots(seed: int) -> tuple[Array, Array]:
    depth = logs(seed)[0]
    return depth[:: 20 * FINE], (DT / FINE * np.arange(depth.size))[:: 20 * FINE]


def well_files(seed: int) -> dict[str, str]:
    """The logs as LAS, and the check shots as a table."""
    (depth, velocity, density), (x, y) = logs(seed), LEGACY.xy[WELL]
    lines = ["~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well", "NULL. -999.25 :", "WELL. A-1 :"]
    lines += [
        f"XCOORD.M {x} :",
        f"YCOORD.M {y} :",
        "~Curve",
        "DEPT.M :",
        "DT.US/F :",
        "RHOB.G/C3 :",
    ]
    rows = np.column_stack([depth, 304800 / velocity, density])
    lines += ["~A", *("{:.3f} {:.3f} {:.4f}".format(*row) for row in rows)]
    shots = (f"{z:.1f},{1000 * t:.1f}" for z, t in zip(*checkshots(seed), strict=True))
    return {
        "log": "\n".join([*lines, ""]),
        "checkshots": "\n".join(["Depth (m),TWT (ms)", *shots, ""]),
    }


def _earth(seed: int) -> Strata:
    return Strata(PERIOD, texture=0.25, seed=seed)


def _recorded(bins: Bins, seed: int, noise: float, rng: np.random.Generator) -> Array:
    x, y = np.moveaxis(bins.xy[..., None, :] / UNIT, -1, 0)
    image = _earth(seed).image([y, x, np.arange(SAMPLES)])
    return np.asarray(image + noise * band_noise(image.shape, PERIOD, rng))
