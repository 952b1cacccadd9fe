"""Flatten gathers: remove residual moveout and trim statics.

From the near offsets outward, each trace is registered to the mean of the few aligned traces before
it, starting from their moveout. A reference so close follows amplitudes and polarity as they change
with offset. The normal equations are those of registration, solved in windows, gather by gather.
"""

from dataclasses import dataclass, replace
from math import ceil, prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import positive
from seisalign.core.errors import require
from seisalign.core.m8r_files import takes_m8r_files
from seisalign.dsp.grids import Cells
from seisalign.dsp.spectra import band_filter, dominant_period
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.products import cell_moments
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs
from seisalign.kernels.sinc import warp
from seisalign.shifts.likelihood import Noise, misfit
from seisalign.shifts.pair import Pair, Shifts
from seisalign.surveys.access import Streamed, as_surveys
from seisalign.surveys.sampling import sample_traces
from seisalign.surveys.tiles import Tile, by_trace

REFERENCE_TRACES = 10  # more have less noise, but lag behind a change with offset
NEAR_SHARE = 1 / 8  # of the fold, which is held still
MOVEOUT_PERIODS = 2.5  # radius of the window; shorter follows more, and aligns more noise
MOVEOUT_STEP = 0.1  # periods by which moveout is expected to change from trace to trace
STATIC_MATCH = 4.0  # standard deviations of a chance correlation, which a static must exceed


@dataclass(frozen=True)
class Flattening:
    """The result of `flatten_gathers`. Times are in the unit of its `dt`.

    Attributes
    ----------
    flattened : gathers(t + shift), with their own amplitudes and mutes
    shift : what was removed, positive where an event was late
    max_shift, near : as given, or as chosen from the data
    at_bound : the share of the live samples whose shift reached `max_shift`
    """

    flattened: Array
    shift: Array
    max_shift: float
    near: int
    at_bound: float


