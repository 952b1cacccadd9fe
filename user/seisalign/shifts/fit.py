"""Minimize the objective in one tile, at lateral terms that are fitted first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from seisalign.inverse.gauss_newton import descend
from seisalign.inverse.gaussian_process import Prior
from seisalign.inverse.posterior import Basis
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import both
from seisalign.matching.corrections import Acquisition
from seisalign.shifts.edges import EdgePrior, box_of
from seisalign.shifts.hyperparameters import Linearized
from seisalign.shifts.lateral import Lateral, lateral_equations
from seisalign.shifts.likelihood import Noise, misfit
from seisalign.shifts.objective import Model, Objective, Parts, Point
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.statics import fit_statics

LATERAL_STEPS = 2  # under the learned priors; more change nothing
ENOUGH = 0.01  # the fall of J, for each unknown, that ends a fit: a tenth of a standard error


@dataclass(frozen=True)
class Fit:
    objective: Objective
    point: Point
    statics_variance: Array | None
    unlikeness: Array
    lateral: Lateral | None = None  # the equations of the other terms, if there are any

    @property
    def shifts(self) -> Shifts:
        return self.objective.parts.shifts(self.point.model)


def fit_shifts(
    pair: Pair,
    start: Shifts,
    about: Linearized,
    priors: Sequence[Prior],
    known: Acquisition,
    niter: int,
) -> Fit:
    """From a `start` within the right cycle, near which the images were linearized."""
    cells, lateral = pair.cells, None
    about, zone = about.zoned(priors[:1], np.zeros_like(about.start[0]))
    equations = about.equations.scaled(1 - zone)
    basis = Basis.of(priors[:1], equations.information)
    amplitudes = basis.most_likely(about.start, equations)
    pair = pair.filtered(known.taps, basis.fields(amplitudes)[0])
    if priors[1:]:
        # The steps in the start were fitted to noise, and would pass for lateral structure.
        time = zone * start.smooth[0] + (1 - zone) * basis.fields(amplitudes)
        start = replace(start, smooth=np.concatenate([time, start.smooth[1:]]))
        equations = equations.after(time - about.start)
        for _ in range(LATERAL_STEPS):
            images = pair.aligned(start)
            noise = Noise.of(pair, pair.compared(images), known.redundancy)
            lateral = lateral_equations(pair, images, noise)
            start = lateral.stepped(start, priors[1:])
        amplitudes = basis.most_likely(start.smooth[:1], equations)
    share = np.clip(cells.to_traces(zone), 0, 1)
    box = box_of(share) if share.any() else (slice(0),) * share.ndim
    parts = Parts(pair, basis, box, share[box], start.statics, start.smooth[1:])
    fit = _weighed(parts, Model(amplitudes, start.sharp(cells)[box]), known.redundancy)
    enough = 1 + ENOUGH * (basis.resolved + float(share.sum()) / 10)
    point = descend(fit.point, partial(fit.objective.line, enough=enough), niter, enough)
    return replace(fit, point=point, lateral=lateral)


def _weighed(parts: Parts, model: Model, redundancy: float) -> Fit:
    """The objective whose noise, gain and statics are those that the images show at `model`."""
    pair, shifts = parts.pair, parts.shifts(model)
    images = pair.aligned(shifts)
    compared = pair.compared(images)

    def weighed() -> tuple[Objective, Point, Array | None]:
        noise = Noise.of(pair, compared, redundancy)
        data = misfit(pair, images, noise)
        field = images.shifts[0] - (0 if parts.statics is None else parts.statics)
        statics, variance = fit_statics(
            field, parts.statics, data.trace_score, data.trace_information, pair.period
        )
        edges = EdgePrior([])
        if parts.zone.size:
            information = data.trace_information[parts.box]
            edges = EdgePrior.of(pair.cells.by_trace, pair.period, information)
        objective = Objective(replace(parts, statics=statics), noise, edges)
        unmoved = statics is None and parts.statics is None
        return objective, objective.at(model, data if unmoved else None), variance

    found, unlikeness = both(weighed, lambda: pair.unlikeness(compared))
    return Fit(*found, unlikeness)
