"""A coarse grid for smooth fields, which has one value for each cell of a few samples.

A field lives on one of three grids, from coarse to fine:

- the cells, which are a few traces wide and a few samples long;
- the trace cells of `by_trace`, which are as long but only one trace wide;
- the samples.

`to_traces` and `down_traces` interpolate one level finer, and `expand` both levels at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import ceil, prod

import numpy as np

from seisalign.dsp.windows import VOLUME_POWER, Radius
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.products import cell_moments
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.runtime.slabs import slab_samples
from seisalign.kernels.runtime.threads import each, runs
from seisalign.kernels.sinc import warp, warp_in_turn

CUBIC_REACH = 0.7  # cells; the radius of the Gaussian that is about as wide as a cubic's weights


@dataclass(frozen=True)
class CoarseGrid:
    """Cells of `steps` samples over an image of `size` samples. Values belong to their centres."""

    size: tuple[int, ...]
    steps: tuple[int, ...]

    @staticmethod
    def of_traces(size: tuple[int, ...], length: int = 1) -> "CoarseGrid":
        """Return the grid whose cells are one trace wide and `length` samples long."""
        return CoarseGrid(size, (*[1] * (len(size) - 1), length))

    @cached_property
    def by_trace(self) -> "CoarseGrid":
        """The grid with the same cells in time, but one trace wide."""
        return CoarseGrid.of_traces(self.size, self.steps[-1])

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along each axis."""
        return tuple(ceil(n / step) for n, step in zip(self.size, self.steps, strict=True))

    @cached_property
    def counts(self) -> Array:
        """The number of samples in each cell, which is less at the far edges."""
        widths = (
            floats(np.minimum(step, n - np.arange(0, n, step)))
            for n, step in zip(self.size, self.steps, strict=True)
        )
        return floats(reduce(np.multiply.outer, widths))

    def centres(self, axis: int) -> Array:
        """Return the centres of the cells along an axis, in samples."""
        return (np.arange(self.shape[axis]) + 0.5) * self.steps[axis] - 0.5

    def in_cells(self, lengths: Sequence[float]) -> list[float]:
        """Convert a length along each axis from samples to cells."""
        return [length / step for length, step in zip(lengths, self.steps, strict=True)]

    def radii(self, window: Radius, period: float) -> list[float]:
        """Return the radius of a window along each axis, in cells."""
        traces = window.traces
        if len(self.size) > 2:
            traces = min(traces, traces**VOLUME_POWER)
        return self.in_cells([traces] * (len(self.size) - 1) + [window.periods * period])

    def traces_about(self, box: Sequence[slice], margin: int) -> tuple[slice, ...]:
        """Return the traces of a box of cells and of a margin. They start on a pair of cells."""
        traces = []
        for cells, step, count in zip(box, self.steps[:-1], self.size, strict=False):
            first = max(cells.start * step - margin, 0)
            stop = (cells.stop + ceil(margin / step)) * step
            traces.append(slice(first - first % (2 * step), min(stop, count)))
        return tuple(traces)

    # From samples to cells

    def moments(self, first: Array, second: Array) -> Array:
        """Return the sums over each cell of first * second, first^2 and second^2."""
        return cell_moments(first, second, self.steps, [[0]])[:, 0]

    def means(self, image: Array) -> Array:
        return self.moments(image, np.ones_like(image))[0] / self.counts

    # From trace cells to cells

    def summed(self, field: Array) -> Array:
        """Add up a field over the traces of each cell. It may have further axes in front."""
        sums = (
            _sums(n, step) if step > 1 else None
            for n, step in zip(self.shape[:-1], self.steps, strict=False)
        )
        return separable(field, [*[None] * (field.ndim - len(self.size)), *sums])

    def averaged(self, field: Array) -> Array:
        return self.summed(field) / self.summed(np.ones((*field.shape[:-1], 1), np.float32))

    def to_traces_adjoint(self, field: Array) -> Array:
        """Apply the adjoint of `to_traces`, as the gradient on the cells needs it."""
        return separable(field, [*self._adjoints[:-1], None])

    def lumped(self, field: Array) -> Array:
        """Gather a curvature as the adjoint gathers a gradient, but with no negative weight.

        A gradient reaches the neighbours of a cell, in time too. With plain sums, a dead cell would
        get a gradient and no curvature, and would run away.
        """
        across = separable(field, [*self._positive_adjoints[:-1], None])
        return gaussian_mean(across, [0] * (field.ndim - 1) + [CUBIC_REACH])

    # Interpolation, by cubics

    def to_traces(self, field: Array) -> Array:
        """Interpolate from cells to trace cells. The field may have further axes in front."""
        leading = [None] * (field.ndim - len(self.size))
        return separable(field, [*leading, *self._interpolators[:-1]])

    def down_traces(self, field: Array) -> Array:
        """Interpolate from trace cells to samples."""
        return separable(field, [*[None] * (field.ndim - 1), self._interpolators[-1]])

    @property
    def down_time(self) -> Banded:
        """The matrix of `down_traces`."""
        return _cubics(self.size[-1], 1, self.shape[-1], self.steps[-1])

    def expand(self, fields: Array) -> Array:
        """Interpolate from cells to samples. The fields may have further axes in front."""
        leading = fields.shape[: fields.ndim - len(self.size)]
        out = np.empty((*leading, *self.size), np.float32)

        def fill(rows: slice) -> None:
            for index in np.ndindex(leading):
                out[index][rows] = self.expand_rows(fields[index], rows)

        each(fill, self.slabs())
        return out

    def expand_rows(self, field: Array, rows: slice) -> Array:
        """Interpolate from cells to the samples in some `rows` of the first axis."""
        first, *others = self._interpolators
        if first is None:
            return separable(field[rows], [None, *others])
        starts, weights = first.starts[rows], first.weights[rows]
        needed = field[starts[0] : starts[-1] + weights.shape[1]]
        return separable(needed, [Banded(starts - starts[0], weights), *others])

    def at(self, field: Array, positions: Sequence[Array]) -> Array:
        """Interpolate to a grid of `positions`, which are in samples."""
        return separable(field, list(map(_lagrange, positions, self.steps, self.shape)))

    def onto(self, field: Array, other: "CoarseGrid") -> Array:
        """Interpolate to the cells of another grid over the same image."""
        matrices = map(_cubics, other.shape, other.steps, self.shape, self.steps)
        return separable(field, list(matrices))

    # Warping

    def warped(self, image: Array, shifts: Array) -> Array:
        """Move an image by shifts in samples, which are given as (component, trace cells...)."""
        out = np.empty_like(image)
        components = list(shifts)
        if len(shifts) == 3:  # a volume is moved along one axis after another
            components[1:] = each(self._carried, [shifts[:2], shifts])

        def move(rows: slice) -> None:
            on_samples = [self.down_traces(component[rows]) for component in components]
            warp_in_turn(image, on_samples, rows, out[rows])

        each(move, self.slabs())
        return out

    def _carried(self, shifts: Array) -> Array:
        """Return the last of these components at the places to which the others lead."""
        *others, last = map(self.averaged, shifts)
        onward = [x / np.float32(step) for x, step in zip(others, self.steps[::-1], strict=False)]
        back = [-warp(component, [-x for x in onward], hold=True) for component in onward]
        return shifts[-1] + self.to_traces(warp(last, back, hold=True) - last)

    def slabs(self, least: int = 1) -> list[slice]:
        """Cut the first axis into rows of whole cells that fit the cache, `least` cells or more."""
        if len(self.size) == 1:
            return [slice(None)]
        samples = slab_samples(prod(self.size))
        cells = max(least, samples // (self.steps[0] * prod(self.size[1:])))
        return runs(self.size[0], self.steps[0] * cells)

    @cached_property
    def _interpolators(self) -> list[Banded | None]:
        return [
            _cubics(n, 1, nodes, step) if step > 1 else None
            for n, step, nodes in zip(self.size, self.steps, self.shape, strict=True)
        ]

    @cached_property
    def _adjoints(self) -> list[Banded | None]:
        pairs = zip(self._interpolators, self.shape, strict=True)
        return [matrix and matrix.transposed(nodes) for matrix, nodes in pairs]

    @cached_property
    def _positive_adjoints(self) -> list[Banded | None]:
        def positive(matrix: Banded) -> Banded:
            sizes = np.abs(matrix.weights)
            share = quotient(np.abs(matrix.weights.sum(1)), sizes.sum(1))
            return Banded(matrix.starts, floats(sizes * share[:, None]))

        return [matrix and positive(matrix) for matrix in self._adjoints]


def bounding_box(marked: Array) -> tuple[slice, ...]:
    """Return the least box that holds every nonzero value. There must be one."""
    box = []
    for axis, count in enumerate(marked.shape):
        used = np.flatnonzero(np.moveaxis(marked, axis, 0).reshape(count, -1).any(1))
        box.append(slice(used[0], used[-1] + 1))
    return tuple(box)


@lru_cache(maxsize=64)
def _sums(cells: int, step: int) -> Banded:
    return Banded(step * np.arange(cells), np.ones((1, step), np.float32))


@lru_cache(maxsize=64)
def _cubics(count: int, spacing: int, nodes: int, step: int) -> Banded:
    """Return the cubics from the nodes to the centres of `count` cells of `spacing` samples."""
    return _lagrange((np.arange(count) + 0.5) * spacing - 0.5, step, nodes)


def _lagrange(samples: Array, step: int, nodes: int) -> Banded:
    """Return the cubic through the four nearest nodes, or a straight line beyond the outer ones."""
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
