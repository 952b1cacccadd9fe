"""Time strain and the change in velocity, from time shifts.

With w(t) = t + shift(t), dw/dt = v0 / v1 (Fomel and Jin, 2009, eq. 9). Without a dilation, this
neglects the movement of the reflectors themselves.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, as_radii, positive, within
from seisalign.core.errors import require
from seisalign.core.gates import in_samples
from seisalign.core.labelled import depth_needs_velocity, takes_labelled
from seisalign.dsp.depth import as_velocity, interpolated, two_way_times
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.triangle import triangle

DILATIONS = 0.01, 1e6  # rocks have 1 to 100; at the upper limit nothing stretches


@depth_needs_velocity
@takes_labelled
def time_strain(
    shift: ArrayLike,
    dt: float,
    *,
    radius: int | Sequence[int] = 1,
    horizons: Sequence[ArrayLike] | None = None,
    t0: float = 0.0,
    velocity: ArrayLike | None = None,
) -> Array:
    """Return the time derivative of the shift, which is positive where the monitor is slower.

    Parameters
    ----------
    shift : array (..., time), in the unit of `dt`
    radius : of a triangle that smooths the result, in samples, for time alone or for each axis
    horizons : increasing times, on an axis that starts at `t0`; each is one, or one for each trace
        If given, the strain is its mean between each two, and out to either end of the trace.
    velocity : for shifts in depth, the interval velocity that the surveys were migrated with
        It is a number, a trace or an image. Then `dt`, `t0` and the horizons are depths.

    Examples
    --------
    >>> time_strain([0, 0.001, 0.002], 0.004).tolist()
    [0.25, 0.25, 0.25]

    References
    ----------
    Fomel and Jin, 2009, Time-lapse image registration using the local similarity attribute,
    doi:10.1190/1.3054136, equation 9.
    """
    shifts = as_image(shift, "the shift")
    positive(dt=dt)
    require(shifts.shape[-1] > 1, "a strain needs at least two samples in time")

    def slope(values: Array) -> Array:
        if horizons is None:
            return np.asarray(np.gradient(values, np.float32(dt), axis=-1))
        return _by_interval(values, horizons, dt, t0)

    if velocity is None:
        strain = slope(shifts)
    else:
        times = two_way_times(as_velocity(velocity, shifts.shape), dt)
        delays = interpolated(times, np.arange(times.shape[-1]) + shifts / dt) - times
        strain = slope(delays) / slope(times)
    return triangle(floats(strain), as_radii(radius, shifts.ndim))


@depth_needs_velocity
@takes_labelled
def velocity_ratio(
    shift: ArrayLike,
    dt: float,
    *,
    radius: int | Sequence[int] = 1,
    horizons: Sequence[ArrayLike] | None = None,
    t0: float = 0.0,
    dilation: float | None = None,
    velocity: ArrayLike | None = None,
) -> Array:
    """Return the base's interval velocity over the monitor's, which is one plus `time_strain`.

    In rock that also stretches, that is raised to the power R / (1 + R), where the `dilation` R of
    Hatchell and Bourne is the relative fall of velocity over the vertical strain.

    Examples
    --------
    >>> velocity_ratio([0, 0.001, 0.002], 0.004).tolist()
    [1.25, 1.25, 1.25]

    References
    ----------
    Fomel and Jin, 2009, Time-lapse image registration using the local similarity attribute,
    doi:10.1190/1.3054136, equation 9.
    """
    strain = time_strain(shift, dt, radius=radius, horizons=horizons, t0=t0, velocity=velocity)
    return ratio_of(strain, dilation)


def ratio_of(strain: Array, dilation: float | None) -> Array:
    if dilation is None:
        return 1 + strain
    return np.maximum(1 + strain, 0) ** np.float32(1 / stretch_of(dilation))


def stretch_of(dilation: float | None) -> float:
    """The relative gain in time for each relative fall of velocity."""
    within(*DILATIONS, dilation=dilation)
    return 1 + 1 / dilation if dilation else 1.0


def _by_interval(shifts: Array, horizons: Sequence[ArrayLike], dt: float, t0: float) -> Array:
    """Horizons may meet, as at a pinch-out. One that is NaN at a trace is left out there."""
    last = shifts.shape[-1] - 1
    places = np.moveaxis(in_samples(horizons, shifts.shape[:-1], dt, t0), 0, -1)
    if all(np.ndim(horizon) == 0 for horizon in horizons):
        require(np.all(np.diff(places) > 0), "horizon times must increase")
        inside = np.all((places >= 0) & (places <= last))
        require(inside, f"horizon times must lie within the trace, {t0:g} to {t0 + last * dt:g}")
    ends = np.broadcast_to([0, last], (*shifts.shape[:-1], 2))
    edges = np.concatenate([ends[..., :1], np.nan_to_num(places).clip(0, last), ends[..., 1:]], -1)
    edges = np.maximum.accumulate(edges, axis=-1)
    below = np.minimum(edges.astype(np.intp), last - 1)
    low, high = (np.take_along_axis(shifts, below + k, -1) for k in (0, 1))
    means = floats(quotient(np.diff(low + (high - low) * (edges - below)), np.diff(edges) * dt))
    strain, samples = np.empty_like(shifts), np.arange(last + 1)
    for k in range(means.shape[-1]):
        top = edges[..., k, None]
        np.copyto(strain, means[..., k, None], where=(samples >= top) & (top < last))
    return strain
