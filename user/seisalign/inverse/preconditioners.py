"""Approximate inverses of a Hessian, each built from the `Curvature` that the terms report.

The `active` set marks the values that are held at a bound. A step leaves them where they are.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from seisalign.inverse.curvature import Curvature
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.pentadiagonal import factored, preconditioned
from seisalign.kernels.runtime.slabs import tracewise

Inverse = Callable[[Array], Array]
Preconditioner = Callable[[Curvature, Array], Inverse]

NEIGHBOUR_SHARE = 0.06  # of the links to other lines, since neighbours mostly move alike
SPIKE_SHARE = 0.15  # of a filter's power; a full spike would be too stiff outside its band
ACTIVE_STIFFNESS = 100  # times the largest diagonal weight, which holds an active value still


def by_diagonal(curvature: Curvature, active: Array) -> Inverse:
    """Divide by the diagonal of the Hessian."""
    diagonal = curvature.diagonal + np.expand_dims(curvature.total, -1)
    for weights in curvature.links.values():
        diagonal = diagonal + 2 * weights
    for weights, taps in curvature.filtered:
        diagonal = diagonal + weights * np.sum(taps**2)
    if np.ndim(curvature.running_sum):
        diagonal = diagonal + np.flip(np.cumsum(np.flip(curvature.running_sum, -1), -1), -1)
    factors = quotient(~active, diagonal)
    return lambda residual: (factors * residual).astype(residual.dtype)


def by_lines(curvature: Curvature, active: Array) -> Inverse:
    """Solve each line along the last axis alone, which takes running sums into account exactly."""
    last_axis = active.ndim - 1
    across = [weights for axis, weights in curvature.links.items() if axis != last_axis]
    stiffness = np.float32(ACTIVE_STIFFNESS * np.max(curvature.diagonal))

    def full(weights: Array | float) -> Array:
        return np.broadcast_to(np.asarray(weights, np.float32), active.shape)

    links = full(curvature.links.get(last_axis, 0.0))
    for weights, taps in curvature.filtered:
        # The filter is taken for the first difference of a spike, so that it adds to the links.
        power = np.float32(SPIKE_SHARE * np.sum(np.cumsum(taps) ** 2))
        links = _with_filter(links, weights, power)
    factors = factored(
        running_sum=full(curvature.running_sum),
        diagonal=_line_diagonal(full(curvature.diagonal), active, stiffness, *across),
        links=links,
        total=np.broadcast_to(curvature.total, active.shape[:-1]),
        active=active,
    )
    return partial(preconditioned, factors)


@tracewise
def _line_diagonal(diagonal: Array, active: Array, stiffness: np.float32, *across: Array) -> Array:
    return diagonal + np.float32(NEIGHBOUR_SHARE) * sum(across) + stiffness * active


@tracewise
def _with_filter(links: Array, weights: Array, power: np.float32) -> Array:
    total = links.copy()
    total[..., :-1] += power * np.sqrt(weights[..., :-1] * weights[..., 1:])
    return total
