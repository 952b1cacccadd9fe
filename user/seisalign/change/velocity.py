"""The change of velocity between two surveys, bed by bed."""

from collections.abc import Callable
from functools import partial

from numpy.typing import ArrayLike

from seisalign.change.anomalies import join_bodies
from seisalign.change.calibration import CalibratedPair
from seisalign.change.depth import fields_in_depth, summary_in_depth
from seisalign.change.fit import INVERSION_BYTES
from seisalign.change.operators import Ends
from seisalign.change.prior import bed_prior, gas_prior
from seisalign.change.problem import StrainProblem
from seisalign.change.result import CHANGE_ADVICE, ChangeSummary, VelocityChange
from seisalign.change.rock import GARDNER, Rock
from seisalign.change.tile import ChangeFields, TileFindings, TileInversion, inversion_demand
from seisalign.change.wide_beds import find_wide_beds
from seisalign.core.checks import positive
from seisalign.core.errors import require
from seisalign.core.gates import Gate, gate_samples
from seisalign.core.labelled import depth_needs_velocity, takes_labelled
from seisalign.dsp.in_time import InTime, Velocity, velocity_of
from seisalign.dsp.wavelets import Wavelet, as_wavelet
from seisalign.inverse.gauss_newton import Solution, gauss_newton
from seisalign.inverse.norms import Squares
from seisalign.inverse.preconditioners import by_lines
from seisalign.inverse.step_solvers import ConjugateGradients
from seisalign.inverse.terms import Misfit, Penalty, Terms
from seisalign.kernels.arrays import Array
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.findings import Kind, findings_of, worded
from seisalign.surveys.regions import Flagged

USUAL_STEPS = 10
OVERSHOOT = 1.5  # reweighting overstates the curvature, so its steps fall short
FALL_A_PERIOD = 0.003  # of trace; a smaller fall of the objective ends a fit, or a solve within it

Objective = Callable[[StrainProblem], Terms]


