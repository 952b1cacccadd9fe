"""Descent and conjugate gradients, which know nothing of what they minimize."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.vectors import combine, dot, zeros_like

STEP_LENGTHS = 1.0, 0.4, 0.1  # tried in turn; a direction that fails at all of them is rounding


class Evaluated(Protocol):
    """A model, with the value of the objective there."""

    @property
    def value(self) -> float: ...


Point = TypeVar("Point", bound=Evaluated)


def descend(
    point: Point, line: Callable[[Point], Callable[[float], Point]], steps: int, enough: float
) -> Point:
    """Take at most `steps` steps, each of which lowers the objective.

    `line` gives the points along a downhill direction, on which 1 is the expected minimum. The
    descent ends when the objective falls by less than `enough`.
    """
    for _ in range(steps):
        before = point.value
        point = next((x for x in map(line(point), STEP_LENGTHS) if x.value < before), point)
        if before - point.value < enough:
            break
    return point


def conjugate_gradients(
    multiply: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    residual: Array,
    steps: int,
    enough: float,
) -> Array:
    """Solve A x = `residual` from zero, until the preconditioned squared residual is `enough`."""
    solution, direction, previous = zeros_like(residual), zeros_like(residual), 1.0
    residual = by_slabs(np.positive, residual)  # a copy
    for step in range(steps):
        guess = precondition(residual)
        norm = dot(residual, guess)
        if not norm > enough * (step > 0):
            break
        combine(direction, norm / previous, guess, 1)
        image = multiply(direction)
        length, previous = norm / dot(direction, image), norm
        combine(solution, 1, direction, length)
        combine(residual, 1, image, -length)
    return solution
