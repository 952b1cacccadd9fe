"""Run a method that tunes itself on a pair of surveys, whole or in tiles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program.job import Job
from seisalign.refinement.cells import Cells
from seisalign.refinement.pair import Character
from seisalign.refinement.spectra import sample_traces, spaced
from seisalign.tiling.blending import Blend
from seisalign.tiling.plan import Demand, Tile

STUDIED_BLOCKS = 12
LONGEST_SIDE = 2048  # traces, beyond which the prior of a tile is slow to diagonalize

Measure = Callable[[Tile, Array, Array], tuple[Array, Any]]


class Learner(Protocol):
    @property
    def character(self) -> Character: ...

    def measure(self, monitor: Array, base: Array, errors: bool) -> tuple[Array, Any]: ...

    def study(self, monitor: Array, base: Array) -> Any: ...

    def taught(self, studies: Sequence[Any]) -> Self: ...


Method = TypeVar("Method", bound=Learner)


def sampled(volume: Volume) -> Array:
    """The same traces however the survey is tiled."""
    return sample_traces(volume.traces, volume.count)


def tuned(
    job: Job,
    method: Method,
    demand_of: Callable[[Method], Demand],
    images: Sequence[Volume],
    learn: bool = True,
) -> tuple[Method, list[Tile]]:
    """The tiles, and the method with its choices made once, from blocks all over the survey."""
    demand = demand_of(method)
    # The least halo makes the blocks square, where none would make them thin slabs.
    blocks = job.tiles(replace(demand, halos=demand.strides, longest_side=LONGEST_SIDE))
    if len(blocks) == 1:
        return method, blocks
    if learn:
        study = method.study
        found = job.map(
            lambda _, *arrays: {"study": study(*arrays)},
            [blocks[i] for i in spaced(len(blocks), STUDIED_BLOCKS)], images,
            returned=["study"], stage="tuning",
        )  # fmt: skip
        method = method.taught([result["study"] for result in found])
    tiles = job.tiles(replace(demand_of(method), longest_side=LONGEST_SIDE))
    job.note(f"working in {len(tiles)} tiles")
    return method, tiles


def measured(
    job: Job,
    method: Learner,
    tiles: Sequence[Tile],
    images: Sequence[Volume],
    components: int,
    errors: bool,
) -> Measure:
    """`method.measure` for a tile. Several tiles are all measured now, and then blended."""
    if len(tiles) == 1:
        return lambda _, monitor, base: method.measure(monitor, base, errors)
    size = images[0].shape
    steps = method.character.cells((*[1] * (len(size) - 1), size[-1])).steps
    blend = Blend.over(tiles, Cells(size, steps), components * (1 + errors), job.scratch)

    def work(tile: Tile, monitor: Array, base: Array) -> dict[str, Any]:
        fields, facts = method.measure(monitor, base, errors)
        blend.write(tile, fields)
        return {"facts": facts}

    found = job.map(work, tiles, images, returned=["facts"], stage="measuring")
    facts = {repr(tile): result["facts"] for tile, result in zip(tiles, found, strict=True)}
    return lambda tile, *_: (blend.read(tile), facts[repr(tile)])


def tell(job: Job, chosen: Mapping[str, str], remark: str) -> None:
    """As words that can be pasted into a command."""
    settings = " ".join(f"{key}={value}" for key, value in chosen.items())
    job.note(f"used {settings}" + f" ({remark})" * bool(remark))
