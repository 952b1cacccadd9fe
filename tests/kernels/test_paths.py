from itertools import product

import numpy as np

from seisalign.kernels.paths import chain_messages, cheapest_paths


def test_a_path_follows_a_valley_to_a_fraction_of_a_trial():
    centre = 10 + 4 * np.sin(np.arange(200) / 30)
    cost = 1 - 0.9 * np.exp(-(((np.arange(21) - centre[:, None]) / 3) ** 2))
    assert np.abs(cheapest_paths(cost, 10, 1, 3) - centre)[:-5].max() < 0.35


def test_messages_give_the_best_of_all_paths_through_each_point(rng):
    cost, best, prices = rng.random((5, 4)), np.full((5, 4), np.inf), rng.random(5) / 2
    for path in product(range(4), repeat=5):
        moves = np.abs(np.diff(path))
        if moves.max() <= 1:
            total = cost[range(5), path].sum() + np.minimum(prices[1:], prices[:-1]) @ moves
            best[range(5), path] = np.minimum(best[range(5), path], total)
    pooled = cost + chain_messages(cost, 0, prices, 1)
    np.testing.assert_allclose(pooled - pooled.min(1, keepdims=True), best - best.min(), atol=1e-5)
