"""Run a method that tunes itself on a pair of surveys, whole or in tiles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import prod
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program.job import Job
from seisalign.refinement.cells import Cells
from seisalign.refinement.fit import Fit, Tuning, Wishes, fit_evidence, pooled_tuning
from seisalign.refinement.pair import Character
from seisalign.refinement.spectra import sample_traces, spaced
from seisalign.tiling.blending import Blend
from seisalign.tiling.memory import room_for_arrays
from seisalign.tiling.plan import Demand, Tile

STUDIED_BLOCKS = 12
WIDEST_HALOS = 4
CELL_BYTES = {1: 250, 2: 600, 3: 1100}  # by the number of components
LONGEST_SIDE = 2048  # traces, beyond which the prior of a tile is slow to diagonalize

Measure = Callable[[Tile], tuple[Array, Any]]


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
    blocks = _blocks(job, demand)
    if len(blocks) == 1:
        return method, blocks
    if learn:
        study = method.study
        method = method.taught(_studies(job, lambda _, *arrays: study(*arrays), blocks, images))
    tiles = job.tiles(replace(demand_of(method), longest_side=LONGEST_SIDE))
    job.note(f"working in {len(tiles)} tiles")
    return method, tiles


def blended(
    job: Job,
    measure: Callable[[Array, Array], tuple[Array, Any]],
    tiles: Sequence[Tile],
    images: Sequence[Volume],
    blend: Blend,
) -> Measure:
    """Measure all tiles now, and give each its part of the blend, with its own facts."""

    def work(tile: Tile, monitor: Array, base: Array) -> dict[str, Any]:
        fields, facts = measure(monitor, base)
        blend.write(tile, fields)
        return {"facts": facts}

    found = job.map(work, tiles, images, returned=["facts"], stage="measuring")
    facts = {repr(tile): result["facts"] for tile, result in zip(tiles, found, strict=True)}
    return lambda tile: (blend.read(tile), facts[repr(tile)])


def joined(
    job: Job,
    method: Method,
    demand: Demand,
    tiles: Sequence[Tile],
    images: Sequence[Volume],
    errors: bool,
) -> tuple[Method, Measure]:
    """Fit all tiles now, then tune and take the last step again on their cells alone.

    A smooth shift draws on data far beyond a halo. Cells are so few that this step can span the
    whole survey, or else much wider tiles.
    """
    tuning, fit = method.tuning, method.fit
    assert tuning is not None
    count, cells = len(tuning.priors), survey_cells(method, images[0])

    def packed(monitor: Array, base: Array) -> tuple[Array, Any]:
        found, facts = fit(monitor, base)
        return np.concatenate([found.shifts, found.score, *found.information]), facts

    evidence = Blend.over(tiles, cells, count * (2 + count), job.scratch, fade=False)
    measure = blended(job, packed, tiles, images, evidence)

    def refit(tile: Tile, tuning: Tuning) -> Fit:
        parts = evidence.read(tile)
        parts = parts.reshape(2 + count, count, *parts.shape[1:])
        return fit_evidence(parts[0], parts[1], parts[2:], tuning)

    demand = _on_cells(demand, CELL_BYTES[count] * cells.shape[-1] / prod(cells.steps[:-1]), job)
    lessons = _studies(job, lambda tile: refit(tile, tuning).lesson, _blocks(job, demand), [])
    method, wide = (
        method.retuned(pooled := pooled_tuning(lessons, method.wishes)),
        job.tiles(demand),
    )
    blend = Blend.over(wide, cells, count * (1 + errors), job.scratch)
    ignorance = method.ignorance

    def work(tile: Tile) -> dict[str, Any]:
        blend.write(tile, refit(tile, pooled).fields(errors, ignorance))
        return {}

    job.map(work, wide, [], stage="joining")
    return method, lambda tile: (blend.read(tile), measure(tile)[1])


def survey_cells(method: Learner, survey: Volume) -> Cells:
    """As the tiles have them."""
    size = survey.shape
    return Cells(size, method.character.cells((*[1] * (len(size) - 1), size[-1])).steps)


def _on_cells(demand: Demand, trace_bytes: float, job: Job) -> Demand:
    """Halos grow with the tiles, up to a fifth of their side."""
    trace_bytes = min(trace_bytes, demand.trace_bytes)
    side = (room_for_arrays(job.memory) / trace_bytes) ** (1 / len(demand.shape))
    halos = [min(max(int(side / 5), halo), WIDEST_HALOS * halo) for halo in demand.halos]
    return replace(demand, trace_bytes=trace_bytes, halos=halos, longest_side=LONGEST_SIDE)


def _blocks(job: Job, demand: Demand) -> list[Tile]:
    """The least halo makes them square, where none would make them thin slabs."""
    return job.tiles(replace(demand, halos=demand.strides, longest_side=LONGEST_SIDE))


def _studies(
    job: Job, study: Callable[..., Any], blocks: Sequence[Tile], images: Sequence[Volume]
) -> list[Any]:
    some = [blocks[i] for i in spaced(len(blocks), STUDIED_BLOCKS)]
    found = job.map(lambda *x: {"study": study(*x)}, some, images, None, ["study"], "tuning")
    return [result["study"] for result in found]


def tell(job: Job, chosen: Mapping[str, str], remark: str) -> None:
    """As words that can be pasted into a command."""
    settings = " ".join(f"{key}={value}" for key, value in chosen.items())
    job.note(f"used {settings}" + f" ({remark})" * bool(remark))