@takes_m8r_files
def flatten_gathers(
    gathers: ArrayLike | Streamed,
    *,
    dt: float = 1.0,
    offsets: ArrayLike | None = None,
    max_shift: float | None = None,
    near: int | None = None,
) -> Flattening:
    """Find the shifts u that make gathers(x, t + u(x, t)) flat along the offset x, and apply them.

    Parameters
    ----------
    gathers : array (..., trace, time), after moveout correction or migration
    dt : the sample interval
    offsets : or angles, for all gathers or each, to say which traces are near; the first by default
    max_shift : the largest shift, in the unit of `dt`; one dominant period by default
        A larger one would begin to pull multiples flat.
    near : how many of the nearest traces are held still; an eighth of the fold by default

    Examples
    --------
    >>> t = np.arange(300.0) - np.linspace(0, 2, 9)[:, None]
    >>> found = flatten_gathers(np.sin(t / 1.5) * np.sin(t**2 / 700))
    >>> round(float(found.shift[-1, 150]))
    2
    """
    surveys = as_surveys({"the gathers": gathers})
    shape = surveys.shapes[0]
    require(len(shape) > 1 and shape[-1] >= 8, "a gather needs several traces of 8 samples or more")
    *lateral, fold, length = shape
    positive(dt=dt, max_shift=max_shift, near=near)
    distances = np.arange(fold) if offsets is None else np.abs(np.asarray(offsets, float))
    require(
        distances.shape in ((fold,), shape[:-1]),
        f"there must be an offset for each of the {fold} traces",
    )
    order = np.broadcast_to(np.argsort(distances, kind="stable"), shape[:-1])
    sampled = sample_traces(lambda k: surveys.traces(k - k % fold + order.flat[k]), shape)
    period = dominant_period(sampled[0])
    bound, held = max_shift / dt if max_shift else period, int(near or ceil(NEAR_SHARE * fold))

    def work(place: Tile, tile: Array) -> Flattening:
        traces, outward = tile.reshape(-1, fold, length), order[place.outer].reshape(-1, fold)
        flat, shift = np.empty((2, *traces.shape), np.float32)

        def flatten_some(some: slice) -> None:
            own = np.arange(len(traces))[some, None], outward[some]
            flat[own], shift[own] = _flattened(traces[own], period, bound, held)

        each(
            flatten_some,
            runs(len(traces), min(CACHED_SAMPLES // 4 // length, ceil(len(traces) / 2))),
        )
        pinned = quotient(
            np.count_nonzero((np.abs(shift) >= bound) & (traces != 0)), np.count_nonzero(traces)
        )
        shift *= dt
        return Flattening(
            flat.reshape(tile.shape), shift.reshape(tile.shape), bound * dt, held, float(pinned)
        )

    tiles = surveys.tiles(by_trace((*lateral, fold * length), 8 if prod(lateral) > 8 else 24))
    found = surveys.deliver(work, tiles)
    at_bound = np.average([each.at_bound for each in found], weights=[tile.size for tile in tiles])
    return Flattening(found[0].flattened, found[0].shift, bound * dt, held, float(at_bound))


def _flattened(gathers: Array, period: float, bound: float, held: int) -> tuple[Array, Array]:
    """(gather, trace, time), with the traces from near to far: the result and its shifts."""
    count, fold, length = gathers.shape
    peaks = np.maximum(np.abs(gathers).max((1, 2), keepdims=True), np.float32(1e-30))
    live, scaled = live_samples(gathers, silence=False), gathers / peaks
    levels = np.sqrt(np.mean(scaled**2, (1, 2), keepdims=True)) + np.float32(1e-30)
    scaled /= levels
    cells = Cells((count, length), (1, max(2, round(period / 2))))
    flat, shifts = gathers.copy(), np.zeros_like(gathers)
    moveout = np.zeros(cells.shape, np.float32)
    rank = np.cumsum(live.any(axis=2), axis=1)  # dead traces do not count among the near ones
    for k in range(held, fold):
        before = slice(max(k - REFERENCE_TRACES, 0), k)
        reference = quotient(scaled[:, before].sum(1), live[:, before].sum(1))
        pair = replace(Pair.of(scaled[:, k].copy(), reference, cells, period), coupled=False)
        moveout, static = _registered(pair, moveout, rank[:, k, None] > held, bound)
        shift = np.clip(cells.expand(moveout) + static, -bound, bound)
        if not live[:, k].all():
            live[:, k] *= warp(live[:, k], [np.rint(shift)], hold=True)
        flat[:, k], shifts[:, k] = warp(gathers[:, k], [shift]) * live[:, k], shift
        scaled[:, k] = flat[:, k] / peaks[:, 0] / levels[:, 0]
    return flat, shifts


def _registered(pair: Pair, moveout: Array, free: Array, bound: float) -> tuple[Array, Array]:
    """The moveout of the next trace, on the cells, and its static."""
    period = pair.period
    static = (
        _peak_lag(warp(pair.monitor, [pair.cells.expand(moveout)]), pair.base, period, bound) * free
    )
    pair = pair.filtered([band_filter(period)])
    images = pair.aligned(Shifts(moveout[None], None, static))
    about = misfit(pair, images, Noise.of(pair, pair.compared(images), period / 2))
    score, information = about.equations.score[0] * free, about.equations.information[0, 0]
    stiffness = np.float32((MOVEOUT_STEP * period) ** -2)
    step = score.sum(1, keepdims=True) / (information.sum(1, keepdims=True) + stiffness)
    radius = MOVEOUT_PERIODS * period / pair.cells.steps[-1]
    left, weight = gaussian(np.array([score - information * step, information]), [0, 0, radius])
    moveout = moveout + left / (weight + stiffness / np.float32(2.5 * radius))
    # Moveout may be the same at all times too. What the next trace does not share, it will undo.
    static += step
    return np.clip(moveout + static / 2, -bound, bound), static / 2


def _peak_lag(traces: Array, reference: Array, period: float, bound: float) -> Array:
    """Of the correlation of whole traces, within half a period; zero if it could be chance."""
    length, stride = traces.shape[-1], max(1, int(period / 8))
    reach = ceil(min(bound, period / 2) / stride) + 1
    lags = [[lag * stride] for lag in range(-reach, reach + 1)]
    cross, own, other = cell_moments(reference, traces, (1, length), lags)[..., 0]
    correlation = quotient(cross, np.sqrt(own * other))
    best = 1 + np.argmax(correlation[1:-1], axis=0)
    low, peak, high = (correlation[best + k, np.arange(best.size)] for k in (-1, 0, 1))
    fraction = np.clip(quotient(high - low, 2 * (2 * peak - low - high)), -1, 1)
    sure = peak > min(STATIC_MATCH * (period / 2 / length) ** 0.5, 0.7)
    upright = peak > -correlation[reach]  # or it is a reversed trace, and no static at all
    return floats(stride * (best - reach + fraction) * sure * upright)[:, None]
