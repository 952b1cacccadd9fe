"""Gates: a first and a last time, each one number or a horizon with a value for every trace."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, one_of, positive
from seisalign.core.errors import InputError, require
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import convolve
from seisalign.kernels.sinc import warp

Gate = Sequence[ArrayLike]
ATTRIBUTES = "mean", "rms", "min", "max", "sum", "value"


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
    """Mark the samples between the ends that `gate_samples` gives."""
    samples = np.arange(length)
    return np.asarray((samples >= ends[0, ..., None]) & (samples <= ends[1, ..., None]))


@takes_labelled
def gate_map(
    values: ArrayLike, gate: Gate, *, attribute: str = "mean", dt: float = 1.0, t0: float = 0.0
) -> Array:
    """Map an attribute of each trace within a gate. It is NaN where the gate holds nothing.

    Parameters
    ----------
    gate : its first and last time, each a number or a horizon with one time for each trace
    attribute : "mean", "rms", "min", "max" or "sum" of the samples; or "value"
        That is interpolated on a gate of one time or horizon.
    dt, t0 : the sample interval and the first time

    Examples
    --------
    >>> gate_map([[1, 2, 3], [4, 5, 6]], ([0, np.nan], 1), attribute="max").tolist()
    [2.0, nan]
    """
    image = as_image(values, "the values")
    one_of("attribute", attribute, ATTRIBUTES)
    if attribute == "value":
        require(len(gate) == 1, "the attribute value needs one time or horizon")
        return _on_horizon(image, in_samples(gate, image.shape[:-1], dt, t0)[0])
    require(len(gate) == 2, "a gate needs a first and a last time")
    mask = gate_mask(gate_ends(gate, image.shape[:-1], dt, t0), image.shape[-1])
    if attribute in ("min", "max"):
        found = (np.fmin if attribute == "min" else np.fmax).reduce(
            np.where(mask, image, np.nan), -1
        )
    elif attribute == "rms":
        found = np.sqrt(
            quotient(np.sum(np.square(image, dtype=float), -1, where=mask), mask.sum(-1))
        )
    else:
        found = quotient(
            np.sum(image, -1, float, where=mask), mask.sum(-1) ** (attribute == "mean")
        )
    return floats(np.where(mask.any(-1), found, np.nan))


def gate_map_error(
    values: Array, errors: Array, gate: Gate, attribute: str, dt: float, t0: float, length: float
) -> Array:
    """Return the standard error of a `gate_map`, from those of the samples.

    Errors k samples apart have a correlation of exp(-k / length).
    """
    require(errors.min(initial=0) >= 0, "the errors must not be negative")
    if attribute == "value":
        return np.abs(gate_map(errors, gate, attribute=attribute, dt=dt, t0=t0))
    mask = gate_mask(gate_ends(gate, values.shape[:-1], dt, t0), values.shape[-1])
    shares = floats(errors * _slopes(values, mask, attribute))
    reach = ceil(min(6 * length, values.shape[-1]))
    correlation = np.exp(-np.abs(np.arange(-reach, reach + 1)) / length)
    variance = np.vecdot(shares, convolve(shares, floats(correlation)))
    return floats(np.where(mask.any(-1), np.sqrt(variance.clip(0)), np.nan))


def _slopes(values: Array, mask: Array, attribute: str) -> Array:
    """Return how much an attribute changes with each sample."""
    count = mask.sum(-1, keepdims=True)
    if attribute in ("min", "max"):
        signed = np.where(mask, values if attribute == "max" else -values, -np.inf)
        return np.asarray(np.arange(values.shape[-1]) == signed.argmax(-1, keepdims=True))
    if attribute == "rms":
        norm = np.sqrt(count * np.sum(values**2, -1, where=mask, keepdims=True))
        # An RMS of zero has no slope, but any error would raise it.
        return np.where(norm > 0, quotient(values * mask, norm), quotient(mask, count))
    return quotient(mask, count) if attribute == "mean" else mask


def _on_horizon(image: Array, places: Array) -> Array:
    inside = (places >= 0) & (places <= image.shape[-1] - 1)
    shift = np.zeros_like(image)
    shift[..., 0] = np.where(inside, places, 0)
    return floats(np.where(inside, warp(image, [shift], hold=True)[..., 0], np.nan))
