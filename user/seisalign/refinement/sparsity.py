"""A penalty that keeps most values near zero and lets a few be large (eq. 9).

R(d) = sum of (2 strength / power) (G d^2 + floor^2)^(power / 2), with G a Gaussian window, so that
neighbours are large together, as along an edge. A power of 2 would be a Gaussian prior and 1 is
total variation. Below 1, a large value costs little more than a small one, and is not shrunk.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.slabs import by_slabs


@dataclass(frozen=True)
class Sparsity:
    """Values are measured in a `unit`, and `radii`, those of the window, in samples."""

    strength: float | Array
    power: float
    floor: float
    unit: float
    radii: Sequence[float]

    def penalty(self, values: Array) -> tuple[float, Array]:
        """R, and the weights w for which its gradient is 2 w d.

        R is concave in d^2, so whatever lowers the sum of w d^2 lowers R at least as much.
        """
        if not values.size:
            return 0.0, values

        def priced(squares: Array, strength: Array) -> tuple[Array, Array]:
            squares = squares + np.float32(self.floor**2)
            # This way to a power is far faster than **.
            prices = strength * np.exp(np.float32(self.power / 2) * np.log(squares))
            return prices.sum(-1), prices / (squares * np.float32(self.unit**2))

        squares = by_slabs(lambda x: np.square(x * np.float32(1 / self.unit)), values)
        prices, weights = by_slabs(priced, gaussian(squares, self.radii), self.strength)
        return 2 / self.power * float(prices.sum(dtype=float)), gaussian(weights, self.radii)
