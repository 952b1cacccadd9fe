"""Time-lapse registration: find u with base(t) = gain(t) monitor(t + u(t)), and remove it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import isfinite, prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import per_axis, positive, within
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import warp
from seisalign.matching.corrections import Acquisition
from seisalign.shifts.estimator import (
    LEAST_FIT_BYTES,
    USUAL_STEPS,
    Estimator,
    Measurement,
    Options,
    fit_bytes,
)
from seisalign.shifts.search import search, search_bytes
from seisalign.shifts.uncertainty import error_image
from seisalign.similarity.local import local_similarity
from seisalign.surveys.access import Streamed, Surveys, as_surveys
from seisalign.surveys.findings import Kind, worded
from seisalign.surveys.tiles import Demand, Tile

SHORTEST_TRACE = 8
NOISES = 1e-6, 1e6  # of the signal; single precision holds no wider ratio
LEAST_BOUND = 0.001  # samples; a shift any smaller is lost in rounding
SEARCH_BYTES = 24  # for each sample, beside the scan
REBIN = (
    "of a bin off the base; the shifts allow for that, but the registered monitor does not, so "
    "check its coordinates and use sfrebin"
)
ADVICE = {
    Kind.AT_BOUND: "{size:.1%} of the picks run along {bound}, so the shifts there may be larger; "
    "raise it",
    Kind.BEYOND_BOUND: "parts of the surveys match best beyond {bound}; raise it",
    Kind.UNMATCHED: "{percent} of the survey has no convincing match, so the shifts may be wrong "
    "within {places}",
    Kind.REVERSED: "the monitor has reversed polarity (a phase of {size:.0f} degrees), which it "
    "keeps",
    Kind.OFF_GRID: "the monitor lies {size:.2f} " + REBIN,
    Kind.OFFSET_DRIFTS: "the monitor lies a varying part " + REBIN,
}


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
    unmatched : the share of the reflections whose shift is in doubt by an eighth of a period
    unmatched_region : slices of the box about the largest zone of those, or None
    warnings : sentences that say why the result may be wrong; none for a good pair
    unmatched_regions : the boxes of all those zones, from the largest
    phases : for each trace, the phase in degrees; all are `phase` unless it is `drifting`
    offset : where the monitor has what the base has at zero, in traces along each lateral axis
    largest_at : the index of the trace down which the shift changes most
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
    unmatched_regions: tuple[tuple[slice, ...], ...] = ()
    phases: Array = field(default_factory=lambda: np.zeros(0, np.float32))
    drifting: bool = False
    offset: tuple[float, ...] = ()
    largest_at: tuple[int, ...] = ()


@takes_labelled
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
    niter: int = USUAL_STEPS,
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
    niter : the most steps; the fit ends sooner once its objective no longer falls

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
    estimator = time_shift_estimator(surveys, dt, max_shift, period, noise, radius, phase, niter)
    if refine:
        measured = estimator.refined(surveys)
        summary = summarized(surveys, estimator, measured, dt)
    else:
        usual = _window_radii(estimator.acquisition.period, surveys.shapes[0])
        radii = [asked or x for asked, x in zip(estimator.options.lengths, usual, strict=True)]
        measured = estimator.picked(surveys, [radius / 6**0.5 for radius in radii])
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
    niter: int = USUAL_STEPS,
) -> Estimator:
    """From the options of `register`."""
    size = surveys.shapes[0]
    length = size[-1]
    require(len(size) <= 3, f"registration takes up to 3 axes, not {len(size)}")
    require(length >= SHORTEST_TRACE, f"traces need {SHORTEST_TRACE} samples, not {length}")
    positive(dt=dt, max_shift=max_shift, period=period, noise=noise, niter=niter)
    within(*NOISES, noise=noise)
    require(
        not max_shift or max_shift >= LEAST_BOUND * dt,
        f"the largest shift must be at least {LEAST_BOUND:g} of the sample interval, {dt:g}",
    )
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
    surveys.expect(LEAST_FIT_BYTES)
    acquisition = Acquisition.of(surveys, dt, period)
    samples, steps = acquisition.period, acquisition.steps
    bound = max_shift / dt if max_shift else acquisition.bound
    sample_bytes = max(fit_bytes(steps, 1), SEARCH_BYTES + search_bytes(samples, len(size), bound))
    demand = Demand(
        size[:-1], sample_bytes * length, acquisition.halos, [2 * x for x in steps[:-1]]
    )
    start = partial(search, acquisition=acquisition, bound=bound)
    return Estimator(acquisition, Options(bound, lengths, noise, phase, niter), start, 1, demand)


def summarized(
    surveys: Surveys, estimator: Estimator, measured: Measurement, dt: float
) -> Registration:
    """What holds for the whole survey. The arrays are empty."""
    known, bound, unmatched = measured.acquisition, estimator.options.bound, measured.unmatched
    steps, nothing = known.cells(surveys.shapes[0]).steps, np.zeros(0, np.float32)
    steps = steps if len(measured.tiles) == 1 else (*known.steps[:-1], steps[-1])
    radii = np.multiply(measured.priors[0].lengths, steps).tolist() if measured.priors else []
    regions = unmatched.regions
    said = worded(measured.findings(bound), ADVICE, surveys, bound=f"maxshift={bound * dt:.3g}")
    return Registration(
        nothing, nothing, nothing, known.period * dt, known.noise, tuple(radii), bound * dt,
        measured.at_bound, known.phase, nothing, unmatched.share, next(iter(regions), None),
        said, regions, nothing, known.drifting, known.offset, measured.largest_at,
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
    (shifts, spread, (statics, drift)), bound = measured.at(tile), estimator.options.bound
    cells, uncertainty = estimator.acquisition.cells(base.shape), summary.uncertainty
    if errors:
        uncertainty = error_image(cells, spread[0], (monitor, base), estimator.largest_error / 2)
        uncertainty *= dt
    shift = cells.by_trace.expand(shifts[0])
    registered = warp(monitor, [np.clip(shift, -bound, bound, out=shift)])
    shift *= dt
    return replace(
        summary, registered=registered, shift=shift, uncertainty=uncertainty, statics=dt * statics,
        phases=summary.phase + np.degrees(drift),
    )  # fmt: skip


def similarity_after(aligned: Array, base: Array, period: float, size: Sequence[int]) -> Array:
    """Signed, in a window that suits a `period` in samples and a survey of this `size`."""
    radii = [max(1, round(radius)) for radius in _window_radii(period, size)]
    return local_similarity(aligned, base, radius=radii, measure="signed")


def _window_radii(period: float, size: Sequence[int]) -> list[float]:
    """Triangle radii in samples: more in time where there are few traces to lean on."""
    lateral = [min(8.0, max(2.0, n / 12)) for n in size[:-1]]
    return [*lateral, period * (1.5 if prod(size[:-1]) >= 8 else 2.0)]
