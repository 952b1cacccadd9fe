"""The run of `sfregister`: its outputs, and what it says of its choices."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from seisalign.formats.header import Axis
from seisalign.kernels.arrays import Array
from seisalign.program import joining, surveys
from seisalign.program.job import Job, sample_interval
from seisalign.program.survey_report import REPORT_BYTES, SurveyReport
from seisalign.similarity import local_similarity
from seisalign.tiling.plan import Demand, Tile
from seisalign.timelapse.register import NOTABLE_SHARE, Registrar, Registration
from seisalign.timelapse.velocity import time_strain

SIMILARITY_BYTES = 68


def run_registration(job: Job) -> None:
    monitor, base = job.pair()
    shape, time = base.shape, base.header.time
    registrar = Registrar.of(
        surveys.sampled(monitor), surveys.sampled(base), shape, sample_interval(base),
        job["maxshift"], job["period"], job["noise"], job.per_axis("rect", len(shape)),
        job["refine"],
    )  # fmt: skip
    header = monitor.header
    sinks = (
        job.create("output", header)
        | job.create("shifts", header.holding("Time shift", time.unit))
        | job.create("uncertainty", header.holding("Standard error", time.unit))
        | job.create("ratio", header.holding("Velocity ratio"))
        | job.create("strain", header.holding("Time strain"))
        | job.create("similarity", header.holding("Similarity"))
        | job.create("difference", header)
    )
    page = job["report"] and job.outputs.text(job["report"])
    report = SurveyReport.of(monitor, base) if page else None

    def demand(method: Registrar) -> Demand:
        size = max(method.sample_bytes(time.n), SIMILARITY_BYTES * ("similarity" in sinks))
        strides = [2 * step for step in method.character.steps[:-1]]
        return Demand(
            shape[:-1], (size + REPORT_BYTES * bool(page)) * time.n, method.halos, strides
        )

    # Refuse at once what could not fit even if the search never widens.
    job.tiles(demand(replace(registrar, may_widen=False)))
    registrar, tiles = surveys.tuned(job, registrar, demand, [monitor, base])
    errors = "uncertainty" in sinks or bool(report)
    images, measure = [monitor, base], None
    if len(tiles) > 1 and registrar.refine:
        registrar, measure = joining.joined(
            job, registrar, demand(registrar), tiles, images, errors
        )
    elif len(tiles) > 1:
        picked = partial(registrar.measure, errors=errors)
        measure = joining.blended(job, registrar, picked, tiles, images, 1 + errors)
    work = partial(_register_tile, registrar, measure, errors, set(sinks), report)
    results = job.map(work, tiles, images, sinks, ["choices", "report"], "applying")
    chosen = _tell_choices(job, [result["choices"] for result in results], tiles, time)
    if report:
        title = f"Registration of {monitor.name} to {base.name}"
        report.write(job, page, title, [result["report"] for result in results], chosen)


def _register_tile(
    registrar: Registrar,
    measure: joining.Measured | None,
    errors: bool,
    wanted: Collection[str],
    report: SurveyReport | None,
    tile: Tile,
    monitor: Array,
    base: Array,
) -> dict[str, Any]:
    measured = measure(tile) if measure else registrar.measure(monitor, base, errors)
    found = registrar.finish(monitor, base, *measured)
    nothing = np.zeros(0)
    images = base, monitor, found.registered
    results = {
        "report": report
        and report.collect(tile, images, found.shift[None], found.uncertainty[None]),
        "output": found.registered,
        "shifts": found.shift,
        "uncertainty": found.uncertainty,
        "choices": replace(found, registered=nothing, shift=nothing, uncertainty=nothing),
    }
    if "similarity" in wanted:
        radii = [max(1, round(radius)) for radius in registrar.scan_radii]
        results["similarity"] = local_similarity(
            found.registered, base, radius=radii, measure="signed"
        )
    if "strain" in wanted or "ratio" in wanted:
        strain = time_strain(found.shift, registrar.dt)
        results |= {"strain": strain, "ratio": 1 + strain}
    if "difference" in wanted:
        results["difference"] = found.registered - base
    return results


def _tell_choices(
    job: Job, found: Sequence[Registration], tiles: Sequence[Tile], time: Axis
) -> dict[str, str]:
    first = found[0]
    chosen = {
        "period": f"{first.period:.3g}",
        "noise": f"{np.median([each.noise for each in found]):.2g}",
        **{f"rect{k}": f"{radius:.3g}" for k, radius in enumerate(reversed(first.radius), 1)},
        "maxshift": f"{first.max_shift:.3g}",
    }
    surveys.tell(job, chosen, f"times in {time.unit}" if time.unit else "")
    pinned = np.average([each.at_bound for each in found], weights=[tile.size for tile in tiles])
    if pinned > NOTABLE_SHARE:
        job.warn(
            f"{pinned:.1%} of the picks run along maxshift={first.max_shift:.3g}, "
            "so the shifts there may be larger; raise it"
        )
    return chosen
