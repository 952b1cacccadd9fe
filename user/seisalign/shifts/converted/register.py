"""Register a PS image to a PP image: find the PS time of each PP time, and with it Vp/Vs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.dsp.phase import rotate_phase
from seisalign.dsp.windows import Radius
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.sinc import warp
from seisalign.shifts.converted.clocks import Clocks, EventTies
from seisalign.shifts.converted.rough import USUAL_VPVS, rough_times
from seisalign.shifts.converted.search import Search
from seisalign.shifts.converted.squeezed import Squeezed, Squeezer, sampled_at
from seisalign.shifts.measurement import Measurement
from seisalign.shifts.register import time_shift_estimator
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.findings import Kind, findings_of, worded
from seisalign.surveys.regions import Flagged
from seisalign.surveys.tiles import Tile, Window

RESIDUAL_PERIODS = 1.5  # by which the fit may leave the search
CELL_PERIODS = 2.0  # of the fit; shorter cells would follow unlike reflections
UNLIKE_WINDOW = Radius(8.0, 3.0)  # over which unlike reflections average out
PHASE_ERROR = 15.0  # degrees; unlike reflections leave this much of phase to trade with time
DOUBTFUL_PS_ERROR = 0.2  # PS periods
MOSTLY_UNMATCHED = 0.9
EXTRA_BYTES = 28  # for each PS sample, beyond a registration


@dataclass(frozen=True)
class ConversionSummary:
    """The attributes of a `Conversion` that hold for the whole survey."""

    phase: float
    unmatched_regions: tuple[Window, ...]
    largest_at: tuple[int, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Conversion(ConversionSummary):
    """The result of `register_converted`. All is on PP times, in the unit of its `dt`.

    Attributes
    ----------
    registered : the PS image, with its own wavelet and amplitudes
    shift, uncertainty : PS time minus PP time, and one standard error of it
    vpvs, average : the interval ratio, 2 dt_ps / dt_pp - 1, and the average from the surface
    phase : of the PS wavelet against the PP wavelet, in degrees
    unmatched_regions, largest_at, warnings : as in `Registration`
    """

    registered: Array
    shift: Array
    uncertainty: Array
    vpvs: Array
    average: Array


@dataclass(frozen=True)
class ConversionFields:
    """The arrays of a `Conversion` over one tile, and the facts by which a report shows them."""

    registered: Array
    shift: Array
    uncertainty: Array
    vpvs: Array
    average: Array
    unmatched: Flagged
    phase: float
    largest_at: tuple[int, ...]


@takes_labelled
def register_converted(
    ps: ArrayLike,
    pp: ArrayLike,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    ps_dt: float | None = None,
    ps_t0: float | None = None,
    vpvs: tuple[float, float] = USUAL_VPVS,
    ties: Sequence[tuple[ArrayLike, ArrayLike]] = (),
    start: ArrayLike | None = None,
) -> Conversion:
    """Put a PS image on the times of a PP image, with no starting model.

    A search over interval Vp/Vs and phase finds the PS time roughly. The images are then cut to the
    band that both have at each time, and the estimator of `register` fits the rest.

    Parameters
    ----------
    ps, pp : lines or volumes with the same traces, with time last
    dt, t0, ps_dt, ps_t0 : the interval and the first time of PP, and of PS if they differ
    vpvs : the least and the greatest interval ratio
    ties : pairs of a PP time and the PS time of the same event, each a number or a horizon
    start : an interval ratio on PP times, as one trace or one for each, which the search favours

    Examples
    --------
    >>> from seisalign.synthetic.converted import converted
    >>> pair = converted(traces=48, samples=250)
    >>> found = register_converted(pair.ps, pair.pp)
    >>> round(float(found.average[24, 200]), 1) == round(float(pair.average[24, 200]), 1)
    True

    References
    ----------
    Fomel, Backus and others, 2005, A multistep approach to multicomponent seismic image
    registration.
    """
    surveys = as_surveys({"the PS image": ps, "the PP image": pp}, alike=False)
    ps_dt = dt if ps_dt is None else ps_dt
    clocks = Clocks(t0=t0, dt=dt, ps_t0=t0 if ps_t0 is None else ps_t0, ps_dt=ps_dt)
    tiled = tiled_conversion(surveys, clocks, vpvs, ties, start)
    fields, summary = surveys.evaluate_and_summarize(tiled)
    return Conversion(
        registered=fields.registered,
        shift=fields.shift,
        uncertainty=fields.uncertainty,
        vpvs=fields.vpvs,
        average=fields.average,
        **vars(summary),
    )


def tiled_conversion(
    surveys: Surveys,
    clocks: Clocks,
    vpvs: tuple[float, float],
    ties: Sequence[tuple[ArrayLike, ArrayLike]],
    start: ArrayLike | None,
) -> Tiled[ConversionFields, ConversionSummary]:
    """Measure the PS times of a PS and a PP image of any size, ready to be applied in tiles."""
    ps_shape, pp_shape = surveys.shapes[:2]
    lateral = pp_shape[:-1]
    require(
        ps_shape[:-1] == lateral, f"the PS image has {ps_shape[:-1]} traces, but the PP {lateral}"
    )
    require(len(lateral) in (1, 2), "PS registration needs lines or volumes, and not single traces")
    require(1 <= vpvs[0] < vpvs[1] <= 30, "the bounds of Vp/Vs must increase, from 1 to 30")
    event_ties = EventTies.of(ties, lateral, clocks)
    ratios = None if start is None else as_image(start, "the start")
    require(
        ratios is None or ratios.shape in (pp_shape[-1:], pp_shape),
        "the start must be one trace of Vp/Vs on the PP times, or one for each trace",
    )

    squeezer = rough_times(surveys, clocks, vpvs, event_ties, ratios)
    measured = _residual_shifts(Squeezed(surveys, squeezer), squeezer.search)
    phase = (measured.calibration.matching.phase - squeezer.rough.phase + 180) % 360 - 180

    def summarize(tiles: list[Flagged]) -> ConversionSummary:
        unmatched = Flagged.joined(tiles)
        advice = "more than one correlation of events is plausible within {places}; see ties="
        if unmatched.share > MOSTLY_UNMATCHED:
            advice = "the images match little better than unrelated ones; check them, or give ties="
        return ConversionSummary(
            phase=phase,
            unmatched_regions=unmatched.regions,
            largest_at=measured.largest_at,
            warnings=worded(
                findings_of(unmatched, Kind.UNMATCHED), {Kind.UNMATCHED: advice}, surveys
            ),
        )

    compute = partial(_convert_tile, squeezer, measured, clocks, event_ties, phase)
    return Tiled(measured.tiles, compute, keep=lambda fields: fields.unmatched, summarize=summarize)


def _residual_shifts(squeezed: Surveys, search: Search) -> Measurement:
    """Register the squeezed PS image, on long cells and without edges.

    Unlike reflections would otherwise pass for sharp changes of the shift.
    """
    period = search.pp.period
    max_shift = min(RESIDUAL_PERIODS * period, search.pp_length / 2)
    estimator = time_shift_estimator(squeezed, 1.0, max_shift, period)
    steps = (*estimator.look.steps[:-1], round(CELL_PERIODS * period))
    # The same tiles then convert the image, which takes wide halos.
    demand = replace(estimator.demand, halos=estimator.look.smooth_reach, usual_traces=inf)
    estimator = replace(
        estimator,
        look=replace(estimator.look, steps=steps),
        demand=demand.with_more(EXTRA_BYTES * search.ps_length),
        find_edges=False,
    )
    return estimator.measure(squeezed)


def _convert_tile(
    squeezer: Squeezer,
    measured: Measurement,
    clocks: Clocks,
    ties: EventTies,
    phase: float,
    tile: Tile,
    ps: Array,
    pp: Array,
    *_: Array,
) -> ConversionFields:
    search, grid, local = squeezer.search, measured.trace_grid(pp.shape), measured.at(tile)
    period, samples = search.pp.period, np.arange(pp.shape[-1], dtype=np.float32)

    # The PS time is that of the search, at the PP time to which the fit has moved.
    shift = grid.expand(local.shifts[0])
    rough = squeezer.rough.times_at(np.ogrid[tile.outer], samples.size)
    slope = np.gradient(rough, axis=-1)
    about_trend = warp(rough - slope.mean() * samples, [shift], hold=True)
    times = about_trend + slope.mean() * (samples + shift)
    times, untied_share = ties.conditioned(tile, times, reach=2 * UNLIKE_WINDOW.periods * period)
    least, most = (np.float32(bound) * samples for bound in search.slopes)
    times = np.maximum.accumulate(times - least, -1) + least
    times = np.minimum.accumulate(times - most, -1) + most

    # Unlike reflections are the same from trace to trace, so only time averages them out.
    squeezed, common = squeezer.of_tile(tile, ps, pp)
    common = rotate_phase(common, measured.calibration.matching.phase)
    moments = grid.moments(warp(squeezed, [shift]), common)
    cross, ps_energy, pp_energy = gaussian_mean(moments, [0, *grid.radii(UNLIKE_WINDOW, period)])
    match = np.clip(quotient(cross, np.sqrt(ps_energy * pp_energy)), 0.1, 1)
    of_decorrelation = (period / 2 / np.pi) ** 2 * (match**-2 - 1) / (4 * UNLIKE_WINDOW.periods)
    error = slope * np.exp(grid.expand(np.log(local.errors[0] ** 2 + of_decorrelation) / 2))

    # The fit undoes what the search missed by less than half a cycle.
    spread = squeezer.rough.spread_at(np.ogrid[tile.outer], samples.size)
    error = np.hypot(error, spread * ramp(4 * spread / search.ps.period - 1))
    error = untied_share * np.hypot(error, np.float32(PHASE_ERROR / 360 * search.ps.period))
    is_recorded = grid.means(floats((times >= 0) & (times < ps.shape[-1]) & (pp != 0))) > 0.5
    is_doubtful = is_recorded & (grid.means(error) > DOUBTFUL_PS_ERROR * search.ps.period)

    pp_time, ps_time = clocks.t0 + clocks.dt * samples, clocks.ps_t0 + clocks.ps_dt * times
    interval = 2 * np.gradient(ps_time, axis=-1) / np.float32(clocks.dt) - 1
    average = np.where(pp_time > period * clocks.dt, 2 * quotient(ps_time, pp_time) - 1, interval)
    periods = is_recorded * grid.counts / period
    return ConversionFields(
        registered=sampled_at(ps, times),
        shift=floats(ps_time - pp_time),
        uncertainty=floats(error * clocks.ps_dt),
        vpvs=floats(interval),
        average=floats(average),
        unmatched=Flagged.of(tile, grid.steps, samples.size, periods, is_doubtful),
        phase=phase,
        largest_at=measured.largest_at,
    )
