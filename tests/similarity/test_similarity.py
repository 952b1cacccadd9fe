import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisalign
from support import relative, triangle_matrix


def test_ratio_solves_the_shaping_equation(rng):
    top, bottom = rng.standard_normal((2, 80))
    shaping = np.linalg.matrix_power(triangle_matrix(80, 7), 2)
    power = np.mean(bottom**2)
    matrix = power * np.eye(80) + shaping @ np.diag(bottom**2 - power)
    expected = np.linalg.solve(matrix, shaping @ (bottom * top))
    assert relative(seisalign.local_ratio(top, bottom, radius=7), expected) < 2e-3


@given(st.integers(-15, 15), st.integers(-15, 15))
def test_units_do_not_matter(first, second):
    a, b = np.random.default_rng(0).standard_normal((2, 4, 60))
    scaled = seisalign.local_ratio(a * 10.0**first, b * 10.0**second, radius=(2, 8))
    assert (
        relative(scaled / 10.0 ** (first - second), seisalign.local_ratio(a, b, radius=(2, 8)))
        < 1e-4
    )


@pytest.mark.parametrize(
    ("measure", "reversed_"), [("signed", -1), ("product", 1), ("madagascar", 1)]
)
def test_only_the_signed_measure_tells_reversed_polarity(measure, reversed_, rng):
    a = rng.standard_normal(200)
    for factor, expected in ((3, 1), (-3, reversed_)):
        found = seisalign.local_similarity(a, factor * a, radius=15, measure=measure)
        np.testing.assert_allclose(found, expected, atol=0.01)


def test_a_zero_denominator_gives_zero(rng):
    assert not seisalign.local_ratio(rng.standard_normal(50), np.zeros(50), radius=5).any()


def test_sliding_correlation_is_equation_2(rng):
    a, b = rng.standard_normal((2, 60))
    x, y = a[25:36], b[25:36]
    expected = x @ y / np.sqrt((x @ x) * (y @ y))
    assert seisalign.sliding_correlation(a, b, radius=5)[30] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("first", "options", "cause"),
    [
        (np.ones(5), {}, "shape"),
        (np.array([1, 2, np.nan, 4]), {}, r"nan at index \(2,\)"),
        (np.ones(4, complex), {}, "real numbers"),
        (np.ones(0), {}, "no trace"),
        (np.ones(4), {"radius": 0}, "radius"),
        (np.ones(4), {"radius": (2, 2)}, "radius needs"),
        (np.ones(4), {"niter": 0}, "niter"),
        (np.ones(4), {"measure": "other"}, "measure"),
    ],
)
def test_mistakes_are_named(first, options, cause):
    with pytest.raises(seisalign.InputError, match=cause):
        seisalign.local_similarity(first, np.ones(4), **options)
