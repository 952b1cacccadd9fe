"""Register a PS image to a PP image: find the PS time of each PP time, and with it Vp/Vs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, positive
from seisalign.core.errors import require
from seisalign.core.gates import in_samples
from seisalign.core.labelled import takes_labelled
from seisalign.dsp.phase import filtered
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.sinc import warp
from seisalign.shifts.converted.search import Band, Guide, Search
from seisalign.shifts.converted.squeezed import Squeezed, Squeezer, sampled
from seisalign.shifts.converted.start import Start
from seisalign.shifts.estimator import Estimator, Measurement
from seisalign.shifts.register import time_shift_estimator
from seisalign.surveys.access import Streamed, Surveys, as_surveys
from seisalign.surveys.findings import Flagged, Kind, worded
from seisalign.surveys.sampling import sample_traces
from seisalign.surveys.tiles import Tile

VPVS = 1.4, 8.0  # from hard rock to the mud under a sea floor
# Over what a search gains on unrelated images: less is refused, and then doubted.
LEAST_GAIN, CLEAR_GAIN = 1.15, 1.5
START_ERROR, TIE_ERROR = 0.25, 0.1  # of a given start, as a share of the time; of a tie, in periods
RESIDUAL_PERIODS = 1.5  # by which the fit may leave the search
MATCH_PERIODS = 3.0  # radius over which unlike reflections average out
DOUBTFUL_ERROR = 0.2  # PS periods
PHASE_ERROR = 15.0  # degrees; unlike reflections leave this much of phase to trade with time
CELL_PERIODS = 2.0  # of the fit; shorter cells would follow unlike reflections
LATEST_START = 20_000  # samples; 20 s at 1 ms
MOST_UNLIKE_SAMPLING = 32  # as of 8 ms against 0.25 ms
EXTRA_BYTES = 28  # for each PS sample, beyond a registration


@dataclass(frozen=True)
class Conversion:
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
    phase: float
    unmatched_regions: tuple[tuple[slice, ...], ...] = ()
    largest_at: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Clocks:
    """The first time and the interval of the PP image and of the PS image."""

    t0: float
    dt: float
    ps_t0: float
    ps_dt: float

    def __post_init__(self) -> None:
        """The search tries every PS time from zero on, so these would exhaust any memory."""
        for image, start, interval in ("PP", self.t0, self.dt), ("PS", self.ps_t0, self.ps_dt):
            require(
                abs(start) <= LATEST_START * interval,
                f"the {image} image starts at {start:g}, over {LATEST_START} samples from zero",
            )
        require(
            1 / MOST_UNLIKE_SAMPLING <= self.ps_dt / self.dt <= MOST_UNLIKE_SAMPLING,
            f"the sample intervals {self.dt:g} of PP and {self.ps_dt:g} of PS differ by over "
            f"{MOST_UNLIKE_SAMPLING} times; check their units",
        )

    def slope(self, vpvs: ArrayLike) -> Array:
        """In PS samples for each PP sample."""
        return np.asarray((1 + np.asarray(vpvs)) / 2 * self.dt / self.ps_dt)

    def first(self, vpvs: ArrayLike) -> Array:
        """The PS sample of the first PP sample, under rock of this ratio."""
        return np.asarray(self.slope(vpvs) * self.t0 / self.dt - self.ps_t0 / self.ps_dt)


@takes_labelled
def register_converted(
    ps: ArrayLike | Streamed,
    pp: ArrayLike | Streamed,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    ps_dt: float | None = None,
    ps_t0: float | None = None,
    vpvs: tuple[float, float] = VPVS,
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
    (*own, _), (*lateral, length) = surveys.shapes[:2]
    require(own == lateral, f"the PS image has {tuple(own)} traces, but the PP {tuple(lateral)}")
    require(len(lateral) in (1, 2), "PS registration needs lines or volumes, and not single traces")
    positive(dt=dt, ps_dt=ps_dt)
    require(1 <= vpvs[0] < vpvs[1] <= 30, "the bounds of Vp/Vs must increase, from 1 to 30")
    clocks = Clocks(t0, dt, t0 if ps_t0 is None else ps_t0, ps_dt or dt)
    tied = np.zeros((2, 0, *lateral))
    if len(ties):
        early, late = zip(*ties, strict=True)
        tied = np.array(
            [
                in_samples(early, lateral, dt, t0),
                in_samples(late, lateral, clocks.ps_dt, clocks.ps_t0),
            ]
        )
        later = clocks.ps_t0 + clocks.ps_dt * tied[1] <= t0 + dt * tied[0]
        require(not later.any(), "a tie is earlier on PS than on PP; give the PP time first")
    ratios = None if start is None else as_image(start, "the start")
    require(
        ratios is None or ratios.shape in ((length,), surveys.shapes[1]),
        "the start must be one trace of Vp/Vs on the PP times, or one for each trace",
    )
    squeezer = _searched(surveys, clocks, vpvs, tied, ratios)
    squeezed, period = Squeezed(surveys, squeezer), squeezer.search.pp.period
    estimator = time_shift_estimator(
        squeezed, 1.0, min(RESIDUAL_PERIODS * period, length / 2), period
    )
    more = estimator.demand.trace_bytes + EXTRA_BYTES * surveys.shapes[0][-1]
    demand = replace(estimator.demand, trace_bytes=more)
    smooth = replace(estimator.options, edges=False)  # unlike reflections would pass for edges
    known = estimator.acquisition
    known = replace(known, steps=(*known.steps[:-1], round(CELL_PERIODS * period)))
    estimator = replace(estimator, acquisition=known, demand=demand, options=smooth)
    measured = estimator.refined(squeezed)
    work = partial(_applied, squeezer, estimator, measured, clocks, tied)
    tiles = surveys.deliver(work, measured.tiles)
    flagged = Flagged.joined([tile.flagged for tile in tiles])
    advice = "more than one correlation of events is plausible within {places}; see ties="
    if flagged.share > 0.9:
        advice = "the images match little better than unrelated ones; check them, or give ties="
    said = worded(flagged.findings(Kind.UNMATCHED), {Kind.UNMATCHED: advice}, surveys)
    found = {key: value for key, value in vars(tiles[0]).items() if key != "flagged"}
    return replace(Conversion(**found), unmatched_regions=flagged.regions, warnings=said)


def _searched(
    surveys: Surveys, clocks: Clocks, vpvs: tuple[float, float], tied: Array, ratios: Array | None
) -> Squeezer:
    """Refuses images that match no better than by chance, and says why."""
    (*lateral, ps_length), length = surveys.shapes[0], surveys.shapes[1][-1]
    ps, pp = map(Band.of, sample_traces(surveys.traces, surveys.shapes[1])[:2])

    def read(numbers: Array) -> tuple[Array, Array, list[Guide]]:
        late, early, *given = surveys.traces(numbers)
        places = tied.reshape(2, -1, np.prod(lateral))[..., numbers].swapaxes(0, 1)
        known = (x[:, np.isfinite(x).all(0)] for x in places)
        guides = [Guide(x[0].mean(), x[1].mean(), TIE_ERROR * ps.period) for x in known if x.size]
        if ratios is not None or given:
            rows = given[0] if ratios is None else ratios.reshape(-1, length)
            ratio = (rows if given or len(rows) == 1 else rows[numbers]).mean(0)
            require(ratio.min() >= 1, f"the start has a Vp/Vs of {ratio.min():g}, which is under 1")
            times = clocks.first(ratio[0]) + np.cumsum(clocks.slope(ratio))
            errors = START_ERROR * (times + clocks.ps_t0 / clocks.ps_dt) + ps.period
            guides += [
                Guide(t, times[t], errors[t]) for t in range(0, length, round(4 * pp.period))
            ]
        return late, early, guides

    def within(bounds: tuple[float, float]) -> Search:
        return Search(
            ps,
            pp,
            (ps_length, length),
            tuple(clocks.slope(bounds)),
            tuple(np.sort(clocks.first(bounds))),
        )

    def turned(numbers: Array) -> tuple[Array, Array, list[Guide]]:
        late, early, guides = read(numbers)
        return floats(np.flip(late)), early, guides

    search = within(vpvs)
    start, chance = Start.of(search, lateral, read), Start.of(search, lateral, turned, 2).gain
    if vpvs[0] > VPVS[0] or vpvs[1] < VPVS[1]:
        wide = Start.of(within(VPVS), lateral, read)
        slopes = np.quantile(np.diff(wide.times) / search.knots[1], [0.05, 0.95])
        low, high = 2 * slopes * clocks.ps_dt / clocks.dt - 1
        require(
            wide.gain < max(LEAST_GAIN * start.gain, CLEAR_GAIN * chance) or len(tied[0]),
            f"the images match far better with a Vp/Vs of {low:.1f} to {high:.1f}; "
            "widen vpvsmin= and vpvsmax=",
        )
    if start.gain < CLEAR_GAIN * chance and not len(tied[0]):
        require(
            ps.period * clocks.ps_dt > pp.period * clocks.dt,
            "the PS image has the higher band and no clear match; are PP and PS exchanged?",
        )
        require(
            start.gain > LEAST_GAIN * chance,
            "the images match no better than unrelated ones; check them, or give ties=",
        )
        start = replace(start, spread=np.hypot(start.spread, np.float32(ps.period)))
    return Squeezer(search, start)


@dataclass(frozen=True)
class _OfTile(Conversion):
    flagged: Flagged = Flagged()  # noqa: RUF009  (it is frozen)


def _applied(
    squeezer: Squeezer,
    estimator: Estimator,
    measured: Measurement,
    clocks: Clocks,
    tied: Array,
    tile: Tile,
    ps: Array,
    pp: Array,
    *_: Array,
) -> _OfTile:
    """The PS time of the search, at the PP times to which the fit has moved."""
    search, start, traces = squeezer.search, squeezer.start, np.ogrid[tile.outer]
    cells, period = estimator.acquisition.cells(pp.shape).by_trace, search.pp.period
    (shift,), (error,), _maps = measured.at(tile)
    shift, samples = cells.expand(shift), np.arange(pp.shape[-1], dtype=np.float32)
    rough = squeezer.times(traces)
    slope = np.gradient(rough, axis=-1)
    times = warp(rough - slope.mean() * samples, [shift], hold=True) + slope.mean() * (
        samples + shift
    )
    times, untied = _through(times, tied[:, :, *tile.outer], 2 * MATCH_PERIODS * period)
    least, most = (np.float32(x) * samples for x in search.slopes)
    times = np.maximum.accumulate(times - least, -1) + least
    times = np.minimum.accumulate(times - most, -1) + most

    # Unlike reflections are the same from trace to trace, so only time averages them out.
    late, early = squeezer.of_tile(tile, ps, pp)
    moments = cells.moments(warp(late, [shift]), filtered(early, measured.acquisition.phase))
    cross, one, other = gaussian_mean(moments, [0, *cells.radii((8, MATCH_PERIODS), period)])
    match = np.clip(quotient(cross, np.sqrt(one * other)), 0.1, 1)
    unlike = (period / 2 / np.pi) ** 2 * (match**-2 - 1) / (4 * MATCH_PERIODS)
    error = slope * np.exp(cells.expand(np.log(error**2 + unlike) / 2))
    # The fit undoes what the search missed by less than half a cycle.
    spread = start.at(start.spread, traces, pp.shape[-1])
    error = np.hypot(error, spread * ramp(4 * spread / search.ps.period - 1))
    error = untied * np.hypot(error, np.float32(PHASE_ERROR / 360 * search.ps.period))
    seen = floats(cells.means(floats((times >= 0) & (times < ps.shape[-1]) & (pp != 0))) > 0.5)
    doubtful = seen * cells.means(error) > DOUBTFUL_ERROR * search.ps.period

    pp_time, ps_time = clocks.t0 + clocks.dt * samples, clocks.ps_t0 + clocks.ps_dt * times
    ratio = 2 * np.gradient(ps_time, axis=-1) / np.float32(clocks.dt) - 1
    average = np.where(pp_time > period * clocks.dt, 2 * quotient(ps_time, pp_time) - 1, ratio)
    return _OfTile(
        sampled(ps, times), floats(ps_time - pp_time), floats(error * clocks.ps_dt), floats(ratio),
        floats(average), (measured.acquisition.phase - start.phase + 180) % 360 - 180,
        largest_at=measured.largest_at, flagged=cells.flagged(tile, doubtful, seen, period),
    )  # fmt: skip


def _through(times: Array, tied: Array, reach: float) -> tuple[Array, Array]:
    """Conditioned on the ties, for errors of the PS time that are alike over a `reach`.

    And the share of those errors that is left.
    """
    if not len(tied[0]):
        return times, np.ones((), np.float32)
    at, wanted = np.moveaxis(tied, 1, -1)
    known = (at >= 0) & (at <= times.shape[-1] - 1) & np.isfinite(wanted)
    at = np.where(known, at, 0)
    below = np.minimum(at.astype(int), times.shape[-1] - 2)
    low, high = (np.take_along_axis(times, below + k, -1) for k in (0, 1))
    missed = np.where(known, wanted - low - (high - low) * (at - below), 0)

    def alike(others: Array) -> Array:
        return np.asarray(known[..., None] * np.exp(-(((at[..., None] - others) / reach) ** 2) / 2))

    among = alike(at[..., None, :]) * known[..., None, :] + 1e-3 * np.eye(at.shape[-1])
    near = alike(np.arange(times.shape[-1]))
    weights = np.linalg.inv(among) @ near
    left = np.sqrt(np.maximum(1 - np.sum(weights * near, -2), 0))
    return floats(times + np.sum(weights * missed[..., None], -2)), floats(left)
