"""The signal-to-noise ratio of a stack, in decibels (Liu et al., 2009, eqs. 12 to 14).

Both estimates come from small matrices of products, which add up over the parts of a line.
"""

from functools import reduce
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.errors import require
from seisalign.kernels.arrays import Array
from seisalign.surveys.access import Surveys, as_surveys
from seisalign.surveys.tiles import Demand, by_trace


def stack_snr(
    stack: ArrayLike,
    signal: ArrayLike | None = None,
    *,
    rescale: bool = False,
) -> float:
    """Return the S/N in decibels, against a known `signal` or else by singular values.

    With a signal s it is 10 log10(sum s^2 / sum (stack - s)^2). With `rescale`, the stack is first
    given the one scale factor that best fits the signal. Without a signal, what all traces share is
    taken for it, which suits flat events only.

    Examples
    --------
    >>> round(stack_snr([1.1, -1.1], [1, -1]), 1)
    20.0

    References
    ----------
    Liu, Fomel, Jin and Chen, 2009, Stacking seismic data using local correlation,
    equations 12 and 14.
    """
    surveys = as_surveys({"the stack": stack} | ({} if signal is None else {"the signal": signal}))
    return survey_snr(surveys, rescale)


def survey_snr(surveys: Surveys, rescale: bool) -> float:
    """Measure it for a stack of any size. A second survey, if there is one, is the signal."""
    *lateral, length = shape = surveys.shapes[0]
    if len(surveys.shapes) > 1:
        tiles = surveys.tiles(by_trace(shape, 10))
        parts = surveys.map(lambda _, *images: error_products(*images), tiles, "summing")
        return known_snr(np.sum(parts, axis=0), rescale)
    # The products are taken along the shorter side, which bounds their size.
    traces = prod(lateral)
    if traces < length:
        surveys.tiles(Demand((), 8 * (2 * traces * length + 4 * traces**2)))
        section = surveys.traces(np.arange(traces))[0].astype(float)
        return singular_snr(section @ section.T, traces)
    surveys.tiles(Demand((), 8 * 4 * length**2))
    tiles = surveys.tiles(by_trace(shape, 10))
    products = (surveys.map(lambda _, x: time_products(x), [tile], "summing")[0] for tile in tiles)
    return singular_snr(reduce(np.add, products), traces)


def error_products(stack: Array, signal: Array) -> Array:
    both = np.array([signal.ravel(), stack.ravel().astype(float) - signal.ravel()])
    return np.einsum("it,jt->ij", both, both)


def known_snr(products: Array, rescale: bool) -> float:
    (signal, cross), (_, noise) = products
    require(signal > 0, "the signal is zero everywhere")
    if rescale:
        stack = signal + 2 * cross + noise
        noise = (signal * noise - cross**2) / stack if stack > 0 else signal
    return _decibels(signal, noise)


def time_products(section: Array) -> Array:
    traces = section.reshape(-1, section.shape[-1]).astype(float)
    return traces.T @ traces


def singular_snr(products: Array, traces: int) -> float:
    rank = min(traces, len(products))
    require(rank > 1, "an S/N by singular values needs several traces; give the known signal")
    largest = np.linalg.eigvalsh(products)[-1]
    require(largest > 0, "the stack is zero everywhere")
    noise = (np.trace(products) - largest) / (rank - 1)
    return _decibels(largest - noise, noise)


def _decibels(signal: float, noise: float) -> float:
    if noise <= 0 or signal <= 0:
        return np.inf if signal > 0 else -np.inf
    return float(10 * np.log10(signal / noise))
