"""Combine a smooth ratio with its reverse into a measure of similarity."""

from functools import partial
from math import sqrt

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import spread

MADAGASCAR, PRODUCT, SIGNED = range(3)


def combine_ratios(forward: Array, reverse: Array, measure: int) -> Array:
    """In place of `forward`."""
    spread(partial(_combine, forward.ravel(), reverse.ravel(), measure), forward.size, forward.size)
    return forward


@kernel
def _combine(forward: Array, reverse: Array, measure: int, first: int, stop: int) -> None:
    half = np.float32(0.5)
    ones, others = forward[first:stop], reverse[first:stop]
    for i in range(ones.size):
        c1, c2 = ones[i], others[i]
        p = np.float32(sqrt(abs(c1 * c2)))
        if measure == PRODUCT:
            ones[i] = c1 * c2
        elif measure == SIGNED:
            ones[i] = -p if (c1 < 0) | (c2 < 0) else p
        else:
            mean = half - half * p if (c1 * c2 < 0) & (abs(c2) >= abs(c1)) else half + half * p
            ones[i] = (mean * mean) * (mean * mean)
