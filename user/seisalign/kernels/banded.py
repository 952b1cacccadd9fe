"""Banded matrices applied along an axis.

Convolution, resampling, and moving between fine and coarse grids are all one loop:
out[j] = sum over k of weights[j, k] * line[starts[j] + k].
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.simd import LANES, Vector, load, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter
from seisalign.kernels.threads import spread

WIDE = 4 * LANES  # lines side by side, which can be combined where they lie
RUN = 8 * WIDE  # of them at a time, so that the rows under one window stay in the cache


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

    def transposed(self, length: int) -> "Banded":
        """The adjoint, for a matrix that multiplies lines of `length` and has all its rows."""
        rows, taps = np.mgrid[: len(self.starts), : self.weights.shape[1]]
        columns = self.starts[:, None] + taps
        first = np.full(length, len(self.starts))
        np.minimum.at(first, columns, rows)
        weights = np.zeros((length, (rows - first[columns]).max() + 1), np.float32)
        weights[columns, rows - first[columns]] = self.weights
        return Banded(first, weights)

    def along(self, axis: int, image: Array, out: Array | None = None) -> Array:
        """Multiply every line along `axis`. `out` may be `image` if the matrix is square."""
        image, axis = floats(image), axis % image.ndim
        length, rows, taps = image.shape[axis], self.starts.size, self.weights.shape[1]
        if out is None:
            out = np.empty((*image.shape[:axis], rows, *image.shape[axis + 1 :]), np.float32)
        inner = prod(image.shape[axis + 1 :])
        if inner >= WIDE and not np.may_share_memory(image, out):
            blocks = prod(image.shape[:axis]) * -(-inner // RUN)
            arrays = image.ravel(), out.ravel(), self.starts + 0, self.weights
            spread(partial(_combine, *arrays, length, inner), blocks, max(image.size, out.size))
            return out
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
    shrinking = [step for step in chosen if step[1].starts.size < image.shape[step[0]]]
    keeping = [step for step in chosen if step[1].starts.size == image.shape[step[0]]]
    growing = [step for step in chosen if step[1].starts.size > image.shape[step[0]]]
    for axis, matrix in shrinking + keeping + growing[::-1]:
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
        for row in range(0, rows, 4):  # four sums at once hide the latency of a multiply-add
            r1, r2, r3 = min(row + 1, rows - 1), min(row + 2, rows - 1), min(row + 3, rows - 1)
            a, b, c, d = splat(0), splat(0), splat(0), splat(0)
            for tap in range(taps):
                a += _term(buffer, starts, weights, row, tap)
                b += _term(buffer, starts, weights, r1, tap)
                c += _term(buffer, starts, weights, r2, tap)
                d += _term(buffer, starts, weights, r3, tap)
            store(buffer, (results + row) * LANES, a)
            store(buffer, (results + r1) * LANES, b)
            store(buffer, (results + r2) * LANES, c)
            store(buffer, (results + r3) * LANES, d)
        scatter(buffer, results, target, rows, inner, strip)


@helper
def _term(buffer: Array, starts: Array, weights: Array, row: int, tap: int) -> Vector:
    weight = weights[np.uintp(min(row, len(weights) - 1)), np.uintp(tap)]
    return splat(weight) * load(buffer, (starts[np.uintp(row)] + tap) * LANES)


@kernel
def _combine(
    source: Array,
    target: Array,
    starts: Array,
    weights: Array,
    length: int,
    inner: int,
    first: int,
    stop: int,
) -> None:
    """For arrays (outer, length, inner). Each block is a run of the inner axis."""
    rows, taps, runs = starts.size, weights.shape[1], (inner + RUN - 1) // RUN
    for block in range(first, stop):
        outer, run = divmod(block, runs)
        for row in range(rows):
            start, own = starts[row], weights[min(row, len(weights) - 1)]
            for place in range(run * RUN, min((run + 1) * RUN, inner), WIDE):
                i = min(place, inner - WIDE)
                a, b, c, d = splat(0), splat(0), splat(0), splat(0)
                for tap in range(max(-start, 0), min(length - start, taps)):
                    weight, at = (
                        splat(own[np.uintp(tap)]),
                        (outer * length + start + tap) * inner + i,
                    )
                    a += weight * load(source, at)
                    b += weight * load(source, at + LANES)
                    c += weight * load(source, at + 2 * LANES)
                    d += weight * load(source, at + 3 * LANES)
                at = (outer * rows + row) * inner + i
                store(target, at, a)
                store(target, at + LANES, b)
                store(target, at + 2 * LANES, c)
                store(target, at + 3 * LANES, d)
