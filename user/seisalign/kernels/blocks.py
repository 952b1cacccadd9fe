"""A banded matrix as dense blocks of a few rows, and its product with the lines of an array.

The zeros in a block cost less than to move the samples into another order would. Down a trace a
block has a row for each lane, and serves four traces at once. Across traces it has four rows, and
the lanes are times.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from seisalign.kernels.arrays import Array, aligned_zeros
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.simd import LANES, Vector, load, prefetch, splat, store

ABREAST = 4  # sums at once, which share each load and hide the latency of a multiply-add
RUN = 32 * LANES  # lines side by side at a time, so that the rows under a block stay in the cache


class Blocks(NamedTuple):
    """Each of the `spans` is the first row of a block, its first column, the column after its
    last, and where its first column is in the `table`. The next ones follow by a `stride`.
    """

    spans: Array
    table: Array
    stride: int
    rows: int

    @staticmethod
    def of(starts: Array, weights: Array, height: int) -> "Blocks":
        """From the rows of a `Banded`. The last block may overlap the one before it."""
        count, taps = starts.size, weights.shape[1]
        firsts = np.minimum(np.arange(0, count, height), max(count - height, 0))
        rows = np.minimum(firsts[:, None] + np.arange(height), count - 1)
        own = starts[rows]
        low, high = own.min(1), own.max(1) + taps
        if len(weights) == 1 and (starts[1:] - starts[:-1] == 1).all():
            # Each column of a convolution is the one before it, moved down by a row.
            table, stride = np.zeros(taps + 2 * height, np.float32), -1
            table[height:-height], places = weights[0, ::-1], 0 * low + height + taps - 1
        else:
            ends, stride = height * np.cumsum(high - low), height
            table, places = aligned_zeros(ends[-1]), ends - height * (high - low)
            corners = places[:, None] + height * (own - low[:, None]) + np.arange(height)
            table[corners[..., None] + height * np.arange(taps)] = weights[rows % len(weights)]
        return Blocks(np.array([firsts, low, high, places], np.intp).T.copy(), table, stride, count)

    def multiply_down(self, image: Array, out: Array, length: int) -> None:
        """Along the last axis."""

        def share(first: int, stop: int) -> None:
            scratch = np.empty(LANES, np.float32)
            _down(image.ravel(), out.ravel(), *self, length, scratch, first, stop)

        spread(share, image.size // length, max(image.size, out.size))

    def multiply_across(self, image: Array, out: Array, length: int, inner: int) -> None:
        """Along the middle of (outer, `length`, `inner`), where that fills a vector."""
        work = partial(_across, image.ravel(), out.ravel(), *self, length, inner)
        runs = image.size // (length * inner) * -(-inner // RUN)
        spread(work, runs, max(image.size, out.size))


@helper
def _sums(
    numbers: Array,
    places: tuple[int, int, int, int],
    step: int,
    vectors: Array,
    at: int,
    stride: int,
    count: int,
) -> tuple[Vector, Vector, Vector, Vector]:
    """Of `count` vectors, times the numbers that follow from each of four `places`."""
    a, b, c, d = splat(0), splat(0), splat(0), splat(0)
    for k in range(count):
        vector = load(vectors, at + k * stride)
        a += splat(numbers[np.uintp(places[0] + k * step)]) * vector
        b += splat(numbers[np.uintp(places[1] + k * step)]) * vector
        c += splat(numbers[np.uintp(places[2] + k * step)]) * vector
        d += splat(numbers[np.uintp(places[3] + k * step)]) * vector
    return a, b, c, d


@helper
def _within(span: Array, stride: int, length: int) -> tuple[int, int, int]:
    """The first column of a block that a line has, its place in the table, and how many follow."""
    low = max(span[1], 0)
    return low, span[3] + (low - span[1]) * stride, min(span[2], length) - low


@helper
def multiply_abreast(
    source: Array,
    target: Array,
    spans: Array,
    table: Array,
    stride: int,
    rows: int,
    length: int,
    scratch: Array,
    lines: tuple[int, int, int, int],
) -> None:
    """Four `lines` of the source, into those of the target, by blocks with a row for each lane."""
    places = lines[0] * length, lines[1] * length, lines[2] * length, lines[3] * length
    for block in range(len(spans)):
        low, at, count = _within(spans[block], stride, length)
        for k in range(ABREAST):
            prefetch(source, places[k] + ABREAST * length + low)
            prefetch(target, (lines[k] + ABREAST) * rows + block * LANES)
        sums = _sums(source[low:], places, 1, table, at, stride, count)
        for k in range(ABREAST):
            if rows >= LANES:
                store(target, lines[k] * rows + spans[block, 0], sums[k])
                continue
            store(scratch, 0, sums[k])
            for row in range(rows):
                target[lines[k] * rows + row] = scratch[row]


@kernel
def _down(
    source: Array,
    target: Array,
    spans: Array,
    table: Array,
    stride: int,
    rows: int,
    length: int,
    scratch: Array,
    first: int,
    stop: int,
) -> None:
    for i in range(first, stop, ABREAST):
        lines = i, min(i + 1, stop - 1), min(i + 2, stop - 1), min(i + 3, stop - 1)
        multiply_abreast(source, target, spans, table, stride, rows, length, scratch, lines)


@kernel
def _across(
    source: Array,
    target: Array,
    spans: Array,
    table: Array,
    stride: int,
    rows: int,
    length: int,
    inner: int,
    first: int,
    stop: int,
) -> None:
    for number in range(first, stop):
        outer, run = divmod(number, (inner + RUN - 1) // RUN)
        for block in range(len(spans)):
            low, at, count = _within(spans[block], stride, length)
            places, row = (at, at + 1, at + 2, at + 3), outer * rows + spans[block, 0]
            for place in range(run * RUN, min((run + 1) * RUN, inner), LANES):
                i = min(place, inner - LANES)
                corner = (outer * length + low) * inner + i
                sums = _sums(table, places, stride, source, corner, inner, count)
                for k in range(ABREAST):
                    if k < rows:
                        store(target, (row + k) * inner + i, sums[k])
