"""A vector of 16 floats for kernels, held in registers.

LLVM will not vectorise a recursion or a short dot product by itself. With this type a kernel says
what it means, and LLVM maps it to whatever SIMD the machine has. Arrays are flat, contiguous
float32, and indices are not checked.

Compiled code gets its instructions from `lowering`. The bodies here say what those must do, and run
only when compilation is turned off.
"""

from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array

LANES = 16
Vector = Any  # adds, subtracts and multiplies lane by lane


def load(array: Array, index: Any) -> Vector:
    return array[index : index + LANES].copy()


def store(array: Array, index: Any, value: Vector) -> None:
    array[index : index + LANES] = value


def prefetch(array: Array, index: Any) -> None:
    """Start to bring a vector into the cache. The index may lie outside the array."""


def splat(number: Any) -> Vector:
    """The same number in every lane."""
    return np.full(LANES, number, np.float32)


def lesser(first: Vector, second: Vector) -> Vector:
    """The lower of the two in every lane."""
    return np.minimum(first, second)


def totals(array: Array) -> Vector:
    """Lane i is the sum of vector i, for the first 16 vectors of the array."""
    return array[: LANES**2].reshape(LANES, LANES).sum(1)


def transpose(source: Array, start: int, step: int, target: Array, to: int, stride: int) -> None:
    """Of a block of 16 x 16, with rows `step` apart in the source and `stride` in the target."""
    i, j = np.indices((LANES, LANES))
    target[to + j * stride + i] = source[start + i * step + j]
