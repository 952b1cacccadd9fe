"""Pairs of surveys whose shifts are known. All lengths are in samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.strata import Strata, band_noise, grid


@dataclass(frozen=True)
class Surveys:
    """base(x) = monitor(x + shift(x)), but for noise and a change of amplitude."""

    base: Array
    monitor: Array
    shift: Array


def steam_flood(
    shape: Sequence[int],
    earth: Strata,
    *,
    delay: float = 2.0,
    spread: float = 0.22,
    brightening: float = 0.5,
    noise: float = 0.1,
    survey: int = 1,
) -> Surveys:
    """Steam slows and brightens a reservoir, under a near surface that has changed too.

    The largest shift is `delay`, and `spread` is the radius of the steam as a share of the survey.
    Monitors of another `survey` number have the same base and their own noise.
    """
    *lateral, time = grid(shape)
    across = [x / max(n - 1, 1) for x, n in zip(lateral, shape, strict=False)]
    footprint = np.exp(-sum(((x - 0.5) / spread) ** 2 for x in across) / 2)
    weathering = 0.15 * (1 + np.sin(sum(4 * x for x in across) + 1))
    depth = time / shape[-1]
    shift = footprint * smooth_step(depth, 0.55, 0.04) + weathering * smooth_step(depth, 0.15, 0.05)
    shift *= delay / shift.max()
    # Undo w(t) = t + shift(t), to find the reflector that each sample of the monitor shows.
    times = time.ravel()
    delays = [np.interp(times, times + u, u) for u in shift.reshape(-1, times.size)]
    origin = time - np.reshape(delays, shape)
    gain = 1 + brightening * footprint * np.exp(-(((origin / shape[-1] - 0.55) / 0.05) ** 2))
    monitor = gain * earth.image([*lateral, origin])
    return _noisy(earth.image([*lateral, time]), monitor, shift, earth, noise, survey)


def compaction(
    shape: Sequence[int],
    earth: Strata,
    *,
    size: float = 3.0,
    lateral_size: float | None = None,
    grain: float = 0.0,
    noise: float = 0.0,
) -> Surveys:
    """An image squeezed toward its centre. Components run from time outward.

    The largest shift is `size` in time, and across the traces `lateral_size` or else the same.
    `grain` is the RMS of fine detail of every wavelength, which moves with the image.
    """
    coordinates = grid(shape)
    offsets = [2 * x / (n - 1) - 1 for x, n in zip(coordinates, shape, strict=True)]
    bell = np.exp(-sum(x**2 for x in offsets) / (2 * 0.42**2))
    shifts = np.array([-x * bell for x in offsets])
    shifts /= np.abs(shifts).max()
    shifts[:-1] *= size if lateral_size is None else lateral_size
    shifts[-1] *= size

    moved = [x + u for x, u in zip(coordinates, shifts, strict=True)]
    base, monitor = earth.image(moved), earth.image(coordinates)
    if grain:
        from scipy import ndimage  # it is slow to load

        detail = np.random.default_rng([earth.seed, 2]).normal(0, grain, shape)
        base = base + ndimage.map_coordinates(detail, moved, order=5, mode="mirror")
        monitor = monitor + detail
    return _noisy(base, monitor, shifts[::-1], earth, noise, 1)


def smooth_step(x: Array, centre: float, width: float) -> Array:
    return np.asarray((1 + np.tanh((x - centre) / width)) / 2)


def _noisy(
    base: Array, monitor: Array, shift: Array, earth: Strata, noise: float, survey: int
) -> Surveys:
    def recorded(image: Array, number: int) -> Array:
        rng = np.random.default_rng([earth.seed, number])
        return floats(image + noise * band_noise(image.shape, earth.period, rng))

    return Surveys(recorded(base, 0), recorded(monitor, survey), floats(shift))
