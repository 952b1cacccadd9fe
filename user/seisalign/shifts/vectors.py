"""Displacement vectors: Hale's whitening and cyclic search, and our fit of all components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_spacing, positive
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.displacement.window import as_lags, as_sigmas
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.sinc import warp
from seisalign.shifts.advice import SHIFT_ADVICE
from seisalign.shifts.calibration import Calibration
from seisalign.shifts.estimator import ShiftEstimator
from seisalign.shifts.first_look import first_look
from seisalign.shifts.measurement import Measurement, shift_findings
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.register import USUAL_STEPS, solve_shifts
from seisalign.shifts.uncertainty import errors_at_samples, window_variances
from seisalign.shifts.vector_search import (
    VECTOR_SEARCH_BYTES,
    VectorSearch,
    onto_cells,
    usual_lags,
    usual_sigmas,
)
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.findings import worded
from seisalign.surveys.regions import Flagged
from seisalign.surveys.tiles import Tile, Window

PAPER_SIGMA = 12.0  # samples; Hale uses it in all his examples


@dataclass(frozen=True)
class DisplacementSummary:
    """The attributes of a `Displacement` that hold for the whole survey."""

    sigma: tuple[float, ...]
    max_lag: tuple[int, ...]
    period: float
    phase: float
    at_bound: float
    unmatched: float
    unmatched_regions: tuple[Window, ...]
    largest_at: tuple[int, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Displacement(DisplacementSummary):
    """The result of `cyclic_search`. Components run from time outward, each in its axis's unit.

    Attributes
    ----------
    vectors : (component, ...), with base(x) = monitor(x + vectors(x))
    correlation : of the base with the aligned monitor, in the window
    uncertainty : one standard error of each component; a few traces if it is not resolved
    steps : (step, component, ...), the estimate after each one-dimensional search
    sigma : the radii of the window in samples, as given or as chosen
    max_lag : the longest lags tried at first, in samples, as given or as chosen
    period : the dominant period, in samples
    phase, at_bound, unmatched, unmatched_regions, largest_at, warnings : as in `Registration`

    The correlation, the uncertainty and the steps are None unless they were asked for.
    """

    vectors: Array
    correlation: Array | None
    uncertainty: Array | None
    steps: Array | None


@dataclass(frozen=True)
class TileVectors:
    """The arrays of a `Displacement` over one tile, and the facts by which a report shows them."""

    vectors: Array
    correlation: Array | None
    uncertainty: Array | None
    steps: Array | None
    at_bound: float
    period: float
    phase: float
    unmatched_regions: tuple[Window, ...]
    largest_at: tuple[int, ...]


class Extras(NamedTuple):
    """Which of the optional parts of a `Displacement` are wanted."""

    correlation: bool
    uncertainty: bool
    steps: bool


@takes_labelled
def cyclic_search(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    spacing: float | Sequence[float] = 1.0,
    sigma: float | Sequence[float] | None = None,
    max_lag: int | Sequence[int] | None = None,
    cycles: int = 4,
    refine: bool = True,
    correlation: bool = False,
    uncertainty: bool = False,
    steps: bool = False,
    phase: float | None = None,
    niter: int = USUAL_STEPS,
    paper: bool = False,
) -> Displacement:
    """Estimate the vector u with base(x) = monitor(x + u(x)), at every sample.

    Searches for the peak of local correlations along each axis in turn, and then fits the
    components with the estimator of `register` (docs/theory.md).

    Parameters
    ----------
    monitor, base : lines or volumes, with time last
    spacing : the sample interval of time alone, or of each axis
    sigma : radius of the Gaussian window in samples, for all axes or each; None chooses it
    max_lag : the longest lag tried at first, in samples, for all axes or each
    cycles : the most cycles of searches
    refine : False stops after the searches
        They are Hale's, but on a coarse grid, and with no shift where a peak could be chance.
    correlation, uncertainty, steps : whether to fill these parts of the result
    phase : of the monitor's wavelet against that of the base, in degrees
        None measures it, except that without `refine` the wavelets are then left as they are.
    niter : the most steps of the fit
    paper : True runs the searches exactly as Hale gives them, at every sample, and nothing else
        `sigma` is then 12 by default, and all the `cycles` are run.

    Examples
    --------
    >>> x, t = np.mgrid[:60, :90]
    >>> waves = np.random.default_rng(0).uniform(-1, 1, (3, 50, 1, 1))
    >>> image = lambda x, t: np.cos(waves[0] * x + waves[1] * t + 9 * waves[2]).sum(0)
    >>> found = cyclic_search(image(x + 0.5, t - 1), image(x, t))
    >>> [round(float(u), 1) for u in found.vectors[:, 30, 45]]
    [1.0, -0.5]

    References
    ----------
    Hale, 2009, A method for estimating apparent displacement vectors from time-lapse seismic
    images.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base})
    searches = vector_search(surveys, sigma, max_lag, cycles, refine, paper)
    extras = Extras(correlation, uncertainty, steps)
    tiled = tiled_displacement(surveys, searches, spacing, extras, phase, niter)
    arrays, summary = surveys.evaluate_and_summarize(tiled)
    return Displacement(
        vectors=arrays.vectors,
        correlation=arrays.correlation,
        uncertainty=arrays.uncertainty,
        steps=arrays.steps,
        **vars(summary),
    )


