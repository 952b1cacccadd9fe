"""Cross-equalization: remove the differences between surveys that the earth did not make.

The corrections are those of `seisalign.matching`. They are designed here, on registered traces.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.errors import require
from seisalign.core.gates import Gate, gate_mask, gate_samples
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array, floats, mean_square, quotient, weighted_median
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.kernels.sinc import warp
from seisalign.matching.corrections import Matching
from seisalign.matching.gains import layering, trace_gains
from seisalign.matching.shaping import ShapingFilter, design_shaping
from seisalign.shifts.first_look import FirstLook
from seisalign.shifts.first_steps import rough_alignment
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.register import register, time_shift_estimator
from seisalign.shifts.search import search
from seisalign.shifts.statics import STATICS_RADIUS
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.sampling import Pilot
from seisalign.surveys.tiles import Tile, wide_tile_traces

STATICS_STEPS = 2
SHALLOW_SHARE = 0.25  # of the events of a trace, which are taken to lie above any change
EXTRA_BYTES = 16  # for each sample, beyond those of a registration
NOTABLE_UNMATCHED = 0.5  # a share of the design traces
NOTABLE_CUT = 0.1  # the share of the base's amplitude that the monitor lacks


@dataclass(frozen=True)
class EqualizationSummary:
    """The attributes of an `Equalization` that hold for the whole survey."""

    shift: float
    times: tuple[float, ...]
    gain: tuple[float, ...]
    phase: tuple[float, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Equalization(EqualizationSummary):
    """The result of `equalize`: two images, and how the monitor differed from the base.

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


@takes_labelled
def equalize(
    monitor: ArrayLike,
    base: ArrayLike,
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
    monitoring: a case study from the Gulf of Mexico.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base})
    return surveys.evaluate(tiled_equalization(surveys, dt, t0, gate))


def tiled_equalization(
    surveys: Surveys, dt: float, t0: float, gate: Gate | None
) -> Tiled[Equalization, EqualizationSummary]:
    """Design the corrections for a monitor and a base of any size, ready to be applied in tiles."""
    shape, estimator = surveys.shapes[0], time_shift_estimator(surveys, dt)
    gate_ends = None if gate is None else gate_samples(gate, shape, dt, t0)
    design = _design(surveys, estimator.look, gate_ends)
    shaping, levels = design.shaping, estimator.look.matching
    summary = EqualizationSummary(
        shift=shaping.delay * dt,
        times=tuple((t0 + dt * shaping.times).tolist()),
        gain=tuple((shaping.gains * levels.monitor_level / levels.base_level).tolist()),
        phase=tuple(shaping.phases.tolist()),
        warnings=design.warnings,
    )

    def compute(tile: Tile, monitor: Array, base: Array) -> Equalization:
        matching = Matching(levels.monitor_level, levels.base_level, shaping=shaping)
        shaped, common = matching.monitor(monitor), matching.base(base)
        gated = common
        if gate_ends is not None:
            gated = common * gate_mask(gate_ends[:, *tile.outer], shape[-1])
        statics, gains = _statics_and_gains(design, shaped, gated)
        level = np.float32(levels.base_level)
        common *= level
        return Equalization(
            equalized=_corrected(shaped, monitor, floats(shaping.delay + statics), level / gains),
            common=common,
            statics=dt * statics[..., 0],
            gains=gains[..., 0],
            **vars(summary),
        )

    halos = estimator.look.smooth_reach
    if len(shape) == 2:  # a static is measured against many neighbours along a line
        halos = [max(round(4 * STATICS_RADIUS), *halos)]
    demand = replace(estimator.demand, halos=halos, usual_traces=wide_tile_traces(shape[:-1]))
    demand = demand.with_more(EXTRA_BYTES * shape[-1])
    return Tiled(surveys.tiles(demand), compute, summarize=lambda _: summary)


@dataclass(frozen=True)
class Design:
    """What holds for the whole survey. `bound` is the largest shift that is sought in a tile."""

    look: FirstLook
    shaping: ShapingFilter
    bound: float
    warnings: tuple[str, ...]


