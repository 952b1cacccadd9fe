"""Cross-equalization: remove the differences between surveys that the earth did not make."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.errors import require
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples, without_mutes
from seisalign.kernels.products import cell_moments
from seisalign.kernels.sinc import warp
from seisalign.kernels.threads import each
from seisalign.refinement import constants
from seisalign.refinement.fit import starting_shifts
from seisalign.refinement.likelihood import linearize
from seisalign.refinement.pair import Pair
from seisalign.refinement.search import Pick, search
from seisalign.refinement.shifts import Shifts
from seisalign.refinement.spectra import band_filter, spaced
from seisalign.refinement.statics import fit_statics
from seisalign.surveys import InMemory, Streamed, Surveys, Tile, as_surveys
from seisalign.timelapse.gates import Gate, gate_mask, gate_samples
from seisalign.timelapse.matching import design_filter, weighted_median
from seisalign.timelapse.register import Registration, applied, summarized, time_shift_estimator

DESIGN_SAMPLES = 2**17  # from which the filter is designed; more change it little
RUN_TRACES = 64  # neighbours that are taken together
CLOSE_ENOUGH = 0.01  # periods; such an error takes 0.2% of the amplitude from a cross-spectrum
GAIN_PERIODS = 2  # of the windows among which a trace's gain is the median
STATICS_STEPS = 3
EXTRA_BYTES = 16  # for each sample, beyond those of a registration
NOTABLE_CUT = 0.1  # share of the base's amplitude that the monitor lacks


@dataclass(frozen=True)
class Equalization:
    """The result of `equalize`. All but the first two say how the monitor differed from the base.

    Attributes
    ----------
    equalized : the monitor, with the wavelet and the amplitudes of the base
    common : the base, cut to the band that the monitor has too
    statics, gains : for each trace, a delay in the unit of `dt` and a factor
    shift : the bulk delay, in the unit of `dt`
    times : where the next two were measured
    gain, phase : at those times, a factor and degrees
    warnings : sentences that say why the result may be wrong; none for a good pair
    """

    equalized: Array
    common: Array
    statics: Array
    gains: Array
    shift: float
    times: tuple[float, ...]
    gain: tuple[float, ...]
    phase: tuple[float, ...]
    warnings: tuple[str, ...]


def equalize(
    monitor: ArrayLike | Streamed,
    base: ArrayLike | Streamed,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    gate: Gate | None = None,
) -> Equalization:
    """Give a monitor the wavelet, amplitudes and statics of its base, and keep the real change.

    The result is F(t) * monitor(x, t + shift + static(x)) / gain(x). The filter F varies slowly
    with time, and is designed on aligned traces, so time shifts stay for `register` to measure.

    Parameters
    ----------
    monitor, base : a trace, a line or a volume each, with time last
    dt, t0 : the sample interval and the first time
    gate : the first and the last time of a zone that has not changed, to which the design is
        confined; each is a number, or a horizon with one time for each trace

    Examples
    --------
    >>> base = np.diff(np.random.default_rng(0).normal(size=(20, 304)).cumsum(0), 4)
    >>> found = equalize(-3 * base, base)
    >>> round(found.gain[0], 1), round(found.phase[0])
    (3.0, 180)

    References
    ----------
    Rickett and Lumley, 2001, Cross-equalization data processing for time-lapse seismic reservoir
    monitoring: a case study from the Gulf of Mexico, doi:10.1190/1.1487049.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base})
    *lateral, length = shape = surveys.shapes[0]
    estimator, _ = time_shift_estimator(surveys, dt)
    statistics, ends = (
        estimator.statistics,
        None if gate is None else gate_samples(gate, shape, dt, t0),
    )
    moving, fixed = (
        x / np.float32(level)
        for x, level in zip(_design_traces(surveys, ends), statistics.levels, strict=True)
    )
    require(
        fixed.any(), "the surveys have no live trace in common" + " within the gate" * bool(gate)
    )
    found = _aligned(moving, fixed, statistics.period)
    matching = design_filter(found.registered, fixed, statistics.period, found.phase)
    weight = np.minimum(gaussian_mean(fixed**2, [0, statistics.period]), mean_square(fixed) / 4) * (
        fixed != 0
    )
    bulk = float(weighted_median(found.shift[:, ::4].ravel(), weight[:, ::4].ravel(), 0))
    ratio = statistics.levels[1] / statistics.levels[0]
    later = replace(matching, times=matching.times + bulk)  # the monitor is filtered, then moved
    level = np.float32(statistics.levels[1])
    shaping = partial(later.applied, matching.response / statistics.levels[0])
    # A shift that the design traces lack is too local to matter to the static or gain of a trace.
    bound = min(estimator.options.bound, float(np.abs(found.shift).max()) + statistics.period)
    start = partial(search, taps=statistics.search_taps, bound=bound)
    cutting = partial(matching.applied, matching.common)
    lost = float(np.sqrt(mean_square(fixed - cutting(fixed)) / mean_square(fixed)))
    said = [
        f"{found.unmatched:.0%} of the design traces have no convincing match, so the filter "
        "may be wrong"
    ] * (found.unmatched > 0.5)
    if lost > NOTABLE_CUT:
        said.append(
            f"the monitor lacks a band that holds {lost:.0%} of the base's amplitude; compare "
            "it with the base that common= writes"
        )
    nothing = np.zeros(0, np.float32)
    summary = Equalization(
        nothing, nothing, nothing, nothing, bulk * dt, tuple((t0 + dt * matching.times).tolist()),
        tuple((matching.gains / ratio).tolist()), tuple(matching.phases.tolist()), tuple(said),
    )  # fmt: skip

    def work(tile: Tile, one: Array, other: Array) -> Equalization:
        shaped = without_mutes(shaping(one), one)
        common = without_mutes(cutting(other), other)
        design = common / level
        if ends is not None:
            design *= gate_mask(ends[:, *tile.outer], length)
        pair = Pair(shaped, design, statistics.cells(one.shape), statistics.period)
        statics, gains = _trace_corrections(pair, start)
        moved = design  # which is no longer needed

        def correct(rows: slice) -> None:
            delay = np.broadcast_to(floats(bulk + statics[rows]), one[rows].shape)
            np.multiply(warp(shaped[rows], [delay]), level / gains[rows], out=moved[rows])
            if not one[rows].all():
                moved[rows] *= warp(live_samples(one[rows]), [np.rint(delay)])

        each(correct, pair.cells.slabs())
        return replace(
            summary,
            equalized=moved,
            common=common,
            statics=dt * statics[..., 0],
            gains=gains[..., 0],
        )

    halos = [
        max(halo, round(4 * constants.STATICS_WINDOW))
        for halo in statistics.halos[: len(lateral) == 1]
    ] or statistics.halos
    demand = replace(
        estimator.demand,
        trace_bytes=estimator.demand.trace_bytes + EXTRA_BYTES * length,
        halos=halos,
    )
    return surveys.deliver(work, surveys.tiles(demand))[0]


