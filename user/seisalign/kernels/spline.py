"""B-spline interpolation of traces, at positions that all traces share.

The coefficients are zero beyond the trace, as are the values. SciPy's `solveh_banded` would find
them about as fast, but importing it takes a sixth of the time of a whole scan.
"""

from math import comb, factorial

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.banded import Banded
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import spread


def bspline(offset: Array, degree: int) -> Array:
    """The centred B-spline, by truncated powers."""
    inward = (degree + 1) / 2 - np.abs(offset)
    terms = (
        (-1) ** k * comb(degree + 1, k) * np.maximum(inward - k, 0) ** degree
        for k in range((degree + 1) // 2)
    )
    return np.asarray(sum(terms)) / factorial(degree)


def spline_coefficients(traces: Array, degree: int) -> Array:
    """Coefficients of the spline of odd `degree` that passes through the samples."""
    length = traces.shape[-1]
    rows = floats(traces).reshape(-1, length).copy()
    factor = np.zeros((length, degree // 2 + 1))
    _cholesky(bspline(np.arange(factor.shape[1]), degree), factor)
    spread(lambda first, stop: _substitute(factor, rows[first:stop]), len(rows), rows.size)
    return rows.reshape(traces.shape)


def spline_rows(positions: Array, length: int, degree: int) -> Banded:
    """The matrix that evaluates spline coefficients at `positions`, in samples."""
    return Banded.sampling(lambda x: bspline(x, degree), (degree + 1) / 2, positions, length)


@kernel
def _cholesky(band: Array, factor: Array) -> None:
    """factor[i, k] = L[i, i - k], where L L' is the symmetric Toeplitz matrix of `band`."""
    for i in range(len(factor)):
        width = min(i, band.size - 1)
        for k in range(width, -1, -1):
            rest = band[k]
            for m in range(k + 1, width + 1):
                rest -= factor[i, m] * factor[i - k, m - k]
            factor[i, k] = rest / factor[i - k, 0] if k else rest**0.5


@kernel
def _substitute(factor: Array, rows: Array) -> None:
    length, band = factor.shape
    for block in range(0, len(rows), 8):  # independent traces hide the latency of the recursion
        stop = min(block + 8, len(rows))
        for i in range(length):
            for row in range(block, stop):
                rest = np.float64(rows[row, i])
                for k in range(1, min(i + 1, band)):
                    rest -= factor[i, k] * rows[row, i - k]
                rows[row, i] = rest / factor[i, 0]
        for i in range(length - 1, -1, -1):
            for row in range(block, stop):
                rest = np.float64(rows[row, i])
                for k in range(1, min(length - i, band)):
                    rest -= factor[i + k, k] * rows[row, i + k]
                rows[row, i] = rest / factor[i, 0]
