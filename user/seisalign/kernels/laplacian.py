"""Weighted least squares with a penalty on the difference between neighbouring cells.

Solves (W + sum over axes of D' K D) u = b, where W is diagonal, D takes differences along an axis,
and K holds a stiffness for each link. Conjugate gradients are preconditioned by the diagonal.
"""

from collections.abc import Callable, Mapping
from math import prod
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import spread

RUN = 1024  # cells that stay in the first cache; each has its own sum, whatever the threads


def solve_laplacian(
    weight: Array, stiffness: Mapping[int, Array], right_side: Array, steps: int
) -> Array:
    """Solve on up to three axes, from zero. `stiffness[axis]` links each cell to the next one."""
    shape, size = weight.shape, weight.size
    # The kernels always see three axes, of which the missing ones have no stiffness.
    axes = range(len(shape) - 3, len(shape))
    strides = np.array([prod(shape[max(axis, 0) + 1 :]) for axis in axes], np.intp)
    margin = int(strides[0])
    links = np.zeros((3, size + 2 * margin), np.float32)
    for axis, values in stiffness.items():
        inner = (slice(None),) * axis + (slice(-1),)
        links[axis - len(shape), margin:-margin].reshape(shape)[inner] = values[inner]

    weight, residual = floats(weight).ravel(), floats(right_side).flatten()
    solution, padded = np.zeros(size, np.float32), np.zeros(size + 2 * margin, np.float32)
    inverse, image = np.zeros((2, size), np.float32)
    direction, sums = padded[margin:-margin], np.zeros(-(-size // RUN), np.float32)

    def summed(loop: Callable[..., None], *arguments: Any) -> float:
        spread(lambda *ends: loop(*arguments, sums, *ends), sums.size, size)
        return float(sums.sum(dtype=float))

    summed(_invert_diagonal, weight, links, strides, inverse)
    norm, turn = summed(_lower, residual, image, 1.0, inverse), 0.0
    enough, length = 1e-10 * norm, 0.0
    for _ in range(steps):
        summed(_advance, solution, length, direction, turn, residual, inverse)
        curvature, length = summed(_multiply, weight, links, strides, padded, image), 0.0
        if not (curvature > 0 and norm > enough):
            break
        length, previous = norm / curvature, norm
        norm = summed(_lower, residual, image, length, inverse)
        turn = norm / previous
    summed(_advance, solution, length, direction, turn, residual, inverse)
    return solution.reshape(shape)


@kernel
def _invert_diagonal(
    weight: Array, links: Array, strides: Array, inverse: Array, _: Array, first: int, stop: int
) -> None:
    for run in range(first, stop):
        at = run * RUN
        own, out = weight[at : at + RUN], inverse[at:]
        for i in range(own.size):
            out[i] = own[i] + np.float32(1e-20)
        for axis in range(strides.size):
            ahead = links[axis][strides[0] + at :]
            behind = links[axis][strides[0] + at - strides[axis] :]
            for i in range(own.size):
                out[i] += behind[i] + ahead[i]
        for i in range(own.size):
            out[i] = np.float32(1) / out[i]


@kernel
def _multiply(
    weight: Array,
    links: Array,
    strides: Array,
    padded: Array,
    out: Array,
    sums: Array,
    first: int,
    stop: int,
) -> None:
    """The `sums` are of the result times its input."""
    for run in range(first, stop):
        at, curvature = run * RUN, np.float32(0)
        own, part, middle = weight[at : at + RUN], out[at : at + RUN], strides[0] + at
        here, k0, k1, k2 = padded[middle:], links[0][middle:], links[1][middle:], links[2][middle:]
        low0, low1, low2 = middle - strides[0], middle - strides[1], middle - strides[2]
        b0, b1, b2 = links[0][low0:], links[1][low1:], links[2][low2:]
        u0, u1, u2 = padded[low0:], padded[low1:], padded[low2:]
        v0, v1, v2 = padded[2 * middle - low0 :], padded[2 * middle - low1 :], here[1:]
        for i in range(part.size):
            total = own[i] * here[i] + b0[i] * (here[i] - u0[i]) + k0[i] * (here[i] - v0[i])
            total += b1[i] * (here[i] - u1[i]) + k1[i] * (here[i] - v1[i])
            part[i] = total + b2[i] * (here[i] - u2[i]) + k2[i] * (here[i] - v2[i])
            curvature += here[i] * part[i]
        sums[run] = curvature


@kernel
def _lower(
    residual: Array, image: Array, length: float, inverse: Array, sums: Array, first: int, stop: int
) -> None:
    """The residual after a step. The `sums` are of its preconditioned square."""
    for run in range(first, stop):
        at, norm = run * RUN, np.float32(0)
        left, taken, scale = residual[at : at + RUN], image[at:], inverse[at:]
        for i in range(left.size):
            left[i] -= np.float32(length) * taken[i]
            norm += left[i] * left[i] * scale[i]
        sums[run] = norm


@kernel
def _advance(
    solution: Array,
    length: float,
    direction: Array,
    turn: float,
    residual: Array,
    inverse: Array,
    _: Array,
    first: int,
    stop: int,
) -> None:
    """Take the last step, and turn to the next direction."""
    for run in range(first, stop):
        at = run * RUN
        own, along, left, scale = (
            solution[at : at + RUN],
            direction[at:],
            residual[at:],
            inverse[at:],
        )
        for i in range(own.size):
            own[i] += np.float32(length) * along[i]
            along[i] = left[i] * scale[i] + np.float32(turn) * along[i]
