"""Run the programs that solve a shaping division, whole or in tiles.

A system that fits in memory takes Madagascar's steps exactly. One that has to be cut cannot, so
its tiles share the survey's scale and iterate until they converge.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from seisalign import similarity
from seisalign.formats.header import Axis
from seisalign.formats.matching import in_unit_of, share_traces
from seisalign.kernels.arrays import Array, mean_square
from seisalign.program.job import Job, sample_interval
from seisalign.tiling.plan import Demand, Tile, by_trace, require_memory
from seisalign.timelapse import pick
from seisalign.timelapse.scan import Scan, trial_positions

HALO_RADII = 6
CONVERGED = 300  # steps
SOLVER_COPIES = 7


def _demand(lateral: Sequence[int], radii: Sequence[int], trace_bytes: float) -> Demand:
    return Demand(lateral, trace_bytes, [HALO_RADII * (radius - 1) for radius in radii])


def _cuts_system(job: Job, tiles: Sequence[Tile], first_axis: int = 0) -> bool:
    cut = any(tile.core[first_axis:] != tiles[0].core[first_axis:] for tile in tiles)
    if cut:
        job.note(f"working in {len(tiles)} tiles, each iterated to convergence")
    return cut


def _survey_mean(results: Sequence[dict[str, Any]], tiles: Sequence[Tile], key: str) -> float:
    return float(np.average([r[key] for r in results], weights=[tile.size for tile in tiles]))


def run_division(job: Job, key: str, measure: similarity.Measure | None) -> None:
    """Divide the input by the file `key`; with a `measure`, also the reverse, and combine them."""
    first, second = job.pair(key, tolerant=True)
    shape, eps = first.shape, job["eps"]
    radii = job.per_axis("rect", len(shape))
    axis = similarity.first_smoothed_axis(radii)
    tiles = job.tiles(_demand(shape[:-1], radii[:-1], 4 * (SOLVER_COPIES + 5) * shape[-1]))
    sinks = job.create("output", first.header)
    niter, cut = job["niter"], _cuts_system(job, tiles, axis)
    powers: list[Array] = []

    def own_powers(tile: Tile) -> list[Array | None]:
        return [*(power[tile.core[:axis]] for power in powers), None, None][:2]

    def energy(tile: Tile, one: Array, other: Array) -> dict[str, Any]:
        """Of the denominator of the first division that has no power yet."""
        terms = one[tile.crop], other[tile.crop]
        if powers:
            terms = similarity.reversed_terms(*terms, radii, eps, own_powers(tile)[0])
        share = prod(terms[1].shape[axis:]) / prod(shape[axis:])
        return {
            "energy": share * similarity.system_powers(similarity.damped(*terms, eps)[1], radii)
        }

    for _ in range(cut * (2 if measure else 1)):
        niter, power = max(niter, CONVERGED), np.zeros(shape[:axis])
        found = job.map(energy, tiles, [first, second], returned=["energy"], stage="scaling")
        for tile, result in zip(tiles, found, strict=True):
            power[tile.core[:axis]] += result["energy"]
        powers.append(power)

    def work(tile: Tile, one: Array, other: Array) -> dict[str, Any]:
        own = own_powers(tile)
        if measure is None:
            return {"output": similarity.divide(one, other, radii, niter, eps, own[0])}
        return {"output": similarity.similarity(one, other, radii, niter, eps, measure, own)}

    job.map(work, tiles, [first, second], sinks)


def run_sliding_correlation(job: Job, radius: int) -> None:
    first, second = job.pair(tolerant=True)
    job.map(
        lambda _, a, b: {"output": similarity.sliding_correlation(a, b, radius=radius)},
        job.tiles(by_trace(first.shape, 12)), [first, second], job.create("output", first.header),
    )  # fmt: skip


def run_scan(job: Job, trials: Axis, measure: similarity.Measure) -> None:
    monitor, base = share_traces(job.open(), job.open("other"), job.note, job.warn)
    for volume in (monitor, base):
        sample_interval(volume)
    own, time = in_unit_of(monitor, base), base.header.time
    lateral = monitor.shape[:-1]
    radii = job.per_axis("rect", len(lateral) + 2)
    trace_bytes = 4 * (SOLVER_COPIES * trials.n * time.n + 4 * own.n)
    require_memory(trace_bytes + 8 * trials.n * time.n, job.memory)
    tiles = job.tiles(_demand(lateral, radii[:-2], trace_bytes))
    if job["shift"]:
        trials = replace(trials, unit=time.unit)
    header = monitor.header.with_axes([time, trials, *monitor.header.axes[1:]])
    sinks = job.create("output", header.holding("Similarity"), (*lateral, trials.n, time.n))
    positions = trial_positions(trials.values, time.values, own.o, own.d, job["shift"])
    scan = Scan(positions, 2 * job["accuracy"] - 1, radii, job["niter"], measure)
    powers = None
    if _cuts_system(job, tiles):

        def energies(tile: Tile, moving: Array, fixed: Array) -> dict[str, Any]:
            warped = scan.warped(moving[tile.crop])
            return {"monitor": mean_square(warped), "base": mean_square(fixed[tile.crop])}

        keys = ["monitor", "base"]
        found = job.map(energies, tiles, [monitor, base], returned=keys, stage="scaling")
        powers = [_survey_mean(found, tiles, key) for key in keys]
        scan = replace(scan, niter=max(scan.niter, CONVERGED))
    job.map(lambda _, m, b: {"output": scan.panels(m, b, powers)}, tiles, [monitor, base], sinks)


def run_pick(job: Job) -> None:
    scan = job.open()
    time, trials, lateral = scan.header.time, scan.header.axis(2), scan.shape[:-2]
    scan = scan.viewed((*lateral, trials.n, time.n))
    radii = job.per_axis("rect", len(lateral) + 1)
    trace_bytes = 4 * time.n * (trials.n + 4 * SOLVER_COPIES)
    tiles = job.tiles(_demand(lateral, radii[:-1] if job["smooth"] else [], trace_bytes))
    header = scan.header.without_axis2().holding(trials.label, trials.unit)
    sinks = job.create("output", header, (*lateral, time.n))
    start = trials.o if job["vel0"] is None else job["vel0"]
    picker = pick.Picker(trials.o, trials.d, start, job["an"], job["gate"], job["niter"])
    picker = replace(picker, radii=radii if job["smooth"] else None)
    if job["smooth"] and _cuts_system(job, tiles):
        trace = picker.trace

        def energy(tile: Tile, panels: Array) -> dict[str, Any]:
            return {"strength": mean_square(trace(panels[tile.crop])[1])}

        found = job.map(energy, tiles, [scan], returned=["strength"], stage="scaling")
        power = _survey_mean(found, tiles, "strength")
        picker = replace(picker, power=power, niter=max(picker.niter, CONVERGED))
    job.map(lambda _, panels: {"output": picker.pick(panels)}, tiles, [scan], sinks)
