"""Gathers for the experiments of Liu et al. (2009), rebuilt from their descriptions.

The paper's N(0, x) has variance x.
"""

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.sinc import warp
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker
from seisalign.synthetic.surveys import smooth_step

DT = 0.004

# The line over four reflectors, in kilometres and seconds. A few shots are fired into a long
# spread, so the offsets grow along the line and the stretch mute cuts ever deeper.
MIDPOINTS = 1 + 0.05 * np.arange(57)
LAST_SHOT, SHOT_SPACING, NEAREST_OFFSET = 1.4, 0.1, 0.1
SURFACE_VELOCITY, GRADIENT = 5.0, 2.0
REFLECTOR_DEPTHS = np.array([1, 2.2, 3.5, 5])
REFLECTOR_AMPLITUDES = np.array([1, 0.9, 0.85, 0.85])

LARGEST_ANGLE = 40.0  # degrees


def thin_layer(seed: int, frequency: float, variance: float) -> dict[str, Array]:
    """A few reflectors, of which the first two are close together."""
    reflectivity = np.zeros(250)
    reflectivity[[45, 60, 115, 165, 210]] = 1, -0.8, 0.9, -0.7, 0.8
    wavelet = ricker(DT * np.arange(-25, 26), frequency)
    trace = np.convolve(reflectivity, wavelet, "same")
    rng = np.random.default_rng(seed)
    clean = trace + rng.normal(0, 1e-3, trace.size)
    noisy = trace + rng.normal(0, variance**0.5, trace.size)
    return {"wavelet": wavelet, "reflectivity": reflectivity, "clean": clean, "noisy": noisy}


def fivefold(
    seed: int, fold: int, shift: float, frequency: float, variance: float
) -> tuple[Array, Array]:
    """Traces of one wavelet, of which the first is off by a `shift` in seconds; and the signal."""
    lags = DT * (np.arange(100) - 50)
    signal = ricker(lags, frequency)
    traces = np.tile(signal, (fold, 1))
    traces[0] = ricker(lags - shift, frequency)
    noise = np.random.default_rng(seed).normal(0, variance**0.5, traces.shape)
    return floats(traces + noise), floats(signal)


def four_reflectors(
    seed: int, fold: int, stretch: float, frequency: float, variance: float
) -> tuple[Array, Array, Array]:
    """Gathers over flat reflectors: as recorded, after NMO, and their stack without noise.

    NMO mutes the samples that it would lengthen by more than the factor `stretch`.
    """
    times = DT * np.arange(375)
    shots = LAST_SHOT - SHOT_SPACING * np.arange(fold)
    offsets = 2 * (MIDPOINTS[:, None] - shots)[..., None]
    on_spread = offsets > NEAREST_OFFSET / 2

    def arrival(vertical_time: Array) -> Array:
        return np.hypot(vertical_time, offsets / _rms_velocity(vertical_time))

    vertical_times = 2 / GRADIENT * np.log1p(GRADIENT * REFLECTOR_DEPTHS / SURFACE_VELOCITY)
    clean = sum(
        amplitude * ricker(times - arrival(time), frequency)
        for time, amplitude in zip(vertical_times, REFLECTOR_AMPLITUDES, strict=True)
    )
    noise = np.random.default_rng(seed).normal(0, variance**0.5, (MIDPOINTS.size, fold, times.size))
    recorded = floats((clean + noise) * on_spread)

    arrivals = arrival(times)
    unstretched = np.gradient(arrivals, DT, axis=-1) * stretch >= 1
    live = floats(on_spread & unstretched & (arrivals < times[-1]))
    correction = (arrivals - times) / DT
    corrected = live * warp(recorded, [correction])
    signal = quotient(np.sum(live * warp(floats(clean), [correction]), axis=1), live.sum(1))
    return recorded, corrected, signal


def _rms_velocity(vertical_time: Array) -> Array:
    """Of an earth whose velocity rises in proportion to depth."""
    growth = GRADIENT * np.maximum(vertical_time, 1e-6)
    return SURFACE_VELOCITY * np.sqrt(np.expm1(growth) / growth)


