"""An objective as a sum of terms, and its minimum within bounds. Nothing here knows any physics.

Near a model x every term is a sum of squares, w (r + A dx)^2, so Gauss-Newton steps need only the
residual r, the weights w and the operator A of each. Values are twice a negative log probability.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.slabs import by_slabs
from seisalign.kernels.vectors import zeros_like
from seisalign.solver import conjugate_gradients, descend

OVERSHOOT = 1.5  # reweighting overstates the curvature, so its steps fall short


class Linear(Protocol):
    def apply(self, x: Array) -> Array: ...

    def add_normal(self, out: Array, weights: Array, x: Array) -> None:
        """Add A' weights A x, which a kernel can do in one pass."""


class Jacobian(Linear, Protocol):
    def add_adjoint(self, out: Array, weights: Array, y: Array) -> None:
        """Add A' weights y."""


class Forward(Protocol):
    def linearized(self, x: Array) -> tuple[Array, Jacobian]:
        """The prediction, and its derivative."""


class Norm(Protocol):
    def penalty(self, values: Array) -> tuple[float, Array]:
        """Its value, and the weights w for which its gradient is 2 w values."""


class Local(NamedTuple):
    """`add_gradient` takes an array, the weights and the `residual`, and adds half the gradient.

    The residual of a penalty is that of the model, before its operator.
    """

    value: float
    residual: Array
    weights: Array
    operator: Linear
    add_gradient: Callable[[Array, Array, Array], None]


class Term(Protocol):
    def at(self, x: Array) -> list[Local]: ...


@dataclass(frozen=True)
class Squares:
    """The norm of a Gaussian with this `precision`."""

    precision: Array

    def penalty(self, values: Array) -> tuple[float, Array]:
        sums = by_slabs(lambda x, weights: np.vecdot(weights * x, x), values, self.precision)
        return float(sums.sum(dtype=float)), self.precision


@dataclass(frozen=True)
class Misfit:
    forward: Forward
    data: Array
    norm: Norm

    def at(self, x: Array) -> list[Local]:
        predicted, derivative = self.forward.linearized(x)
        residual = by_slabs(np.subtract, predicted, self.data)
        value, weights = self.norm.penalty(residual)
        return [Local(value, residual, weights, derivative, derivative.add_adjoint)]


@dataclass(frozen=True)
class Penalty:
    """On a model less its `mean`: each of the `parts` is an operator, and a norm of its result."""

    mean: Array
    parts: Sequence[tuple[Linear, Norm]]

    def at(self, x: Array) -> list[Local]:
        residual = by_slabs(np.subtract, x, self.mean)

        def local(operator: Linear, norm: Norm) -> Local:
            value, weights = norm.penalty(operator.apply(residual))
            return Local(value, residual, weights, operator, operator.add_normal)

        return [local(*part) for part in self.parts]


@dataclass(frozen=True)
class Point:
    """A model, with each term there."""

    x: Array
    terms: Sequence[Local]

    @staticmethod
    def of(terms: Sequence[Term], x: Array) -> "Point":
        return Point(x, [local for term in terms for local in term.at(x)])

    @property
    def value(self) -> float:
        return sum(term.value for term in self.terms)

    def downhill(self) -> Array:
        """Minus half the gradient."""
        total = zeros_like(self.x)
        for term in self.terms:
            term.add_gradient(total, term.weights, term.residual)
        return by_slabs(np.negative, total)

    def curved(self, step: Array) -> Array:
        """Half the Gauss-Newton Hessian, times a step."""
        out = zeros_like(step)
        for term in self.terms:
            term.operator.add_normal(out, term.weights, step)
        return out


def minimize(
    terms: Sequence[Term],
    start: Array,
    *,
    bounds: tuple[Array, Array],
    precondition: Callable[[Point, Array], Callable[[Array], Array]],
    steps: int,
    inner_steps: int,
    enough: float = 0.0,
) -> Point:
    """Every step lowers the sum of the terms, until it falls by less than `enough`.

    `precondition` gives an approximate inverse of the Hessian at a point, among the values that
    are not held at a bound. Each step takes conjugate gradients until they too promise less than
    `enough`, and at most `inner_steps`.
    """
    lower, upper = bounds

    def line(point: Point) -> Callable[[float], Point]:
        downhill = point.downhill()
        held = by_slabs(_held, point.x, downhill, lower, upper)
        inverse = precondition(point, held)
        step = conjugate_gradients(point.curved, inverse, downhill, inner_steps, enough)
        return lambda length: Point.of(
            terms, by_slabs(_moved, point.x, step, np.float32(OVERSHOOT * length), lower, upper)
        )

    return descend(Point.of(terms, by_slabs(np.clip, start, lower, upper)), line, steps, enough)


def _held(x: Array, downhill: Array, lower: Array, upper: Array) -> Array:
    return (x <= lower) & (downhill <= 0) | (x >= upper) & (downhill >= 0)


def _moved(x: Array, step: Array, length: float, lower: Array, upper: Array) -> Array:
    return np.clip(x + length * step, lower, upper)
