"""The correlation coefficient in a sliding window (Liu et al., 2009, eq. 2)."""

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_pair, unit_peak
from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded

DIRECT_RADIUS = 100  # samples


@takes_labelled
def sliding_correlation(first: ArrayLike, second: ArrayLike, *, radius: int) -> Array:
    """Return the correlation coefficient in a window of `radius` samples either way along time.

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
