"""How the unknowns of a fit give the time shift (eq. 2), and the term by which the images judge it.

The unknown "smooth" has the amplitudes of the smooth modes. Inside the edge mask, the time shift
is the unknown "sharp" on the trace cells, and the smooth field only fills in. The two are blended
across the border of the mask. A tile without edges has no unknown "sharp".
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.inverse.curvature import Curvature
from seisalign.inverse.equations import CellMisfit, NormalEquations
from seisalign.inverse.operators import Addend, addend_of
from seisalign.inverse.posterior import SmoothBasis
from seisalign.inverse.terms import Fields, Quadratic
from seisalign.kernels.arrays import Array
from seisalign.kernels.vectors import dot
from seisalign.shifts.misfit import LocalNoise, ShiftMisfit, shift_misfit
from seisalign.shifts.pair import Pair, Shifts
from seisalign.surveys.tiles import Window


@dataclass(frozen=True)
class EdgeMask:
    """The `share` of the sharp field in the time shift, within a `box` of the trace cells."""

    box: Window
    share: Array


@dataclass(frozen=True)
class ShiftModel:
    """The fixed parts of a shift. `other_fields` are any lateral components and any phase."""

    grid: CoarseGrid
    basis: SmoothBasis
    mask: EdgeMask | None
    statics: Array | None
    other_fields: Array

    def shifts(self, unknowns: Fields) -> Shifts:
        smooth, edges = self.basis.fields(unknowns["smooth"]), None
        if self.mask:
            box, filling = self.mask.box, self.grid.to_traces(smooth[0])
            edges = np.zeros_like(filling)
            edges[box] = self.mask.share * (unknowns["sharp"] - filling[box])
        return Shifts(np.concatenate([smooth, self.other_fields]), edges, self.statics)

    def outside_mask(self, misfit: ShiftMisfit) -> NormalEquations:
        """Return the share of the normal equations that falls to the smooth field."""
        if not self.mask:
            return misfit.equations
        inside = np.zeros_like(misfit.score)
        inside[self.mask.box] = self.mask.share
        score = misfit.equations.score - self.grid.to_traces_adjoint(inside * misfit.score)
        outside = 1 - self.grid.averaged(inside).clip(0, 1)
        return NormalEquations(score, outside * misfit.equations.information)


@dataclass(frozen=True)
class ImageMisfit:
    """The term that compares the base with the moved monitor."""

    pair: Pair
    model: ShiftModel
    noise: LocalNoise

    def linearize(self, model: Fields) -> "LinearizedImages":
        images = self.pair.aligned(self.model.shifts(model))
        return self.linearized(model, shift_misfit(self.pair, images, self.noise))

    def linearized(self, unknowns: Fields, misfit: ShiftMisfit) -> "LinearizedImages":
        """Share out a misfit, which was found at these unknowns, between the two of them."""
        sharp = None
        if mask := self.model.mask:
            sharp = CellMisfit(
                "sharp",
                about=unknowns["sharp"],
                score=mask.share * misfit.score[mask.box],
                information=mask.share * misfit.information[mask.box],
            )
        return LinearizedImages(
            value=misfit.value,
            equations=misfit.equations,
            basis=self.model.basis,
            smooth=self.model.outside_mask(misfit),
            sharp=sharp,
        )


@dataclass(frozen=True)
class LinearizedImages(Quadratic):
    """The misfit near one model. `equations` are those of the whole time shift, on the cells.

    The `smooth` and the `sharp` field each take their share of the information, and so the Hessian
    does not link them.
    """

    value: float
    equations: NormalEquations
    basis: SmoothBasis
    smooth: NormalEquations
    sharp: CellMisfit | None

    def gradient(self, unknown: str) -> Addend | None:
        if unknown == "smooth":
            return addend_of(-self.basis.adjoint(self.smooth.score))
        return self.sharp.gradient(unknown) if self.sharp else None

    def hessian_product(self, step: Fields) -> Mapping[str, Addend]:
        products = dict(self.sharp.hessian_product(step)) if self.sharp else {}
        if "smooth" in step:
            weighted = self.smooth.times(self.basis.apply(step["smooth"]))
            products["smooth"] = addend_of(self.basis.adjoint(weighted))
        return products

    def curvature(self, unknown: str) -> Curvature | None:
        if unknown == "smooth":
            return Curvature(diagonal=self.basis.information)
        return self.sharp.curvature(unknown) if self.sharp else None

    def extrapolated(self, step: Fields) -> "LinearizedImages":
        """Predict the misfit from the normal equations, which saves moving the monitor again."""
        moved = self
        if "smooth" in step:
            change = self.basis.apply(step["smooth"])
            smooth = self.smooth.after(change)
            value = self.value - dot(change, self.smooth.score + smooth.score)
            moved = replace(
                self, value=value, smooth=smooth, equations=self.equations.after(change)
            )
        if self.sharp and "sharp" in step:
            sharp = self.sharp.linearize({"sharp": self.sharp.about + step["sharp"]})
            moved = replace(moved, value=moved.value + sharp.value - self.sharp.value, sharp=sharp)
        return moved
