"""The static and the gain by which each trace of a monitor differs from its base."""

from math import prod

import numpy as np

from seisalign.dsp.spectra import band_filter
from seisalign.kernels.arrays import Array, floats, quotient, weighted_median
from seisalign.kernels.products import cell_moments
from seisalign.kernels.runtime.threads import each
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.start import improved

GAIN_PERIODS = 2  # of the windows among which a trace's gain is the median
STATICS_STEPS = 2


def statics_and_gains(pair: Pair, start: Shifts) -> tuple[Array, Array]:
    """From the `start` that a search gave. Both are on a last axis of one."""
    if pair.base.ndim == 1:
        return np.zeros(1, np.float32), np.ones(1, np.float32)
    shifts = improved(
        pair.filtered([band_filter(pair.period)]), start, pair.period / 2, STATICS_STEPS
    )
    images = pair.aligned(shifts)
    overlap = pair.overlap(images.shifts)

    def gains_of(rows: slice) -> Array:
        shared = pair.cells.down_traces(overlap[rows])
        return trace_gains(shared * images.monitor[rows], shared * images.base[rows], pair.period)

    slabs = pair.cells.slabs() if pair.base.ndim > 2 else [slice(None)]
    gains = np.concatenate(each(gains_of, slabs))
    return np.zeros_like(gains) if shifts.statics is None else shifts.statics, gains


def trace_gains(moved: Array, base: Array, period: float) -> Array:
    """Both surveys are compared with the neighbours of a trace, whose noise is not theirs. Of the
    ratios in short windows, those far from the median are left out, as they are in a reservoir.
    """
    if base.ndim == 1:
        return np.ones(1, np.float32)
    both = base + moved
    pilot = np.float32(0.1) * both  # for a trace that has no neighbours
    pilot[..., 1:, :] += both[..., :-1, :]
    pilot[..., :-1, :] += both[..., 1:, :]
    steps = [1] * (base.ndim - 1) + [round(GAIN_PERIODS * period)]
    (one, own, power), (other, theirs, _) = (
        cell_moments(x, pilot, steps, [[0]])[:, 0].astype(float) for x in (moved, base)
    )
    match = quotient(one * other, power * np.sqrt(own * theirs)).clip(0, 0.95)
    ratios = np.log(np.where(match > 0, quotient(np.abs(one), np.abs(other)), 1))
    # By its own match, a window would count most where its noise happens to add to the signal.
    beside = np.zeros_like(match) if match.shape[-2] > 1 else 2 * match
    beside[..., 1:, :] += match[..., :-1, :]
    beside[..., :-1, :] += match[..., 1:, :]
    match = np.where(match > 0, np.maximum(beside / 2, 0.01), 0)
    weights = match**2 / (1 - match) * np.minimum(theirs / (0.01 * prod(steps)), 1)
    centre = weighted_median(ratios, weights, -1)[..., None]
    spread = weighted_median(np.abs(ratios - centre), weights, -1)[..., None] + 1e-4
    weights *= np.maximum(1 - ((ratios - centre) / (5 * spread)) ** 2, 0) ** 2
    return floats(np.exp(quotient(np.sum(weights * ratios, -1), weights.sum(-1))))[..., None]
