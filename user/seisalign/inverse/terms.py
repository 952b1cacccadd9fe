"""An objective as a sum of terms, and its minimum within bounds. Nothing here knows any physics.

Near a model x every term is a sum of squares, w (r + A dx)^2, so Gauss-Newton steps need only the
residual r, the weights w and the operator A of each. Values are twice a negative log probability.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from seisalign.inverse.gauss_newton import conjugate_gradients, descend
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs

OVERSHOOT = 1.5  # reweighting overstates the curvature, so its steps fall short
FEWEST_ROWS = 8  # in a slab, since a term that links rows repeats the work of one

Adder = Callable[[Array, Array, Array, slice], None]


class Linear(Protocol):
    def apply(self, x: Array) -> Array: ...

    def add_normal(self, out: Array, weights: Array, x: Array, rows: slice) -> None:
        """Add A' weights A x to some `rows` of the first axis, which a kernel does in one pass."""


class Jacobian(Linear, Protocol):
    def add_adjoint(self, out: Array, weights: Array, y: Array, rows: slice) -> None:
        """Add A' weights y to them."""


class Forward(Protocol):
    def linearized(self, x: Array) -> tuple[Array, Jacobian]:
        """The prediction, and its derivative."""


class Norm(Protocol):
    def penalty(self, values: Array) -> tuple[float, Array]:
        """Its value, and the weights w for which its gradient is 2 w values."""


class Local(NamedTuple):
    """`add_gradient` adds half the gradient, from the weights and the `residual`.

    The residual of a penalty is that of the model, before its operator.
    """

    value: float
    residual: Array
    weights: Array
    operator: Linear
    add_gradient: Adder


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

        return each(lambda part: local(*part), self.parts)


@dataclass(frozen=True)
class Point:
    """A model, with each term there."""

    x: Array
    terms: Sequence[Local]

    @staticmethod
    def of(terms: Sequence[Term], x: Array) -> "Point":
        return Point(
            x, [local for found in each(lambda term: term.at(x), terms) for local in found]
        )

    @property
    def value(self) -> float:
        return sum(term.value for term in self.terms)

    def downhill(self) -> Array:
        """Minus half the gradient."""
        total = self._summed([(x.add_gradient, x.weights, x.residual) for x in self.terms])
        return by_slabs(np.negative, total)

    def curved(self, step: Array) -> Array:
        """Half the Gauss-Newton Hessian, times a step."""
        return self._summed([(x.operator.add_normal, x.weights, step) for x in self.terms])

    def _summed(self, terms: Sequence[tuple[Adder, Array, Array]]) -> Array:
        """A slab at a time, which stays in the cache from one term to the next."""
        out = np.empty_like(self.x)

        def add(rows: slice) -> None:
            out[rows] = 0
            for adder, weights, values in terms:
                adder(out, weights, values, rows)

        count = max(FEWEST_ROWS, CACHED_SAMPLES // 2 // out[0].size)
        each(add, runs(len(out), count) if out.ndim > 1 else [slice(None)])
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
