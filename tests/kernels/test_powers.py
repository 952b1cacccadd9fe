import numpy as np
import pytest

from seisalign.kernels.powers import powers
from seisalign.kernels.strains import reflecting


@pytest.mark.parametrize("power", [0.1, 0.35, 1.0])
def test_powers_are_those_of_numpy_over_many_decades(power, rng):
    values, factors = np.float32(10 ** rng.uniform(-20, 20, (3, 999))), rng.random((3, 999), "f4")
    sums, slopes = powers(values, factors, 0.5, 1e-12, power)
    x = 0.5 * values.astype(float) + 1e-12
    np.testing.assert_allclose(slopes, factors * x ** (power - 1), 2e-5)
    np.testing.assert_allclose(sums, np.sum(factors * x**power, -1), 2e-5)


def test_the_logarithm_of_a_strain_is_exactly_zero_without_one(rng):
    strain, free = np.linspace(-9, 0.99, 999, dtype="f4"), np.float32(rng.random(999) < 0.7)
    change, gain = reflecting(strain, free)
    np.testing.assert_allclose(change, np.log1p(-strain * free), 1e-6, 1e-7)
    np.testing.assert_allclose(gain, 1 / (strain * free - 1), 1e-6)
    assert not change[free == 0].any()
