"""Run a method that tunes itself on a pair of surveys, whole or in tiles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program.job import Job
from seisalign.refinement.spectra import sample_traces, spaced
from seisalign.tiling.plan import Demand, Tile

STUDIED_TILES = 12
LONGEST_SIDE = 2048  # traces, beyond which the prior of a tile is slow to diagonalize


class Learner(Protocol):
    def study(self, monitor: Array, base: Array) -> Any: ...

    def taught(self, studies: Sequence[Any]) -> Self: ...


Method = TypeVar("Method", bound=Learner)


def sampled(volume: Volume) -> Array:
    """The same traces however the survey is tiled."""
    return sample_traces(volume.traces, volume.count)


def tuned(
    job: Job, method: Method, demand: Demand, monitor: Volume, base: Volume, learn: bool = True
) -> tuple[Method, list[Tile]]:
    """The tiles, and the method with its choices made once, from tiles all over the survey."""
    demand = replace(demand, longest_side=LONGEST_SIDE)
    tiles = job.tiles(demand)
    if len(tiles) > 1:
        job.note(f"working in {len(tiles)} tiles")
    if len(tiles) > 1 and learn:
        blocks = job.tiles(replace(demand, halos=()))
        blocks = [blocks[i] for i in spaced(len(blocks), STUDIED_TILES)]
        study = method.study
        found = job.map(
            lambda _, *images: {"study": study(*images)},
            blocks, [monitor, base], returned=["study"], stage="tuning",
        )  # fmt: skip
        method = method.taught([result["study"] for result in found])
    return method, tiles


def tell(job: Job, chosen: Mapping[str, str], remark: str) -> None:
    """As words that can be pasted into a command."""
    settings = " ".join(f"{key}={value}" for key, value in chosen.items())
    job.note(f"used {settings}" + f" ({remark})" * bool(remark))
