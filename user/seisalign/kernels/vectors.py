"""The sums of conjugate gradients, shared between threads and without temporary arrays."""

from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.compiler import kernel
from seisalign.kernels.threads import CACHED_SAMPLES, each, runs, spread


def dot(one: Array, other: Array) -> float:
    parts = runs(one.size, CACHED_SAMPLES)
    return sum(each(lambda x: float(one.ravel()[x] @ other.ravel()[x]), parts))


def combine(target: Array, kept: float, other: Array, added: float) -> None:
    """target = kept * target + added * other, in place."""
    factors = np.array([kept, added], target.dtype)
    spread(partial(_combine, target.ravel(), other.ravel(), factors), target.size, target.size)


@kernel
def _combine(target: Array, other: Array, factors: Array, first: int, stop: int) -> None:
    kept, added, own, given = factors[0], factors[1], target[first:stop], other[first:stop]
    for i in range(own.size):
        own[i] = kept * own[i] + added * given[i]
