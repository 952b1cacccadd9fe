"""The terms of an objective: misfits of data, and penalties on unknowns.

Near a model every term is a weighted sum of squares, w (r + A dx)^2, with a residual r and a linear
operator A. That `Quadratic` is all that a solver sees of a term.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from seisalign.inverse.curvature import Curvature
from seisalign.inverse.norms import Norm
from seisalign.inverse.operators import Addend, Operator
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.slabs import by_slabs

Fields = Mapping[str, Array]  # an array for each unknown, by its name


class Quadratic(ABC):
    """A term near one model. Its methods return nothing for an unknown that it does not involve."""

    value: float

    @abstractmethod
    def gradient(self, unknown: str) -> Addend | None:
        """Return the gradient with respect to one unknown."""

    @abstractmethod
    def hessian_product(self, step: Fields) -> Mapping[str, Addend]:
        """Multiply a step in some of the unknowns by their part of the Gauss-Newton Hessian."""

    @abstractmethod
    def curvature(self, unknown: str) -> Curvature | None:
        """Return this term's share of the preconditioner for one unknown."""

    def extrapolated(self, step: Fields) -> "Quadratic | None":
        """Predict the term after a short step. Only a term that is costly to evaluate does so."""
        return None


class Term(Protocol):
    def linearize(self, model: Fields) -> Quadratic: ...


Terms = Mapping[str, Term]


class Forward(Protocol):
    def linearize(self, model: Fields) -> tuple[Array, Mapping[str, Operator]]:
        """Return the predicted data, and their Jacobian with respect to each unknown."""


@dataclass(frozen=True)
class LinearForward:
    """A forward model that is the sum of one operator on each unknown."""

    operators: Mapping[str, Operator]

    def linearize(self, model: Fields) -> tuple[Array, Mapping[str, Operator]]:
        parts = (operator.apply(model[name]) for name, operator in self.operators.items())
        return reduce(np.add, parts), self.operators


@dataclass(frozen=True)
class Misfit:
    """The norm of the predicted data less the observed ones."""

    forward: Forward
    observed: Array
    norm: Norm

    def linearize(self, model: Fields) -> "LinearizedMisfit":
        predicted, jacobians = self.forward.linearize(model)
        residual = by_slabs(np.subtract, predicted, self.observed)
        value, weights = self.norm.measure(residual)
        return LinearizedMisfit(value, residual, weights, jacobians)


@dataclass(frozen=True)
class LinearizedMisfit(Quadratic):
    value: float
    residual: Array
    weights: Array
    jacobians: Mapping[str, Operator]

    def gradient(self, unknown: str) -> Addend | None:
        if unknown not in self.jacobians:
            return None
        return self.jacobians[unknown].weighted_adjoint(self.weights, self.residual)

    def hessian_product(self, step: Fields) -> Mapping[str, Addend]:
        moved = {name: jacobian for name, jacobian in self.jacobians.items() if name in step}
        if len(moved) < 2:  # an operator alone may do both halves in one pass
            return {name: moved[name].normal(self.weights, step[name]) for name in moved}
        change, _ = LinearForward(moved).linearize(step)
        return {name: moved[name].weighted_adjoint(self.weights, change) for name in moved}

    def curvature(self, unknown: str) -> Curvature | None:
        if unknown not in self.jacobians:
            return None
        return self.jacobians[unknown].curvature(self.weights)


@dataclass(frozen=True)
class Penalty:
    """The norm of an operator on one unknown, after the expected `mean` is taken from it."""

    unknown: str
    operator: Operator
    norm: Norm
    mean: Array | None = None

    def linearize(self, model: Fields) -> "LinearizedPenalty":
        field = model[self.unknown]
        value, weights = self.norm.measure(self.operator.apply(self.departure(field)))
        return LinearizedPenalty(value, weights, self, field)

    def departure(self, field: Array) -> Array:
        return field if self.mean is None else by_slabs(np.subtract, field, self.mean)


@dataclass(frozen=True)
class LinearizedPenalty(Quadratic):
    value: float
    weights: Array
    penalty: Penalty
    field: Array

    def gradient(self, unknown: str) -> Addend | None:
        if unknown != self.penalty.unknown:
            return None
        return self.penalty.operator.normal(self.weights, self.penalty.departure(self.field))

    def hessian_product(self, step: Fields) -> Mapping[str, Addend]:
        unknown = self.penalty.unknown
        if unknown not in step:
            return {}
        return {unknown: self.penalty.operator.normal(self.weights, step[unknown])}

    def curvature(self, unknown: str) -> Curvature | None:
        if unknown != self.penalty.unknown:
            return None
        return self.penalty.operator.curvature(self.weights)
