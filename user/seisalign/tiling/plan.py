"""Cut a survey into tiles. Traces are never cut, so only the lateral axes take part."""

from itertools import product
from math import ceil, prod

from seisalign.core.errors import InputError
from seisalign.formats.scratch import size_text
from seisalign.surveys.tiles import Demand, Tile
from seisalign.tiling.memory import MB, room_for_arrays, total_for


def plan_tiles(demand: Demand, memory: float) -> list[Tile]:
    """The tiles that read the fewest traces twice, each within `memory` bytes."""
    shape = demand.shape
    strides = demand.strides or [1] * len(shape)
    fitting, halos = room_for_arrays(memory) / demand.trace_bytes, demand.halos or [0] * len(shape)
    halos = [stride * ceil(halo / stride) for halo, stride in zip(halos, strides, strict=True)]
    cores = list(shape)

    def outer(axis: int) -> int:
        return min(shape[axis], cores[axis] + 2 * halos[axis])

    def traces() -> int:
        return prod(map(outer, range(len(shape))))

    while (
        traces() > min(fitting, demand.most_traces) or max(cores, default=0) > demand.longest_side
    ):
        # Narrower than its halo, a core would be mostly overhead.
        cuttable = [a for a in range(len(shape)) if cores[a] > max(strides[a], halos[a] // 2)]
        if not cuttable:
            break
        # Axes without a halo cost nothing to cut, and the outermost keeps reads contiguous.
        axis = max(cuttable, key=lambda a: (cores[a] / halos[a], 0) if halos[a] else (1e18, -a))
        count = ceil(shape[axis] / max(min(cores[axis] - strides[axis], 0.9 * cores[axis]), 1))
        even = strides[axis] * ceil(shape[axis] / count / strides[axis])
        cores[axis] = max(
            strides[axis], min(even, (cores[axis] - 1) // strides[axis] * strides[axis])
        )
    require_memory(traces() * demand.trace_bytes, memory)
    tiles = []
    for starts in product(*(range(0, n, core) for n, core in zip(shape, cores, strict=True))):
        sides = list(zip(starts, cores, halos, shape, strict=True))
        core = tuple(slice(start, min(start + size, n)) for start, size, _, n in sides)
        wide = tuple(
            slice(max(start - h, 0), min(start + size + h, n)) for start, size, h, n in sides
        )
        tiles.append(Tile(core, wide))
    return tiles


def require_memory(arrays: float, memory: float) -> None:
    """Refuse unless this many bytes of arrays fit."""
    needed = total_for(arrays)
    if arrays > room_for_arrays(memory):
        raise InputError(
            f"this job needs at least {size_text(needed)} of memory, but it may use "
            f"{size_text(memory)}; give memsize={ceil(needed / MB)} or ask for less"
        )
