"""The sums of conjugate gradients, shared between threads and without temporary arrays."""

from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import spread

RUN = 4096  # terms, few enough to be summed in single precision


def dot(one: Array, other: Array) -> float:
    """Each run has its own sum, whatever the threads."""
    sums = np.zeros(-(-one.size // RUN), one.dtype)
    spread(partial(_dot, one.ravel(), other.ravel(), sums), sums.size, one.size)
    return float(sums.sum(dtype=float))


def zeros_like(model: Array) -> Array:
    out = np.empty_like(model)
    spread(lambda first, stop: out.reshape(-1)[first:stop].fill(0), out.size, out.size // 4)
    return out


def combine(target: Array, kept: float, other: Array, added: float) -> None:
    """target = kept * target + added * other, in place."""
    factors = np.array([kept, added], target.dtype)
    spread(partial(_combine, target.ravel(), other.ravel(), factors), target.size, target.size)


@kernel
def _dot(one: Array, other: Array, sums: Array, first: int, stop: int) -> None:
    for run in range(first, stop):
        a, b, total = one[run * RUN : (run + 1) * RUN], other[run * RUN :], sums[run]
        for i in range(a.size):
            total += a[i] * b[i]
        sums[run] = total


@kernel
def _combine(target: Array, other: Array, factors: Array, first: int, stop: int) -> None:
    kept, added, own, given = factors[0], factors[1], target[first:stop], other[first:stop]
    for i in range(own.size):
        own[i] = kept * own[i] + added * given[i]
