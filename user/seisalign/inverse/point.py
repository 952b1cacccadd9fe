"""An objective at one model: the sums over its terms that a solver asks for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from seisalign.inverse.curvature import Curvature
from seisalign.inverse.operators import Addend
from seisalign.inverse.terms import Fields, Quadratic, Terms
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs

FEWEST_ROWS = 8  # in a slab, since a term that links rows repeats the work of one


@dataclass(frozen=True)
class Point:
    """A `model`, with each term of the `objective` linearized there, under the term's name."""

    objective: Terms
    model: Fields
    terms: Mapping[str, Quadratic]

    @staticmethod
    def at(
        objective: Terms, model: Fields, known: Mapping[str, Quadratic] | None = None
    ) -> "Point":
        """Linearize every term, but for those that are already `known` at this model."""
        terms = dict(known or {})
        missing = [name for name in objective if name not in terms]
        linearized = each(lambda name: objective[name].linearize(model), missing)
        terms.update(zip(missing, linearized, strict=True))
        return Point(objective, model, {name: terms[name] for name in objective})

    @property
    def value(self) -> float:
        return sum(term.value for term in self.terms.values())

    def gradient(self, unknown: str) -> Array:
        addends = [term.gradient(unknown) for term in self.terms.values()]
        return _summed(addends, like=self.model[unknown])

    def hessian_product(self, step: Fields) -> Fields:
        products = [term.hessian_product(step) for term in self.terms.values()]
        return {
            unknown: _summed([product.get(unknown) for product in products], like=step[unknown])
            for unknown in step
        }

    def curvature(self, unknown: str) -> Curvature:
        shares = (term.curvature(unknown) for term in self.terms.values())
        return sum(filter(None, shares), Curvature())

    def extrapolated(self, step: Fields) -> "Point":
        """Return the point after a short step, at which the costly terms are only predicted."""
        model = {**self.model, **{name: self.model[name] + step[name] for name in step}}
        predicted = {name: term.extrapolated(step) for name, term in self.terms.items()}
        known = {name: term for name, term in predicted.items() if term is not None}
        return Point.at(self.objective, model, known)


def _summed(addends: Iterable[Addend | None], like: Array) -> Array:
    total = np.empty_like(like)
    present = list(filter(None, addends))

    def fill(rows: slice) -> None:
        total[rows] = 0
        for add in present:
            add(total, rows)

    if total.ndim == 1:
        fill(slice(None))
    else:
        each(fill, runs(len(total), max(FEWEST_ROWS, CACHED_SAMPLES // 2 // total[0].size)))
    return total
