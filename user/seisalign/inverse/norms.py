"""Norms, which say how costly a residual is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian, gaussian_rows
from seisalign.kernels.powers import powers
from seisalign.kernels.runtime.slabs import by_slabs, tracewise


class Norm(Protocol):
    def measure(self, values: Array) -> tuple[float, Array]:
        """Return the norm, and the weights w for which its gradient is w times the values."""


@dataclass(frozen=True)
class Squares:
    """The norm of Gaussian values, whose `precision` is one over their variance."""

    precision: Array | float = 1.0

    def measure(self, values: Array) -> tuple[float, Array]:
        weights = np.broadcast_to(np.asarray(self.precision, values.dtype), values.shape)
        return float(_weighted_squares(values, weights).sum(dtype=float)), weights


@tracewise
def _weighted_squares(values: Array, weights: Array) -> Array:
    return np.vecdot(weights * values, values)


@dataclass(frozen=True)
class OneSided:
    """The norm of values that are expected to have the sign of their `precision`.

    Those that have it cost nothing, and the others are Gaussian.
    """

    precision: Array

    def measure(self, values: Array) -> tuple[float, Array]:
        return Squares(_against(values, self.precision)).measure(values)


@tracewise
def _against(values: Array, precision: Array) -> Array:
    return np.abs(precision) * (values * precision < 0)


@dataclass(frozen=True)
class Sparsity:
    """A norm that keeps most values near zero and lets a few be large (docs/theory.md, eq. 9).

    R(d) = sum of (2 strength / power) (G d^2 + floor^2)^(power / 2), where G is a Gaussian window,
    so that neighbours are large together, as along an edge. R is concave in d^2, so whatever lowers
    the weighted sum of squares lowers R at least as much.

    Attributes
    ----------
    power : 2 would be a Gaussian, and 1 total variation; below 1, a large value is not shrunk
    floor : values smaller than this count as none
    unit : that in which the values and the floor are measured
    radii : those of the window, in samples
    halved_axes : along so many leading axes the window is taken only at every second sample
    beside : the values of another field, in the same unit, whose squares count with these
    """

    strength: float | Array
    power: float
    floor: float
    unit: float
    radii: Sequence[float]
    halved_axes: int = 0
    beside: Array | None = None

    def measure(self, values: Array) -> tuple[float, Array]:
        if not values.size:
            return 0.0, values
        halved = self.halved_axes
        halvings = list(map(_halving, self.radii[:halved], values.shape))
        other_radii = [0] * halved + list(self.radii[halved:])

        squares = by_slabs(np.square, values)
        if self.beside is not None:
            squares += self.beside**2
        squares = separable(squares, [window for window, _ in halvings])
        squares = gaussian(squares, other_radii)
        strength = np.broadcast_to(self.strength, values.shape)[(np.s_[::2],) * halved]
        factors = by_slabs(np.multiply, strength, np.float32(2**halved / self.unit**2))
        costs, slopes = powers(squares, factors, self.unit**-2, self.floor**2, self.power / 2)

        value = 2 / self.power * self.unit**2 * float(costs.sum(dtype=float))
        weights = separable(gaussian(slopes, other_radii), [adjoint for _, adjoint in halvings])
        return value, weights


@lru_cache(maxsize=64)
def _halving(radius: float, length: int) -> tuple[Banded, Banded]:
    """Return the windows about every second sample, and their adjoint."""
    centres = np.arange(0, length, 2) + (1 - length % 2) / 2
    windows = gaussian_rows(radius, centres, length)
    return windows, windows.transposed(length)
