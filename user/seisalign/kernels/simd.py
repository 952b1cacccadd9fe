"""A vector of 16 floats for kernels, held in registers.

LLVM will not vectorise a recursion or a short dot product by itself. With this type a kernel says
what it means, and LLVM maps it to whatever SIMD the machine has. Arrays are flat, contiguous
float32, and indices are not checked.

These are declarations, which only compiled code can call. `lowering` gives their instructions.
"""

from typing import Any, Protocol

from seisalign.kernels.arrays import Array

LANES = 16


class Vector(Protocol):
    def __add__(self, other: "Vector") -> "Vector": ...
    def __sub__(self, other: "Vector") -> "Vector": ...
    def __mul__(self, other: "Vector") -> "Vector": ...


def load(array: Array, index: Any) -> Vector:
    """array[index : index + 16]"""
    raise NotImplementedError


def store(array: Array, index: Any, value: Vector) -> None:
    """array[index : index + 16] = value"""
    raise NotImplementedError


def splat(number: Any) -> Vector:
    """The same number in every lane."""
    raise NotImplementedError


def lesser(first: Vector, second: Vector) -> Vector:
    """The lower of the two in every lane."""
    raise NotImplementedError


def totals(array: Array) -> Vector:
    """Lane i is the sum of vector i, for the first 16 vectors of the array."""
    raise NotImplementedError


def transpose(source: Array, start: int, step: int, target: Array, to: int, stride: int) -> None:
    """target[to + j * stride + i] = source[start + i * step + j] for a block of 16 x 16."""
    raise NotImplementedError
