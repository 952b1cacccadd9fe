"""Banded matrices applied along an axis.

Convolution, resampling, and moving between fine and coarse grids are all one sum:
out[j] = sum over k of weights[j, k] * line[starts[j] + k].
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.blocks import ABREAST, Blocks
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.simd import LANES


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
        """Multiply every line along `axis`. `out` must not be the image."""
        image, axis = floats(image), axis % image.ndim
        before, length, after = image.shape[:axis], image.shape[axis], image.shape[axis + 1 :]
        if out is None:
            out = np.empty((*before, self.starts.size, *after), np.float32)
        if prod(after) >= LANES:
            self._across.multiply_across(image, out, length, prod(after))
        elif prod(after) == 1:
            self._down.multiply_down(image, out, length)
        else:  # too few lines side by side to fill a vector
            out[:] = np.moveaxis(self.along(-1, np.moveaxis(image, axis, -1)), -1, axis)
        return out

    @cached_property
    def _down(self) -> Blocks:
        return Blocks.of(self.starts, self.weights, LANES)

    @cached_property
    def _across(self) -> Blocks:
        return Blocks.of(self.starts, self.weights, ABREAST)


def separable(image: Array, matrices: Sequence[Banded | None]) -> Array:
    """Apply one matrix, or none, along each axis, each while the array is as small as can be."""
    chosen = [(axis, matrix) for axis, matrix in enumerate(matrices) if matrix is not None]
    shrinking = [step for step in chosen if step[1].starts.size < image.shape[step[0]]]
    keeping = [step for step in chosen if step[1].starts.size == image.shape[step[0]]]
    growing = [step for step in chosen if step[1].starts.size > image.shape[step[0]]]
    for axis, matrix in shrinking + keeping + growing[::-1]:
        image = matrix.along(axis, image)
    return floats(image)


def convolve(traces: Array, taps: Array) -> Array:
    """Convolve along time with an odd number of taps, whose middle one is at lag zero."""
    return Banded.correlation(taps[::-1], traces.shape[-1]).along(-1, traces)
