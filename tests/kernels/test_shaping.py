import numpy as np
import pytest

from seisalign.kernels.shaping import solve_shaping
from support import relative, triangle_matrix

SHAPE, RADII = (7, 40), (3, 6)
H = np.kron(*map(triangle_matrix, SHAPE, RADII))


def problem(rng):
    a = rng.standard_normal(SHAPE)
    weight = a**2 / np.mean(a**2)
    rhs = weight * np.linspace(1, 2, SHAPE[1]) + 0.3 * a * rng.standard_normal(SHAPE)
    matrix = np.eye(a.size) + H @ np.diag(weight.ravel() - 1) @ H
    return weight.astype("f4"), rhs.astype("f4"), matrix


def test_converges_to_the_dense_solution(rng):
    weight, rhs, matrix = problem(rng)
    expected = H @ np.linalg.solve(matrix, H @ rhs.ravel())
    assert relative(solve_shaping(weight, rhs[None], RADII, 100).ravel(), expected) < 1e-3


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_each_iterate_is_the_best_in_its_krylov_space(steps, rng):
    weight, rhs, matrix = problem(rng)
    b = H @ rhs.ravel()
    space = np.transpose([np.linalg.matrix_power(matrix, k) @ b for k in range(steps)])
    expected = H @ space @ np.linalg.solve(space.T @ matrix @ space, space.T @ b)
    assert relative(solve_shaping(weight, rhs[None], RADII, steps).ravel(), expected) < 1e-5


def test_systems_do_not_affect_each_other(rng):
    weights, rhs = (np.array(x) for x in zip(*(problem(rng)[:2] for _ in range(3)), strict=True))
    rhs[1] = 0
    alone = solve_shaping(weights[2], rhs[2:].copy(), RADII, 5)
    together = solve_shaping(weights, rhs, RADII, 5)
    np.testing.assert_array_equal(together[2:], alone)
    assert not together[1].any()


@pytest.mark.parametrize("cached", [10, 100, 700])
@pytest.mark.parametrize("radii", [(3, 2, 4), (3, 1, 1), (1, 2, 4), (1, 1, 4)])
def test_the_result_does_not_depend_on_what_the_cache_holds(cached, radii, rng, monkeypatch):
    weight, rhs = rng.uniform(0, 2, (2, 2, 7, 9, 20)).astype("f4")
    expected = solve_shaping(weight, rhs.copy(), radii, 8)
    monkeypatch.setattr("seisalign.kernels.shaping.CACHED_SAMPLES", cached)
    np.testing.assert_array_equal(solve_shaping(weight, rhs, radii, 8), expected)