def vector_search(
    surveys: Surveys,
    sigma: float | Sequence[float] | None,
    max_lag: int | Sequence[int] | None,
    cycles: int,
    refine: bool,
    paper: bool,
) -> VectorSearch:
    """Check the options of the searches, and choose the others from a first look at the surveys."""
    size, fit_follows = surveys.shapes[0], refine and not paper
    positive(cycles=cycles)
    require(size[-1] > 1, "traces need more than one sample")
    surveys.expect(VECTOR_SEARCH_BYTES)
    look = first_look(surveys)
    if sigma is None:
        sigma = PAPER_SIGMA if paper else usual_sigmas(look, size)
    lags = as_lags(usual_lags(look, len(size), fit_follows) if max_lag is None else max_lag, size)
    require(any(lags), "the longest lag must be at least 1 along some axis")
    return VectorSearch(look, as_sigmas(sigma, len(size)), lags, cycles, fit_follows, paper)


def tiled_displacement(
    surveys: Surveys,
    searches: VectorSearch,
    spacing: float | Sequence[float],
    extras: Extras,
    phase: float | None,
    niter: int,
) -> Tiled[TileVectors, DisplacementSummary]:
    """Prepare the vectors of a monitor and a base of any size. Any fit is run at once."""
    size, look = surveys.shapes[0], searches.look
    positive(niter=niter)
    require(phase is None or isfinite(phase), f"phase must be a number of degrees, not {phase}")
    units = floats(as_spacing(spacing, len(size))[::-1]).reshape(-1, *[1] * len(size))
    demand = searches.demand(size, searches.fit_follows or extras.uncertainty, extras.steps)

    if searches.fit_follows:
        estimator = ShiftEstimator(
            look=look,
            components=len(size),
            bound=2.0 * max(searches.lags),
            pick=searches.pick,
            quick_pick=searches.pick_in_time,
            solve=partial(solve_shifts, max_steps=niter),
            demand=demand,
            lengths=[None] * len(size),
            phase=phase,
        )
        measured = estimator.measure(surveys)
        tiles, unmatched, largest_at = measured.tiles, measured.unmatched, measured.largest_at
        calibration = replace(measured.calibration, phase_drifts=False)
    else:
        measured = None
        tiles, unmatched, largest_at = surveys.tiles(demand), Flagged(total=1.0), ()
        calibration = Calibration(look, replace(look.matching, phase=phase or 0.0))

    def compute(tile: Tile, monitor: Array, base: Array) -> TileVectors:
        if measured and not (extras.correlation or extras.steps):  # no image is compared
            pair = Pair.of(monitor, base, look.grid(base.shape), look.period)
        else:
            pair = calibration.pair(monitor, base)
        return _tile_vectors(searches, measured, calibration, extras, units, tile, pair)

    def summarize(shares_at_bound: list[float]) -> DisplacementSummary:
        at_bound = float(np.average(shares_at_bound, weights=[tile.size for tile in tiles]))
        # A phase that the searches alone have left in place is still worth knowing.
        seen = calibration if measured or phase is not None else Calibration(look, look.matching)
        findings = shift_findings(seen, unmatched, at_bound, searches.lags[-1])
        bound = "maxlag=" + ",".join(map(str, searches.lags[::-1]))
        return DisplacementSummary(
            sigma=tuple(searches.sigmas),
            max_lag=tuple(searches.lags),
            period=look.period,
            phase=seen.matching.phase,
            at_bound=at_bound,
            unmatched=unmatched.share,
            unmatched_regions=unmatched.regions,
            largest_at=largest_at,
            warnings=worded(findings, SHIFT_ADVICE, surveys, bound=bound),
        )

    return Tiled(tiles, compute, keep=lambda arrays: arrays.at_bound, summarize=summarize)


def _tile_vectors(
    searches: VectorSearch,
    measured: Measurement | None,
    calibration: Calibration,
    extras: Extras,
    units: Array,
    tile: Tile,
    pair: Pair,
) -> TileVectors:
    """Interpolate the `measured` vectors to every sample, or else those of the searches."""
    window, longest_lag = searches.window(pair.base.shape), float(max(searches.lags))
    estimates = searches.estimates(pair, window) if extras.steps or not measured else []
    if measured:
        local = measured.at(tile)
        vectors, errors = pair.grid.by_trace.expand(local.shifts), local.errors
        np.clip(vectors, -measured.bound, measured.bound, out=vectors)
        at_bound = searches.share_at_bound(local.shifts[:, *tile.crop])
    else:
        vectors, at_bound = (
            window.grid.expand(estimates[-1]),
            searches.share_at_bound(estimates[-1]),
        )
        if extras.uncertainty:
            on_cells = Shifts(onto_cells(pair, window, estimates[-1]))
            errors = np.sqrt(window_variances(pair, on_cells, searches.sigmas, longest_lag))

    correlation = uncertainty = steps = None
    if extras.correlation:
        on_window = window.correlation(pair.base, warp(pair.monitor, list(vectors)))
        correlation = np.clip(window.grid.expand(on_window), -1, 1)
    if extras.uncertainty:
        images = pair.monitor, pair.base
        in_samples = [errors_at_samples(pair.grid, x, *images, longest_lag / 2) for x in errors]
        uncertainty = np.array(in_samples) * np.abs(units)
    if extras.steps:  # cycles that ended early repeat their last estimate
        estimates += estimates[-1:] * (searches.cycles * len(vectors) - len(estimates))
        steps = window.grid.expand(np.array(estimates) * units)
    vectors *= units
    return TileVectors(
        vectors=vectors,
        correlation=correlation,
        uncertainty=uncertainty,
        steps=steps,
        at_bound=at_bound,
        period=pair.period,
        phase=calibration.matching.phase,
        unmatched_regions=measured.unmatched.regions if measured else (),
        largest_at=measured.largest_at if measured else (),
    )
