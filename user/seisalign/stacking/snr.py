"""The signal-to-noise ratio of a stack, in decibels (Liu et al., 2009, eqs. 12 to 14).

Both estimates come from small matrices of products, which add up over the parts of a line.
"""

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_image, as_pair
from seisalign.errors import require
from seisalign.kernels.arrays import Array


def stack_snr(stack: ArrayLike, signal: ArrayLike | None = None, *, rescale: bool = False) -> float:
    """The S/N against a known `signal` (eq. 12), or without one by singular values (eq. 14).

    With `rescale`, the stack is first given the one scale factor that best fits the signal.
    Equation 14 takes what all traces share for the signal, so it suits flat events only.
    """
    if signal is None:
        section = as_image(stack, "the stack")
        return singular_snr(time_products(section), section.size // section.shape[-1])
    return known_snr(error_products(*as_pair(stack, signal, ("the stack", "the signal"))), rescale)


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
