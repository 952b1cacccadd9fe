"""Tune a method once for a pair of surveys, however they are tiled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program.job import Job
from seisalign.refinement.fit import Fit, Tuning, Wishes
from seisalign.refinement.pair import Character
from seisalign.refinement.spectra import sample_traces, spaced
from seisalign.tiling.plan import Demand, Tile

STUDIED_BLOCKS = 12
LONGEST_SIDE = 2048  # traces, beyond which the prior of a tile is slow to diagonalize


class Learner(Protocol):
    @property
    def character(self) -> Character: ...

    @property
    def wishes(self) -> Wishes: ...

    @property
    def tuning(self) -> Tuning | None: ...

    @property
    def ignorance(self) -> float: ...

    def study(self, monitor: Array, base: Array) -> Any: ...

    def taught(self, studies: Sequence[Any]) -> Self: ...

    def retuned(self, tuning: Tuning) -> Self: ...

    def fit(self, monitor: Array, base: Array) -> tuple[Fit, Any]: ...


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
    blocks = blocks_of(job, demand)
    if len(blocks) == 1:
        return method, blocks
    if learn:
        study = method.study
        method = method.taught(studies(job, lambda _, *arrays: study(*arrays), blocks, images))
    tiles = job.tiles(replace(demand_of(method), longest_side=LONGEST_SIDE))
    job.note(f"working in {len(tiles)} tiles")
    return method, tiles


def blocks_of(job: Job, demand: Demand) -> list[Tile]:
    """The least halo makes them square, where none would make them thin slabs."""
    return job.tiles(replace(demand, halos=demand.strides, longest_side=LONGEST_SIDE))


def studies(
    job: Job, study: Callable[..., Any], blocks: Sequence[Tile], images: Sequence[Volume]
) -> list[Any]:
    """Of a few of the blocks, spread evenly."""
    some = [blocks[i] for i in spaced(len(blocks), STUDIED_BLOCKS)]
    found = job.map(lambda *x: {"study": study(*x)}, some, images, None, ["study"], "tuning")
    return [result["study"] for result in found]


def tell(job: Job, chosen: Mapping[str, str], remark: str) -> None:
    """As words that can be pasted into a command."""
    settings = " ".join(f"{key}={value}" for key, value in chosen.items())
    job.note(f"used {settings}" + f" ({remark})" * bool(remark))
