"""An objective as a sum of terms, and its minimum within bounds. Nothing here knows any physics.

Near a model x every term is a sum of squares, w (r + A dx)^2, so Gauss-Newton steps need only the
residual r, the weights w and the operator A of each. Values are twice a negative log probability.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.slabs import by_slabs
from seisalign.kernels.vectors import combine
from seisalign.solver import conjugate_gradients, descend

OVERSHOOT = 1.5  # reweighting overstates the curvature, so its steps fall short


class Linear(Protocol):
    def apply(self, x: Array) -> Array: ...

    def adjoint(self, y: Array) -> Array: ...

    def add_normal(self, out: Array, weights: Array, x: Array) -> None:
        """Add adjoint(weights * apply(x)), which a kernel can do in one pass."""


class Forward(Protocol):
    def linearized(self, x: Array) -> tuple[Array, Linear]:
        """The prediction, and its derivative."""


class Norm(Protocol):
    def penalty(self, values: Array) -> tuple[float, Array]:
        """Its value, and the weights w for which its gradient is 2 w values."""


class Local(NamedTuple):
    value: float
    residual: Array
    weights: Array
    operator: Linear


class Term(Protocol):
    def at(self, x: Array) -> Local: ...


@dataclass(frozen=True)
class Squares:
    """The norm of a Gaussian with this `precision`."""

    precision: Array

    def penalty(self, values: Array) -> tuple[float, Array]:
        sums = by_slabs(lambda x, weights: np.sum(weights * x**2, -1), values, self.precision)
        return float(sums.sum(dtype=float)), self.precision


@dataclass(frozen=True)
class Misfit:
    forward: Forward
    data: Array
    norm: Norm

    def at(self, x: Array) -> Local:
        predicted, derivative = self.forward.linearized(x)
        residual = by_slabs(np.subtract, predicted, self.data)
        value, weights = self.norm.penalty(residual)
        return Local(value, residual, weights, derivative)


@dataclass(frozen=True)
class Penalty:
    """On what an `operator` makes of a model less its `mean`."""

    operator: Linear
    mean: Array
    norm: Norm

    def at(self, x: Array) -> Local:
        residual = self.operator.apply(by_slabs(np.subtract, x, self.mean))
        value, weights = self.norm.penalty(residual)
        return Local(value, residual, weights, self.operator)


@dataclass(frozen=True)
class Point:
    """A model, with each term there."""

    x: Array
    terms: Sequence[Local]

    @staticmethod
    def of(terms: Sequence[Term], x: Array) -> "Point":
        return Point(x, [term.at(x) for term in terms])

    @property
    def value(self) -> float:
        return sum(term.value for term in self.terms)

    def downhill(self) -> Array:
        """Minus half the gradient."""
        total = np.zeros_like(self.x)
        for term in self.terms:
            weighted = by_slabs(np.multiply, term.residual, term.weights)
            combine(total, 1, floats(term.operator.adjoint(weighted)), -1)
        return total

    def curved(self, step: Array) -> Array:
        """Half the Gauss-Newton Hessian, times a step."""
        out = np.zeros_like(step)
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
