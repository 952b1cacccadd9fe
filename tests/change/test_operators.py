"""One dot-product test and one gradient test for all parts, and the physics against sums."""

import numpy as np
import pytest

from seisalign.change.forward import Derivative, Physics, Primaries
from seisalign.change.multiples import reverberations
from seisalign.change.prior import Breaks, Ends, bed_prior, layer_dips
from seisalign.change.problem import Problem, _precondition
from seisalign.change.uncertainty import _loss
from seisalign.inverse.terms import Local, Misfit, Penalty, Point, Squares, minimize
from seisalign.kernels.dips import along_dip
from seisalign.kernels.pentadiagonal import SPIKE_SHARE, factored, preconditioned
from seisalign.kernels.runtime.threads import runs
from seisalign.kernels.strains import advance
from seisalign.synthetic.strata import Strata, grid, ricker
from support import relative

N, SHAPE = 70, (5, 6, 120)
*_, X, T = grid(SHAPE)
BED = np.broadcast_to(np.float32(0.05) * (abs(T - 60) < 4), SHAPE)


@pytest.fixture(scope="module")
def terms():
    """The misfit, and then the ends, the values, the steps, and the breaks along two axes."""
    base = Strata(10).image(grid(SHAPE))
    taps = 8 * np.gradient(ricker(np.arange(-20.0, 21), 0.1))
    forward = Primaries(base, taps, np.float32(T >= 2) + 0 * base)
    precision = Squares(20 * np.hanning(120).astype("f4") + 0 * base)
    dips = [layer_dips(base, axis, 10) for axis in (0, 1)]
    misfit = Misfit(forward, forward.linearized(BED)[0], precision)
    ends = Penalty(BED, [(Ends(), Squares(np.full((5, 6, 3), 400, "f4")))])
    prior = bed_prior(0 * base, dips, np.float32(1), 10, 0.02, 0)
    return [misfit, ends, *(Penalty(prior.mean, [part]) for part in prior.parts)]


@pytest.mark.parametrize("number", range(6))
def test_every_kernel_passes_the_dot_product_test(number, terms, rng):
    passes_the_dot_product_test(terms[number].at(BED)[0].operator, SHAPE, rng)


@pytest.mark.parametrize("shape", [(9,), (3, 8), (1, 1, 17), (7, 3, 45), (40, 30, 300), (2, 1500)])
def test_kernels_hold_for_any_number_and_length_of_traces(shape, rng):
    slope, contrast, dips = rng.standard_normal((3, *shape), "f4")
    breaks = (Breaks(dips, axis) for axis in range(len(shape) - 1))
    for operator in Derivative(slope, contrast, rng.standard_normal(21, "f4")), Ends(), *breaks:
        passes_the_dot_product_test(operator, shape, rng)
    np.testing.assert_allclose(advance(slope), slope / 2 - np.cumsum(slope, -1), atol=1e-4)


def passes_the_dot_product_test(operator, shape, rng):
    x, other, start = rng.standard_normal((3, *shape), "f4")
    image, out = operator.apply(other), start.copy()
    weights = rng.random(image.shape, "f4")
    for rows in runs(shape[0], 3) if shape[1:] else [slice(None)]:
        operator.add_normal(out, weights, other, rows)
    for probe in x, out - start:
        products = np.float64(operator.apply(probe)) * weights * image, probe * (out - start)
        scale = 1e-4 * float(np.linalg.norm(products[1]))
        assert products[0].sum() == pytest.approx(products[1].sum(dtype=float), 1e-4, scale)
    if isinstance(operator, Derivative):
        operator.add_adjoint(again := start.copy(), weights, image, slice(None))
        assert relative(again, out) < 1e-5


@pytest.mark.parametrize("number", range(6))
def test_every_gradient_is_that_of_finite_differences(number, terms):
    strain = 0.02 * np.exp(-(((T - 55 - X / 3 - grid(SHAPE)[0] / 2) / 9) ** 2)) + 0.003 * (T < 1)
    strain, term = strain.astype("f4"), terms[number : number + 1]
    downhill = Point.of(term, strain).downhill()
    step = (2e-5 * downhill / np.abs(downhill).max()).astype("f4")
    fall = (Point.of(term, strain - step).value - Point.of(term, strain + step).value) / 2
    assert fall == pytest.approx(2 * np.vdot(downhill, step), rel=0.03)