def _design(surveys: Surveys, look: FirstLook, gate_ends: Array | None) -> Design:
    """Design the filter on a few blocks of traces, in which the base is muted beyond any gate."""
    length, period = surveys.shapes[0][-1], look.period
    levels_only = replace(look.matching, phase=0.0)

    def read(numbers: Array) -> list[Array]:
        monitor, base = surveys.traces(numbers, 2)
        if gate_ends is not None:
            base = base * gate_mask(gate_ends.reshape(2, -1)[:, numbers], length)
        return [levels_only.monitor(monitor), levels_only.base(base)]

    monitor, base = Pilot.of(read, surveys.shapes[0]).images
    live = monitor.any(-1) & base.any(-1)
    where = "" if gate_ends is None else " within the gate"
    require(live.any(), f"the surveys have no live trace in common{where}")
    registration = register(monitor, base, period=period, uncertainty=False, niter=1)
    aligned, base, shift = registration.registered[live], base[live], registration.shift[live]
    shaping = design_shaping(aligned, base, period, registration.phase)

    # Loud events count no more than usual ones, and every fourth sample is enough for a median.
    weights = np.minimum(gaussian_mean(base**2, [0, period]), mean_square(base) / 4) * (base != 0)
    bulk_shift = float(weighted_median(shift[:, ::4].ravel(), weights[:, ::4].ravel(), axis=0))
    cut_share = float(mean_square(base - shaping.base(base)) / mean_square(base)) ** 0.5
    return Design(
        look=replace(look, brightening=np.zeros(length)),  # the filter removes it
        shaping=replace(shaping, delay=bulk_shift),
        # A shift that these traces lack is too local to matter to the static or gain of a trace.
        bound=min(look.bound, float(np.abs(shift).max()) + period),
        warnings=_warnings(registration.unmatched, cut_share),
    )


def _statics_and_gains(design: Design, monitor: Array, base: Array) -> tuple[Array, Array]:
    """Measure both for each trace of two matched images, on a last axis of one."""
    if base.ndim == 1:
        return np.zeros(1, np.float32), np.ones(1, np.float32)
    pair = Pair.of(monitor, base, design.look.grid(base.shape), design.look.period)
    pick = search(pair, design.look, design.bound)
    shifts = rough_alignment(pair, Shifts(pick.shifts), STATICS_STEPS)
    images = pair.aligned(shifts)
    overlap = pair.grid.down_traces(pair.overlap(images.shifts))
    monitor, base = overlap * images.monitor, overlap * base
    # With no overburden to show it, a smooth static is only the reservoir's delay.
    has_overburden = layering(monitor, base, pair.period)
    smooth = has_overburden * _shallow_shift(pair, shifts, base, design.shaping.delay)
    statics = smooth if shifts.statics is None else smooth + shifts.statics
    return statics, trace_gains(monitor, base, pair.period)


def _shallow_shift(pair: Pair, shifts: Shifts, base: Array, bulk_shift: float) -> Array:
    """Return the smooth shift of the first events beyond the bulk one, on a last axis of one.

    Tides and weathering delay them too, over any distance, but the rock beneath them cannot.
    """
    energy = pair.grid.by_trace.moments(base, base)[0]
    # A loud event counts no more than a usual one.
    weights = np.minimum(energy, energy.mean(-1, keepdims=True) / 4)
    is_shallow = np.cumsum(weights, -1) - weights < SHALLOW_SHARE * weights.sum(-1, keepdims=True)
    weights *= is_shallow
    shift = quotient(np.vecdot(weights, shifts.sharp(pair.grid) - bulk_shift), weights.sum(-1))
    return floats(shift[..., None])


@tracewise
def _corrected(shaped: Array, monitor: Array, delays: Array, factors: Array) -> Array:
    """Advance and scale each trace. The mutes of the original monitor move with it."""
    shift = np.broadcast_to(delays, shaped.shape)
    corrected = warp(shaped, [shift]) * factors
    if not monitor.all():
        corrected *= warp(live_samples(monitor), [np.rint(shift)])
    return corrected


def _warnings(unmatched: float, cut_share: float) -> tuple[str, ...]:
    warnings = []
    if unmatched > NOTABLE_UNMATCHED:
        warnings.append(
            f"{unmatched:.0%} of the design traces have no convincing match, so the filter may be "
            "wrong"
        )
    if cut_share > NOTABLE_CUT:
        warnings.append(
            f"the monitor lacks a band that holds {cut_share:.0%} of the base's amplitude; compare "
            "it with the base that common= writes"
        )
    return tuple(warnings)
