"""A penalty that keeps most values near zero and lets a few be large (eq. 9).

R(d) = sum of (2 strength / power) (G d^2 + floor^2)^(power / 2), with G a Gaussian window, so that
neighbours are large together, as along an edge. A power of 2 would be a Gaussian prior and 1 is
total variation. Below 1, a large value costs little more than a small one, and is not shrunk.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian, gaussian_rows
from seisalign.kernels.powers import powers
from seisalign.kernels.runtime.slabs import by_slabs


@dataclass(frozen=True)
class Sparsity:
    """Values are measured in a `unit`, and `radii`, those of the window, in samples.

    Along its first `thinned` axes the window is taken only at every second sample.
    """

    strength: float | Array
    power: float
    floor: float
    unit: float
    radii: Sequence[float]
    thinned: int = 0

    def penalty(self, values: Array) -> tuple[float, Array]:
        """R, and the weights w for which its gradient is 2 w d.

        R is concave in d^2, so whatever lowers the sum of w d^2 lowers R at least as much.
        """
        if not values.size:
            return 0.0, values
        halved = list(map(_halving, self.radii[: self.thinned], values.shape))
        down, up = ([x[k] for x in halved] for k in (0, 1))
        rest = [0] * self.thinned + [*self.radii[self.thinned :]]
        squares = gaussian(separable(by_slabs(np.square, values), down), rest)
        strength = np.broadcast_to(self.strength, values.shape)[(np.s_[::2],) * self.thinned]
        factors = by_slabs(np.multiply, strength, np.float32(2**self.thinned / self.unit**2))
        prices, weights = powers(squares, factors, self.unit**-2, self.floor**2, self.power / 2)
        value = 2 / self.power * self.unit**2 * float(prices.sum(dtype=float))
        return value, separable(gaussian(weights, rest), up)


@lru_cache(maxsize=64)
def _halving(radius: float, length: int) -> tuple[Banded, Banded]:
    """The windows about every second sample, and their adjoint."""
    windows = gaussian_rows(radius, np.arange(0, length, 2) + (1 - length % 2) / 2, length)
    return windows, windows.transposed(length)
