from itertools import product

import numpy as np
import pytest

from seisalign.kernels.paths import cheapest_paths
from seisalign.kernels.surfaces import cheapest_surface


def test_a_path_follows_a_valley_to_a_fraction_of_a_trial():
    centre = 10 + 4 * np.sin(np.arange(200) / 30)
    cost = 1 - 0.9 * np.exp(-(((np.arange(21) - centre[:, None]) / 3) ** 2))
    assert np.abs(cheapest_paths(cost, 10, 1, 3) - centre)[:-5].max() < 0.35


def total(cost, prices, factors, path):
    """Of costs and prices, for moves of at most one trial."""
    value = np.take_along_axis(cost, path[..., None], -1).sum()
    for axis, price in enumerate(prices):
        moves = np.diff(path, axis=axis)
        if np.abs(moves).max() > 1:
            return np.inf
        value += np.sum(price[moves + 1] * (factors[..., :-1] if axis == path.ndim - 1 else 1))
    return value


@pytest.mark.parametrize("shape", [(6,), (2, 3)])
def test_the_surface_is_the_cheapest_of_all(shape, rng):
    for _ in range(5):
        cost, factors = rng.random((*shape, 3), "f4"), rng.random(shape, "f4")
        prices = [rng.uniform(0.1, 0.4) * np.array([1.0, 0, 1]) for _ in shape]
        every = (np.reshape(path, shape) for path in product(range(3), repeat=6))
        least = min(total(cost, prices, factors, path) for path in every)
        found = cheapest_surface(cost, prices, factors, 8)
        assert total(cost, prices, factors, found) == pytest.approx(least)
