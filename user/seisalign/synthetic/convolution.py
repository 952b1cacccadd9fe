"""Time-lapse pairs from velocity models, by convolution. Units are metres and seconds."""

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.strata import ricker


def interface_times(thicknesses: Array, velocities: Array) -> Array:
    """Layers are on the last axis, and the velocities have one more, for the half-space."""
    return np.cumsum(2 * thicknesses / velocities[..., :-1], axis=-1)


def traces(thicknesses: Array, velocities: Array, times: Array, frequency: float) -> Array:
    """At normal incidence and constant density."""
    contrasts = np.diff(velocities) / (velocities[..., 1:] + velocities[..., :-1])
    lags = times - interface_times(thicknesses, velocities)[..., None]
    return floats(np.sum(contrasts[..., None] * ricker(lags, frequency), axis=-2))


def time_shifts(thicknesses: Array, before: Array, after: Array, times: Array) -> Array:
    """At the `times` of the base, for models of (trace, layer)."""
    base, monitor = (
        np.pad(interface_times(thicknesses, v), [(0, 0), (1, 0)]) for v in (before, after)
    )
    return floats([np.interp(times, t, w - t) for t, w in zip(base, monitor, strict=True)])


def in_depth(thicknesses: Array, values: Array, depths: Array) -> Array:
    """The value of the layer at each depth."""
    layer = np.sum(depths[:, None] >= np.cumsum(thicknesses, axis=-1)[..., None, :], axis=-1)
    return floats(np.take_along_axis(values, layer, axis=-1))


def anticline(x: Array, change: float, overburden: float, seed: int) -> tuple[Array, Array, Array]:
    """Thicknesses, and velocities before and after changes in a reservoir and near the surface.

    `x` runs from 0 to 1. `change` and `overburden` are the largest relative changes of velocity.
    """
    rng, count = np.random.default_rng(seed), 44
    depth = np.linspace(0, 1, count)
    crest = np.exp(-(((x[:, None] - 0.5) / 0.25) ** 2))
    thicknesses = rng.uniform(18, 42, count) * (1 - 0.4 * crest * (depth < 0.5))
    trend = np.linspace(1600, 2900, count + 1)
    before = np.tile(trend + rng.normal(0, 110, count + 1), (x.size, 1))
    after = before.copy()
    after[:, 3:8] *= 1 + overburden * np.exp(-(((x[:, None] - 0.25) / 0.15) ** 2))
    after[:, 28:32] *= 1 + change * np.exp(-(((x[:, None] - 0.52) / 0.14) ** 4))
    return thicknesses, before, after
