"""Operators, terms and solvers against dense linear algebra."""

import numpy as np
import pytest
from scipy.optimize import nnls

from seisalign.inverse.conjugate_gradients import conjugate_gradients
from seisalign.inverse.gauss_newton import gauss_newton
from seisalign.inverse.norms import Sparsity, Squares
from seisalign.inverse.operators import (
    Convolution,
    Diagonal,
    FirstDifference,
    Identity,
    Operator,
    RunningSum,
)
from seisalign.inverse.preconditioners import by_diagonal, by_lines
from seisalign.inverse.step_solvers import ConjugateGradients
from seisalign.inverse.terms import LinearForward, Misfit, Penalty
from seisalign.kernels.pentadiagonal import factored, preconditioned
from support import relative

SHAPE = 3, 14


def dense(operator, shape=SHAPE):
    units = np.eye(np.prod(shape), dtype="f4").reshape(-1, *shape)
    return np.transpose([operator.apply(unit).ravel() for unit in units]).astype(float)


class Matrix(Operator):
    def __init__(self, matrix):
        self.matrix = matrix

    def apply(self, x):
        return self.matrix @ x

    def adjoint(self, y):
        return self.matrix.T @ y


def test_operators_compose_as_their_matrices_do_and_have_their_adjoints(rng):
    factors, taps = rng.standard_normal(SHAPE, "f4"), rng.standard_normal(5, "f4")
    parts = FirstDifference(0), Diagonal(factors), RunningSum(), Convolution(taps), Identity()
    difference, diagonal, summing, convolution, identity = parts
    whole = difference @ (diagonal @ summing + convolution + identity)
    d, g, s, c, i = map(dense, parts)
    assert relative(dense(whole), d @ (g @ s + c + i)) < 1e-6
    for operator in *parts, FirstDifference(-1), whole:
        y = rng.standard_normal(operator.apply(factors).shape, "f4")
        assert relative(operator.adjoint(y).ravel(), dense(operator).T @ y.ravel()) < 1e-5


@pytest.mark.parametrize("preconditioner", [by_diagonal, by_lines])
def test_two_named_fields_are_solved_together_from_two_images(preconditioner, rng):
    reflecting = Convolution(np.float32([1, 0, -1]))
    near = {"p": reflecting + RunningSum(), "s": Diagonal(0.2)}
    far = {"p": reflecting, "s": Diagonal(-0.8) @ reflecting}
    data = rng.standard_normal((2, *SHAPE), "f4")
    terms = {
        "near": Misfit(LinearForward(near), data[0], Squares(4.0)),
        "far": Misfit(LinearForward(far), data[1], Squares(1.0)),
        "small p": Penalty("p", Identity(), Squares(0.25)),
        "smooth s": Penalty("s", FirstDifference(-1), Squares(9.0)),
    }
    start = dict.fromkeys("ps", np.zeros(SHAPE, "f4"))
    solver = ConjugateGradients(["p", "s"], 200, preconditioner=preconditioner)
    found = gauss_newton(terms, start, solvers=[solver], max_steps=5, tolerance=1e-4)

    identity, difference = dense(Identity()), dense(FirstDifference(-1))
    matrix = np.block(
        [
            [2 * dense(near["p"]), 2 * dense(near["s"])],
            [dense(far["p"]), dense(far["s"])],
            [0.5 * identity, 0 * identity],
            [0 * difference, 3 * difference],
        ]
    )
    wanted = np.zeros(len(matrix))
    wanted[: data.size] = np.append(2 * data[0], data[1])
    exact = np.linalg.lstsq(matrix, wanted)[0]
    assert found.converged
    assert relative(np.append(found.model["p"], found.model["s"]), exact) < 1e-3
    assert found.value == pytest.approx(np.sum((matrix @ exact - wanted) ** 2), rel=1e-4)


def test_the_minimum_within_bounds_is_that_of_nonnegative_least_squares(rng):
    matrix, data = rng.standard_normal((20, 8), "f4"), rng.standard_normal(20, "f4")
    terms = {"data": Misfit(LinearForward({"x": Matrix(matrix)}), data, Squares())}
    start = {"x": np.zeros(8, "f4")}
    found = gauss_newton(terms, start, bounds={"x": (0, 9)}, max_steps=60, tolerance=0)
    np.testing.assert_allclose(found.model["x"], nnls(matrix, data)[0], atol=2e-3)


def test_conjugate_gradients_solve_a_system(rng):
    root, wanted = rng.standard_normal((2, 12, 12))
    matrix = root @ root.T + np.eye(12)
    found = conjugate_gradients(
        lambda step: {"x": matrix @ step["x"]},
        lambda residual: {"x": residual["x"] / matrix.diagonal()},
        {"x": wanted[0]},
        40,
        1e-20,
    )
    assert relative(found["x"], np.linalg.solve(matrix, wanted[0])) < 1e-6


def test_the_preconditioner_by_lines_solves_its_dense_system(rng):
    length, lines = 70, 19  # more lines than a strip has
    summed, diagonal, links = rng.uniform(0.5, 2, (3, length)).astype("f4")
    residual = rng.standard_normal(length, "f4")
    difference, summing = np.diff(np.eye(length), axis=0), np.tril(np.ones((length, length)))
    matrix = summing.T * summed @ summing + np.diag(diagonal) + 3
    matrix += difference.T * links[:-1] @ difference
    active = rng.random((lines, length)) < 0.1 * np.arange(lines)[:, None] / 18
    summed, diagonal, links, many = (
        np.tile(x, (lines, 1)) for x in (summed, diagonal, links, residual)
    )
    factors = factored(summed, diagonal, links, np.full(lines, 3), active)
    exact = ~active * np.linalg.solve(matrix, (~active * residual).T).T
    assert relative(preconditioned(factors, many), exact) < 1e-3


def test_the_weights_of_a_sparse_penalty_give_its_gradient_and_bound_it(rng):
    sparsity, values = Sparsity(0.7, 0.5, 0.3, 2.0, [1.0, 2.0]), rng.standard_normal((9, 12), "f4")
    value, weights = sparsity.measure(values)
    step = 0.01 * np.sign(values)
    slope = (sparsity.measure(values + step)[0] - sparsity.measure(values - step)[0]) / 2
    assert slope == pytest.approx(2 * np.sum(weights * values * step), rel=0.01)
    for other in rng.standard_normal((20, 9, 12), "f4"):
        assert sparsity.measure(other)[0] <= value + np.sum(weights * (other**2 - values**2))
