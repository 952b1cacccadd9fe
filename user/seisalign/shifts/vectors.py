"""Displacement vectors: whitening, cyclic search, and a refinement of all components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, isfinite, lcm, prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_spacing, positive
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.displacement.cycles import search_cycles
from seisalign.displacement.hale import hale_search
from seisalign.displacement.whitening import whiten
from seisalign.displacement.window import Window, as_lags, as_sigmas
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.sinc import warp
from seisalign.matching.corrections import Acquisition
from seisalign.shifts.estimator import (
    USUAL_STEPS,
    Estimator,
    Measurement,
    Options,
    findings_of,
    fit_bytes,
)
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.register import ADVICE
from seisalign.shifts.search import Pick, search, search_bytes
from seisalign.shifts.uncertainty import error_image, window_variances
from seisalign.surveys.access import Streamed, as_surveys
from seisalign.surveys.findings import Flagged, worded
from seisalign.surveys.tiles import Demand, Tile

USUAL_LAG = 4
NEAREST_PEAK = 0.6  # periods; at longer lags the peak of a local correlation may be another cycle
NEGLIGIBLE = 0.002  # RMS shift in samples that ends the search
CLOSE_ENOUGH = 0.1  # the same, when the refinement follows
CLEARLY_BETTER = 0.1  # in correlation, for a peak to overrule the search over all cells
SEARCH_BYTES, WINDOW_BYTES = 48, 100
PAPER_SIGMA = 12.0  # samples; Hale uses it in all his examples


@dataclass(frozen=True)
class Displacement:
    """The result of `cyclic_search`. Components run from time outward, each in its axis's unit.

    Attributes
    ----------
    vectors : (component, ...), with base(x) = monitor(x + vectors(x))
    sigma : the radii of the window in samples, as given or as chosen
    correlation : of the base with the aligned monitor, in that window
    uncertainty : one standard error of each component; a few traces if it is not resolved
    steps : (step, component, ...), the estimate after each one-dimensional search

    period : the dominant period, in samples
    max_lag : the longest lags tried at first, in samples, as given or as chosen
    at_bound, phase, unmatched, unmatched_region, warnings : as in `Registration`
    unmatched_regions, largest_at : likewise

    The correlation, the uncertainty and the steps are None unless they were asked for.
    """

    vectors: Array
    sigma: tuple[float, ...]
    correlation: Array | None = None
    uncertainty: Array | None = None
    steps: Array | None = None
    period: float = 0.0
    max_lag: tuple[int, ...] = ()
    at_bound: float = 0.0
    phase: float = 0.0
    unmatched: float = 0.0
    unmatched_region: tuple[slice, ...] | None = None
    warnings: tuple[str, ...] = ()
    unmatched_regions: tuple[tuple[slice, ...], ...] = ()
    largest_at: tuple[int, ...] = ()


@takes_labelled
def cyclic_search(
    monitor: ArrayLike | Streamed,
    base: ArrayLike | Streamed,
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
    size = surveys.shapes[0]
    positive(cycles=cycles, niter=niter)
    require(size[-1] > 1, "traces need more than one sample")
    require(phase is None or isfinite(phase), f"phase must be a number of degrees, not {phase}")
    if paper:
        refine = False
        sigma = PAPER_SIGMA if sigma is None else sigma
    surveys.expect(SEARCH_BYTES)
    acquisition = Acquisition.of(surveys)
    reach = acquisition.bound if refine else acquisition.period * NEAREST_PEAK
    usual = [USUAL_LAG] * (len(size) - 1) + [max(USUAL_LAG, round(reach))]
    lags = as_lags(usual if max_lag is None else max_lag, size)
    require(any(lags), "the longest lag must be at least 1 along some axis")
    sigmas = as_sigmas(_chosen_sigmas(acquisition, size) if sigma is None else sigma, len(size))
    searches = Searches(acquisition, sigmas, lags, cycles, refined=refine, as_printed=paper)
    demand = searches.demand(size, refine or uncertainty, steps)
    options = Options(2.0 * max(lags), [None] * len(size), None, phase, niter)
    estimator = Estimator(acquisition, options, searches.pick, len(size), demand, searches.timed)
    measured = estimator.refined(surveys) if refine else None
    known = measured.acquisition if measured else acquisition
    known = known if measured or phase is None else replace(known, phase=phase)
    as_given = not (correlation or steps) if refine else phase is None
    matching = replace(known, phase=0) if as_given else known
    units = floats(as_spacing(spacing, len(size))[::-1]).reshape(-1, *[1] * len(size))

    def work(tile: Tile, moving: Array, fixed: Array) -> Displacement:
        if refine and not (correlation or uncertainty or steps):  # only its cells are needed
            pair = Pair.of(moving, fixed, known.cells(fixed.shape), known.period)
        else:
            pair = replace(matching, drifting=False).matched(moving, fixed)
        return searches.sampled(pair, tile, measured, units, correlation, uncertainty, steps)

    tiles = measured.tiles if measured else surveys.tiles(demand)
    results = surveys.deliver(work, tiles)
    unmatched = measured.unmatched if measured else Flagged(1.0)
    pinned = float(np.average([x.at_bound for x in results], weights=[x.size for x in tiles]))
    findings = findings_of(known, unmatched, pinned, lags[-1])
    bound = "maxlag=" + ",".join(map(str, lags[::-1]))
    return replace(
        results[0], at_bound=pinned, phase=known.phase, unmatched=unmatched.share,
        unmatched_region=next(iter(unmatched.regions), None),
        warnings=worded(findings, ADVICE, surveys, bound=bound),
    )  # fmt: skip


@dataclass(frozen=True)
class Searches:
    """The cycles of searches, as every tile of a survey runs them. Lengths are in samples."""

    acquisition: Acquisition
    sigmas: list[float]
    lags: list[int]
    cycles: int
    refined: bool  # whether the fit follows
    as_printed: bool  # whether they are Hale's own, at every sample

    def window(self, shape: tuple[int, ...]) -> Window:
        if self.as_printed:
            return Window.at_every_sample(shape, self.sigmas)
        return Window.over(shape, self.sigmas)

    def demand(self, size: Sequence[int], fitting: bool, steps: bool) -> Demand:
        windows = self.window(tuple(size)).cells.steps
        cells, count = self.acquisition.steps, len(size)
        scan = search_bytes(self.acquisition.period, count, self.lags[-1]) * self.refined
        sample_bytes = SEARCH_BYTES + max(WINDOW_BYTES / prod(windows), scan)
        sample_bytes = max(sample_bytes, fitting * fit_bytes(cells, count))
        sample_bytes += 4 * self.cycles * count**2 * (steps + self.as_printed)
        lateral = zip(self.sigmas, self.lags, self.acquisition.halos, strict=False)
        halos = [
            lag + (ceil(1.25 * halo) if self.refined else ceil(3.5 * sigma))
            for sigma, lag, halo in lateral
        ]
        strides = [lcm(window, 2 * cell) for window, cell in zip(windows, cells, strict=True)]
        return Demand(size[:-1], sample_bytes * size[-1], halos, strides[:-1])

    def estimates(self, pair: Pair, window: Window) -> list[Array]:
        """After each search, on the cells of the window."""
        if np.array_equal(pair.monitor, pair.base):
            return [np.zeros((pair.base.ndim, *window.cells.shape), np.float32)]
        if self.as_printed:
            return list(hale_search(pair.monitor, pair.base, self.sigmas, self.lags, self.cycles))
        white = whiten(pair.monitor, window), whiten(pair.base, window)
        # Whitening removes the layers, which are what shows a vertical shift best at first.
        first = (pair.monitor, pair.base) if self.refined else white
        negligible = CLOSE_ENOUGH if self.refined else NEGLIGIBLE
        lags = list(self.lags)
        if self.refined:
            lags[-1] = min(lags[-1], max(USUAL_LAG, round(NEAREST_PEAK * pair.period)))
        return list(search_cycles(white, first, window, lags, self.cycles, negligible, pair.period))

    def timed(self, pair: Pair) -> Pick:
        return search(pair, self.acquisition, max(self.lags[-1], 1e-3))

    def pick(self, pair: Pair) -> Pick:
        """The cycles' vectors, except where the search of `register` finds another cycle."""
        window = self.window(pair.base.shape)
        vectors = _onto(pair, window, self.estimates(pair, window)[-1])
        timed = self.timed(pair)
        vertical = np.zeros_like(vectors)
        vertical[:1] = timed.shifts
        keep = np.abs(vertical[0] - vectors[0]) < pair.period / 4
        skip_risk = timed.skip_risk
        if not keep.all() or skip_risk.any():
            matches = [
                window.correlation(pair.base, pair.aligned(shifts).monitor)
                for shifts in (Shifts(vectors), Shifts(timed.shifts))
            ]
            own, other = _onto(pair, window, np.array(matches))
            better = (own > other + CLEARLY_BETTER) & (own > 0.5)
            keep, skip_risk = keep | better, skip_risk * ~better
        return timed._replace(shifts=vertical).where(keep, Pick(vectors, skip_risk, timed.match))

    def sampled(
        self,
        pair: Pair,
        tile: Tile,
        measured: Measurement | None,
        units: Array,
        correlation: bool,
        uncertainty: bool,
        steps: bool,
    ) -> Displacement:
        """At every sample of a tile: the vectors that were `measured`, or else the searches'."""
        window, largest = self.window(pair.base.shape), float(max(self.lags))
        estimates = self.estimates(pair, window) if steps or measured is None else []
        at_bound = 0.0
        if measured:
            shifts, errors, _ = measured.at(tile)
            vectors = pair.cells.by_trace.expand(shifts)
            each(lambda x: np.clip(x, -2 * largest, 2 * largest, out=x), list(vectors))
            at_bound = float(self._at_bound(shifts[:, *tile.crop]).mean())
        else:
            vectors = window.cells.expand(estimates[-1])
            at_bound = float(self._at_bound(estimates[-1]).mean())
            if uncertainty:
                start = Shifts(_onto(pair, window, estimates[-1]))
                errors = np.sqrt(window_variances(pair, start, self.sigmas, largest))
        found = Displacement(
            vectors,
            tuple(self.sigmas),
            period=pair.period,
            max_lag=tuple(self.lags),
            at_bound=at_bound,
        )
        if measured:
            regions = measured.unmatched.regions
            found = replace(found, unmatched_regions=regions, largest_at=measured.largest_at)
        if correlation:
            peak = window.correlation(pair.base, warp(pair.monitor, list(vectors)))
            found = replace(found, correlation=np.clip(window.cells.expand(peak), -1, 1))
        if uncertainty:
            images = np.array(
                [error_image(pair.cells, x, (pair.monitor, pair.base), largest / 2) for x in errors]
            )
            found = replace(found, uncertainty=images * np.abs(units))
        if steps:
            estimates += estimates[-1:] * (self.cycles * len(vectors) - len(estimates))
            found = replace(found, steps=window.cells.expand(np.array(estimates) * units))
        vectors *= units
        return found

    def _at_bound(self, vectors: Array) -> Array:
        lags = np.reshape([lag or np.inf for lag in self.lags[::-1]], (-1, *[1] * len(vectors)))
        return np.asarray(np.any(np.abs(vectors) >= lags, axis=0))


def _onto(pair: Pair, window: Window, vectors: Array) -> Array:
    """From the cells of the window to those of the refinement."""
    return np.array([window.cells.onto(component, pair.cells) for component in vectors])


def _chosen_sigmas(acquisition: Acquisition, size: Sequence[int]) -> list[float]:
    """A period and a half by a dozen traces, and more for images that match poorly."""
    widening = float(np.clip(0.9 / acquisition.match, 1, 2)) ** (2 / len(size))
    usual = [12.0 if len(size) == 2 else 8.0] * (len(size) - 1) + [
        max(8.0, 1.5 * acquisition.period)
    ]
    return [
        float(round(min(r, max(3, n / 8)) * widening)) for r, n in zip(usual, size, strict=True)
    ]
