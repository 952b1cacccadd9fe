"""The terms and the solvers of a registration, on a noisy pair with a step in its shifts."""

import numpy as np
import pytest

from seisalign.dsp.grids import CoarseGrid
from seisalign.inverse.equations import NormalEquations
from seisalign.inverse.gauss_newton import gauss_newton
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.inverse.norms import Squares
from seisalign.inverse.operators import FirstDifference
from seisalign.inverse.point import Point
from seisalign.inverse.posterior import SmoothBasis, most_likely_fields
from seisalign.inverse.step_solvers import ConjugateGradients, WeightedLaplacian
from seisalign.inverse.terms import Penalty
from seisalign.shifts.fit import ShiftProblem
from seisalign.shifts.lateral import LateralEquations, lateral_step
from seisalign.shifts.misfit import LocalNoise, shift_misfit
from seisalign.shifts.model import EdgeMask, ImageMisfit, ShiftModel
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.priors import first_lateral_priors
from seisalign.shifts.register import solve_shifts
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import relative

SHAPE, PERIOD = (24, 120), 10
CELLS = CoarseGrid(SHAPE, (4, 5))


def posed(rng, box=None):
    """The problem from a start of zeros, with a sharp field in any `box`."""
    x, t = grid(SHAPE)
    earth = Strata(PERIOD, dip=1, texture=1)
    images = earth.image([x, t]), earth.image([x, t + 0.002 * t + 0.2 * (x > 12)])
    pair = Pair.of(*(y + 0.1 * band_noise(SHAPE, PERIOD, rng) for y in images), CELLS, PERIOD)
    aligned = pair.aligned(Shifts(np.zeros((1, *CELLS.shape), "f4")))
    noise = LocalNoise.of(pair, pair.moments(aligned), 5)
    misfit = shift_misfit(pair, aligned, noise)
    prior = GaussianProcess(0, 0.1, (3.0, 8.0), (2, 2), tuple(range(CELLS.shape[-1])))
    basis = SmoothBasis.of([prior], misfit.equations.information)
    start, mask, information = {"smooth": np.zeros(basis.information.size)}, None, None
    if box:
        information = misfit.information[box]
        mask, start["sharp"] = EdgeMask(box, np.ones_like(information)), np.zeros_like(information)
    model = ShiftModel(CELLS, basis, mask, None, np.zeros((0, *CELLS.shape), "f4"))
    return ShiftProblem(ImageMisfit(pair, model, noise), start, {}, information, None, None, None)


def test_the_gradient_is_that_of_finite_differences(rng):
    problem = posed(rng, np.s_[8:18, 6:20])
    terms = solve_shifts(problem, 0).objective
    model = {"smooth": 0.1 * rng.standard_normal(problem.start["smooth"].size)}
    model["sharp"] = problem.start["sharp"] + np.float32(0.1)
    model["sharp"][5:] += 0.1
    for name, size in ("smooth", 0.05), ("sharp", 0.01):
        gradient = Point.at(terms, model).gradient(name)
        step = size * gradient / np.abs(gradient).max()
        before, after = (Point.at(terms, model | {name: model[name] + k * step}) for k in (-1, 1))
        assert after.value - before.value == pytest.approx(4 * np.vdot(gradient, step), rel=0.03)


def test_the_minimum_is_that_of_dense_least_squares(rng):
    problem = posed(rng)
    pair, model, noise = problem.data.pair, problem.data.model, problem.data.noise
    weight = CELLS.down_traces(noise.weights)
    gain = CELLS.down_traces(CELLS.to_traces(noise.gain) * noise.weights)

    def residuals(amplitudes):
        moved = pair.aligned(model.shifts({"smooth": amplitudes})).monitor
        return np.append(weight * pair.base - gain * moved, amplitudes)

    dense = problem.start["smooth"]
    for _ in range(3):
        steps = 0.1 * np.eye(dense.size)
        jacobian = [(residuals(dense + h) - residuals(dense - h)) / 0.2 for h in steps]
        dense = dense - np.linalg.lstsq(np.transpose(jacobian), residuals(dense))[0]
    terms = solve_shifts(problem, 0).objective
    found = gauss_newton(terms, problem.start, max_steps=20, tolerance=1e-3)
    assert found.value == pytest.approx(np.sum(residuals(dense) ** 2), abs=0.2)
    assert relative(model.basis.fields(found.model["smooth"]), model.basis.fields(dense)) < 0.02


def test_every_step_lowers_the_objective_until_the_solver_says_that_it_has_converged(rng):
    problem = posed(rng, np.s_[8:18, :])
    solutions = [solve_shifts(problem, steps) for steps in (0, 1, 2, 3, 50, 200)]
    values = [solution.value for solution in solutions]
    assert values[0] > values[1] > values[2] >= values[3] >= values[4] == values[5]
    assert solutions[-1].converged and solutions[-1].steps < 50 and not solutions[1].converged


def test_a_step_that_is_taken_on_trust_ends_where_the_images_say(rng):
    problem = posed(rng)
    near = gauss_newton(solve_shifts(problem, 0).objective, problem.start, max_steps=2, tolerance=0)
    step = ConjugateGradients(["smooth"]).step(near, {})
    trusted = near.extrapolated(step.fields)
    checked = Point.at(near.objective, trusted.model)
    assert trusted.value == pytest.approx(near.value - step.fall, abs=0.01)
    assert trusted.value == pytest.approx(checked.value, abs=0.2)
    assert relative(*(x.terms["data"].equations.score for x in (trusted, checked))) < 0.02


@pytest.mark.parametrize("unknown", ["smooth", "sharp"])
def test_a_term_of_zero_weight_changes_nothing_at_any_position(unknown, rng):
    problem = posed(rng, np.s_[8:18, :])
    terms = solve_shifts(problem, 0).objective
    solvers = [ConjugateGradients(["smooth"], 20), WeightedLaplacian("sharp")]
    plain = gauss_newton(terms, problem.start, solvers=solvers, max_steps=3, tolerance=0)
    for position in range(len(terms) + 1):
        named = list(terms.items())
        named.insert(position, ("idle", Penalty(unknown, FirstDifference(0), Squares(0.0))))
        found = gauss_newton(dict(named), problem.start, solvers=solvers, max_steps=3, tolerance=0)
        np.testing.assert_equal(found.model, plain.model)


def test_a_stray_lateral_pick_on_a_dip_of_noise_leaves_the_time_shift_alone():
    cells, fields = CoarseGrid((12, 40), (1, 4)), np.zeros((2, 12, 10), "f4")
    fields[1], dips = 1, np.full((1, 12, 10), 0.5, "f4")
    fields[1, 5, 5], dips[0, 5, 5] = 13, 6
    none = NormalEquations(0 * dips, 0 * dips[None] + 1e-6)
    lateral = LateralEquations(dips, dips, dips, dips, dips, none)
    priors = first_lateral_priors(cells, 8.0, 1, False)
    others = most_likely_fields(fields[1:], lateral.equations, priors)
    time = lateral_step(Shifts(fields), lateral, others, 8.0).smooth[0]
    assert time[5, 5] == 0 and time[0, 0] == pytest.approx(0.5, abs=0.01)
