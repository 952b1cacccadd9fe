"""Smooth division and local similarity (Fomel, 2007; Liu et al., 2009, eqs. 3 to 7).

The smooth ratio c of two images solves [I + S (A'A - I)] c = S A' num, where A multiplies by the
denominator, scaled to unit mean square, and S is triangle smoothing applied twice. Similarity
combines the ratio c1 of two images with the reverse ratio c2.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_pair, as_radii, one_of, positive, unit_peak
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.measures import combine_ratios
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.shaping import solve_shaping
from seisalign.surveys.access import Streamed, Surveys, as_surveys
from seisalign.surveys.tiles import Demand, Tile

Measure = Literal["madagascar", "product", "signed"]
MEASURES = get_args(Measure)
HALO_RADII = 6
CONVERGED = 300  # steps
SOLVER_COPIES = 7
DIRECT_RADIUS = 100  # samples


@takes_labelled
def local_ratio(
    numerator: ArrayLike | Streamed,
    denominator: ArrayLike | Streamed,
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
    radii = as_radii(radius, len(surveys.shapes[0]))
    tiles, steps, powers = _plan_divisions(surveys, radii, niter, eps, 1)
    return surveys.deliver(lambda t, a, b: divide(a, b, radii, steps, eps, powers(t)[0]), tiles)[0]


@takes_labelled
def local_similarity(
    first: ArrayLike | Streamed,
    second: ArrayLike | Streamed,
    *,
    radius: int | Sequence[int] = 1,
    niter: int = 20,
    eps: float = 0.0,
    measure: Measure = "madagascar",
) -> Array:
    """Local similarity of two images, as Madagascar's `sfsimilarity` gives it.

    Parameters
    ----------
    first, second, radius, niter, eps : as in `local_ratio`
    measure : how c1 = first / second and c2 = second / first are combined
        With p = sqrt|c1 c2|, "product" is c1 c2, as in the papers, and "madagascar" is
        ((1 + p) / 2)^4. Both take reversed polarity for a match. "signed" is p, negative if
        either ratio is.

    Examples
    --------
    >>> wave = np.sin(np.arange(100.0))
    >>> round(float(local_similarity(-wave, wave, radius=10, measure="signed")[50]), 2)
    -1.0

    References
    ----------
    Fomel, 2007, Local seismic attributes, doi:10.1190/1.2437573.
    """
    surveys = as_surveys({"the first image": first, "the second image": second})
    radii = as_radii(radius, len(surveys.shapes[0]))
    tiles, steps, powers = _plan_divisions(surveys, radii, niter, eps, 2)

    def work(tile: Tile, one: Array, other: Array) -> Array:
        return similarity(one, other, radii, steps, eps, measure, powers(tile))

    return surveys.deliver(work, tiles)[0]


@takes_labelled
def sliding_correlation(first: ArrayLike, second: ArrayLike, *, radius: int) -> Array:
    """The correlation coefficient in a window of `radius` samples either way along time.

    This is what local similarity improves on (Liu et al., 2009, eq. 2):
    sum(a b) / sqrt(sum(a^2) sum(b^2)).

    Examples
    --------
    >>> sliding_correlation([1, 2, 3], [2, 4, 6], radius=1).round(3).tolist()
    [1.0, 1.0, 1.0]
    """
    one, other = as_pair(first, second, ("the first image", "the second image"))
    return windowed_correlation(unit_peak(one), unit_peak(other), radius)


def windowed_correlation(first: Array, second: Array, radius: int) -> Array:
    pairs = (first, second), (first, first), (second, second)
    cross, one, other = (window_sums(a * b, radius) for a, b in pairs)
    return np.clip(quotient(cross, np.sqrt(one) * np.sqrt(other)), -1, 1)


def window_sums(traces: Array, radius: int) -> Array:
    require(radius >= 0, f"radius must not be negative, not {radius}")
    length = traces.shape[-1]
    if radius > DIRECT_RADIUS:  # running sums cost the same for any window, but round differently
        totals = np.cumsum(np.insert(traces, 0, 0, -1), -1, np.float64)
        ends = (np.clip(np.arange(length) + k, 0, length) for k in (radius + 1, -radius))
        return floats(np.subtract(*(totals.take(end, -1) for end in ends)))
    return Banded.sampling(np.ones_like, radius, np.arange(length), length).along(-1, traces)


def check_solver(niter: int, eps: float = 0.0) -> None:
    positive(niter=niter)
    require(0 <= eps < np.inf, f"eps must be zero or positive, not {eps}")


def similarity_from(forward: Array, reverse: Array, measure: Measure) -> Array:
    """Combine the two ratios. The result takes the place of `forward`."""
    one_of("measure", measure, MEASURES)
    return combine_ratios(forward, reverse, MEASURES.index(measure))


def first_smoothed_axis(radii: Sequence[int]) -> int:
    """The axes before this one index systems that are solved apart."""
    return next((axis for axis, radius in enumerate(radii) if radius > 1), len(radii) - 1)


def similarity(
    first: Array,
    second: Array,
    radii: Sequence[int],
    niter: int,
    eps: float,
    measure: Measure,
    powers: Sequence[Array | None] = (None, None),
) -> Array:
    """`local_similarity`, unchecked. A tile is given the `powers` of its two divisions."""
    forward = divide(first, second, radii, niter, eps, powers[0])
    reverse = divide(
        *reversed_terms(first, second, radii, eps, powers[0]), radii, niter, eps, powers[1]
    )
    return similarity_from(forward, reverse, measure)


def shaping_demand(lateral: Sequence[int], radii: Sequence[int], trace_bytes: float) -> Demand:
    return Demand(lateral, trace_bytes, [HALO_RADII * (radius - 1) for radius in radii])


def _plan_divisions(
    surveys: Surveys, radii: Sequence[int], niter: int, eps: float, count: int
) -> tuple[list[Tile], int, Callable[[Tile], list[Array | None]]]:
    """The tiles, the steps to take, and the powers that a tile needs for `count` divisions.

    A system that fits in memory takes Madagascar's steps exactly. One that has to be cut cannot, so
    its tiles share the survey's scale and iterate until they converge.
    """
    check_solver(niter, eps)
    shape, axis = surveys.shapes[0], first_smoothed_axis(radii)
    tiles = surveys.tiles(
        shaping_demand(shape[:-1], radii[:-1], 4 * (SOLVER_COPIES + 5) * shape[-1])
    )
    powers: list[Array] = []

    def own_powers(tile: Tile) -> list[Array | None]:
        return [*(power[tile.core[:axis]] for power in powers), None, None][:2]

    def energy(tile: Tile, one: Array, other: Array) -> Array:
        """Of the denominator of the first division that has no power yet."""
        terms = one[tile.crop], other[tile.crop]
        if powers:
            terms = reversed_terms(*terms, radii, eps, own_powers(tile)[0])
        share = prod(terms[1].shape[axis:]) / prod(shape[axis:])
        return share * system_powers(damped(*terms, eps)[1], radii)

    if all(tile.core[axis:] == tiles[0].core[axis:] for tile in tiles):
        return tiles, niter, own_powers
    for _ in range(count):
        power = np.zeros(shape[:axis])
        for tile, part in zip(tiles, surveys.map(energy, tiles, "scaling"), strict=True):
            power[tile.core[:axis]] += part
        powers.append(power)
    return tiles, max(niter, CONVERGED), own_powers


def reversed_terms(
    numerator: Array, denominator: Array, radii: Sequence[int], eps: float, power: Array | None
) -> tuple[Array, Array]:
    """Of the reverse division, as the first left them. Madagascar does so, and `eps` feels it."""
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


def divide(
    numerator: Array,
    denominator: Array,
    radii: Sequence[int],
    niter: int,
    eps: float = 0.0,
    power: Array | None = None,
) -> Array:
    """`local_ratio`, unchecked. A tile is given the mean square, `power`, of its whole system."""
    axis = first_smoothed_axis(radii)
    shape = (-1, *numerator.shape[axis:])
    top, bottom = damped(numerator, denominator, eps)
    top, bottom = top.reshape(shape), bottom.reshape(shape)
    each_system = -1, *[1] * (len(shape) - 1)

    # The solution is linear in the numerator, so its own size is set aside to keep sums in range.
    def peaks() -> Array:
        flat = top.reshape(len(top), -1)
        return np.asarray(np.maximum(flat.max(1), -flat.min(1)))

    def scales() -> Array:
        return _unit_scale(bottom.reshape(denominator.shape), radii, power)

    size, scale = (x.reshape(each_system) for x in each(lambda f: f(), (peaks, scales)))
    weight, rhs = each(
        lambda x: x[0] * x[1], ((bottom, scale), (top, quotient(np.float32(1), size)))
    )
    rhs *= weight
    weight *= weight
    ratio = solve_shaping(weight, rhs, radii[axis:], niter)
    ratio *= size * scale
    return ratio.reshape(numerator.shape)
