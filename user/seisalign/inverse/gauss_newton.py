"""Minimize a sum of named terms over named unknowns, within bounds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from seisalign.inverse.point import Point
from seisalign.inverse.step_solvers import Bounds, ConjugateGradients, StepSolver
from seisalign.inverse.terms import Fields, Quadratic, Terms
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.slabs import by_slabs, tracewise

STEP_LENGTHS = 1.0, 0.4, 0.1  # tried in turn; a direction that fails at all of them is rounding


@dataclass(frozen=True)
class Solution(Point):
    """The last point of a descent. It has `converged` unless it ran out of `steps` first."""

    steps: int
    converged: bool


def gauss_newton(
    terms: Terms,
    start: Fields,
    *,
    solvers: Sequence[StepSolver] = (),
    bounds: Bounds | None = None,
    max_steps: int,
    tolerance: float,
    at_start: Mapping[str, Quadratic] | None = None,
) -> Solution:
    """Take steps that each lower the sum of the `terms`, until it falls by under `tolerance`.

    Parameters
    ----------
    start : the first value of each unknown, by its name
    solvers : each finds the step of its own unknowns; by default, conjugate gradients on all
    bounds : the least and the greatest value of any unknown that has them
    at_start : the terms that the caller has already linearized at the start
    """
    bounds = bounds or {}
    solvers = solvers or [ConjugateGradients(list(start))]
    within_bounds = {name: by_slabs(np.clip, start[name], *bounds[name]) for name in bounds}
    point = Point.at(terms, {**start, **within_bounds}, at_start)
    steps, converged = 0, False
    while steps < max_steps and not converged:
        before = point.value
        point = _descend(point, solvers, bounds, tolerance)
        converged = before - point.value < tolerance
        steps += 1
    return Solution(terms, point.model, point.terms, steps, converged)


def _descend(
    point: Point, solvers: Sequence[StepSolver], bounds: Bounds, tolerance: float
) -> Point:
    """Return a lower point along the Gauss-Newton direction, or this one if there is none."""
    steps = [solver.step(point, bounds) for solver in solvers]
    direction = {name: values for step in steps for name, values in step.fields.items()}

    if sum(step.fall for step in steps) < tolerance:  # too short a step to need the data again
        candidates: Iterable[Point] = [point.extrapolated(direction)]
    else:
        models = (_moved(point.model, direction, length, bounds) for length in STEP_LENGTHS)
        candidates = (Point.at(point.objective, model) for model in models)
    return next((candidate for candidate in candidates if candidate.value < point.value), point)


def _moved(model: Fields, direction: Fields, length: float, bounds: Bounds) -> Fields:
    moved = dict(model)
    for name, step in direction.items():
        moved[name] = _clipped_sum(model[name], step, length, *bounds.get(name, (-inf, inf)))
    return moved


@tracewise
def _clipped_sum(
    values: Array, step: Array, length: float, lower: Array | float, upper: Array | float
) -> Array:
    return np.clip(values + length * step, lower, upper)