def gulf_line(seed: int, fold: int, frequency: float, noise: float) -> tuple[Array, Array]:
    """Muted gathers over young, nearly flat sands in thick shale; and their signal.

    The noise, a share of the signal's RMS, differs from trace to trace.
    """
    rng = np.random.default_rng(seed)
    x, trace, time = grid((120, fold, 450))
    signal = np.zeros((x.size, 1, time.size))
    for top in 20 + np.cumsum(rng.uniform(16, 64, 10)):
        # The older beds sag more, and the sands thicken and thin along the line.
        arrival = top + top / 450 * np.sin(x / 30 + 1)
        strength = rng.choice([-1, 1]) * rng.uniform(0.5, 1)
        strength = strength * (1 + 0.15 * np.sin(x / rng.uniform(10, 25) + rng.uniform(0, 7)))
        signal += strength * ricker(DT * (time - arrival), frequency)
    signal /= signal.std()

    levels = rng.lognormal(0, 0.3, (x.size, fold, 1))
    recorded = signal + noise * levels * rng.standard_normal((x.size, fold, time.size))
    live = time > 300 * (trace / fold - 1 / 6)  # the nearest sixth of the traces is never muted
    return floats(recorded * live), floats(signal[:, 0])


def angle_gathers(
    seed: int, fold: int, illumination: float, variance: float
) -> tuple[Array, Array]:
    """Migrated angle gathers over three reflectors of even strength; and the true image.

    Beneath a salt body only the share `illumination` of the angles reaches the two deeper ones.
    """
    x, trace, depth = grid((120, fold, 200))
    share_of_angles = (trace + 0.5) / fold
    shadow = np.exp(-(((x - 60) / 28) ** 4))
    lit = smooth_step(1 - (1 - illumination) * shadow - share_of_angles, -0.01, 0.005)

    shallow = ricker(depth - 40, 1 / 10)
    deep = ricker(depth - 110 - 0.05 * x, 1 / 10) + ricker(depth - 165, 1 / 10)
    noise = np.random.default_rng(seed).normal(0, variance**0.5, (x.size, fold, depth.size))
    return floats(shallow + lit * deep + noise), floats(shallow + deep)[:, 0]


def marine_line(
    seed: int, fold: int = 12, period: float = 9, noise: float = 0.45
) -> tuple[Array, Array]:
    """Gathers after NMO, with a mute, a multiple and swell noise; and the signal."""
    rng = np.random.default_rng(seed)
    shape = 160, fold, 450
    x, trace, time = grid(shape)
    offset = trace * 12 / fold  # the spread has one length, whatever the fold
    floor = 60 + 0.05 * x
    below = np.clip((time - floor) / 6, 0, 1)
    strength = below * (0.45 + 0.35 * np.sin(time / 17 - 0.02 * x) ** 2)
    signal = strength * Strata(period, 0.06, 6, texture=0.15, seed=seed).image([x, time])
    signal = signal + 2 * ricker(time - floor, 1 / period)
    multiple = -1.2 * ricker(time - 2 * floor - 0.25 * offset**2, 1 / period)

    has_swell = rng.random((*shape[:2], 1)) < 0.2
    swell = has_swell * np.exp(-(((time - rng.uniform(0, 450, (*shape[:2], 1))) / 40) ** 2))
    unwanted = noise * band_noise(shape, 8, rng) + 3 * swell * band_noise(shape, 16, rng)
    live = time > 25 + 9 * offset
    return floats((signal + multiple + unwanted) * live), floats(signal[:, 0])


def unflat_line(
    seed: int,
    count: int = 80,
    fold: int = 24,
    moveout: float = 5,
    period: float = 9,
    noise: float = 0.3,
) -> tuple[Array, Array]:
    """Gathers with residual moveout, trim statics and noise; and as they would be without those.

    The `moveout` is the largest, in samples. Amplitudes change with offset, and in places the
    polarity does.
    """
    rng = np.random.default_rng(seed)
    x, trace, time = grid((count, fold, 300))
    offset = trace / max(fold - 1, 1)
    earth = Strata(period, 0.1, 4, texture=0.15, seed=seed)
    delay = moveout * offset**2 * np.sin(time / 45 + x / 25)
    delay = delay + rng.normal(0, 0.5, (count, fold, 1)) * (offset > 0.15)

    def gathers(times: Array) -> Array:
        return earth.image([x, times]) * (1 - offset**2 * 1.4 * np.sin(times / 31) ** 4)

    live = time > 4 + 2 * trace
    recorded = gathers(time - delay) + noise * band_noise((count, fold, 300), period, rng)
    return floats(recorded * live), floats(gathers(time) * live)
