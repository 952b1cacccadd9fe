"""The terms of the objective (eq. 19), over a tile or over a box within it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from seisalign.inversion import constants
from seisalign.inversion.calibration import Calibration
from seisalign.inversion.forward import STATIC_SAMPLES, Derivative, Primaries
from seisalign.inversion.prior import Ends, bed_prior
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.sinc import warp
from seisalign.kernels.slabs import by_slabs
from seisalign.kernels.strains import factored, preconditioned
from seisalign.objective import Misfit, Penalty, Point, Squares, Term, minimize
from seisalign.surveys import Window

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
        return [self.misfit, self.ends, *prior]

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
        strain, precision, free = strain[traces], weights.precision[traces], model.free[traces]
        model = Primaries(floats(model.base[traces]), model.taps, free)
        predicted, derivative = model.linearized(strain)
        residual = self.misfit.data[traces] - predicted
        below, slope = np.s_[..., times.stop :], derivative.slope[..., times.stop :]
        information = np.einsum("...i,...i,...i", precision[below], slope, slope)
        score = np.einsum("...i,...i,...i", precision[below], slope, residual[below])

        above = np.broadcast_to(-strain[..., : times.start].sum(-1, keepdims=True), strain.shape)
        model = Primaries(
            floats(warp(model.base, [above])[..., times]), model.taps, floats(free[..., times])
        )
        strain = floats(strain[..., times])
        # With the residual of the whole traces, the cut ends do no harm.
        data = model.linearized(strain)[0] + residual[..., times]

        held = cast(Squares, self.ends.norm).precision[traces] * np.float32(FIRM)
        held[..., -1], wanted = information, strain.copy()
        wanted[..., -1] += quotient(score, information)
        return replace(
            self,
            misfit=Misfit(model, data, Squares(floats(precision[..., times]))),
            ends=Penalty(Ends(strain.shape[-1]), wanted, Squares(held)),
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
