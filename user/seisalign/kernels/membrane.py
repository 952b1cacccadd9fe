"""Weighted least squares with a penalty on the difference between neighbouring cells.

Solves (W + sum over axes of D' K D) u = b, where W is diagonal, D takes differences along an axis,
and K holds a stiffness for each link. Conjugate gradients are preconditioned by the diagonal.
"""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel

RUN = 1024


def solve_membrane(
    weight: Array, rhs: Array, stiffness: Sequence[Array], start: Array, steps: int
) -> Array:
    """Up to three axes. `stiffness[axis]` has one value fewer than the cells along that axis."""
    shape, size = weight.shape, weight.size
    strides = np.array([prod(shape[axis + 1 :]) for axis in range(len(shape))], np.intp)
    margin = int(strides[0])
    links = np.zeros((len(shape), size + 2 * margin), np.float32)
    diagonal = floats(weight).ravel() + np.float32(1e-20)
    for axis, (values, stride) in enumerate(zip(stiffness, strides, strict=True)):
        inside = links[axis, margin:-margin]
        np.moveaxis(inside.reshape(shape), axis, 0)[:-1] = np.moveaxis(values, axis, 0)
        diagonal += inside + links[axis, margin - stride :][:size]
    solution, work = floats(start).flatten(), np.zeros((2, size + 2 * margin), np.float32)
    terms = floats(weight).ravel(), 1 / diagonal, floats(rhs).flatten()
    _conjugate_gradients(*terms, links, strides, solution, work[0], work[1], steps)
    return solution.reshape(shape)


@helper
def _multiply(weight: Array, links: Array, strides: Array, padded: Array, out: Array) -> Any:
    """And return the product of the result with its input. A run at a time stays in the cache."""
    margin, curvature = strides[0], np.float32(0)
    for run in range((weight.size + RUN - 1) // RUN):
        first = run * RUN
        own, here = weight[first : first + RUN], padded[margin + first :]
        part = out[first : first + own.size]
        for i in range(part.size):
            part[i] = own[i] * here[i]
        for axis in range(strides.size):
            low, high = margin + first - strides[axis], margin + first + strides[axis]
            before, after = padded[low:], padded[high:]
            behind, ahead = links[axis][low:], links[axis][margin + first :]
            for i in range(part.size):
                part[i] += behind[i] * (here[i] - before[i]) + ahead[i] * (here[i] - after[i])
        for i in range(part.size):
            curvature += here[i] * part[i]
    return curvature


@kernel
def _conjugate_gradients(
    weight: Array,
    inverse: Array,
    residual: Array,
    links: Array,
    strides: Array,
    solution: Array,
    padded: Array,
    image: Array,
    steps: int,
) -> None:
    size, direction = weight.size, padded[strides[0] :]
    for i in range(size):
        direction[i] = solution[i]
    _multiply(weight, links, strides, padded, image)
    norm = np.float32(0)
    for i in range(size):
        residual[i] -= image[i]
        direction[i] = residual[i] * inverse[i]
        norm += residual[i] * direction[i]
    enough = np.float32(1e-10) * norm
    for _ in range(steps):
        curvature = _multiply(weight, links, strides, padded, image)
        if not (curvature > 0 and norm > enough):
            return
        length, previous, norm = norm / curvature, norm, np.float32(0)
        for i in range(size):
            solution[i] += length * direction[i]
            residual[i] -= length * image[i]
            norm += residual[i] * residual[i] * inverse[i]
        turn = norm / previous
        for i in range(size):
            direction[i] = residual[i] * inverse[i] + turn * direction[i]
