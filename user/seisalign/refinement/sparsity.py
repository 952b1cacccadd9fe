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
from seisalign.kernels.slabs import by_slabs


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

        def priced(squares: Array, strength: Array) -> tuple[Array, Array]:
            squares = squares * np.float32(self.unit**-2) + np.float32(self.floor**2)
            # This way to a power is far faster than **.
            prices = strength * np.exp(np.float32(self.power / 2) * np.log(squares))
            return prices.sum(-1), prices / (squares * np.float32(self.unit**2 / share))

        squares, share = by_slabs(np.square, values), 2**self.thinned
        halved = list(map(_halving, self.radii[: self.thinned], values.shape))
        down, up = ([x[k] for x in halved] for k in (0, 1))
        rest = [0] * self.thinned + [*self.radii[self.thinned :]]
        strength = np.broadcast_to(np.asarray(self.strength, np.float32), values.shape)
        strength = strength[(np.s_[::2],) * self.thinned]
        prices, weights = by_slabs(priced, gaussian(separable(squares, down), rest), strength)
        value = 2 * share / self.power * float(prices.sum(dtype=float))
        return value, separable(gaussian(weights, rest), up)


@lru_cache(maxsize=64)
def _halving(radius: float, length: int) -> tuple[Banded, Banded]:
    """The windows about every second sample, and their adjoint."""
    windows = gaussian_rows(radius, np.arange(0, length, 2) + (1 - length % 2) / 2, length)
    return windows, windows.transposed(length)
