import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.products import cell_moments
from seisalign.kernels.triangle import triangle
from support import triangle_matrix

shapes = st.lists(st.integers(1, 40), min_size=1, max_size=3).map(tuple)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype("f4")


def along(matrix, axis, image):
    return np.moveaxis(np.tensordot(matrix, image, (1, axis)), 0, axis)


@given(shapes, st.lists(st.integers(1, 60), min_size=3, max_size=3), st.integers(1, 2))
def test_triangle_is_its_matrix_even_when_longer_than_the_axis(shape, radii, times):
    image = expected = noise(shape)
    for axis, (n, radius) in enumerate(zip(shape, radii, strict=False)):
        expected = along(np.linalg.matrix_power(triangle_matrix(n, radius), times), axis, expected)
    np.testing.assert_allclose(triangle(image, radii[: len(shape)], times), expected, atol=2e-5)


@pytest.mark.parametrize(
    "operator", [lambda x: triangle(x, (3, 7, 9)), lambda x: gaussian(x, (1.5, 4, 20))]
)
def test_smoothing_passes_the_dot_product_test(operator):
    x, y = noise((20, 33, 70), 1), noise((20, 33, 70), 2)
    assert np.vdot(operator(x), y) == pytest.approx(np.vdot(x, operator(y)), rel=1e-3)


@given(shapes, st.integers(0, 2), st.integers(1, 50), st.integers(1, 9))
def test_banded_is_its_matrix(shape, axis, rows, taps):
    axis, rng = axis % len(shape), np.random.default_rng(rows)
    starts, weights = rng.integers(-9, shape[axis] + 3, rows), noise((rows, taps))
    dense = np.zeros((rows, shape[axis] + 40))
    np.put_along_axis(dense, 20 + starts[:, None] + np.arange(taps), weights, 1)
    found = Banded(starts, weights).along(axis, noise(shape))
    np.testing.assert_allclose(found, along(dense[:, 20:-20], axis, noise(shape)), atol=1e-5)


@given(shapes, st.integers(0, 2), st.integers(0, 30))
def test_a_convolution_is_that_of_scipy(shape, axis, reach):
    axis, taps = axis % len(shape), noise((2 * reach + 1,))
    found = Banded.correlation(taps, shape[axis]).along(axis, noise(shape))
    expected = ndimage.correlate1d(noise(shape), taps, axis, mode="constant")
    np.testing.assert_allclose(found, expected, atol=2e-5)


@given(shapes, st.lists(st.floats(0.5, 80), min_size=3, max_size=3))
def test_gaussian_matches_direct_convolution_and_is_never_negative(shape, sigmas):
    image, sigmas = noise(shape) ** 4, sigmas[: len(shape)]
    expected = ndimage.gaussian_filter(image.astype(float), sigmas, mode="constant", truncate=6)
    found = gaussian(image, sigmas)
    assert np.abs(found - expected).max() <= 2e-3 * expected.max()
    assert found.min() >= 0


def test_gaussian_mean_keeps_a_constant_up_to_the_edges():
    np.testing.assert_allclose(gaussian_mean(np.full((9, 50), 3, "f4"), (20, 4)), 3, rtol=1e-5)


cell_sides = st.integers(1, 5) | st.integers(14, 45)  # within a vector, and beyond one


@given(shapes, st.lists(cell_sides, min_size=3, max_size=3), st.integers(0, 99))
def test_cell_moments_are_sums_of_lagged_products(shape, steps, seed):
    steps, lag = steps[: len(shape)], np.random.default_rng(seed).integers(-6, 7, len(shape))
    a, b = noise(shape, 1), noise(shape, 2)
    moved, inside = (ndimage.shift(x, -lag, order=0) for x in (b, np.ones(shape)))
    expected = np.array([a * moved, a * a * inside, moved**2])
    for axis, step in enumerate(steps, 1):
        expected = np.add.reduceat(expected, np.arange(0, shape[axis - 1], step), axis)
    np.testing.assert_allclose(cell_moments(a, b, steps, [lag])[:, 0], expected, atol=2e-4)
