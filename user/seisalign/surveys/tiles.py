"""Tiles: the parts into which a survey is cut so that each fits in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf, prod

import numpy as np

from seisalign.kernels.arrays import Array

Window = tuple[slice, ...]
STREAMED_SAMPLES = 2**22  # a larger tile of independent traces is no faster
# A large volume is cut into tiles of about so many traces, so that every core has its own. The
# halo of a smaller tile would add too much work.
USUAL_TILE_TRACES = 80 * 80


@dataclass(frozen=True)
class Tile:
    """A tile reads `outer`, and answers for `core`. Traces are never cut.

    `peak_bytes` is the memory that its work needs. If that is not known, the tile runs alone.
    """

    core: Window
    outer: Window
    peak_bytes: float = field(default=inf, compare=False)

    @staticmethod
    def whole(lateral: Sequence[int]) -> "Tile":
        window = tuple(slice(0, n) for n in lateral)
        return Tile(window, window)

    @property
    def size(self) -> int:
        return prod(part.stop - part.start for part in self.core)

    @property
    def outer_shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.outer)

    @property
    def crop(self) -> Window:
        """The core, within an array of the outer window."""
        pairs = zip(self.core, self.outer, strict=True)
        return tuple(slice(c.start - o.start, c.stop - o.start) for c, o in pairs)

    @staticmethod
    def about(core: Window, halos: Sequence[int], lateral: Sequence[int]) -> "Tile":
        """Return the tile that reads `halos` traces beyond a core, within a survey."""
        outer = tuple(
            slice(max(part.start - halo, 0), min(part.stop + halo, count))
            for part, halo, count in zip(core, halos, lateral, strict=True)
        )
        return Tile(core, outer)


@dataclass(frozen=True)
class Demand:
    """What a method needs of its tiles.

    Attributes
    ----------
    shape : the number of traces along each lateral axis
    trace_bytes : the method's peak memory for each trace
    halos : how many traces away, along each axis, the data still change its answer
    strides : the coarse grid on which tiles must start
    most_traces, longest_side : the sizes beyond which a larger tile is no faster
    usual_traces : the size of the tiles into which a large survey is cut even if it fits in memory
    """

    shape: Sequence[int]
    trace_bytes: float
    halos: Sequence[int] = ()
    strides: Sequence[int] = ()
    most_traces: float = inf
    longest_side: float = inf
    usual_traces: float = inf

    def with_more(self, trace_bytes: float) -> "Demand":
        return replace(self, trace_bytes=self.trace_bytes + trace_bytes)


def usual_traces(lateral: Sequence[int]) -> float:
    """Return the usual size of a tile. A line is small enough to be left whole."""
    return USUAL_TILE_TRACES if len(lateral) > 1 else inf


def wide_tile_traces(lateral: Sequence[int]) -> float:
    """Return the size of a tile with twice the usual sides, for work that needs a wide halo."""
    return 4 * usual_traces(lateral)


def in_cells(traces: Window, steps: Sequence[int]) -> Window:
    """The cells that hold these traces."""
    pairs = zip(traces, steps, strict=False)
    return tuple(slice(part.start // step, -(-part.stop // step)) for part, step in pairs)


def by_trace(shape: Sequence[int], copies: float) -> Demand:
    """Return the demand of work that looks at no other trace and holds `copies` of its input."""
    return Demand(shape[:-1], 4 * copies * shape[-1], most_traces=STREAMED_SAMPLES / shape[-1])


def trace_numbers(shape: Sequence[int], window: Window) -> Array:
    """Return the numbers of the traces in a window over the leading axes of `shape`."""
    numbers = np.zeros((), np.intp)
    for axis, n in enumerate(shape[:-1]):
        part = window[axis] if axis < len(window) else slice(None)
        numbers = numbers[..., None] * n + np.arange(*part.indices(n))
    return numbers
