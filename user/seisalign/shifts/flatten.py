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
from seisalign.dsp.filters import band_filter
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.spectra import dominant_period
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.products import cell_moments
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs
from seisalign.kernels.sinc import warp
from seisalign.shifts.first_steps import narrow_band_inflation
from seisalign.shifts.misfit import LocalNoise, shift_misfit
from seisalign.shifts.pair import Pair, Shifts
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.sampling import sample_traces
from seisalign.surveys.tiles import Tile, by_trace

REFERENCE_TRACES = 10  # more have less noise, but lag behind a change with offset
NEAR_SHARE = 1 / 8  # of the fold, which is held still
MOVEOUT_PERIODS = 2.5  # the radius of the window; a shorter one follows more, and aligns more noise
MOVEOUT_STEP = 0.1  # periods by which moveout is expected to change from trace to trace
STATIC_MATCH = 4.0  # standard deviations of a chance correlation, which a static must exceed


@dataclass(frozen=True)
class FlatteningSummary:
    """The attributes of a `Flattening` that hold for all the gathers."""

    max_shift: float
    near: int
    at_bound: float


@dataclass(frozen=True)
class Flattening(FlatteningSummary):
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


@takes_m8r_files
def flatten_gathers(
    gathers: ArrayLike,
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
    return surveys.evaluate(tiled_flattening(surveys, dt, offsets, max_shift, near))


def tiled_flattening(
    surveys: Surveys,
    dt: float,
    offsets: ArrayLike | None,
    max_shift: float | None,
    near: int | None,
) -> Tiled[Flattening, FlatteningSummary]:
    """Choose the options for any number of gathers, which are then flattened in tiles."""
    shape = surveys.shapes[0]
    require(len(shape) > 1 and shape[-1] >= 8, "a gather needs several traces of 8 samples or more")
    *lateral, fold, length = shape
    positive(dt=dt, max_shift=max_shift, near=near)
    distances = np.arange(fold) if offsets is None else np.abs(np.asarray(offsets, float))
    require(
        distances.shape in ((fold,), shape[:-1]),
        f"there must be an offset for each of the {fold} traces",
    )
    outward = np.broadcast_to(np.argsort(distances, kind="stable"), shape[:-1])

    def read_in_order(numbers: Array) -> list[Array]:
        return surveys.traces(numbers - numbers % fold + outward.flat[numbers])

    period = dominant_period(sample_traces(read_in_order, shape)[0])
    bound = max_shift / dt if max_shift else period
    near_count = int(near or ceil(NEAR_SHARE * fold))

    def compute(tile: Tile, image: Array) -> Flattening:
        gathers, order = image.reshape(-1, fold, length), outward[tile.outer].reshape(-1, fold)
        flattened, shift = np.empty((2, *gathers.shape), np.float32)

        def flatten_batch(batch: slice) -> None:
            traces = np.arange(len(gathers))[batch, None], order[batch]
            flattened[traces], shift[traces] = _flatten(gathers[traces], period, bound, near_count)

        batch_size = min(CACHED_SAMPLES // 4 // length, ceil(len(gathers) / 2))
        each(flatten_batch, runs(len(gathers), batch_size))
        is_at_bound = (np.abs(shift) >= bound) & (gathers != 0)
        shift *= dt
        return Flattening(
            flattened=flattened.reshape(image.shape),
            shift=shift.reshape(image.shape),
            max_shift=bound * dt,
            near=near_count,
            at_bound=float(quotient(np.count_nonzero(is_at_bound), np.count_nonzero(gathers))),
        )

    def summarize(shares_at_bound: list[float]) -> FlatteningSummary:
        at_bound = float(np.average(shares_at_bound, weights=[tile.size for tile in tiles]))
        return FlatteningSummary(max_shift=bound * dt, near=near_count, at_bound=at_bound)

    copies = 8 if prod(lateral) > 8 else 24  # a batch is a large part of only a few gathers
    tiles = surveys.tiles(by_trace((*lateral, fold * length), copies))
    return Tiled(tiles, compute, keep=lambda result: result.at_bound, summarize=summarize)


def _flatten(gathers: Array, period: float, bound: float, near_count: int) -> tuple[Array, Array]:
    """Flatten (gather, trace, time), whose traces run from near to far. Return the shifts too."""
    count, fold, length = gathers.shape
    peaks = np.maximum(np.abs(gathers).max((1, 2), keepdims=True), np.float32(1e-30))
    live, scaled = live_samples(gathers, silence=False), gathers / peaks
    levels = np.sqrt(np.mean(scaled**2, (1, 2), keepdims=True)) + np.float32(1e-30)
    scaled /= levels
    live_rank = np.cumsum(live.any(axis=2), axis=1)  # dead traces do not count among the near ones

    # The k-th traces of all the gathers are registered together, as one image.
    grid = CoarseGrid.of_traces((count, length), max(2, round(period / 2)))
    flattened, shifts = gathers.copy(), np.zeros_like(gathers)
    moveout = np.zeros(grid.shape, np.float32)
    for k in range(near_count, fold):
        before = slice(max(k - REFERENCE_TRACES, 0), k)
        reference = quotient(scaled[:, before].sum(1), live[:, before].sum(1))
        pair = replace(Pair.of(scaled[:, k].copy(), reference, grid, period), are_neighbours=False)
        moveout, static = _next_moveout(pair, moveout, live_rank[:, k, None] > near_count, bound)
        shifts[:, k] = shift = np.clip(grid.expand(moveout) + static, -bound, bound)
        if not live[:, k].all():
            live[:, k] *= warp(live[:, k], [np.rint(shift)], hold=True)
        flattened[:, k] = warp(gathers[:, k], [shift]) * live[:, k]
        scaled[:, k] = flattened[:, k] / peaks[:, 0] / levels[:, 0]
    return flattened, shifts


def _next_moveout(pair: Pair, moveout: Array, may_move: Array, bound: float) -> tuple[Array, Array]:
    """From the moveout of the last trace, find that of the next on the cells, and its static."""
    period = pair.period
    moved = warp(pair.monitor, [pair.grid.expand(moveout)])
    static = _peak_lag(moved, pair.base, period, bound) * may_move

    pair = pair.filtered([band_filter(period)])
    images = pair.aligned(Shifts(moveout[None], statics=static))
    noise = LocalNoise.of(pair, pair.moments(images), narrow_band_inflation(pair))
    equations = shift_misfit(pair, images, noise).equations
    score, information = equations.score[0] * may_move, equations.information[0, 0]

    # One step is taken for the whole trace, and then one in each window for what that leaves.
    prior_information = np.float32((MOVEOUT_STEP * period) ** -2)
    step = score.sum(1, keepdims=True) / (information.sum(1, keepdims=True) + prior_information)
    radius = MOVEOUT_PERIODS * period / pair.grid.steps[-1]
    score, information = gaussian(
        np.array([score - information * step, information]), [0, 0, radius]
    )
    moveout = moveout + score / (information + prior_information / np.float32(2.5 * radius))

    # Moveout may be the same at all times too. What the next trace does not share, it will undo.
    static += step
    return np.clip(moveout + static / 2, -bound, bound), static / 2


def _peak_lag(traces: Array, reference: Array, period: float, bound: float) -> Array:
    """Return the best lag of each whole trace within half a period, or zero if it may be chance."""
    length, stride = traces.shape[-1], max(1, int(period / 8))
    reach = ceil(min(bound, period / 2) / stride) + 1
    lags = [[lag * stride] for lag in range(-reach, reach + 1)]
    cross, reference_energy, energy = cell_moments(reference, traces, (1, length), lags)[..., 0]
    correlation = quotient(cross, np.sqrt(reference_energy * energy))
    best = 1 + np.argmax(correlation[1:-1], axis=0)
    before, peak, after = (correlation[best + k, np.arange(best.size)] for k in (-1, 0, 1))
    fraction = np.clip(quotient(after - before, 2 * (2 * peak - before - after)), -1, 1)
    is_sure = peak > min(STATIC_MATCH * (period / 2 / length) ** 0.5, 0.7)
    is_upright = peak > -correlation[reach]  # or it is a reversed trace, and no static at all
    return floats(stride * (best - reach + fraction) * is_sure * is_upright)[:, None]
