"""Time-lapse registration: find u with base(t) = gain(t) monitor(t + u(t)), and remove it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import isfinite, prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import per_axis, positive
from seisalign.errors import require
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.sinc import warp
from seisalign.refinement.doubt import error_image
from seisalign.refinement.estimator import Estimator, Measurement, warnings_of
from seisalign.refinement.fit import EDGE_BYTES, cell_bytes
from seisalign.refinement.hyperparameters import Options
from seisalign.refinement.pair import Pair
from seisalign.refinement.search import Pick, search, search_bytes
from seisalign.refinement.statistics import SurveyStatistics
from seisalign.similarity import local_similarity
from seisalign.surveys import Demand, Streamed, Surveys, Tile, as_surveys

SHORTEST_TRACE = 8
FIT_BYTES, SEARCH_BYTES = 44, 24  # peak memory for each sample, as measured


@dataclass(frozen=True)
class Registration:
    """The result of `register`. Times are in the unit of its `dt`.

    Attributes
    ----------
    registered : the monitor on the times of the base, with its own wavelet and amplitudes
    shift : u, positive where the monitor is later
    uncertainty : one standard error of the shift
    period, noise, radius, max_shift : as given, or as chosen from the data
    at_bound : the share of the image whose pick ran along `max_shift`
    phase : of the monitor's wavelet against that of the base, in degrees
    statics : for each trace, the part of its shift that holds at all times and not beside it
    unmatched : the share of the image, weighted by energy, that has no convincing match
    unmatched_region : slices of the box that holds most of it, or None
    warnings : sentences that say why the result may be wrong; none for a good pair
    """

    registered: Array
    shift: Array
    uncertainty: Array
    period: float
    noise: float
    radius: tuple[float, ...]
    max_shift: float
    at_bound: float
    phase: float = 0.0
    statics: Array = field(default_factory=lambda: np.zeros(0, np.float32))
    unmatched: float = 0.0
    unmatched_region: tuple[slice, ...] | None = None
    warnings: tuple[str, ...] = ()


def register(
    monitor: ArrayLike | Streamed,
    base: ArrayLike | Streamed,
    *,
    dt: float = 1.0,
    max_shift: float | None = None,
    period: float | None = None,
    noise: float | None = None,
    radius: float | Sequence[float | None] | None = None,
    refine: bool = True,
    phase: float | None = None,
    uncertainty: bool = True,
) -> Registration:
    """Measure the time shifts between two surveys, and remove them from the monitor.

    Finds the u that best explains base(t) = gain(t) monitor(t + u(t)), once the wavelets are
    matched. A search over local correlations picks the cycle, and Gauss-Newton steps fit u as a
    smooth field, edges and statics (docs/theory.md). Every option that is None is taken from the
    data.

    Parameters
    ----------
    monitor, base : a trace, a line or a volume each, with time last
    dt : the sample interval
    max_shift : the largest shift sought, in the unit of `dt`
    period : the dominant period, in the unit of `dt`
    noise : RMS of the noise in each image over that of the signal
    radius : in samples, for time alone or for each axis
        The correlation length of the smooth shifts; without `refine`, the radius of the search.
    refine : False stops after the search, and smooths its pick
    phase : of the monitor's wavelet against that of the base, in degrees; 180 is reversed polarity
    uncertainty : False saves time, and leaves that part of the result empty

    Examples
    --------
    >>> t = np.arange(400.0)
    >>> pulses = lambda t: np.sin(t / 1.3) * np.sin(t**2 / 900)
    >>> found = register(pulses(t - 1.5), pulses(t), dt=0.004)
    >>> round(float(np.median(found.shift)), 4)
    0.006

    References
    ----------
    Fomel and Jin, 2009, Time-lapse image registration using the local similarity attribute,
    doi:10.1190/1.3054136. Their own recipe is `stretch_scan` followed by `pick_scan`.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base})
    estimator, radii = time_shift_estimator(
        surveys, dt, max_shift, period, noise, radius, phase, refine
    )
    if refine:
        measured = estimator.refined(surveys, uncertainty)
        summary = summarized(surveys, estimator, measured, dt)
    else:
        measured = estimator.picked(surveys, [radius / 3**0.5 for radius in radii])
        summary = replace(summarized(surveys, estimator, measured, dt), radius=tuple(radii))
    work = partial(applied, summary, estimator, measured, dt, uncertainty)
    return surveys.deliver(work, measured.tiles)[0]


