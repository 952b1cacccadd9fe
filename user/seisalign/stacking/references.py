"""Reference traces that bad traces spoil less than they spoil the mean.

Gathers and weights are (gather, trace, time). The array `live` is zero in mutes and dead traces.
"""

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.stacking.liu import weighted_stack

QUIETEST = 1e-8  # the least noise variance, for gathers that peak near one
SURE = 3.0  # standard deviations of a chance correlation, beyond which a trace is reversed
SURELY_REVERSED = 0.6  # a negative correlation this large counts even for a short trace


def trimmed_mean(gathers: Array, live: Array, trimmed: float) -> Array:
    """The mean without the share `trimmed` at either end, as (gather, 1, time)."""
    ordered = np.sort(np.where(live > 0, gathers, np.inf), axis=1)
    fold = live.sum(1, keepdims=True)
    rank = np.arange(gathers.shape[1])[:, None]
    cut = np.minimum(np.floor(trimmed * fold), (fold - 1) // 2)
    kept = (rank >= cut) & (rank < fold - cut) & (fold > 0)
    return weighted_stack(np.where(kept, ordered, 0), floats(kept))[:, None]


def median(gathers: Array, live: Array) -> Array:
    """The median of the live samples, as (gather, 1, time)."""
    return trimmed_mean(gathers, live, 0.5)


def leave_one_out(gathers: Array, weights: Array) -> tuple[Array, Array]:
    """Return for each trace the weighted stack of the others, and the sum of their weights."""
    weights = weights.astype(np.float64)  # one trace may outweigh the rest by a million
    weighted = weights * gathers
    rest = weights.sum(1, keepdims=True) - weights
    rest *= rest > 1e-9 * weights
    return floats(quotient(weighted.sum(1, keepdims=True) - weighted, rest)), floats(rest)


def upright(gathers: Array, reference: Array, period: float) -> Array:
    """Zero for a trace that surely has reversed polarity, and else one, as (gather, trace, 1)."""
    cross = np.einsum("gxt,gxt->gx", gathers, reference)
    trace_energy = np.einsum("gxt,gxt->gx", gathers, gathers)
    reference_energy = np.einsum("gxt,gxt->gx", reference, reference)
    independent_samples = 2 * gathers.shape[-1] / period
    limit = min(SURE / independent_samples**0.5, SURELY_REVERSED)
    return floats(cross >= -limit * np.sqrt(trace_energy) * np.sqrt(reference_energy))[..., None]
