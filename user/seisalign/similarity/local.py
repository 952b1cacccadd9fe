"""Local similarity (Fomel, 2007; Liu et al., 2009, eqs. 3 to 7).

The squared correlation of two signals is the product c1 c2 of the least-squares ratio of one to the
other, and of the reverse ratio. Local similarity lets both ratios vary smoothly.
"""

from collections.abc import Sequence
from typing import Literal, get_args

from numpy.typing import ArrayLike

from seisalign.core.checks import as_radii, one_of
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array
from seisalign.kernels.measures import combine_ratios
from seisalign.similarity.division import divide, plan_divisions, reversed_terms
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.tiles import Tile

Measure = Literal["madagascar", "product", "signed"]
MEASURES = get_args(Measure)


@takes_labelled
def local_similarity(
    first: ArrayLike,
    second: ArrayLike,
    *,
    radius: int | Sequence[int] = 1,
    niter: int = 20,
    eps: float = 0.0,
    measure: Measure = "madagascar",
) -> Array:
    """Measure the local similarity of two images, as Madagascar's `sfsimilarity` does.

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
    return surveys.evaluate(tiled_similarity(surveys, radius, niter, eps, measure))


def tiled_similarity(
    surveys: Surveys, radius: int | Sequence[int], niter: int, eps: float, measure: Measure
) -> Tiled[Array, None]:
    """Prepare `local_similarity` for two images of any size."""
    radii = as_radii(radius, len(surveys.shapes[0]))
    plan = plan_divisions(surveys, radii, niter, eps, count=2)

    def compute(tile: Tile, first: Array, second: Array) -> Array:
        powers = plan.power(0, tile), plan.power(1, tile)
        return similarity(first, second, radii, plan.niter, eps, measure, powers)

    return Tiled(plan.tiles, compute)


def similarity(
    first: Array,
    second: Array,
    radii: Sequence[int],
    niter: int,
    eps: float,
    measure: Measure,
    powers: Sequence[Array | None] = (None, None),
) -> Array:
    """Combine the two smooth ratios. A tile is given the `powers` of its two divisions."""
    forward = divide(first, second, radii, niter, eps, powers[0])
    second, first = reversed_terms(first, second, radii, eps, powers[0])
    reverse = divide(second, first, radii, niter, eps, powers[1])
    return similarity_from(forward, reverse, measure)


def similarity_from(forward: Array, reverse: Array, measure: Measure) -> Array:
    """Combine the two ratios. The result takes the place of `forward`."""
    one_of("measure", measure, MEASURES)
    return combine_ratios(forward, reverse, MEASURES.index(measure))
