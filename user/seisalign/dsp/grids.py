"""A coarse grid for smooth fields: one value for each cell of a few samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.products import cell_moments
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs
from seisalign.kernels.sinc import warp, warp_in_turn
from seisalign.shifts import constants
from seisalign.surveys.findings import Flagged
from seisalign.surveys.tiles import Tile

CUBIC_REACH = 0.7  # cells: the Gaussian that is about as wide as the weights of a cubic
LARGEST_SLAB = 2 * CACHED_SAMPLES


@dataclass(frozen=True)
class Cells:
    """Cells of `steps` samples over an image of `size`. Values belong to their centres."""

    size: tuple[int, ...]
    steps: tuple[int, ...]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(-(-n // step) for n, step in zip(self.size, self.steps, strict=True))

    @cached_property
    def counts(self) -> Array:
        """The number of samples in each cell."""
        widths = (
            floats(np.minimum(step, n - np.arange(0, n, step)))
            for n, step in zip(self.size, self.steps, strict=True)
        )
        return floats(reduce(np.multiply.outer, widths))

    def centres(self, axis: int) -> Array:
        """In samples."""
        return (np.arange(self.shape[axis]) + 0.5) * self.steps[axis] - 0.5

    def in_cells(self, lengths: Sequence[float]) -> list[float]:
        return [length / step for length, step in zip(lengths, self.steps, strict=True)]

    def radii(self, window: tuple[float, float], period: float) -> list[float]:
        """Of a Gaussian window of (traces, periods), in cells. A volume's is narrower."""
        traces, periods = window
        if len(self.size) > 2:
            traces = min(traces, traces**constants.VOLUME_POWER)
        return self.in_cells([traces] * (len(self.size) - 1) + [periods * period])

    def traces_about(self, box: Sequence[slice], margin: int) -> tuple[slice, ...]:
        """The traces of a `box` of cells and a `margin`, which start on a pair of cells."""
        return tuple(
            slice(
                max(x.start * k - margin, 0) // (2 * k) * 2 * k, min((x.stop - margin // -k) * k, n)
            )
            for x, k, n in zip(box, self.steps[:-1], self.size, strict=False)
        )

    def warped(self, image: Array, shifts: Array) -> Array:
        """The image under `shifts`, as (component, cells `by_trace`...)."""
        out = np.empty_like(image)
        fields = list(shifts)
        if len(shifts) == 3:
            fields[1:] = each(self._carried, [shifts[:2], shifts])

        def move(rows: slice) -> None:
            warp_in_turn(image, [self.down_traces(x[rows]) for x in fields], rows, out[rows])

        each(move, self.slabs())
        return out

    def _carried(self, shifts: Array) -> Array:
        """The last of these components, which is smooth, at the places that the others reach."""
        *others, last = map(self.averaged, shifts)
        onward = [x / np.float32(step) for x, step in zip(others, self.steps[::-1], strict=False)]
        back = [-warp(x, [-x for x in onward], hold=True) for x in onward]
        return shifts[-1] + self.to_traces(warp(last, back, hold=True) - last)

    def moments(self, first: Array, second: Array) -> Array:
        """The sums over each cell of first * second, first^2 and second^2."""
        return cell_moments(first, second, self.steps, [[0]])[:, 0]

    def means(self, image: Array) -> Array:
        return self.moments(image, np.ones_like(image))[0] / self.counts

    def flagged(self, tile: Tile, flags: Array, weight: Array, period: float) -> Flagged:
        return Flagged.of(tile, self.steps, self.size[-1], weight * self.counts / period, flags)

    def slabs(self, least: int = 1) -> list[slice]:
        """Rows of whole cells that fit the cache, but at least `least` cells thick."""
        if len(self.size) == 1:
            return [slice(None)]
        # Threads wait on each other between kernels, so a large image gets fewer, thicker slabs.
        rows, samples = self.steps[0], np.clip(prod(self.size) // 8, CACHED_SAMPLES, LARGEST_SLAB)
        return runs(self.size[0], rows * max(least, samples // (rows * prod(self.size[1:]))))

    def expand_rows(self, field: Array, rows: slice) -> Array:
        """Interpolate to the samples in some `rows` of the first axis."""
        first, *others = self._interpolators
        if first is None:
            return separable(field[rows], [None, *others])
        part = Banded(first.starts[rows], first.weights[rows])
        low, high = part.starts[0], part.starts[-1] + part.weights.shape[1]
        return separable(field[low:high], [Banded(part.starts - low, part.weights), *others])

    def expand(self, fields: Array) -> Array:
        """Interpolate (..., cells...) to every sample, a slab at a time."""
        leading = fields.shape[: fields.ndim - len(self.size)]
        out = np.empty((*leading, *self.size), np.float32)

        def fill(rows: slice) -> None:
            for index in np.ndindex(leading):
                out[index][rows] = self.expand_rows(fields[index], rows)

        each(fill, self.slabs())
        return out

    def at(self, field: Array, positions: Sequence[Array]) -> Array:
        """Interpolate to a grid of `positions`, which are in samples."""
        return separable(field, list(map(_lagrange, positions, self.steps, self.shape)))

    def onto(self, field: Array, other: "Cells") -> Array:
        """Interpolate to the centres of `other` cells over the same image."""
        return separable(
            field, list(map(_cubics, other.shape, other.steps, self.shape, self.steps))
        )

    @cached_property
    def by_trace(self) -> "Cells":
        """The same cells in time, but one trace wide."""
        return Cells(self.size, (*[1] * (len(self.size) - 1), self.steps[-1]))

    def to_traces(self, field: Array) -> Array:
        """Interpolate (..., cells...) across traces alone, onto the cells `by_trace`."""
        return separable(
            field, [*[None] * (field.ndim - len(self.size)), *self._interpolators[:-1]]
        )

    def collected(self, field: Array) -> Array:
        """The adjoint of `to_traces`."""
        return separable(field, [*self._adjoints[:-1], None])

    def lumped(self, field: Array) -> Array:
        """As `collected`, but with no negative weight, so that a curvature stays one.

        A score reaches the neighbours of a cell, in time too. With plain sums a dead cell would get
        a score and no curvature, and would run away.
        """
        across = separable(field, [*self._lumps[:-1], None])
        return gaussian_mean(across, [0] * (field.ndim - 1) + [CUBIC_REACH])

    def down_traces(self, field: Array) -> Array:
        """Interpolate in time alone, to every sample."""
        return separable(field, [*[None] * (field.ndim - 1), self._interpolators[-1]])

    @property
    def down_time(self) -> Banded:
        """The matrix of `down_traces`."""
        return _cubics(self.size[-1], 1, self.shape[-1], self.steps[-1])

    def summed(self, field: Array) -> Array:
        """Add up (..., cells `by_trace`...) over the traces of each cell."""
        sums = (
            _sums(n, step) if step > 1 else None
            for n, step in zip(self.shape[:-1], self.steps, strict=False)
        )
        return separable(field, [*[None] * (field.ndim - len(self.size)), *sums])

    def averaged(self, field: Array) -> Array:
        return self.summed(field) / self.summed(np.ones((*field.shape[:-1], 1), np.float32))

    @cached_property
    def _interpolators(self) -> list[Banded | None]:
        return [
            _cubics(n, 1, nodes, step) if step > 1 else None
            for n, step, nodes in zip(self.size, self.steps, self.shape, strict=True)
        ]

    @cached_property
    def _adjoints(self) -> list[Banded | None]:
        return [x and x.transposed(n) for x, n in zip(self._interpolators, self.shape, strict=True)]

    @cached_property
    def _lumps(self) -> list[Banded | None]:
        def positive(matrix: Banded) -> Banded:
            sizes = np.abs(matrix.weights)
            share = quotient(np.abs(matrix.weights.sum(1)), sizes.sum(1))
            return Banded(matrix.starts, floats(sizes * share[:, None]))

        return [x and positive(x) for x in self._adjoints]


@lru_cache(maxsize=64)
def _sums(cells: int, step: int) -> Banded:
    return Banded(step * np.arange(cells), np.ones((1, step), np.float32))


@lru_cache(maxsize=64)
def _cubics(count: int, spacing: int, nodes: int, step: int) -> Banded:
    """To the centres of `count` cells of `spacing` samples."""
    return _lagrange((np.arange(count) + 0.5) * spacing - 0.5, step, nodes)


def _lagrange(samples: Array, step: int, nodes: int) -> Banded:
    """The cubic through the four nearest nodes, and a straight line beyond the outer ones."""
    positions = (samples + 0.5) / step - 0.5
    taps = min(4, nodes)
    inside = np.clip(positions, 0, nodes - 1)
    starts = np.clip(np.floor(inside) - 1, 0, nodes - taps).astype(np.intp)
    weights = np.ones((positions.size, taps), np.float32)
    for tap in range(taps):
        for other in set(range(taps)) - {tap}:
            weights[:, tap] *= (inside - starts - other) / (tap - other)
    if taps > 1:
        before, after = np.maximum(-positions, 0), np.maximum(positions - inside, 0)
        weights[:, :2] += before[:, None] * [1, -1]
        weights[:, -2:] += after[:, None] * [-1, 1]
    return Banded(starts, weights)
