"""Banded matrices applied along an axis.

Convolution, resampling, and moving between fine and coarse grids are all one loop:
out[j] = sum over k of weights[j, k] * line[starts[j] + k].
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter


@dataclass(frozen=True)
class Banded:
    """Rows of a matrix. One row of `weights` may serve all. Beyond its ends a line is zero."""

    starts: Array
    weights: Array

    @staticmethod
    def sampling(
        pulse: Callable[[Array], Array], reach: float, positions: Array, length: int
    ) -> "Banded":
        """Row j holds pulse(i - positions[j]) for the i in range(length) within `reach`."""
        taps = min(int(2 * reach) + 1, length)
        starts = np.clip(np.ceil(positions - reach), 0, length - taps).astype(np.intp)
        offsets = starts[:, None] + np.arange(taps) - positions[:, None]
        return Banded(starts, floats(np.where(np.abs(offsets) <= reach, pulse(offsets), 0)))

    @staticmethod
    def correlation(taps: Array, length: int) -> "Banded":
        """The same odd number of taps, centred on each sample."""
        return Banded(np.arange(length) - taps.size // 2, floats(taps[None]))

    def normalized(self) -> "Banded":
        """With rows that sum to one, so that constants pass unchanged."""
        return Banded(self.starts, floats(self.weights / self.weights.sum(1, keepdims=True)))

    def along(self, axis: int, image: Array, out: Array | None = None) -> Array:
        """Multiply every line along `axis`. `out` may be `image` if the matrix is square."""
        image, axis = floats(image), axis % image.ndim
        length, rows, taps = image.shape[axis], self.starts.size, self.weights.shape[1]
        if out is None:
            out = np.empty((*image.shape[:axis], rows, *image.shape[axis + 1 :]), np.float32)
        before = max(0, -int(self.starts.min()))
        results = before + max(length, int(self.starts.max()) + taps)
        matrix = self.starts + before, self.weights
        work = partial(_multiply, image.ravel(), out.ravel(), *matrix, length, before, results)
        over_strips(work, max(image.shape, out.shape), axis, results + rows)
        return out


def separable(image: Array, matrices: Sequence[Banded | None]) -> Array:
    """Apply one matrix, or none, along each axis.

    Lines along time cost a transpose, so they are taken when the array is at its smallest.
    """
    chosen = [(axis, matrix) for axis, matrix in enumerate(matrices) if matrix is not None]
    shrinking = [step for step in chosen if step[1].starts.size <= image.shape[step[0]]]
    growing = [step for step in chosen if step[1].starts.size > image.shape[step[0]]]
    for axis, matrix in shrinking + growing[::-1]:
        image = matrix.along(axis, image)
    return floats(image)


@kernel
def _multiply(
    source: Array,
    target: Array,
    starts: Array,
    weights: Array,
    length: int,
    before: int,
    results: int,
    inner: int,
    buffer: Array,
    first: int,
    stop: int,
) -> None:
    rows, taps = starts.size, weights.shape[1]
    for strip in range(first, stop):
        gather(source, length, inner, strip, buffer, before)
        for row in range(rows):
            at, own = starts[row] * LANES, weights[min(row, len(weights) - 1)]
            even, odd = splat(0), splat(0)  # two chains hide the latency of a multiply-add
            for pair in range(taps // 2):
                even += splat(own[2 * pair]) * load(buffer, at)
                odd += splat(own[2 * pair + 1]) * load(buffer, at + LANES)
                at += 2 * LANES
            if taps % 2:
                even += splat(own[taps - 1]) * load(buffer, at)
            store(buffer, (results + row) * LANES, even + odd)
        scatter(buffer, results, target, rows, inner, strip)