def _aligned(monitor: Array, base: Array, period: float) -> Registration:
    """`register`, as closely as the design of a filter needs."""
    surveys = InMemory([monitor, base])
    estimator, _ = time_shift_estimator(surveys, 1.0, period=period)
    estimator = replace(
        estimator, options=replace(estimator.options, tolerance=CLOSE_ENOUGH * period)
    )
    measured = estimator.refined(surveys, errors=False)
    summary = summarized(surveys, estimator, measured, 1.0)
    return applied(summary, estimator, measured, 1.0, False, measured.tiles[0], monitor, base)


def _design_traces(surveys: Surveys, ends: Array | None) -> Sequence[Array]:
    """Runs of neighbours from all over the surveys, end to end. The base is muted by a gate."""
    *lateral, length = surveys.shapes[0]
    count, wanted = prod(lateral), max(DESIGN_SAMPLES // length, 16)
    run = min(RUN_TRACES, wanted)
    order = spaced(-(-count // run), 32 * wanted // run)
    batches, kept = -(-order.size * run // wanted), []
    for batch in range(batches):  # more than one only if much of a survey is dead
        numbers = (run * order[batch::batches, None] + np.arange(run)).ravel()
        numbers = numbers[numbers < count]
        monitor, base = surveys.traces(numbers)
        if ends is not None:
            base = base * gate_mask(ends.reshape(2, -1)[:, numbers], length)
        alive = monitor.any(axis=1) & base.any(axis=1)
        kept.append((monitor[alive], base[alive]))
        if sum(len(pair[0]) for pair in kept) > wanted // 2:
            break
    return [np.concatenate(parts) for parts in zip(*kept, strict=True)]


def _trace_corrections(pair: Pair, start: Callable[[Pair], Pick]) -> tuple[Array, Array]:
    """The static and the gain of each trace, on a last axis of one."""
    cells, lateral = pair.cells, pair.base.shape[:-1]
    if not lateral:
        return np.zeros(1, np.float32), np.ones(1, np.float32)
    shifts = starting_shifts(pair, start(pair))
    pair = pair.masked(shifts)
    gain, field, taps = pair.first_gain(), shifts.by_trace(cells), band_filter(pair.period)
    for _ in range(STATICS_STEPS):
        about, old = linearize(pair, shifts, gain, taps, pair.period / 2), shifts.statics
        statics, _ = fit_statics(
            field, old, about.trace_score, about.trace_information, pair.period
        )
        shifts, gain = Shifts(shifts.smooth, None, statics), about.gain
        step = 0 if statics is None else statics - (0 if old is None else old)
        if np.max(np.abs(step)) < pair.period / 8:
            break
    gains = np.concatenate(
        each(
            lambda rows: _gains(pair, shifts, rows),
            cells.slabs() if len(lateral) > 1 else [slice(None)],
        )
    )
    return np.zeros_like(gains) if shifts.statics is None else shifts.statics, gains


def _gains(pair: Pair, shifts: Shifts, rows: slice) -> Array:
    """Both surveys are compared with the neighbours of a trace, whose noise is not theirs. Of the
    ratios in short windows, those far from the median are left out, as they are in a reservoir.
    """
    base, moved = pair.base[rows], warp(pair.monitor, shifts.rows(pair.cells, rows), rows=rows)
    if pair.alive is not None:
        base, moved = base * pair.alive[rows], moved * pair.alive[rows]
    both = base + moved
    pilot = np.float32(0.1) * both  # for a trace that has no neighbours
    pilot[..., 1:, :] += both[..., :-1, :]
    pilot[..., :-1, :] += both[..., 1:, :]
    steps = [1] * (base.ndim - 1) + [round(GAIN_PERIODS * pair.period)]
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