@depth_needs_velocity
@takes_labelled
def velocity_change(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    wavelet: Wavelet | ArrayLike | None = None,
    density: float = GARDNER,
    dilation: float | None = None,
    gate: Gate | None = None,
    niter: int = USUAL_STEPS,
    angle: float = 0.0,
    sign: str | None = None,
    multiples: bool | None = None,
    fit_scale: bool | None = None,
    velocity: ArrayLike | None = None,
) -> VelocityChange:
    """Find the change of velocity that explains both the delays and the new reflections.

    Fits monitor(t) = base(t - delay(t)) + wavelet * (change of reflectivity), in which one change
    gives both terms (docs/theory.md). Differences of gain, phase, band and statics are removed
    first, and the fit starts from the shifts of `register`.

    Parameters
    ----------
    monitor, base : a trace, a line or a volume each, with time last
    dt, t0 : the sample interval and the first time
    wavelet : that of the base; an array has the same `dt`, and time zero in its middle
        None estimates one, with its phase and its scale.
    density : the relative change of density over that of velocity
    dilation : R, the fall of velocity over the vertical strain; None for rock that keeps its size
    gate : the first and the last time at which the rock may change, each a number or a horizon
    niter : the most steps; the fit ends sooner once its objective no longer falls
    angle : the effective angle of incidence of the stack, in degrees
    sign : "slower" or "faster", if the rock is known to have changed only that way
    multiples : whether to model the transmission losses and internal multiples of the change
        None does so if the change is strong enough to make them, unless the surveys lack them.
    fit_scale : whether only the shape of the `wavelet` is known, and its scale is to be found
        None does so if the wavelet peaks at one, and the base is far from that scale.
    velocity : for surveys in depth, the interval velocity that they were migrated with
        It is a number, a trace or an image, in the unit of `dt` a second. Then `dt`, `t0`, the gate
        and the shifts are depths, but the wavelet and the delays of anomalies are in seconds.

    Examples
    --------
    >>> from seisalign.synthetic.rocks import changed, flood
    >>> pair = changed(flood, traces=40, samples=200)
    >>> found = velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet)
    >>> bool(np.corrcoef(found.change.ravel(), pair.change.ravel())[0, 1] > 0.9)
    True

    References
    ----------
    Williamson, Cherrett and Sexton, 2007, A new approach to warping for quantitative time-lapse
    characterisation. Hatchell and Bourne, 2005, Rocks under strain.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base})
    rock = Rock.of(density, dilation, angle, sign, multiples)
    tiled = tiled_velocity_change(
        surveys,
        rock,
        dt=dt,
        t0=t0,
        wavelet=None if wavelet is None else as_wavelet(wavelet),
        fit_scale=fit_scale,
        gate=gate,
        niter=niter,
        velocity=None if velocity is None else velocity_of(velocity, surveys.shapes[0]),
    )
    fields, summary = surveys.evaluate_and_summarize(tiled)
    return VelocityChange(
        change=fields.change,
        uncertainty=fields.uncertainty,
        detectable=fields.detectable,
        shift=fields.shift,
        synthetic=fields.synthetic,
        residual=fields.residual,
        **vars(summary),
    )


def strain_objective(problem: StrainProblem) -> Terms:
    """Return the terms of J (eq. 19), whose one unknown is the time "strain" s.

    The forward model is monitor(t) = base(t - cumsum s) + taps * ln(1 - s).
    """
    ends = Ends(length=problem.monitor.shape[-1])
    return {
        "data": Misfit(problem.forward, problem.monitor, Squares(problem.precision)),
        "ends": Penalty("strain", ends, Squares(problem.ends_precision), mean=problem.ends_mean),
        **bed_prior(problem),
        **gas_prior(problem),
    }


def solve_strain(
    objective: Objective, problem: StrainProblem, start: Array, max_steps: int, solver_steps: int
) -> Solution:
    """Minimize an objective within the bounds of the problem."""
    tolerance = FALL_A_PERIOD * start.size / problem.response.period
    return gauss_newton(
        objective(problem),
        {"strain": start},
        solvers=[ConjugateGradients(["strain"], solver_steps, tolerance, by_lines, OVERSHOOT)],
        bounds={"strain": (problem.lower, problem.upper)},
        max_steps=max_steps,
        tolerance=tolerance,
    )


def tiled_velocity_change(
    surveys: Surveys,
    rock: Rock,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    wavelet: Wavelet | None = None,
    fit_scale: bool | None = None,
    gate: Gate | None = None,
    niter: int = USUAL_STEPS,
    velocity: Velocity | None = None,
    objective: Objective = strain_objective,
) -> Tiled[ChangeFields, ChangeSummary]:
    """Measure what holds for a monitor and a base of any size, ready to be inverted in tiles."""
    positive(dt=dt, niter=niter)
    gate_ends = None if gate is None else gate_samples(gate, surveys.shapes[0], dt, t0)
    change_in_time = partial(_change_in_time, objective, rock, wavelet, fit_scale, niter)
    if velocity is None:
        return change_in_time(surveys, dt, gate_ends)

    require(not wavelet or wavelet.dt, "for depths, the wavelet needs its own interval in seconds")
    in_time = InTime(surveys, velocity, dt)
    gate_times = None if gate_ends is None else in_time.horizon_times(gate_ends)
    tiled = change_in_time(in_time, in_time.stretching.dt, gate_times)
    to_depth = partial(fields_in_depth, in_time.stretching, gate_ends)
    return in_time.in_depth(tiled, to_depth, summary_in_depth)


def _change_in_time(
    objective: Objective,
    rock: Rock,
    wavelet: Wavelet | None,
    fit_scale: bool | None,
    niter: int,
    surveys: Surveys,
    dt: float,
    gate_ends: Array | None,
) -> Tiled[ChangeFields, ChangeSummary]:
    shape = surveys.shapes[0]
    solve = partial(solve_strain, objective)
    pair = CalibratedPair.of(surveys, rock, dt, gate_ends, wavelet, fit_scale).after_trials(solve)
    scale = pair.estimate.scale

    def summarize(tiles: list[TileFindings]) -> ChangeSummary:
        anomalies = join_bodies([part for tile in tiles for part in tile.bodies], dt)
        unexplained = Flagged.joined([tile.unexplained for tile in tiles])
        of_model = worded(findings_of(unexplained, Kind.UNEXPLAINED), CHANGE_ADVICE, surveys)
        return ChangeSummary(
            wavelet=pair.wavelet,
            polarity=pair.polarity,
            scale_error=scale.relative_error,
            has_multiples=scale.makes_multiples,
            anomalies=anomalies,
            unexplained_regions=unexplained.regions,
            largest_at=pair.largest_at[:-1],
            largest_time=pair.largest_at[-1],
            warnings=(*pair.warnings(surveys, bool(anomalies)), *of_model),
        )

    inversion = TileInversion(
        solve=solve,
        registered=pair.registered,
        response=pair.response,
        wide_beds=find_wide_beds(surveys, solve, pair.registered, pair.response),
        scale_error=scale.relative_error,
        lag_error=scale.lag_error,
        largest_at=pair.largest_at,
        shape=shape,
        dt=dt,
        max_steps=niter,
    )
    tiles = surveys.tiles(inversion_demand(shape, INVERSION_BYTES))
    return Tiled(tiles, inversion.invert, keep=lambda fields: fields.findings, summarize=summarize)
