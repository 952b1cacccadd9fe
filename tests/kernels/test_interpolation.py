import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate

from seisalign.kernels.sinc import inverse_shift, sinc_rows, warp
from seisalign.kernels.spline import bspline, spline_coefficients, spline_rows


@pytest.mark.parametrize("degree", [1, 3, 5, 7])
def test_splines_pass_through_the_samples_and_follow_a_sine(degree, rng):
    x = np.linspace(-5, 5, 101)
    basis = interpolate.BSpline.basis_element(np.arange(degree + 2) - (degree + 1) / 2, False)
    np.testing.assert_allclose(bspline(x, degree), np.nan_to_num(basis(x)), atol=1e-12)
    traces = rng.standard_normal((19, 50)).astype("f4")
    found = spline_rows(np.arange(50), 50, degree).along(-1, spline_coefficients(traces, degree))
    np.testing.assert_allclose(found, traces, atol=2e-5)
    between = rng.uniform(30, 70, 40)
    sine = spline_coefficients(np.sin(0.3 * np.arange(100)), degree)
    found = spline_rows(between, 100, degree).along(0, sine)
    np.testing.assert_allclose(found, np.sin(0.3 * between), atol=0.012 if degree == 1 else 1e-4)


@pytest.mark.parametrize("moving", [(0,), (1,), (2,), (0, 1), (0, 1, 2)])
def test_warp_follows_a_plane_wave(moving, rng):
    def wave(t, x, y):
        return np.cos(1.9 * t + 0.9 * x - 0.7 * y)

    places = np.indices((20, 22, 50), float)[::-1]
    shifts = [rng.uniform(-3, 3, (20, 22, 50)) if k in moving else None for k in range(3)]
    expected = wave(*(x if u is None else x + u for x, u in zip(places, shifts, strict=True)))
    error = warp(wave(*places), shifts) - expected
    assert np.abs(error[7:-7, 7:-7, 11:-11]).max() < 4e-3


@given(st.integers(1, 40), st.integers(-60, 60), st.booleans())
def test_whole_shifts_are_exact_at_any_length(length, lag, hold):
    traces = np.random.default_rng(length).standard_normal((3, length)).astype("f4")
    padded = np.pad(traces, [(0, 0), (60, 60)], "edge" if hold else "constant")
    found = warp(traces, [np.full(traces.shape, lag)], hold=hold)
    np.testing.assert_array_equal(found, padded[:, 60 + lag : 60 + lag + length])


def test_absurd_shifts_read_nothing_outside_the_image():
    huge = np.full((4, 5, 30), 1e30)
    assert not warp(np.ones((4, 5, 30)), [huge, -huge, huge]).any()


def test_rows_of_a_warp_are_those_of_the_whole(rng):
    image, shifts = rng.standard_normal((12, 9, 30)), rng.uniform(-2, 2, (3, 12, 9, 30))
    part = warp(image, list(shifts[:, 4:7]), rows=slice(4, 7))
    np.testing.assert_array_equal(part, warp(image, list(shifts))[4:7])


def test_resampling_to_a_coarser_grid_removes_aliases():
    fine, coarse = np.arange(400), np.arange(40, 360, 4.0)
    found = sinc_rows(coarse, 400, 4).along(0, np.sin(0.2 * fine) + np.sin(1.7 * fine))
    np.testing.assert_allclose(found, np.sin(0.2 * coarse), atol=3e-3)


def test_an_inverse_shift_undoes_a_curved_one_between_its_samples():
    time = np.arange(60.0)
    inverse = inverse_shift(np.sin(time / 3))
    assert np.abs(inverse + np.sin((time + inverse) / 3))[3:-3].max() < 1.5e-3
