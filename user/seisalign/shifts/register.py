"""Time-lapse registration: find u with base(t) = gain(t) monitor(t + u(t)), and remove it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import isfinite

from numpy.typing import ArrayLike

from seisalign.core.checks import per_axis, positive, within
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.dsp.in_time import InTime, velocity_of
from seisalign.inverse.gauss_newton import Solution, gauss_newton
from seisalign.inverse.norms import Squares
from seisalign.inverse.operators import Identity
from seisalign.inverse.posterior import MOST_SOLVER_STEPS
from seisalign.inverse.step_solvers import ConjugateGradients, StepSolver, WeightedLaplacian
from seisalign.inverse.terms import Penalty, Term
from seisalign.shifts.edges import edge_prior
from seisalign.shifts.estimator import LEAST_FIT_BYTES, ShiftEstimator, fit_bytes
from seisalign.shifts.first_look import first_look
from seisalign.shifts.fit import ShiftProblem
from seisalign.shifts.registration import (
    Registration,
    RegistrationSummary,
    register_tile,
    registration_in_depth,
    summarize_registration,
    tiles_to_apply,
    usual_radii,
)
from seisalign.shifts.scan import scan_bytes
from seisalign.shifts.search import search
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.tiles import Demand, usual_traces

USUAL_STEPS = 20
SHORTEST_TRACE = 8
NOISE_RATIOS = 1e-6, 1e6  # single precision holds no wider range
LEAST_BOUND = 0.001  # samples; a shift any smaller is lost in rounding
SEARCH_BYTES = 24  # for each sample, beside the scan


@takes_labelled
def register(
    monitor: ArrayLike,
    base: ArrayLike,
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
    velocity: ArrayLike | None = None,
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
    velocity : for surveys in depth, the interval velocity that they were migrated with
        The shifts are then measured in time, where the wavelet is steady, and returned in depth.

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
    measured_on: Surveys = surveys
    if velocity is not None:
        measured_on = InTime(surveys, velocity_of(velocity, surveys.shapes[0]), dt)
    options = max_shift, period, noise, radius, phase, niter
    estimator = time_shift_estimator(measured_on, dt, *options)
    return surveys.evaluate(tiled_registration(measured_on, estimator, dt, refine, uncertainty))


def solve_shifts(problem: ShiftProblem, max_steps: int) -> Solution:
    """Minimize J = |base - gain * monitor(t + u)|^2 + |z|^2 + R(e) in one tile (eqs. 1 and 2).

    The shift is u = (1 - mask) (mean + Q z) + mask e + statics. Its unknowns are the amplitudes z
    of the "smooth" modes Q, and the "sharp" field e within the mask of edges.
    """
    pair, basis = problem.data.pair, problem.data.model.basis
    terms: dict[str, Term] = {
        "data": problem.data,
        "smoothness": Penalty("smooth", Identity(), Squares()),
    }
    if problem.beyond:
        terms["data beyond the tile"] = problem.beyond
    solvers: list[StepSolver] = [ConjugateGradients(["smooth"], MOST_SOLVER_STEPS, basis.tolerance)]
    if problem.sharp_information is not None:
        terms |= edge_prior("sharp", pair.grid.by_trace, pair.period, problem.sharp_information)
        solvers.append(WeightedLaplacian("sharp"))
    return gauss_newton(
        terms,
        problem.start,
        solvers=solvers,
        max_steps=max_steps,
        tolerance=problem.tolerance,
        at_start=problem.at_start,
    )


def tiled_registration(
    surveys: Surveys,
    estimator: ShiftEstimator,
    dt: float,
    refine: bool,
    uncertainty: bool,
    halos: bool = False,
) -> Tiled[Registration, RegistrationSummary]:
    """Measure the shifts of a monitor and a base of any size, ready to be applied in tiles.

    Those tiles have `halos` if the caller will compare neighbouring traces of the result.
    """
    if refine:
        measured = estimator.measure(surveys)
        summary = summarize_registration(surveys, measured, dt)
    else:
        usual = usual_radii(estimator.look.period, surveys.shapes[0])
        radii = [given or radius for given, radius in zip(estimator.lengths, usual, strict=True)]
        sigmas = [radius / 6**0.5 for radius in radii]  # a Gaussian as wide as such a triangle
        measured = estimator.measure_picks(surveys, sigmas)
        summary = replace(summarize_registration(surveys, measured, dt), radius=tuple(radii))
    compute = partial(register_tile, summary, measured, dt, uncertainty)
    tiled = Tiled(tiles_to_apply(surveys, measured, halos), compute, summarize=lambda _: summary)
    if not isinstance(surveys, InTime):
        return tiled
    # Times were counted in the `dt` of depths, which makes them depths at the mean velocity.
    regions = tuple(map(surveys.stretching.region_in_depth, summary.unmatched_regions))
    in_depth = replace(summary, unmatched_regions=regions)
    return surveys.in_depth(
        tiled, partial(registration_in_depth, in_depth, dt), lambda *_: in_depth
    )


def time_shift_estimator(
    surveys: Surveys,
    dt: float,
    max_shift: float | None = None,
    period: float | None = None,
    noise: float | None = None,
    radius: float | Sequence[float | None] | None = None,
    phase: float | None = None,
    niter: int = USUAL_STEPS,
) -> ShiftEstimator:
    """Check the options of `register`, and choose the others from a first look at the surveys."""
    *lateral, length = size = surveys.shapes[0]
    require(len(size) <= 3, f"registration takes up to 3 axes, not {len(size)}")
    require(length >= SHORTEST_TRACE, f"traces need {SHORTEST_TRACE} samples, not {length}")
    positive(dt=dt, max_shift=max_shift, period=period, noise=noise, niter=niter)
    within(*NOISE_RATIOS, noise=noise)
    require(phase is None or isfinite(phase), f"phase must be a number of degrees, not {phase}")
    require(
        period is None or 2 * dt <= period <= length * dt,
        f"period must lie between two samples and the trace, {2 * dt:g} to {length * dt:g}",
    )
    require(
        max_shift is None or max_shift >= LEAST_BOUND * dt,
        f"the largest shift must be at least {LEAST_BOUND:g} of the sample interval, {dt:g}",
    )
    require(
        max_shift is None or max_shift < length * dt,
        f"the largest shift must be under the length of the trace, {length * dt:g}",
    )
    lengths = per_axis(radius, len(size), "radius", None)
    for value in lengths:
        positive(radius=value)

    surveys.expect(LEAST_FIT_BYTES)
    look = first_look(surveys, dt, period)
    bound = max_shift / dt if max_shift else look.bound
    search_bytes = SEARCH_BYTES + scan_bytes(look.period, len(size), bound)
    demand = Demand(
        shape=lateral,
        trace_bytes=max(fit_bytes(look.steps, components=1), search_bytes) * length,
        halos=look.halos,
        strides=[2 * step for step in look.steps[:-1]],
        usual_traces=usual_traces(lateral),
    )
    return ShiftEstimator(
        look=look,
        components=1,
        bound=bound,
        pick=partial(search, look=look, bound=bound),
        solve=partial(solve_shifts, max_steps=niter),
        demand=demand,
        lengths=lengths,
        noise_ratio=noise,
        phase=phase,
    )
