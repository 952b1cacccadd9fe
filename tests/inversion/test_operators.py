import numpy as np
import pytest

from seisalign.inversion.objective import Model, Objective
from seisalign.inversion.prior import BedPrior
from seisalign.kernels.dips import add_adjoint, along_dip
from seisalign.kernels.strains import SPIKE_SHARE, StrainEquations, preconditioned
from seisalign.solver import descend
from seisalign.synthetic.strata import Strata, grid, ricker
from support import relative

N = 70


def test_the_normal_equations_and_their_preconditioner_are_the_dense_ones(rng):
    slope, contrast, strain, residual = rng.standard_normal((4, N), "f4")
    weight, own, down, more = rng.uniform(0.5, 2, (4, N)).astype("f4")
    taps, steps = rng.standard_normal(9), np.diff(np.eye(N), axis=0)
    equations = StrainEquations(slope, contrast, weight, own, down, taps)
    convolution = np.array([np.convolve(x, taps, "same") for x in np.eye(N)]).T
    summed = np.tril(np.ones((N, N)))
    forward = slope[:, None] * (summed - np.eye(N) / 2) + convolution * contrast
    prior = np.diag(own) + steps.T * down[:-1] @ steps
    assert relative(equations.times(strain), (forward.T * weight @ forward + prior) @ strain) < 1e-5
    gradient = prior @ strain - forward.T @ (weight * residual)
    assert relative(equations.times(strain, residual), gradient) < 1e-5

    contrast[:] = 0.7
    spike = SPIKE_SHARE * np.sum(np.cumsum(taps) ** 2) * 0.7**2 * weight[:-1]
    near = summed.T * (weight * slope**2) @ summed + prior + np.diag(more) + steps.T * spike @ steps
    found = preconditioned(equations.factored(more), residual)
    assert relative(found, np.linalg.solve(near, residual)) < 1e-3


@pytest.mark.parametrize(("shape", "axis"), [((5, 20), 0), ((3, 4, 20), 0), ((3, 4, 20), 1)])
def test_differences_along_dips_pass_the_dot_product_test(shape, axis, rng):
    image, other, dips = rng.uniform(-2, 2, (3, *shape)).astype("f4")
    values, back = along_dip(other, dips, axis), np.zeros(shape, "f4")
    add_adjoint(back, values, dips, axis)
    assert np.vdot(along_dip(image, dips, axis), values) == pytest.approx(
        np.vdot(image, back), 1e-4
    )


def test_a_plane_wave_has_no_difference_along_the_dip_that_is_found():
    x, t = grid((30, 120))
    wave = (np.sin((t - 0.8 * x) / 1.6) + np.sin((t - 0.8 * x) / 3)).astype("f4")
    (dips,) = BedPrior.of(0 * wave, wave, 10, 1).dips
    assert np.median(dips) == pytest.approx(0.8, abs=0.03)
    assert np.abs(along_dip(wave, dips, 0)).max() < 0.05


@pytest.fixture
def objective():
    x, t = grid((12, 120))
    base, taps = Strata(10).image([x, t]), 8 * np.gradient(ricker(np.arange(-20.0, 21), 0.1))
    model = Model(base, taps, 1.2, np.ones_like(base))
    monitor = sum(model.parts(np.float32(0.05) * (abs(t - 60) < 4)))
    return Objective(
        monitor,
        model,
        20 * np.hanning(120).astype("f4") + 0 * base,
        BedPrior.of(0 * base, base, 10, 0.02),
    )


def test_the_gradient_is_that_of_finite_differences(objective):
    x, t = grid((12, 120))
    strain = (0.02 * np.exp(-(((t - 55 - x / 3) / 9) ** 2))).astype("f4")
    point = objective.at(strain)
    half = objective.half_gradient(point)
    for step in 0.02 * strain, 0.02 * strain * np.sin(t / 2).astype("f4"):
        slope = (objective.at(strain + step).value - objective.at(strain - step).value) / 2
        assert slope == pytest.approx(2 * np.vdot(half, step), rel=0.03)


def test_every_step_lowers_the_objective_on_the_way_to_the_true_bed(objective):
    points = [objective.at(0 * objective.monitor)]
    for _ in range(12):
        points.append(descend(points[-1], objective.line, 1, 0))
    assert np.all(np.diff([point.value for point in points]) < 0)
    assert points[-1].strain[:, 58:63].mean() == pytest.approx(0.05, rel=0.15)
