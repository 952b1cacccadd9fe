"""Make one field of shifts out of what the tiles of a survey measured."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program.job import Job
from seisalign.program.surveys import LONGEST_SIDE, Learner, Method, blocks_of, studies
from seisalign.refinement.cells import Cells
from seisalign.refinement.fit import Fit, Tuning, cell_bytes, fit_evidence, pooled_tuning
from seisalign.tiling.blending import Blend
from seisalign.tiling.memory import room_for_arrays
from seisalign.tiling.plan import Demand, Tile

WIDEST_HALOS = 4  # times those of the tiles of samples

Measure = Callable[[Array, Array], tuple[Array, Any]]  # from images to fields on cells, and facts
Measured = Callable[[Tile], tuple[Array, Any]]


def blended(
    job: Job,
    method: Learner,
    measure: Measure,
    tiles: Sequence[Tile],
    images: Sequence[Volume],
    count: int,
) -> Measured:
    """Measure `count` fields in all tiles now. Each gets its part of the blend, and its facts."""
    blend = Blend.over(tiles, _survey_cells(method, images[0]), count, job.scratch)
    return _reader(blend, _measure_into(blend, job, measure, tiles, images))


def joined(
    job: Job,
    method: Method,
    demand: Demand,
    tiles: Sequence[Tile],
    images: Sequence[Volume],
    errors: bool,
) -> tuple[Method, Measured]:
    """Fit all tiles now, then tune and take the last step again on their cells alone.

    A smooth shift draws on data far beyond a halo. Cells are so few that this step can span the
    whole survey, or else much wider tiles.
    """
    tuning, fit, ignorance = method.tuning, method.fit, method.ignorance
    assert tuning is not None
    wishes = method.wishes
    count, cells = len(tuning.priors), _survey_cells(method, images[0])

    def packed(monitor: Array, base: Array) -> tuple[Array, Any]:
        found, facts = fit(monitor, base)
        return np.concatenate([found.shifts, found.score, *found.information]), facts

    evidence = Blend.over(tiles, cells, count * (2 + count), job.scratch, fade=False)
    facts = _measure_into(evidence, job, packed, tiles, images)

    def refit(tile: Tile, tuning: Tuning) -> Fit:
        parts = evidence.read(tile)
        parts = parts.reshape(2 + count, count, *parts.shape[1:])
        return fit_evidence(parts[0], parts[1], parts[2:], tuning, wishes.bound)

    demand = _on_cells(job, demand, cell_bytes(count) * cells.shape[-1] / prod(cells.steps[:-1]))
    lessons = studies(job, lambda tile: refit(tile, tuning).lesson, blocks_of(job, demand), [])
    pooled, wide = pooled_tuning(lessons, wishes), job.tiles(demand)
    blend = Blend.over(wide, cells, count * (1 + errors), job.scratch)

    def work(tile: Tile) -> dict[str, Any]:
        blend.write(tile, refit(tile, pooled).fields(errors, ignorance))
        return {}

    job.map(work, wide, [], stage="joining")
    return method.retuned(pooled), _reader(blend, facts)


def _survey_cells(method: Learner, survey: Volume) -> Cells:
    """As the tiles have them."""
    size = survey.shape
    return Cells(size, method.character.cells((*[1] * (len(size) - 1), size[-1])).steps)


def _measure_into(
    blend: Blend, job: Job, measure: Measure, tiles: Sequence[Tile], images: Sequence[Volume]
) -> dict[str, Any]:
    """Return the facts of each tile by its text, since slices cannot be keys."""

    def work(tile: Tile, monitor: Array, base: Array) -> dict[str, Any]:
        fields, facts = measure(monitor, base)
        blend.write(tile, fields)
        return {"facts": facts}

    found = job.map(work, tiles, images, returned=["facts"], stage="measuring")
    return {repr(tile): result["facts"] for tile, result in zip(tiles, found, strict=True)}


def _reader(blend: Blend, facts: dict[str, Any]) -> Measured:
    return lambda tile: (blend.read(tile), facts[repr(tile)])


def _on_cells(job: Job, demand: Demand, trace_bytes: float) -> Demand:
    """Halos grow with the tiles, up to a fifth of their side."""
    trace_bytes = min(trace_bytes, demand.trace_bytes)
    side = (room_for_arrays(job.memory) / trace_bytes) ** (1 / len(demand.shape))
    halos = [min(max(int(side / 5), halo), WIDEST_HALOS * halo) for halo in demand.halos]
    return replace(demand, trace_bytes=trace_bytes, halos=halos, longest_side=LONGEST_SIDE)
