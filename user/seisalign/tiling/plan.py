"""Cut a survey into tiles. Traces are never cut, so only the lateral axes take part.

The tiles depend on the survey, and on the memory only if that is too small for the usual ones. They
never depend on the number of threads, and so neither does a result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import ceil, inf, prod

from seisalign.core.errors import InputError
from seisalign.formats.scratch import size_text
from seisalign.kernels.runtime.threads import runs
from seisalign.surveys.tiles import Demand, Tile
from seisalign.tiling.memory import MB, room_for_arrays, total_for

FEWEST_USUAL_TILES = 4  # a smaller survey gains less from tiles than their halos cost


@dataclass(frozen=True)
class Cuts:
    """How one axis of `count` traces is cut into cores that are `core` traces long."""

    count: int
    core: int
    halo: int
    stride: int

    @property
    def parts(self) -> int:
        return ceil(self.count / self.core)

    @property
    def longest(self) -> int:
        """The most traces that a tile reads along this axis."""
        halos = min(self.parts - 1, 2)
        return min(self.count, self.core + halos * self.halo)

    @property
    def can_narrow(self) -> bool:
        """A core much narrower than its halo would be mostly overhead."""
        return self.core > max(self.stride, self.halo // 2)

    @property
    def core_over_halo(self) -> float:
        return self.core / self.halo if self.halo else inf

    def narrowed(self) -> "Cuts":
        """Return the next narrower cores of about even length."""
        parts = max(self.parts + 1, ceil(1.1 * self.parts))
        even = self.stride * ceil(self.count / parts / self.stride)
        shorter = (self.core - 1) // self.stride * self.stride
        return replace(self, core=max(self.stride, min(even, shorter)))


def plan_tiles(demand: Demand, memory: float) -> list[Tile]:
    """Return tiles that read few traces twice, and that each fit in `memory` bytes."""
    shape = demand.shape
    halos, strides = demand.halos or [0] * len(shape), demand.strides or [1] * len(shape)
    axes = [
        Cuts(count, core=count, halo=stride * ceil(halo / stride), stride=stride)
        for count, halo, stride in zip(shape, halos, strides, strict=True)
    ]

    if prod(shape) >= FEWEST_USUAL_TILES * demand.usual_traces:
        most_tiles = prod(shape) / demand.usual_traces
        while (finer := _finer(axes)) and prod(axis.parts for axis in finer) <= most_tiles:
            axes = finer

    most_traces = min(room_for_arrays(memory) / demand.trace_bytes, demand.most_traces)

    def is_too_large(axes: Sequence[Cuts]) -> bool:
        is_too_long = any(axis.core > demand.longest_side for axis in axes)
        return is_too_long or prod(axis.longest for axis in axes) > most_traces

    while is_too_large(axes) and (finer := _finer(axes)):
        axes = finer

    peak_bytes = prod(axis.longest for axis in axes) * demand.trace_bytes
    require_memory(peak_bytes, memory)
    cores = product(*(runs(axis.count, axis.core) for axis in axes))
    halos = [axis.halo for axis in axes]
    return [replace(Tile.about(core, halos, shape), peak_bytes=peak_bytes) for core in cores]


def _finer(axes: Sequence[Cuts]) -> list[Cuts] | None:
    """Narrow the cores along the axis on which that adds the least halo, if any can be."""
    candidates = [number for number, axis in enumerate(axes) if axis.can_narrow]
    if not candidates:
        return None
    # Of equals this takes the outermost, which keeps reads contiguous.
    chosen = max(candidates, key=lambda number: axes[number].core_over_halo)
    return [axis.narrowed() if number == chosen else axis for number, axis in enumerate(axes)]


def tiles_at_once(tiles: Sequence[Tile], memory: float) -> int:
    """Return how many of these tiles fit in `memory` bytes together."""
    return max(1, int(room_for_arrays(memory) / max(tile.peak_bytes for tile in tiles)))


def require_memory(arrays: float, memory: float) -> None:
    """Refuse unless this many bytes of arrays fit."""
    needed = total_for(arrays)
    if arrays > room_for_arrays(memory):
        raise InputError(
            f"this job needs at least {size_text(needed)} of memory, but it may use "
            f"{size_text(memory)}; give memsize={ceil(needed / MB)} or ask for less"
        )
