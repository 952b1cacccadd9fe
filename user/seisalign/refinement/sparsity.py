"""A penalty that keeps most values near zero and lets a few be large (eq. 9).

R(d) = sum of (2 strength / power) (G d^2 + floor^2)^(power / 2), with G a Gaussian window, so that
neighbours are large together, as along an edge. A power of 2 would be a Gaussian prior and 1 is
total variation. Below 1, a large value costs little more than a small one, and is not shrunk.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.threads import CACHED_SAMPLES, each, runs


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
        squares = values * np.float32(1 / self.unit)
        squares = gaussian(np.square(squares, out=squares), self.radii)
        squares += np.float32(self.floor**2)
        prices = np.log(squares)  # this way to a power is far faster than **
        np.exp(np.multiply(prices, np.float32(self.power / 2), out=prices), out=prices)
        prices *= self.strength
        value = 2 / self.power * float(prices.sum(dtype=float))
        squares *= np.float32(self.unit**2)
        return value, gaussian(np.divide(prices, squares, out=prices), self.radii)


def local_variance(precision: Callable[[float], Array], links: Sequence[Array]) -> Array:
    """Of a field whose precision at each place is taken to hold everywhere (eq. 15).

    `precision` gives it for a frequency in time, in radians a sample, and the `links` weigh the
    differences between neighbours along each lateral axis.
    """
    edges = 0, 0.03, 0.12, 0.4, 1.2, np.pi
    bands = [((low + high) / 2, (high - low) / np.pi) for low, high in pairwise(edges)]

    def across(own: Array, links: Sequence[Array]) -> Array:
        if len(links) > 1:
            return floats(sum(x * across(own + links[0] * k**2, links[1:]) for k, x in bands))
        return 1 / (np.sqrt(own) * np.sqrt(own + 4 * links[0])) if links else 1 / own

    def of_band(own: Array) -> Array:
        wide = [np.broadcast_to(x, own.shape) for x in links]
        slabs = runs(len(own), CACHED_SAMPLES // 8 // own[0].size)
        return np.concatenate(each(lambda at: across(own[at], [x[at] for x in wide]), slabs))

    return floats(sum(share * of_band(precision(frequency)) for frequency, share in bands))
