"""What the estimator minimizes, and the Gauss-Newton direction that lowers it (eq. 1).

J = misfit + the penalty of the smooth fields + the penalty of the edges.

Inside a zone of edges the time shift is a field of its own, on the cells of single traces, and
the smooth field only fills in. The two are blended across the border of the zone.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seisalign.inverse.posterior import Basis
from seisalign.kernels.arrays import Array
from seisalign.shifts.edges import EdgePrior
from seisalign.shifts.likelihood import Misfit, Noise, NormalEquations, misfit
from seisalign.shifts.pair import Pair, Shifts


@dataclass(frozen=True)
class Model:
    """The amplitudes of the smooth modes, and the time shift in the box about the zones."""

    amplitudes: Array
    sharp: Array


@dataclass(frozen=True)
class Point:
    """A model, with J and the misfit there."""

    model: Model
    value: float
    misfit: Misfit


@dataclass(frozen=True)
class Parts:
    """How a model gives shifts. `zone` is on the cells of single traces, within `box`."""

    pair: Pair
    basis: Basis
    box: tuple[slice, ...]
    zone: Array
    statics: Array | None
    others: Array  # the terms beside the time shift, which stay as they are

    def shifts(self, model: Model) -> Shifts:
        smooth, edges = self.basis.fields(model.amplitudes), None
        if self.zone.size:
            filling = self.pair.cells.to_traces(smooth[0])
            edges = np.zeros_like(filling)
            edges[self.box] = self.zone * (model.sharp - filling[self.box])
        return Shifts(np.concatenate([smooth, self.others]), edges, self.statics)

    def smooth_equations(self, about: Misfit) -> NormalEquations:
        """What the zones leave of the normal equations."""
        if not self.zone.size:
            return about.equations
        cells, inside = self.pair.cells, np.zeros_like(about.trace_score)
        inside[self.box] = self.zone
        score = about.equations.score - cells.collected(inside * about.trace_score)
        left = 1 - cells.averaged(inside).clip(0, 1)
        return NormalEquations(score, left * about.equations.information)


@dataclass(frozen=True)
class Objective:
    parts: Parts
    noise: Noise
    edges: EdgePrior

    def at(self, model: Model, data: Misfit | None = None) -> Point:
        """Twice the negative log posterior. `data` is the misfit there, if that is known."""
        pair = self.parts.pair
        data = data or misfit(pair, pair.aligned(self.parts.shifts(model)), self.noise)
        penalty = float(model.amplitudes @ model.amplitudes) + self.edges.penalty(model.sharp)[0]
        return Point(model, data.value + penalty, data)

    def line(self, point: Point, enough: float = 0.0) -> Callable[[float], Point]:
        """Each part takes its share of the curvature, so the two can be solved for apart.

        A smooth step that promises a fall of less than `enough` is too short to need the images.
        """
        parts, old, data = self.parts, point.model, point.misfit
        smooth = parts.basis.step(old.amplitudes, parts.smooth_equations(data))
        sharp = np.zeros_like(old.sharp)
        if parts.zone.size:
            score, information = (
                parts.zone * x[parts.box] for x in (data.trace_score, data.trace_information)
            )
            sharp = self.edges.step(old.sharp, score, information) - old.sharp
        elif (fall := smooth @ parts.basis.downhill(old.amplitudes, data.equations)) < enough:
            left = data.equations.after(parts.basis.spread(smooth))
            model = Model(old.amplitudes + smooth, old.sharp)
            return lambda _: Point(model, point.value - fall, replace(data, equations=left))
        return lambda length: self.at(
            Model(old.amplitudes + length * smooth, old.sharp + length * sharp)
        )
