"""Ways to find a Gauss-Newton step, each for some of the unknowns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Protocol

import numpy as np

from seisalign.inverse.conjugate_gradients import conjugate_gradients, inner_product
from seisalign.inverse.point import Point
from seisalign.inverse.preconditioners import Preconditioner, by_diagonal
from seisalign.inverse.terms import Fields
from seisalign.kernels.arrays import Array
from seisalign.kernels.laplacian import solve_laplacian
from seisalign.kernels.runtime.slabs import by_slabs, tracewise

Bounds = Mapping[str, tuple[Array | float, Array | float]]  # lower and upper, by unknown


@dataclass(frozen=True)
class Step:
    """A change of some unknowns. `fall` is what it gains, if a plain quadratic can tell that."""

    fields: Fields
    fall: float = inf


class StepSolver(Protocol):
    def step(self, point: Point, bounds: Bounds) -> Step: ...


@dataclass(frozen=True)
class ConjugateGradients:
    """Solves for the `unknowns` together, with any terms and any bounds.

    It stops once the step is within `tolerance` of the quadratic's minimum, or after `max_steps`.
    The step is lengthened by `overshoot`, since a sparse norm overstates its own curvature.
    """

    unknowns: Sequence[str]
    max_steps: int = 100
    tolerance: float = 0.0
    preconditioner: Preconditioner = by_diagonal
    overshoot: float = 1.0

    def step(self, point: Point, bounds: Bounds) -> Step:
        descent = {name: by_slabs(np.negative, point.gradient(name)) for name in self.unknowns}
        inverses = {}
        for name in self.unknowns:
            lower, upper = bounds.get(name, (-inf, inf))
            active = _active_set(point.model[name], descent[name], lower, upper)
            inverses[name] = self.preconditioner(point.curvature(name), active)

        def precondition(residual: Fields) -> Fields:
            return {name: inverse(residual[name]) for name, inverse in inverses.items()}

        step = conjugate_gradients(
            point.hessian_product, precondition, descent, self.max_steps, self.tolerance
        )
        if self.overshoot == 1 and not bounds:
            return Step(step, fall=inner_product(step, descent))
        for values in step.values():
            values *= self.overshoot
        return Step(step)


@tracewise
def _active_set(values: Array, descent: Array, lower: Array | float, upper: Array | float) -> Array:
    """Mark the values that lie at a bound, and that the gradient would push beyond it."""
    return (values <= lower) & (descent <= 0) | (values >= upper) & (descent >= 0)


@dataclass(frozen=True)
class WeightedLaplacian:
    """Solves for one unbounded field whose terms weigh its values and its first differences.

    Their curvature is then the whole Hessian, which one fast kernel inverts. The weights of sparse
    norms are renewed a few times within the step, while costly data stay linearized.
    """

    unknown: str
    reweightings: int = 3
    max_steps: int = 30

    def step(self, point: Point, bounds: Bounds) -> Step:
        total = step = self._solved(point)
        for _ in range(self.reweightings - 1):
            point = point.extrapolated({self.unknown: step})
            step = self._solved(point)
            total = total + step
        return Step({self.unknown: total})

    def _solved(self, point: Point) -> Array:
        curvature = point.curvature(self.unknown)
        descent = -point.gradient(self.unknown)
        diagonal = np.broadcast_to(curvature.diagonal, descent.shape)
        return solve_laplacian(diagonal, curvature.links, descent, self.max_steps)
