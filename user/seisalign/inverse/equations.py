"""Normal equations that hold cell by cell, and stand in for data that are costly to compare."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seisalign.inverse.curvature import Curvature
from seisalign.inverse.operators import Addend, addend_of
from seisalign.inverse.terms import Fields, Quadratic
from seisalign.kernels.arrays import Array
from seisalign.kernels.vectors import dot


@dataclass(frozen=True)
class NormalEquations:
    """A step d changes a misfit by about -2 score . d + d . information . d, in each cell.

    The score is the negative gradient, as (field, cells...). The information is the Hessian, as
    (field, field, cells...).
    """

    score: Array
    information: Array

    def times(self, step: Array) -> Array:
        """Multiply a step by the information."""
        return np.einsum("ij...,j...->i...", self.information, step)

    def after(self, step: Array) -> "NormalEquations":
        """Return the equations about the fields that a step leads to."""
        return NormalEquations(self.score - self.times(step), self.information)

    def scaled(self, share: Array) -> "NormalEquations":
        """Return the equations of a share of the data in each cell."""
        return NormalEquations(share * self.score, share * self.information)


def marginal_information(information: Array, number: int) -> Array:
    """Return the information on one field when the others are unknown too."""
    if len(information) == 1:
        return information[0, 0]
    wanted_last = np.roll(np.arange(len(information)), -1 - number)
    matrix = information[np.ix_(wanted_last, wanted_last)].astype(np.float64)
    diagonal = np.einsum("ii...->i...", matrix)
    diagonal += 1e-4 * diagonal + 1e-12  # a field without information must not divide by zero
    while len(matrix) > 1:  # the others are eliminated in turn
        matrix = matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / matrix[0, 0])
    return np.asarray(matrix[0, 0])


@dataclass(frozen=True)
class CellMisfit(Quadratic):
    """The misfit of one unknown, from its score and its information `about` some field.

    It is exactly quadratic, and so is both a term and that term's linearization.
    """

    unknown: str
    about: Array
    score: Array
    information: Array
    value: float = 0.0

    def linearize(self, model: Fields) -> "CellMisfit":
        field = model[self.unknown]
        if field is self.about:
            return self
        step = field - self.about
        score = self.score - self.information * step
        value = self.value - dot(step, self.score) - dot(step, score)
        return CellMisfit(self.unknown, field, score, self.information, value)

    def gradient(self, unknown: str) -> Addend | None:
        return addend_of(-self.score) if unknown == self.unknown else None

    def hessian_product(self, step: Fields) -> Mapping[str, Addend]:
        if self.unknown not in step:
            return {}
        return {self.unknown: addend_of(self.information * step[self.unknown])}

    def curvature(self, unknown: str) -> Curvature | None:
        return Curvature(diagonal=self.information) if unknown == self.unknown else None
