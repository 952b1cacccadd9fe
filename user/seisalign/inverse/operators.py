"""Linear operators. `A + B` and `A @ B` compose them as they would matrices.

A new operator needs only `apply` and `adjoint`. One that a profile shows to matter can also fuse
the steps of `normal` into a kernel, and say more exactly what its `curvature` is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisalign.inverse.curvature import Curvature
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.banded import convolve
from seisalign.kernels.strains import add_product

# A function that adds its part of a sum to some rows of the first axis. A sum is taken one slab of
# rows at a time, so that the slab stays in the cache from one term to the next.
Addend = Callable[[Array, slice], None]


def addend_of(values: Array) -> Addend:
    """Offer values that are already computed as a part of a sum."""

    def add(out: Array, rows: slice) -> None:
        out[rows] += values[rows]

    return add


class Operator(ABC):
    """A linear operator A. In the methods below, W is a diagonal matrix of `weights`."""

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """Return A x."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """Return A' y."""

    def weighted_adjoint(self, weights: Array, y: Array) -> Addend:
        """Return A' W y, as a part of a sum."""
        return addend_of(self.adjoint(weights * y))

    def normal(self, weights: Array, x: Array) -> Addend:
        """Return A' W A x, as a part of a sum."""
        return self.weighted_adjoint(weights, self.apply(x))

    def curvature(self, weights: Array) -> Curvature:
        """Sketch A' W A. By default that is the mean of its diagonal, from one random probe."""
        signs = np.random.default_rng(0).choice(floats([-1, 1]), weights.shape)
        return Curvature(diagonal=float(np.mean(self.adjoint(np.sqrt(weights) * signs) ** 2)))

    def __add__(self, other: "Operator") -> "Operator":
        return Sum(self, other)

    def __matmul__(self, other: "Operator") -> "Operator":
        return Product(self, other)


@dataclass(frozen=True)
class Sum(Operator):
    first: Operator
    second: Operator

    def apply(self, x: Array) -> Array:
        return self.first.apply(x) + self.second.apply(x)

    def adjoint(self, y: Array) -> Array:
        return self.first.adjoint(y) + self.second.adjoint(y)


@dataclass(frozen=True)
class Product(Operator):
    outer: Operator
    inner: Operator

    def apply(self, x: Array) -> Array:
        return self.outer.apply(self.inner.apply(x))

    def adjoint(self, y: Array) -> Array:
        return self.inner.adjoint(self.outer.adjoint(y))


class Identity(Operator):
    def apply(self, x: Array) -> Array:
        return x

    def adjoint(self, y: Array) -> Array:
        return y

    def normal(self, weights: Array, x: Array) -> Addend:
        if x.dtype != np.float32:  # the kernel is for images, which are in single precision
            return super().normal(weights, x)
        return lambda out, rows: add_product(out[rows], weights[rows], x[rows])

    def curvature(self, weights: Array) -> Curvature:
        return Curvature(diagonal=weights)


@dataclass(frozen=True)
class Diagonal(Operator):
    """Multiplies each value by its own factor."""

    factors: Array | float

    def apply(self, x: Array) -> Array:
        return self.factors * x

    def adjoint(self, y: Array) -> Array:
        return self.factors * y

    def curvature(self, weights: Array) -> Curvature:
        return Curvature(diagonal=weights * self.factors**2)


@dataclass(frozen=True)
class FirstDifference(Operator):
    """Takes the difference from each value to the next along an axis, and so has one fewer."""

    axis: int

    def apply(self, x: Array) -> Array:
        return np.diff(x, axis=self.axis)

    def adjoint(self, y: Array) -> Array:
        out = self._padded(y)
        np.moveaxis(out, self.axis, 0)[1:] -= np.moveaxis(y, self.axis, 0)
        return np.negative(out, out=out)

    def curvature(self, weights: Array) -> Curvature:
        return Curvature(links={self.axis % weights.ndim: self._padded(weights)})

    def _padded(self, differences: Array) -> Array:
        """Append a zero for the last value, which has no neighbour."""
        shape = list(differences.shape)
        shape[self.axis] = 1
        return np.concatenate([differences, np.zeros(shape, differences.dtype)], self.axis)


class RunningSum(Operator):
    """Integrates along the last axis, from its start to the middle of each sample."""

    def apply(self, x: Array) -> Array:
        return np.cumsum(x, -1) - x / 2

    def adjoint(self, y: Array) -> Array:
        return self.apply(y[..., ::-1])[..., ::-1]

    def curvature(self, weights: Array) -> Curvature:
        return Curvature(running_sum=weights)


@dataclass(frozen=True)
class Convolution(Operator):
    """Convolves along the last axis with an odd number of taps, whose middle one is at lag zero."""

    taps: Array

    def apply(self, x: Array) -> Array:
        return convolve(x, self.taps)

    def adjoint(self, y: Array) -> Array:
        return convolve(y, self.taps[::-1])

    def curvature(self, weights: Array) -> Curvature:
        return Curvature(filtered=((weights, self.taps),))
