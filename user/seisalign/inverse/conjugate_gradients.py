"""Solve a symmetric positive system whose unknown is any number of named arrays."""

from collections.abc import Callable

import numpy as np

from seisalign.inverse.terms import Fields
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.vectors import combine, dot, zeros_like


def conjugate_gradients(
    multiply: Callable[[Fields], Fields],
    precondition: Callable[[Fields], Fields],
    right_side: Fields,
    max_steps: int,
    tolerance: float,
) -> Fields:
    """Solve A x = b from zero, until the preconditioned squared residual is under `tolerance`.

    The first step is always taken, unless b is zero.
    """
    solution = {name: zeros_like(values) for name, values in right_side.items()}
    direction = {name: zeros_like(values) for name, values in right_side.items()}
    residual = {name: by_slabs(np.positive, values) for name, values in right_side.items()}
    previous_norm = 1.0
    for step in range(max_steps):
        preconditioned = precondition(residual)
        norm = inner_product(residual, preconditioned)
        if not norm > (tolerance if step else 0):
            break
        _update(direction, norm / previous_norm, preconditioned, 1)
        product = multiply(direction)
        length = norm / inner_product(direction, product)
        _update(solution, 1, direction, length)
        _update(residual, 1, product, -length)
        previous_norm = norm
    return solution


def inner_product(one: Fields, other: Fields) -> float:
    return sum(dot(values, other[name]) for name, values in one.items())


def _update(target: Fields, kept: float, other: Fields, added: float) -> None:
    """Set target = kept * target + added * other, in place."""
    for name, values in target.items():
        combine(values, kept, other[name], added)