def test_every_step_lowers_the_objective_on_the_way_to_the_true_bed(terms):
    zero = np.zeros(SHAPE, "f4")
    points = [Point.of(terms, zero)]
    for _ in range(10):
        options = {"precondition": _precondition, "steps": 1, "inner_steps": 20}
        points.append(minimize(terms, points[-1].x, bounds=(zero, zero + 0.5), **options))
    assert np.all(np.diff([point.value for point in points]) < 0)
    assert points[-1].x[..., 58:63].mean() == pytest.approx(0.05, rel=0.15)


def test_a_box_has_the_misfit_of_the_whole_traces(terms):
    misfit, ends, *_ = terms
    ends = Penalty(BED, [(Ends(), Squares(np.zeros((5, 6, 3), "f4")))])
    whole = Problem(None, misfit, ends, BED, BED, BED, BED, [])
    strain, box = 0.9 * BED + np.float32(0.3 * (T < 1)), np.s_[1:4, 2:6, 25:90]
    part, other = whole.within(box, strain), strain.copy()
    other[box] += 0.08 * BED[box]
    near = [Point.of([part.misfit, part.ends], x[box].copy()).value for x in (strain, other)]
    exact = [misfit.at(x)[0].value for x in (strain, other)]
    assert np.diff(near) == pytest.approx(np.diff(exact), rel=0.02)


def test_the_minimum_within_bounds_is_that_of_nonnegative_least_squares(rng):
    from scipy.optimize import nnls

    matrix, data = rng.standard_normal((20, 8), "f4"), rng.standard_normal(20, "f4")

    class Dense:
        def add_adjoint(self, out, weights, y, _):
            out += matrix.T @ (weights * y)

        def add_normal(self, out, weights, x, _):
            out += matrix.T @ (weights * (matrix @ x))

        def at(self, x):
            residual = matrix @ x - data
            return [Local(float(residual @ residual), residual, 1, self, self.add_adjoint)]

    zero, options = np.zeros(8, "f4"), {"steps": 60, "inner_steps": 8}
    options["precondition"] = lambda _, held: lambda residual: residual * ~held
    found = minimize([Dense()], zero, bounds=(zero, zero + 9), **options)
    np.testing.assert_allclose(found.x, nnls(matrix, data)[0], atol=2e-3)


def test_the_preconditioner_solves_its_dense_system(rng):
    slope, residual = rng.standard_normal((2, N), "f4")
    weight, own, down = rng.uniform(0.5, 2, (3, N)).astype("f4")
    taps, steps, summed = (
        rng.standard_normal(9),
        np.diff(np.eye(N), axis=0),
        np.tril(np.ones((N, N))),
    )
    links = down[:-1] + SPIKE_SHARE * np.sum(np.cumsum(taps) ** 2) * 0.7**2 * weight[:-1]
    near = summed.T * (weight * slope**2) @ summed + np.diag(own) + steps.T * links @ steps
    held = rng.random((19, N)) < 0.1 * np.arange(19)[:, None] / 18  # more traces than a strip has
    many = [np.tile(x, (19, 1)) for x in (slope, 0 * slope + 0.7, weight, own, down, residual)]
    factors = factored(*many[:3], taps, *many[3:5], np.full(19, 3), held)
    exact = ~held * np.linalg.solve(near + 3, (~held * residual).T).T
    assert relative(preconditioned(factors, many[5]), exact) < 1e-3
    columns = [Derivative(slope, own, taps).apply(x) for x in np.eye(N, dtype="f4")]
    convolution = np.array([np.convolve(x, taps, "same") for x in np.eye(N)]).T
    dense = slope[:, None] * (summed - np.eye(N) / 2) + convolution * own
    assert relative(np.transpose(columns), dense) < 1e-5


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
    assert Physics.of(density, None, 25).contrast == pytest.approx(exact)


def test_the_loss_in_a_change_is_that_of_its_interfaces():
    strain, physics = np.float32([0, 0, 0.2, 0.2, 0, 0.1, 0]), Physics.of(0.25, None, 0)
    impedance = (1 - strain) ** 1.25
    reflections = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    np.testing.assert_allclose(_loss(physics, strain)[1:], 1 - np.cumprod(1 - reflections**2), 0.01)
