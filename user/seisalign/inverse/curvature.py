"""A sketch of a Hessian, to which every term adds its share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from seisalign.kernels.arrays import Array


@dataclass(frozen=True)
class Curvature:
    """The weights of a sum of squares that is simple enough to be inverted quickly.

    Preconditioners and error estimates are built from it, so they allow for every term without
    knowing of any. A line of the unknown runs along its last axis.

    Attributes
    ----------
    diagonal : the weight of each value
    links : by axis, the weight of the difference from each value to the next
    running_sum : the weight of the sum of a line up to each value
    total : the weight of the sum of each whole line
    filtered : pairs of weights and taps, for the lines after a convolution with those taps
    """

    diagonal: Array | float = 0.0
    links: Mapping[int, Array] = field(default_factory=dict)
    running_sum: Array | float = 0.0
    total: Array | float = 0.0
    filtered: tuple[tuple[Array, Array], ...] = ()

    def __add__(self, other: "Curvature") -> "Curvature":
        links = dict(self.links)
        for axis, weights in other.links.items():
            links[axis] = links[axis] + weights if axis in links else weights
        return Curvature(
            diagonal=_added(self.diagonal, other.diagonal),
            links=links,
            running_sum=_added(self.running_sum, other.running_sum),
            total=_added(self.total, other.total),
            filtered=self.filtered + other.filtered,
        )


def _added(one: Array | float, other: Array | float) -> Array | float:
    """Add two weights. Most terms lack most kinds, and a large array is not copied for a zero."""
    if isinstance(other, float) and other == 0:
        return one
    if isinstance(one, float) and one == 0:
        return other
    return one + other
