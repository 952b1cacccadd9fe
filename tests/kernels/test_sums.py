from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.residuals import residual_sums
from seisalign.kernels.scans import shift_scan

shapes = st.lists(st.integers(1, 30), min_size=1, max_size=3).map(tuple)


def over_cells(values, steps):
    for axis, step in enumerate(steps):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], step), axis)
    return values


@given(
    shapes,
    st.lists(st.integers(1, 5), min_size=3, max_size=3),
    st.integers(1, 12),
    st.integers(1, 3),
)
def test_a_scan_is_the_normalized_product_at_each_lag(shape, steps, reach, stride):
    steps = steps[: len(shape)]
    monitor, base = np.random.default_rng(reach).standard_normal((2, *shape), "f4")
    found = shift_scan(monitor, base, steps, reach, stride, 1)
    for trial, lag in enumerate(stride * np.arange(-reach, reach + 1)):
        moved = ndimage.shift(monitor, [0] * (len(shape) - 1) + [-lag], order=0)
        energy = np.maximum(over_cells(moved**2 + base**2, steps) / 2, np.prod(steps))
        expected = over_cells(moved * base, steps) / energy
        np.testing.assert_allclose(found[..., trial], expected, atol=1e-5)


def test_a_scan_between_samples_follows_the_cosine_of_the_lag():
    time = np.arange(96.0)
    monitor, base = (np.sqrt(2) * np.cos(np.pi * (time - delay) / 4) for delay in (2 / 3, 0))
    found = shift_scan(monitor.astype("f4"), base.astype("f4"), [32], 6, 1, 3)[1]
    np.testing.assert_allclose(found, np.cos(np.pi * (np.arange(-6, 7) - 2) / 12), atol=5e-3)


@given(shapes, st.integers(1, 6), st.integers(0, 2))
def test_residual_sums_are_the_normal_equations(shape, step, count):
    rng, cells = np.random.default_rng(step), CoarseGrid(shape, (*[1] * (len(shape) - 1), step))
    base, monitor, *others = rng.standard_normal((2 + count, *shape), "f4")
    factors, taps = rng.random((2, *cells.shape), "f4"), np.array([0.1, -0.7, 0, 0.7, -0.1], "f4")
    parts = rng.standard_normal((count, *shape[:-1], 1), "f4")
    rest = factors, cells.down_time, step, taps, (np.array(others), parts) if count else None
    value, scores, products = residual_sums((base, monitor), *rest)
    np.testing.assert_array_equal(residual_sums((None, monitor), *rest)[2], products)
    matrix = cells.down_time.along(0, np.eye(cells.shape[-1], dtype="f4"))
    weight, gain = factors @ matrix.T
    residual = weight * base - gain * monitor
    slopes = [gain * ndimage.correlate1d(monitor, taps, mode="constant")]
    slopes += [gain * monitor] * (count > 0)
    slopes += [gain * (x - part * monitor) for x, part in zip(others, parts, strict=True)]
    assert value == pytest.approx(np.sum(residual**2), rel=1e-4)
    np.testing.assert_allclose(scores, (residual * slopes) @ matrix, atol=1e-4)
    pairs = combinations_with_replacement(slopes, 2)
    np.testing.assert_allclose(
        products, [over_cells(a * b, cells.steps) for a, b in pairs], atol=1e-4
    )
