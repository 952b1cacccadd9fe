"""Gates: a first and a last time, each one number or a horizon with a value for every trace."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_image, positive
from seisalign.errors import InputError, require
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.labelled import takes_labelled

Gate = Sequence[ArrayLike]


def in_samples(times: Sequence[ArrayLike], lateral: Sequence[int], dt: float, t0: float) -> Array:
    """Times or horizons as fractional samples, in an array (horizon, traces...)."""
    positive(dt=dt)
    try:
        values = np.array([np.broadcast_to(np.asarray(x, float), lateral) for x in times])
    except ValueError:
        raise InputError(
            f"a horizon needs one time, or one for each of {tuple(lateral)} traces"
        ) from None
    return np.round((values - t0) / dt, 4)


def gate_ends(gate: Gate, lateral: Sequence[int], dt: float, t0: float) -> Array:
    """Where horizons are so close that no sample lies between them, both are the nearest one."""
    top, bottom = ends = in_samples(gate, lateral, dt, t0)
    thin = (top <= bottom) & (np.ceil(top) > bottom) & any(np.ndim(x) for x in gate)
    return np.where(thin, np.rint((top + bottom) / 2), ends)


def gate_samples(gate: Gate, shape: Sequence[int], dt: float, t0: float) -> Array:
    """The first and the last sample for each trace. NaN, for no pick, leaves a gate empty."""
    require(len(gate) == 2, "gate= needs two increasing times")
    top, bottom = ends = gate_ends(gate, shape[:-1], dt, t0)
    require(
        np.any(top < bottom) or (np.ndim(gate[0]) + np.ndim(gate[1]) and np.any(top == bottom)),
        "gate= needs two increasing times",
    )
    inside = np.maximum(np.ceil(top), 0) <= np.minimum(np.floor(bottom), shape[-1] - 1)
    require(np.any(inside), f"gate= misses the traces, {t0:g} to {t0 + dt * (shape[-1] - 1):g}")
    return ends


def gate_mask(ends: Array, length: int) -> Array:
    """From `gate_samples`: true for the samples inside."""
    samples = np.arange(length)
    return np.asarray((samples >= ends[0, ..., None]) & (samples <= ends[1, ..., None]))


@takes_labelled
def gate_mean(values: ArrayLike, gate: Gate, *, dt: float = 1.0, t0: float = 0.0) -> Array:
    """A map of the mean of each trace within a gate, such as the mean shift in a reservoir.

    Parameters
    ----------
    gate : its first and last time, each a number or a horizon with one time for each trace
        Where a horizon is NaN, or the gate holds no sample, the map is zero.
    dt, t0 : the sample interval and the first time

    Examples
    --------
    >>> gate_mean([[1, 2, 3], [4, 5, 6]], ([0, 1], 2)).tolist()
    [2.0, 5.5]
    """
    image = as_image(values, "the values")
    require(len(gate) == 2, "a gate needs a first and a last time")
    mask = gate_mask(gate_ends(gate, image.shape[:-1], dt, t0), image.shape[-1])
    return floats(quotient(np.sum(image, -1, np.float64, where=mask), mask.sum(-1)))
