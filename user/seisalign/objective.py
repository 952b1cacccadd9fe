"""An objective as a sum of terms, and its minimum within bounds. Nothing here knows any physics.

Near a model x every term is a sum of squares, w (r + A dx)^2, so Gauss-Newton steps need only the
residual r, the weights w and the operator A of each. Values are twice a negative log probability.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from seisalign.kernels.arrays import Array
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
        return float(np.sum(self.precision * values**2, dtype=float)), self.precision


@dataclass(frozen=True)
class Misfit:
    forward: Forward
    data: Array
    norm: Norm

    def at(self, x: Array) -> Local:
        predicted, derivative = self.forward.linearized(x)
        residual = predicted - self.data
        value, weights = self.norm.penalty(residual)
        return Local(value, residual, weights, derivative)


@dataclass(frozen=True)
class Penalty:
    """On what an `operator` makes of a model less its `mean`."""

    operator: Linear
    mean: Array
    norm: Norm

    def at(self, x: Array) -> Local:
        residual = self.operator.apply(x - self.mean)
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
        first, *others = (t.operator.adjoint(t.weights * t.residual) for t in self.terms)
        return -sum(others, start=first)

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

    `precondition` gives an approximate inverse of the Hessian at a point, given which of its values
    are held at a bound. Each step takes `inner_steps` of conjugate gradients.
    """
    lower, upper = bounds

    def line(point: Point) -> Callable[[float], Point]:
        downhill = point.downhill()
        held = (point.x <= lower) & (downhill <= 0) | (point.x >= upper) & (downhill >= 0)
        inverse, free = precondition(point, held), (~held).astype(downhill.dtype)
        confined = (lambda residual: free * inverse(free * residual)) if held.any() else inverse
        step = conjugate_gradients(point.curved, confined, downhill, inner_steps, 0)
        return lambda length: Point.of(
            terms, np.clip(point.x + np.float32(OVERSHOOT * length) * step, lower, upper)
        )

    return descend(Point.of(terms, np.clip(start, lower, upper)), line, steps, enough)
