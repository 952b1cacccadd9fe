"""Gathers for the experiments of Liu et al. (2009), rebuilt from their descriptions.

The paper's N(0, x) has variance x.
"""

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.sinc import warp
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker

DT = 0.004
OFFSETS = np.arange(8) * 0.08  # km
MIDPOINTS = np.arange(80) * 0.025
VELOCITY = 2.0  # km/s


def thin_layer(seed: int) -> dict[str, Array]:
    """A few reflectors, of which the first two are close together."""
    samples, rng = np.arange(250), np.random.default_rng(seed)
    reflectivity = np.zeros(samples.size)
    reflectivity[[45, 60, 115, 165, 210]] = 1, -0.8, 0.9, -0.7, 0.8
    wavelet = ricker(DT * np.arange(-25, 26), 25)
    trace = np.convolve(reflectivity, wavelet, "same")
    clean, noisy = (trace + rng.normal(0, variance**0.5, trace.size) for variance in (1e-6, 0.07))
    return {"wavelet": wavelet, "reflectivity": reflectivity, "clean": clean, "noisy": noisy}


def fivefold(seed: int) -> tuple[Array, Array]:
    """Five traces of one wavelet, the first of them early, and the signal."""
    arrivals = np.array([43, 50, 50, 50, 50])[:, None]
    traces = ricker(DT * (np.arange(100) - arrivals), 12.5)
    return floats(traces + np.random.default_rng(seed).normal(0, 0.1, traces.shape)), floats(
        traces[-1]
    )


def four_reflectors(seed: int) -> tuple[Array, Array, Array]:
    """Gathers in a constant velocity: as recorded, after NMO, and their stack without noise."""
    x, times = MIDPOINTS[:, None, None], DT * np.arange(400)
    zero_offset = [
        0.4 + 0 * x,
        0.62 + 0.08 * x,
        1.05 - 0.12 * np.exp(-(((x - 1) / 0.5) ** 2)),
        1.42 - 0.05 * x,
    ]
    moveout = (OFFSETS[:, None] / VELOCITY) ** 2
    clean = floats(sum(ricker(times - np.sqrt(t**2 + moveout), 25) for t in zero_offset))
    recorded = floats(clean + np.random.default_rng(seed).normal(0, 0.05**0.5, clean.shape))
    correction = np.broadcast_to((np.sqrt(times**2 + moveout) - times) / DT, clean.shape)
    return recorded, warp(recorded, [correction]), warp(clean, [correction]).mean(axis=1)


def marine_line(seed: int) -> tuple[Array, Array]:
    """Twelve-fold gathers after NMO, with a mute, a multiple and swell noise; and the signal."""
    rng = np.random.default_rng(seed)
    x, trace, time = grid((160, 12, 450))
    floor = 60 + 0.05 * x
    below = np.clip((time - floor) / 6, 0, 1)
    strength = below * (0.45 + 0.35 * np.sin(time / 17 - 0.02 * x) ** 2)
    signal = strength * Strata(9, 0.06, 6, texture=0.15, seed=seed).image([x, time])
    signal = signal + 2 * ricker(time - floor, 1 / 9)
    multiple = -1.2 * ricker(time - 2 * floor - 0.25 * trace**2, 1 / 9)
    shape = multiple.shape
    swell = (rng.random((*shape[:2], 1)) < 0.2) * np.exp(
        -(((time - rng.uniform(0, 450, (*shape[:2], 1))) / 40) ** 2)
    )
    noise = 0.45 * band_noise(shape, 8, rng) + 3 * swell * band_noise(shape, 16, rng)
    return floats((signal + multiple + noise) * (time > 25 + 9 * trace)), floats(signal[:, 0])


def unflat_line(seed: int, count: int = 80, fold: int = 24) -> tuple[Array, Array]:
    """Gathers with residual moveout, trim statics and noise; and as they would be without those.

    Amplitudes change with offset, and in places the polarity does.
    """
    rng = np.random.default_rng(seed)
    x, trace, time = grid((count, fold, 300))
    offset, earth = trace / (fold - 1), Strata(9, 0.1, 4, texture=0.15, seed=seed)
    moveout = 5 * offset**2 * np.sin(time / 45 + x / 25)
    moveout = moveout + rng.normal(0, 0.5, (count, fold, 1)) * (offset > 0.15)

    def gathers(times: Array) -> Array:
        return earth.image([x, times]) * (1 - offset**2 * 1.4 * np.sin(times / 31) ** 4)

    live = time > 4 + 2 * trace
    noise = 0.3 * band_noise((count, fold, 300), 9, rng)
    return floats((gathers(time - moveout) + noise) * live), floats(gathers(time) * live)
