"""The terms of the objective (eq. 19), over a tile or over a box within it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from seisalign.change import constants
from seisalign.change.forward import STATIC_SAMPLES, Derivative, Primaries
from seisalign.change.noise import Calibration
from seisalign.change.prior import Ends, bed_prior
from seisalign.inverse.terms import Misfit, Penalty, Point, Squares, Term, minimize
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.pentadiagonal import factored, preconditioned
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.sinc import warp
from seisalign.surveys.tiles import Window

NEIGHBOURS = 0.06  # share of their pull in the preconditioner, since neighbours mostly move alike
FIRM = 1e3  # times the precision of a static, for a delay that is not to move


@dataclass(frozen=True)
class Problem:
    """`misfit` and `ends` are terms. The others are the bounds, and what `bed_prior` takes."""

    known: Calibration
    misfit: Misfit
    ends: Penalty
    lower: Array
    upper: Array
    mean: Array
    trust: Array
    dips: Sequence[Array]

    def terms(self, floor: float = 0.0) -> list[Term]:
        known = self.known
        prior = bed_prior(
            self.mean, self.dips, self.trust, known.period, known.unit, floor, known.coherence
        )
        return [self.misfit, self.ends, prior]

    def solved(self, strain: Array, steps: int, inner_steps: int, floor: float = 0.0) -> Point:
        return minimize(
            self.terms(floor), strain, bounds=(self.lower, self.upper), steps=steps,
            precondition=_precondition, inner_steps=inner_steps,
            enough=constants.ENOUGH * strain.size / self.known.period,
        )  # fmt: skip

    def within(self, box: Window, strain: Array) -> "Problem":
        """For the strain in a box, while the rest stays as it is.

        The data beneath the box see only its whole delay, so they become one value for each trace.
        """
        traces, times = box[:-1], box[-1]
        model, weights = cast(Primaries, self.misfit.forward), cast(Squares, self.misfit.norm)

        def of_traces(
            strain: Array, base: Array, free: Array, data: Array, precision: Array
        ) -> tuple[Array, ...]:
            predicted, derivative = Primaries(floats(base), model.taps, free).linearized(strain)
            residual = data - predicted
            below, slope = np.s_[..., times.stop :], derivative.slope[..., times.stop :]
            weighted = precision[below] * slope
            above = -strain[..., : times.start].sum(-1, keepdims=True)
            base = floats(warp(base, [np.broadcast_to(above, strain.shape)])[..., times])
            # With the residual of the whole traces, the cut ends do no harm.
            cut = Primaries(base, model.taps, free[..., times]).linearized(strain[..., times])[0]
            sums = np.vecdot(weighted, slope), np.vecdot(weighted, residual[below])
            return base, cut + residual[..., times], *sums

        fields = strain, model.base, model.free, self.misfit.data, weights.precision
        base, data, information, score = by_slabs(of_traces, *(x[traces] for x in fields))
        model, strain = Primaries(base, model.taps, floats(model.free[box])), floats(strain[box])
        held = cast(Squares, self.ends.parts[0][1]).precision[traces] * np.float32(FIRM)
        held[..., -1], wanted = information, strain.copy()
        wanted[..., -1] += quotient(score, information)
        return replace(
            self,
            misfit=Misfit(model, data, Squares(floats(weights.precision[box]))),
            ends=Penalty(wanted, [(Ends(), Squares(held))]),
            lower=floats(self.lower[box]),
            upper=floats(self.upper[box]),
            mean=floats(self.mean[box]),
            trust=self.trust[traces],
            dips=[floats(x[box]) for x in self.dips],
        )


def _precondition(point: Point, held: Array) -> Callable[[Array], Array]:
    """Solves each trace alone."""
    misfit, ends, values, steps, *breaks = point.terms
    model = cast(Derivative, misfit.operator)

    def diagonal(own: Array, held: Array, *across: Array) -> Array:
        return own + np.float32(NEIGHBOURS) * sum(across) + firm * held

    firm = np.float32(100 * max(values.weights.max(), ends.weights[..., 0].max()))
    own = by_slabs(diagonal, values.weights, held, *(x.weights for x in breaks))
    own[..., :STATIC_SAMPLES] += ends.weights[..., :-1]
    factors = factored(
        model.slope, model.contrast, misfit.weights, model.taps, own, steps.weights,
        ends.weights[..., -1], held,
    )  # fmt: skip
    return lambda residual: preconditioned(factors, residual)