def time_shift_estimator(
    surveys: Surveys,
    dt: float,
    max_shift: float | None = None,
    period: float | None = None,
    noise: float | None = None,
    radius: float | Sequence[float | None] | None = None,
    phase: float | None = None,
    refine: bool = True,
) -> tuple[Estimator, list[float]]:
    """From the options of `register`; and the triangle radii of a pick that is not refined."""
    size = surveys.shapes[0]
    length = size[-1]
    require(len(size) <= 3, f"registration takes up to 3 axes, not {len(size)}")
    require(length >= SHORTEST_TRACE, f"traces need {SHORTEST_TRACE} samples, not {length}")
    positive(dt=dt, max_shift=max_shift, period=period, noise=noise)
    require(phase is None or isfinite(phase), f"phase must be a number of degrees, not {phase}")
    require(
        period is None or 2 * dt <= period <= length * dt,
        f"period must lie between two samples and the trace, {2 * dt:g} to {length * dt:g}",
    )
    require(
        max_shift is None or max_shift < length * dt,
        f"the largest shift must be under the length of the trace, {length * dt:g}",
    )
    lengths = per_axis(radius, len(size), "radius", None)
    for value in lengths:
        positive(radius=value)
    statistics = SurveyStatistics.of(surveys, period and period / dt)
    samples, steps = statistics.period, statistics.steps
    bound = max_shift / dt if max_shift else statistics.bound
    usual = _window_radii(samples, size)
    radii = [asked or other for asked, other in zip(lengths, usual, strict=True)]
    fitting = FIT_BYTES + cell_bytes(1) / prod(steps) + EDGE_BYTES / steps[-1]
    sample_bytes = max(fitting, SEARCH_BYTES + search_bytes(samples, steps, bound))
    halos = statistics.halos if refine else [round(6 * each) for each in radii[:-1]]
    demand = Demand(size[:-1], sample_bytes * length, halos, [2 * step for step in steps[:-1]])
    start = partial(search, taps=statistics.search_taps, bound=bound)
    if not refine:
        start = partial(_smoothed_pick, taps=statistics.search_taps, bound=bound, radii=radii)
    options = Options(bound, noise, lengths, phase)
    return Estimator(statistics, options, start, 1, demand, min(bound, samples)), radii


def summarized(
    surveys: Surveys, estimator: Estimator, measured: Measurement, dt: float
) -> Registration:
    """What holds for the whole survey. The arrays are empty."""
    statistics, bound, doubts = estimator.statistics, estimator.options.bound, measured.doubts
    found, nothing = measured.hyperparameters, np.zeros(0, np.float32)
    steps = statistics.cells(surveys.shapes[0]).steps
    steps = steps if len(measured.tiles) == 1 else (*statistics.steps[:-1], steps[-1])
    radii = np.multiply(found.priors[0].lengths, steps).tolist() if found.priors else []
    beyond = statistics.reach > bound + statistics.period / 2
    said = warnings_of(surveys, doubts, found.phase, f"maxshift={bound * dt:.3g}", beyond)
    return Registration(
        nothing, nothing, nothing, statistics.period * dt, found.noise, tuple(radii), bound * dt,
        doubts.at_bound, found.phase, nothing, doubts.unmatched, doubts.region, said,
    )  # fmt: skip


def applied(
    summary: Registration,
    estimator: Estimator,
    measured: Measurement,
    dt: float,
    errors: bool,
    tile: Tile,
    monitor: Array,
    base: Array,
) -> Registration:
    """From the cells to every sample of a tile."""
    (shifts, spread), bound = measured.at(tile), estimator.options.bound
    uncertainty = summary.uncertainty
    if errors:
        pair = estimator.statistics.pair(monitor, base, None)
        uncertainty = error_image(pair, spread[0], estimator.largest_error)
        uncertainty *= dt
    shift = shifts.expanded(estimator.statistics.cells(base.shape))[0]
    registered = warp(monitor, [np.clip(shift, -bound, bound, out=shift)])
    shift *= dt
    statics = np.zeros(base.shape[:-1], np.float32)
    if shifts.statics is not None:
        statics += dt * shifts.statics[..., 0]
    return replace(
        summary, registered=registered, shift=shift, uncertainty=uncertainty, statics=statics
    )


def similarity_after(aligned: Array, base: Array, period: float, size: Sequence[int]) -> Array:
    """Signed, in a window that suits a `period` in samples and a survey of this `size`."""
    radii = [max(1, round(radius)) for radius in _window_radii(period, size)]
    return local_similarity(aligned, base, radius=radii, measure="signed")


def _window_radii(period: float, size: Sequence[int]) -> list[float]:
    """Triangle radii in samples: more in time where there are few traces to lean on."""
    lateral = [min(8.0, max(2.0, n / 12)) for n in size[:-1]]
    return [*lateral, period * (1.5 if prod(size[:-1]) >= 8 else 2.0)]


def _smoothed_pick(pair: Pair, taps: Array, bound: float, radii: Sequence[float]) -> Pick:
    sigmas = [radius / 6**0.5 for radius in radii]  # each of two smoothings has a triangle's width
    pick = search(pair, taps, bound, sigmas)
    return replace(pick, shifts=gaussian_mean(pick.shifts, [0, *pair.cells.in_cells(sigmas)]))
