from dataclasses import replace

import numpy as np
import pytest

from seisalign.dsp.grids import Cells
from seisalign.inverse.gauss_newton import conjugate_gradients, descend
from seisalign.inverse.gaussian_process import Prior
from seisalign.inverse.norms import Sparsity
from seisalign.inverse.posterior import Basis
from seisalign.shifts.edges import EdgePrior
from seisalign.shifts.lateral import Lateral
from seisalign.shifts.likelihood import Noise, NormalEquations, misfit
from seisalign.shifts.objective import Model, Objective, Parts
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.start import lateral_priors
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import relative

SHAPE, PERIOD = (24, 120), 10
CELLS = Cells(SHAPE, (4, 5))


def problem(rng, box=np.s_[:0, :0]):
    """The objective of a noisy pair with a step in its shifts, and a model of zeros."""
    x, t = grid(SHAPE)
    earth = Strata(PERIOD, dip=1, texture=1)
    images = earth.image([x, t]), earth.image([x, t + 0.002 * t + 0.2 * (x > 12)])
    pair = Pair.of(*(y + 0.1 * band_noise(SHAPE, PERIOD, rng) for y in images), CELLS, PERIOD)
    aligned = pair.aligned(Shifts(np.zeros((1, *CELLS.shape), "f4")))
    noise = Noise.of(pair, pair.compared(aligned), 5)
    data = misfit(pair, aligned, noise)
    prior = Prior(0, 0.1, (3.0, 8.0), (2, 2), tuple(range(CELLS.shape[-1])))
    basis, inside = Basis.of([prior], data.equations.information), data.trace_information[box]
    edges = EdgePrior.of(CELLS.by_trace, PERIOD, inside) if inside.size else EdgePrior([])
    objective = Objective(
        Parts(pair, basis, box, np.ones_like(inside), None, np.zeros((0, *CELLS.shape), "f4")),
        noise,
        edges,
    )
    return objective, Model(np.zeros(basis.diagonal.size), np.zeros_like(inside))


def test_the_gradient_is_that_of_finite_differences(rng):
    objective, model = problem(rng, np.s_[8:18, 6:20])
    parts = objective.parts
    model = Model(0.1 * rng.standard_normal(model.amplitudes.size), model.sharp + np.float32(0.1))
    model.sharp[5:] += 0.1
    data = objective.at(model).misfit
    smooth = 2 * (model.amplitudes - parts.basis.collected(parts.smooth_equations(data).score))
    sharp = -2 * data.trace_score[parts.box]
    for axis, weights in enumerate(objective.edges.penalty(model.sharp)[1]):
        pull = 2 * weights * np.diff(model.sharp, axis=axis)
        sharp -= np.diff(pull, axis=axis, prepend=0, append=0)
    for name, gradient, size in ("amplitudes", smooth, 0.05), ("sharp", sharp, 0.01):
        step = (size * gradient / np.abs(gradient).max()).astype(getattr(model, name).dtype)
        before, after = (
            objective.at(replace(model, **{name: getattr(model, name) + k * step})).value
            for k in (-1, 1)
        )
        assert (after - before) / 2 == pytest.approx(np.vdot(gradient, step), rel=0.03)


def test_the_minimum_is_that_of_dense_least_squares(rng):
    objective, model = problem(rng)
    pair, noise = objective.parts.pair, objective.noise
    weight = CELLS.down_traces(noise.weights)
    gain = CELLS.down_traces(CELLS.to_traces(noise.gain) * noise.weights)

    def residuals(amplitudes):
        moved = pair.aligned(objective.parts.shifts(Model(amplitudes, model.sharp))).monitor
        return np.append(weight * pair.base - gain * moved, amplitudes)

    dense, steps = model.amplitudes, 0.1 * np.eye(model.amplitudes.size)
    for _ in range(3):
        jacobian = [(residuals(dense + h) - residuals(dense - h)) / 0.2 for h in steps]
        dense = dense - np.linalg.lstsq(np.transpose(jacobian), residuals(dense))[0]
    found = descend(objective.at(model), objective.line, 20, 1e-3)
    assert found.value == pytest.approx(np.sum(residuals(dense) ** 2), abs=0.2)
    fields = objective.parts.basis.fields
    assert relative(fields(found.model.amplitudes), fields(dense)) < 0.02


def test_every_step_lowers_the_objective_until_it_no_longer_falls(rng):
    objective, model = problem(rng, np.s_[8:18, :])
    start = objective.at(model)
    values = [descend(start, objective.line, steps, 0.5).value for steps in (0, 1, 2, 3, 50, 200)]
    assert values[0] > values[1] > values[2] >= values[3] >= values[4] == values[5]


def test_a_step_that_is_taken_on_trust_ends_where_the_images_say(rng):
    objective, model = problem(rng)
    near = descend(objective.at(model), objective.line, 2, 0)
    trusted, checked = (objective.line(near, enough)(1) for enough in (np.inf, 0))
    assert trusted.misfit.trace_score is near.misfit.trace_score is not checked.misfit.trace_score
    np.testing.assert_array_equal(trusted.model.amplitudes, checked.model.amplitudes)
    assert trusted.value == pytest.approx(checked.value, abs=0.2)
    assert relative(trusted.misfit.equations.score, checked.misfit.equations.score) < 0.02


def test_the_weights_of_a_sparse_penalty_give_its_gradient_and_bound_it(rng):
    sparsity, values = Sparsity(0.7, 0.5, 0.3, 2.0, [1.0, 2.0]), rng.standard_normal((9, 12), "f4")
    value, weights = sparsity.penalty(values)
    step = 0.01 * np.sign(values)
    slope = (sparsity.penalty(values + step)[0] - sparsity.penalty(values - step)[0]) / 2
    assert slope == pytest.approx(2 * np.sum(weights * values * step), rel=0.01)
    for other in rng.standard_normal((20, 9, 12), "f4"):
        assert sparsity.penalty(other)[0] <= value + np.sum(weights * (other**2 - values**2))


def test_conjugate_gradients_solve_a_system(rng):
    root, wanted = rng.standard_normal((2, 12, 12))
    matrix = root @ root.T + np.eye(12)
    found = conjugate_gradients(matrix.dot, lambda x: x / matrix.diagonal(), wanted[0], 40, 1e-20)
    assert relative(found, np.linalg.solve(matrix, wanted[0])) < 1e-6


def test_a_stray_lateral_pick_on_a_dip_of_noise_leaves_the_time_shift_alone():
    cells, fields = Cells((12, 40), (1, 4)), np.zeros((2, 12, 10), "f4")
    fields[1], dips = 1, np.full((1, 12, 10), 0.5, "f4")
    fields[1, 5, 5], dips[0, 5, 5] = 13, 6
    none = NormalEquations(0 * dips, 0 * dips[None] + 1e-6)
    about = Lateral(dips, dips, dips, dips, dips, none, 8.0)
    time = about.stepped(Shifts(fields), lateral_priors(cells, 8.0, 1, False)).smooth[0]
    assert time[5, 5] == 0 and time[0, 0] == pytest.approx(0.5, abs=0.01)
