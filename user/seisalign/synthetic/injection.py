"""Angle stacks over a water flood and a gas injector, on either side of a sealing fault.

Water raises the pressure of its block, and the other block is depleted. Reflections follow the
three terms of Aki and Richards, and times are in samples.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.rocks import Rocks, mapped
from seisalign.synthetic.strata import ricker

ANGLES = 10.0, 22.0, 34.0
VS_OVER_VP = 0.5
SAND_SHARE, SAND_METRES = 0.52, 50.0  # where it starts, as a share of the trace, and its thickness
BY_PRESSURE = -0.004, -0.007  # ln Vp and ln Vs, for each MPa
BY_SATURATION = 0.1, 0.04  # ln Vp and ln density, as water fills the pores; gas is negative
INJECTED_MPA, DEPLETED_MPA = 8.0, -4.0
WATER, GAS = 0.5, -0.8


@dataclass(frozen=True)
class Injection:
    """The stacks of two surveys, and the true relative changes on the times of the base."""

    monitors: list[Array]
    bases: list[Array]
    angles: tuple[float, ...]
    wavelets: list[Array]
    p_impedance: Array
    s_impedance: Array
    pressure: Array
    saturation: Array


def injection(
    traces: tuple[int, int] = (48, 56),
    samples: int = 150,
    *,
    period: float = 8.0,
    noise: float = 0.1,
    seed: int = 1,
) -> Injection:
    """A survey of one inline is returned as a line."""
    earth = Rocks.of(traces if traces[0] > 1 else traces[1], samples, seed)
    y, x = np.meshgrid(*(np.linspace(-1, 1, n) * (n > 1) for n in traces), indexing="ij")
    y, x = (np.reshape(place, earth.r.shape) for place in (y, x))
    sand = earth.beds(SAND_SHARE, SAND_METRES)

    def within(east: float, north: float, radius: float) -> Array:
        return 1 / (1 + (np.hypot(x - east, y - north) / radius) ** 20)

    is_injected = x + 0.2 * y < 0
    pressure = sand * np.where(
        is_injected, INJECTED_MPA * (0.7 + 0.3 * within(-0.6, 0, 1)), DEPLETED_MPA
    )
    saturation = sand * (WATER * within(-0.6, 0.1, 0.35) + GAS * within(0.5, -0.1, 0.3))
    rho = BY_SATURATION[1] * saturation
    vp = BY_PRESSURE[0] * pressure + BY_SATURATION[0] * saturation
    vs = BY_PRESSURE[1] * pressure - rho / 2

    monitors, bases, wavelets = [], [], []
    for angle in np.radians(ANGLES):
        slant, shear = np.cos(angle) ** -2, 4 * VS_OVER_VP**2 * np.sin(angle) ** 2
        own_period = period / np.cos(angle)
        impedance = earth.velocity ** (slant - 2 * shear) * earth.density ** (1 - shear)
        changed = impedance * np.exp(slant * vp - 2 * shear * vs + (1 - shear) * rho)
        slower = earth.velocity / (1 + slant * np.expm1(-vp))
        bases.append(
            earth.noisy(earth.image(earth.velocity, impedance, samples, own_period), noise)
        )
        monitors.append(earth.noisy(earth.image(slower, changed, samples, own_period), noise))
        wavelets.append(floats(ricker(np.arange(-30, 31), 1 / own_period)))

    def on_samples(values: Array) -> Array:
        """Average the values of the beds over each sample."""
        times, edges = earth.times(earth.velocity), np.arange(samples + 1) - 0.5
        totals = np.cumsum(values * np.diff(times, prepend=0), -1)
        return floats(np.diff(mapped(edges, times, times + totals) - edges))

    return Injection(
        monitors=monitors,
        bases=bases,
        angles=ANGLES,
        wavelets=wavelets,
        p_impedance=on_samples(np.expm1(vp + rho)),
        s_impedance=on_samples(np.expm1(vs + rho)),
        pressure=on_samples(pressure),
        saturation=on_samples(saturation),
    )
