"""Minimize the objective in one tile, and find the errors of the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.kernels.arrays import Array, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.refinement import constants
from seisalign.refinement.acquisition import Acquisition
from seisalign.refinement.edges import EdgePrior, box_of
from seisalign.refinement.hyperparameters import Linearized
from seisalign.refinement.likelihood import Noise, misfit
from seisalign.refinement.objective import Model, Objective, Parts, Point
from seisalign.refinement.pair import Pair, Shifts
from seisalign.refinement.posterior import Basis, variances
from seisalign.refinement.prior import Prior
from seisalign.refinement.solver import descend
from seisalign.refinement.sparsity import local_variance
from seisalign.refinement.statics import fit_statics

ENOUGH = 0.01  # the fall of J, for each unknown, that ends a fit: a tenth of a standard error


@dataclass(frozen=True)
class Fit:
    objective: Objective
    point: Point
    statics_variance: Array | None

    @property
    def shifts(self) -> Shifts:
        """The posterior mean. Within changed rock a step could lie at any time, so it is a ramp."""
        parts, model = self.objective.parts, self.point.model
        if not parts.zone.size:
            return parts.shifts(model)
        radii = parts.pair.cells.by_trace.radii(constants.RAMP_WINDOW, parts.pair.period)
        spread = gaussian_mean(model.sharp, radii) - model.sharp
        return parts.shifts(replace(model, sharp=model.sharp + ramp(4 * self._changed) * spread))

    @property
    def _changed(self) -> Array:
        parts = self.objective.parts
        return 1 - parts.pair.cells.to_traces(self.objective.noise.unchanged)[parts.box].clip(0, 1)

    def variances(self, priors: Sequence[Prior], largest: float) -> Array:
        """Of the posterior about this minimum, as (term, cells of single traces...)."""
        parts, data = self.objective.parts, self.point.misfit
        cells, sharp = parts.pair.cells, self.point.model.sharp
        smooth = variances(parts.smooth_equations(data).information, priors, largest)
        smooth *= 1 + 2 / (1 + parts.basis.resolved)  # since the prior is itself an estimate
        found = np.exp([cells.to_traces(np.log(x)) for x in smooth])
        if parts.zone.size:
            radii = cells.by_trace.radii(constants.GAIN_WINDOW, parts.pair.period)
            own = gaussian_mean(data.trace_information[parts.box], radii) + np.float32(largest**-2)
            *across, down = (
                np.pad(x, [(0, a == axis) for a in range(x.ndim)], "edge") if x.size else 0 * own
                for axis, x in enumerate(self.objective.edges.curvatures(sharp))
            )
            inside = local_variance(lambda k: own + down * k**2, across)
            # An edge may lie anywhere within rock whose reflections have changed.
            radii = cells.by_trace.radii((1.0, constants.EDGE_MARGIN[1]), parts.pair.period)
            mean, square = gaussian_mean(np.array([sharp, sharp**2]), [0, *radii])
            inside += self._changed**2 * np.maximum(square - mean**2, 0)
            found[0][parts.box] += parts.zone * (inside - found[0][parts.box])
        if self.statics_variance is not None:
            found[0] += self.statics_variance
        return found


def fit_shifts(
    pair: Pair,
    sharp: Array,
    statics: Array | None,
    about: Linearized,
    priors: Sequence[Prior],
    known: Acquisition,
    niter: int,
) -> Fit:
    """From a `sharp` shift within the right cycle, near which the images were linearized."""
    cells, zone = pair.cells, about.zone(priors)
    equations = about.equations.without_time(zone)
    basis = Basis.of(priors, equations.information)
    amplitudes = basis.most_likely(about.start, equations)
    share = np.clip(cells.to_traces(zone), 0, 1)
    box = box_of(share) if share.any() else (slice(0),) * share.ndim
    model = Model(amplitudes, sharp[box])
    pair = pair.filtered(known.taps, basis.fields(amplitudes)[0])
    parts = Parts(pair, basis, box, share[box], statics)
    fit = _weighed(parts, model, known.redundancy)
    enough = 1 + ENOUGH * (basis.resolved + float(share.sum()) / 10)
    return replace(fit, point=descend(fit.point, fit.objective.line, niter, enough))


def _weighed(parts: Parts, model: Model, redundancy: float) -> Fit:
    """The objective whose noise, gain and statics are those that the images show at `model`."""
    pair, shifts = parts.pair, parts.shifts(model)
    images = pair.aligned(shifts)
    noise = Noise.of(pair, images, redundancy)
    data = misfit(pair, images, noise)
    field = images.shifts[0] - (0 if parts.statics is None else parts.statics)
    statics, variance = fit_statics(
        field, parts.statics, data.trace_score, data.trace_information, pair.period
    )
    edges = EdgePrior([])
    if parts.zone.size:
        edges = EdgePrior.of(
            pair.cells.by_trace,
            pair.period,
            data.trace_information[parts.box],
            pair.cells.to_traces(noise.unchanged).clip(0)[parts.box],
        )
    border = (1 - parts.zone) ** 2 * data.trace_information[parts.box]
    anchor = pair.cells.to_traces(shifts.smooth[0])[parts.box]
    objective = Objective(replace(parts, statics=statics), noise, edges, border, anchor)
    unmoved = statics is None and parts.statics is None
    return Fit(objective, objective.at(model, data if unmoved else None), variance)
