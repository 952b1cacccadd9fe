"""Smooth division by shaping regularization (Fomel, 2007; Liu et al., 2009, eqs. 6 and 7).

The smooth ratio c of a numerator b and a denominator a solves

    [I + S (A'A - I)] c = S A' b,

where A multiplies by the denominator, and S is triangle smoothing applied twice. Both images are
first scaled so that the denominator has unit mean square, which makes the papers' lambda one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_radii, positive
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.shaping import solve_shaping
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.tiles import Demand, Tile

HALO_RADII = 6  # beyond which one trace no longer moves the ratio at another
CONVERGED = 300  # steps, after which the ratio no longer depends on its tiles
SOLVER_COPIES = 7  # of an image, which the solver holds


@takes_labelled
def local_ratio(
    numerator: ArrayLike,
    denominator: ArrayLike,
    *,
    radius: int | Sequence[int] = 1,
    niter: int = 100,
    eps: float = 0.0,
) -> Array:
    """Divide smoothly, as Madagascar's `sfdivn` does.

    The ratio c solves [I + S (A'A - I)] c = S A' numerator, where A multiplies by the denominator
    and S smooths.

    Parameters
    ----------
    numerator, denominator : arrays of one shape
    radius : triangle radius in samples, for time alone or for each axis
        The leading axes that are not smoothed are solved apart.
    niter : the most conjugate-gradient steps
    eps : if positive, both are first divided by sqrt(denominator^2 + eps^2)

    Examples
    --------
    >>> wave = np.sin(np.arange(100.0))
    >>> local_ratio(3 * wave, wave, radius=10)[48:51].round(2).tolist()
    [3.0, 3.0, 3.0]

    References
    ----------
    Fomel, 2007, Local seismic attributes, doi:10.1190/1.2437573.
    """
    surveys = as_surveys({"the numerator": numerator, "the denominator": denominator})
    return surveys.evaluate(tiled_ratio(surveys, radius, niter, eps))


def divide(
    numerator: Array,
    denominator: Array,
    radii: Sequence[int],
    niter: int,
    eps: float = 0.0,
    power: Array | None = None,
) -> Array:
    """Solve the equation above. A tile is given the mean square, `power`, of its whole system."""
    numerator, denominator = damped(numerator, denominator, eps)
    axis = first_smoothed_axis(radii)
    systems = (-1, *numerator.shape[axis:])
    for_each_system = (-1, *[1] * (len(systems) - 1))
    scale = _unit_scale(denominator, radii, power).reshape(for_each_system)
    # The ratio is linear in the numerator, whose size is set aside to keep the sums in range.
    flat = numerator.reshape(len(scale), -1)
    size = np.maximum(flat.max(1), -flat.min(1)).reshape(for_each_system)

    a = denominator.reshape(systems) * scale
    a_times_b = numerator.reshape(systems) * quotient(np.float32(1), size)
    a_times_b *= a
    ratio = solve_shaping(np.square(a, out=a), a_times_b, radii[axis:], niter)
    ratio *= size * scale
    return ratio.reshape(numerator.shape)


def tiled_ratio(
    surveys: Surveys, radius: int | Sequence[int], niter: int, eps: float
) -> Tiled[Array, None]:
    """Prepare `local_ratio` for a numerator and a denominator of any size."""
    radii = as_radii(radius, len(surveys.shapes[0]))
    plan = plan_divisions(surveys, radii, niter, eps, count=1)

    def compute(tile: Tile, numerator: Array, denominator: Array) -> Array:
        return divide(numerator, denominator, radii, plan.niter, eps, plan.power(0, tile))

    return Tiled(plan.tiles, compute)


@dataclass(frozen=True)
class DivisionPlan:
    """The tiles of some divisions, and the steps that each is to take.

    If the tiles cut a system, `powers` has the mean square of each whole denominator.
    """

    tiles: Sequence[Tile]
    niter: int
    powers: Sequence[Array] = ()

    def power(self, number: int, tile: Tile) -> Array | None:
        if not self.powers:
            return None
        return self.powers[number][tile.core[: self.powers[number].ndim]]


def plan_divisions(
    surveys: Surveys, radii: Sequence[int], niter: int, eps: float, count: int
) -> DivisionPlan:
    """Plan the division of two surveys, and if `count` is two, the reverse division too.

    A system that fits in memory takes Madagascar's steps exactly. One that has to be cut cannot, so
    its tiles share the survey's scale and iterate until they converge.
    """
    check_solver(niter, eps)
    shape, axis = surveys.shapes[0], first_smoothed_axis(radii)
    trace_bytes = 4 * (SOLVER_COPIES + 5) * shape[-1]
    tiles = surveys.tiles(shaping_demand(shape[:-1], radii[:-1], trace_bytes))
    if all(tile.core[axis:] == tiles[0].core[axis:] for tile in tiles):
        return DivisionPlan(tiles, niter)

    def share_of_power(so_far: DivisionPlan, tile: Tile, first: Array, second: Array) -> Array:
        terms = first[tile.crop], second[tile.crop]
        if so_far.powers:
            terms = reversed_terms(*terms, radii, eps, so_far.power(0, tile))
        _, denominator = damped(*terms, eps)
        return (
            system_powers(denominator, radii) * prod(denominator.shape[axis:]) / prod(shape[axis:])
        )

    plan = DivisionPlan(tiles, max(niter, CONVERGED))
    for _ in range(count):
        power = np.zeros(shape[:axis])
        shares = surveys.map(partial(share_of_power, plan), tiles, "scaling")
        for tile, share in zip(tiles, shares, strict=True):
            power[tile.core[:axis]] += share
        plan = replace(plan, powers=[*plan.powers, power])
    return plan


def check_solver(niter: int, eps: float = 0.0) -> None:
    positive(niter=niter)
    require(0 <= eps < np.inf, f"eps must be zero or positive, not {eps}")


def first_smoothed_axis(radii: Sequence[int]) -> int:
    """The axes before this one index systems that are solved apart."""
    return next((axis for axis, radius in enumerate(radii) if radius > 1), len(radii) - 1)


def shaping_demand(lateral: Sequence[int], radii: Sequence[int], trace_bytes: float) -> Demand:
    return Demand(lateral, trace_bytes, [HALO_RADII * (radius - 1) for radius in radii])


def reversed_terms(
    numerator: Array, denominator: Array, radii: Sequence[int], eps: float, power: Array | None
) -> tuple[Array, Array]:
    """Swap the terms as the first division left them. Madagascar does so, and `eps` feels it."""
    if eps == 0:
        return denominator, numerator
    top, bottom = damped(numerator, denominator, eps)
    scale = _unit_scale(bottom, radii, power)
    return bottom * scale, top * scale


def damped(numerator: Array, denominator: Array, eps: float) -> tuple[Array, Array]:
    if eps == 0:
        return numerator, denominator
    factor = quotient(np.float32(1), np.hypot(denominator, np.float32(eps)))
    return numerator * factor, denominator * factor


def system_powers(image: Array, radii: Sequence[int]) -> Array:
    """The mean square of each system that is solved apart."""
    return mean_square(image.reshape(*image.shape[: first_smoothed_axis(radii)], -1), axis=-1)


def _unit_scale(denominator: Array, radii: Sequence[int], power: Array | None) -> Array:
    scale = floats(
        quotient(1.0, np.sqrt(system_powers(denominator, radii) if power is None else power))
    )
    return scale.reshape(*scale.shape, *[1] * (denominator.ndim - scale.ndim))
