"""A penalty that keeps most values near zero and lets a few be large (eq. 9).

R(d) = sum of (2 strength / power) (G d^2 + floor^2)^(power / 2), with G a Gaussian window, so that
neighbours are large together, as along an edge. A power of 2 would be a Gaussian prior and 1 is
total variation. Below 1, a large value costs little more than a small one, and is not shrunk.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian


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
        squares = gaussian(np.square(values / np.float32(self.unit)), self.radii)
        squares += np.float32(self.floor**2)
        prices = self.strength * squares ** np.float32(self.power / 2)
        weights = gaussian(prices / squares, self.radii) / np.float32(self.unit**2)
        return 2 / self.power * float(prices.sum(dtype=float)), weights


def local_variance(precision: Callable[[float], Array], links: Sequence[Array]) -> Array:
    """Of a field whose precision at each place is taken to hold everywhere (eq. 15).

    `precision` gives it for a frequency in time, in radians a sample, and the `links` weigh the
    differences between neighbours along each lateral axis.
    """
    edges = np.array([0, 0.03, 0.12, 0.4, 1.2, np.pi])
    bands = list(zip((edges[1:] + edges[:-1]) / 2, np.diff(edges) / np.pi, strict=True))

    def across(own: Array, links: Sequence[Array]) -> Array:
        if len(links) > 1:
            return floats(sum(x * across(own + links[0] * k**2, links[1:]) for k, x in bands))
        return 1 / (np.sqrt(own) * np.sqrt(own + 4 * links[0])) if links else 1 / own

    return floats(sum(share * across(precision(frequency), links) for frequency, share in bands))
