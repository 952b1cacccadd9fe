"""The data about a tile, as the normal equations that the search left on the cells.

A smooth field feels data that lie tens of traces away. To read and compare the images that far
about every tile would multiply the work. So the images get only a thin halo, and beyond it their
equations stand in for them, on a grid that is many times smaller.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from seisalign.inverse.curvature import Curvature
from seisalign.inverse.equations import NormalEquations
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.inverse.operators import Addend, addend_of
from seisalign.inverse.posterior import SmoothBasis, most_likely_fields, posterior_variances
from seisalign.inverse.terms import Fields, Quadratic
from seisalign.kernels.arrays import Array
from seisalign.kernels.vectors import dot
from seisalign.shifts.priors import Linearized
from seisalign.surveys.tiles import Window


@dataclass(frozen=True)
class Surroundings:
    """Equations `about` some fields over a wide window, within which a tile has these `cells`."""

    about: Linearized
    cells: Window

    @property
    def in_tile(self) -> Any:
        """The index of the tile in any array over the wide window."""
        return ..., *self.cells, slice(None)

    def around(self, of_tile: Array | float, of_window: Array) -> Array:
        """Return an array over the wide window, with new values in the tile."""
        joined = of_window.copy()
        joined[self.in_tile] = of_tile
        return joined

    def most_likely(
        self, fields: Array, equations: NormalEquations, priors: Sequence[GaussianProcess]
    ) -> Array:
        """Return the posterior mean in the tile, given its own equations about its `fields`."""
        outside = self.about.equations
        joined = NormalEquations(
            self.around(equations.score, outside.score),
            self.around(equations.information, outside.information),
        )
        about = self.around(fields, self.about.fields)
        return most_likely_fields(about, joined, priors)[self.in_tile]

    def posterior_variances(
        self, information: Array, priors: Sequence[GaussianProcess], bound: float
    ) -> Array:
        """Return the posterior variances in the tile, given its own `information`."""
        joined = self.around(information, self.about.equations.information)
        return posterior_variances(joined, priors, bound)[self.in_tile]


@dataclass(frozen=True)
class SurroundingMisfit(Quadratic):
    """The misfit beyond a tile, from `equations` about some `fields` that are zero within it.

    Its unknown is the amplitudes of the "smooth" modes. It is exactly quadratic, and so is both a
    term and that term's linearization.
    """

    basis: SmoothBasis
    fields: Array
    equations: NormalEquations
    value: float = 0.0

    def linearize(self, model: Fields) -> "SurroundingMisfit":
        fields = self.basis.fields(model["smooth"])
        step = fields - self.fields
        equations = self.equations.after(step)
        value = self.value - dot(step, self.equations.score + equations.score)
        return replace(self, fields=fields, equations=equations, value=value)

    def gradient(self, unknown: str) -> Addend | None:
        return addend_of(-self.basis.adjoint(self.equations.score)) if unknown == "smooth" else None

    def hessian_product(self, step: Fields) -> Mapping[str, Addend]:
        if "smooth" not in step:
            return {}
        weighted = self.equations.times(self.basis.apply(step["smooth"]))
        return {"smooth": addend_of(self.basis.adjoint(weighted))}

    def curvature(self, unknown: str) -> Curvature | None:
        """The images' term brings the information of the basis, which covers these data too."""
        return None
