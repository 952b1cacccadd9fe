"""One dot-product test and one gradient test for all parts, and the physics against sums."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from seisalign.change.forward import Primaries, PrimariesJacobian
from seisalign.change.layers import layer_dips
from seisalign.change.multiples import reverberations
from seisalign.change.operators import Ends, PlaneWaveDestruction, TimeDifference
from seisalign.change.problem import StrainProblem
from seisalign.change.rock import Rock
from seisalign.change.velocity import solve_strain, strain_objective
from seisalign.inverse.norms import Squares
from seisalign.inverse.operators import FirstDifference, Identity, RunningSum
from seisalign.inverse.point import Point
from seisalign.inverse.terms import Penalty
from seisalign.kernels.dips import along_dip
from seisalign.kernels.runtime.threads import runs
from seisalign.kernels.strains import advance
from seisalign.synthetic.strata import Strata, grid, ricker
from support import relative

SHAPE = 5, 6, 120
*_, X, T = grid(SHAPE)
BED = np.broadcast_to(np.float32(0.05) * (abs(T - 60) < 4), SHAPE)
TERMS = ["data", "ends", "few beds", "blocky beds", "continuity 0", "continuity 1"]


@pytest.fixture(scope="module")
def problem():
    base = Strata(10).image(grid(SHAPE))
    taps = 8 * np.gradient(ricker(np.arange(-20.0, 21), 0.1))
    forward = Primaries(base, taps, np.float32(T >= 2) + 0 * base)
    noise = SimpleNamespace(coherence=1.0)
    return StrainProblem(
        response=SimpleNamespace(period=10, rock=Rock.of(), detectable_strain=0.02, noise=noise),
        forward=forward,
        monitor=forward.predict(BED),
        precision=20 * np.hanning(120).astype("f4") + 0 * base,
        background=0 * base,
        mean_strain=0 * base,
        lower=0 * base,
        upper=0 * base + 0.5,
        ends_mean=BED,
        ends_precision=np.full((5, 6, 3), 400, "f4"),
        trace_weights=np.ones((5, 6, 1), "f4"),
        dips=[layer_dips(base, axis, 10) for axis in (0, 1)],
    )


@pytest.mark.parametrize(
    "shape", [(9,), (3, 8), (1, 1, 17), (7, 3, 45), (40, 30, 300), (2, 1500), SHAPE]
)
def test_every_fused_kernel_agrees_with_its_plain_adjoint(shape, rng):
    slope, contrast, dips = rng.standard_normal((3, *shape), "f4")
    jacobian = PrimariesJacobian(slope, contrast, rng.standard_normal(21, "f4"))
    along_dips = (PlaneWaveDestruction(dips, axis) for axis in range(len(shape) - 1))
    for operator in jacobian, Ends(shape[-1]), Identity(), TimeDifference(), *along_dips:
        x, start = rng.standard_normal((2, *shape), "f4")
        image = operator.apply(x)
        weights = rng.random(image.shape, "f4")
        plain = operator.adjoint(weights * image)
        products = np.sum(weights * image**2, dtype=float), np.sum(x * plain, dtype=float)
        assert products[0] == pytest.approx(products[1], 1e-4)
        for addend in operator.normal(weights, x), operator.weighted_adjoint(weights, image):
            out = start.copy()
            for rows in runs(shape[0], 3) if shape[1:] else [slice(None)]:
                addend(out, rows)
            assert relative(out, start + plain) < 1e-5
    np.testing.assert_allclose(advance(slope), slope / 2 - np.cumsum(slope, -1), atol=1e-4)


@pytest.mark.parametrize("name", TERMS)
def test_every_gradient_is_that_of_finite_differences(name, problem):
    strain = 0.02 * np.exp(-(((T - 55 - X / 3 - grid(SHAPE)[0] / 2) / 9) ** 2)) + 0.003 * (T < 1)
    strain, term = strain.astype("f4"), {name: strain_objective(problem)[name]}
    gradient = Point.at(term, {"strain": strain}).gradient("strain")
    step = (2e-5 * gradient / np.abs(gradient).max()).astype("f4")
    before, after = (Point.at(term, {"strain": strain + k * step}).value for k in (-1, 1))
    assert after - before == pytest.approx(4 * np.vdot(gradient, step), rel=0.03)


def test_every_step_lowers_the_objective_on_the_way_to_the_true_bed(problem):
    solutions = [solve_strain(strain_objective, problem, problem.background, 0, 20)]
    for _ in range(10):
        start = solutions[-1].model["strain"]
        solutions.append(solve_strain(strain_objective, problem, start, 1, 20))
    assert np.all(np.diff([solution.value for solution in solutions]) < 0)
    assert solutions[-1].model["strain"][..., 58:63].mean() == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize("position", range(len(TERMS) + 1))
@pytest.mark.parametrize("operator", [Identity(), FirstDifference(0), RunningSum() @ RunningSum()])
def test_a_term_of_zero_weight_changes_nothing_at_any_position(position, operator, problem):
    def with_idle_term(problem):
        terms = list(strain_objective(problem).items())
        terms.insert(position, ("idle", Penalty("strain", operator, Squares(0.0))))
        return dict(terms)

    plain, found = (
        solve_strain(objective, problem, problem.background, 3, 10)
        for objective in (strain_objective, with_idle_term)
    )
    np.testing.assert_array_equal(found.model["strain"], plain.model["strain"])


def test_a_box_has_the_misfit_of_the_whole_traces(problem):
    whole = replace(problem, ends_precision=np.zeros((5, 6, 3), "f4"))
    strain, box = 0.9 * BED + np.float32(0.3 * (T < 1)), np.s_[1:4, 2:6, 25:90]
    part, other = whole.within(box, strain), strain.copy()
    other[box] += 0.08 * BED[box]

    def misfit(problem, strain):
        terms = Point.at(strain_objective(problem), {"strain": strain.copy()}).terms
        return terms["data"].value + terms["ends"].value

    near = misfit(part, other[box]) - misfit(part, strain[box])
    assert near == pytest.approx(misfit(whole, other) - misfit(whole, strain), rel=0.02)


def test_a_plane_wave_has_no_difference_along_the_dip_that_is_found():
    x, t = grid((30, 120))
    wave = (np.sin((t - 0.8 * x) / 1.6) + np.sin((t - 0.8 * x) / 3)).astype("f4")
    dips = layer_dips(wave, 0, 10)
    assert np.median(dips) == pytest.approx(0.8, abs=0.03)
    assert np.abs(along_dip(wave, dips, 0)).max() < 0.05


def test_the_multiples_of_one_layer_are_a_geometric_series():
    t, r = np.arange(300.0), np.tanh(-0.4)

    def event(time):
        return ricker(t - time, 0.1)

    wavelet = np.fft.rfft(np.fft.ifftshift(ricker(np.arange(-128.0, 128), 0.1)))
    impedance, base = np.float32(-0.8 * ((t >= 50) & (t < 80))), np.float32(0.01 * event(150))
    through = [(1 - r * r) * r ** (2 * k) for k in range(6)]
    exact = r * event(49.5) - sum(r * x * event(79.5 + 30 * k) for k, x in enumerate(through))
    below = np.convolve(through, through)  # on the way down, and up again
    exact += sum(0.01 * x * event(150 + 30 * k) for k, x in enumerate(below))
    primaries = base - 0.4 * (event(49.5) - event(79.5))
    found = primaries + reverberations(base, impedance, wavelet, 15)
    assert np.abs(found - exact).max() < 2e-4 < 0.01 * np.abs(primaries - exact).max()


@pytest.mark.parametrize(("density", "shear"), [(0.4, -0.2), (0.0, 1.0)])
def test_the_contrast_at_an_angle_is_that_of_aki_and_richards(density, shear):
    sine, k = np.sin(np.radians(25)) ** 2, 0.4**2
    exact = 1 / (1 - sine) - 8 * k * sine * shear + (1 - 4 * k * sine) * density
    assert Rock.of(density, None, 25).contrast == pytest.approx(exact)


def test_the_loss_in_a_change_is_that_of_its_interfaces():
    strain, physics = np.float32([0, 0, 0.2, 0.2, 0, 0.1, 0]), Rock.of(0.25, None, 0)
    impedance = (1 - strain) ** 1.25
    reflections = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    np.testing.assert_allclose(
        physics.transmission_loss(strain)[1:], 1 - np.cumprod(1 - reflections**2), 0.01
    )
