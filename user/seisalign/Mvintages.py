#!/usr/bin/env python3
"""Register a series of monitors to one base."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, MEMORY, RSF_OUTPUT, SCHEDULER, SEGY_INPUT
from seisalign.program.shared import PICTURES, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job

EXTRAS = "uncertainty", "statics", "strain", "ratio", "similarity", "difference"


def run(job: Job) -> None:
    from seisalign.core.checks import one_of
    from seisalign.core.errors import require
    from seisalign.formats.matching import on_one_grid
    from seisalign.program.registration import registration_outputs
    from seisalign.program.writer import Writer
    from seisalign.reports.alignment import SeriesReport
    from seisalign.shifts.vintages import tiled_vintages

    files, extras = job.named_files(by_folder=True), job["outputs"] or []
    require(len(files) > 1, "name the base, and then the monitors from the oldest to the newest")
    for key in extras:
        one_of("each of outputs=", key, EXTRAS)
    base, *monitors = on_one_grid(list(map(job.open_file, files.values())), job.note, job.warn)
    require(
        not (base.header.time.is_depth and {"ratio", "strain"} & set(extras)),
        f"{base.name} is in depth; get a ratio or a strain from sfvelratio with velocity=",
    )
    names, outputs, sinks = list(files)[1:], {}, {}
    job.outputs.make_folder(job["folder"])
    for k, (name, monitor) in enumerate(zip(names, monitors, strict=True)):
        for key in dict.fromkeys(["output", "shifts", *extras]):
            output = registration_outputs(monitor, base)[key]
            # Formats of traces have no place for a map.
            plain = not output.shape or monitor.ending in (".rsf", ".npy")
            ending = os.path.splitext(monitor.name.rstrip("/"))[1] if plain else ".rsf"
            path = os.path.join(job["folder"], name + f"-{key}" * (key != "output") + ending)
            kind = ending if output.shape else monitor.ending
            sinks[path] = job.outputs.volume(
                path, output.header, output.shape or base.shape, 0, None, kind
            )
            outputs[path] = output._replace(values=partial(_of_monitor, output.array, k))
    page = job["report"] and job.outputs.text(job["report"])
    report = None
    if page:
        report = replace(SeriesReport.of(monitors[-1], base, job["pictures"]), names=names)
    surveys = job.surveys(base, *monitors, report=report)
    writer = Writer(surveys, outputs, sinks, job.note)

    with_uncertainty = bool(report) or "uncertainty" in extras
    needs_halos = bool(report) or "similarity" in extras
    tiled = tiled_vintages(surveys, base.dt, job["maxshift"], with_uncertainty, needs_halos)
    series = writer.write(tiled)
    for name, summary in zip(names, series, strict=True):
        job.note(
            f"{name} has noise={summary.noise:.2g} phase={summary.phase:.3g} "
            f"maxshift={summary.max_shift:.3g}"
        )
        job.warn(*(f"{name}: {said}" for said in summary.warnings))
    job.note(f"wrote {len(sinks)} files to {job['folder']}")
    if report:
        report.write(page, job.record({}), series, writer.watched)


def _of_monitor(getter: Callable[..., Any], k: int, series: Any, base: Any, *monitors: Any) -> Any:
    return getter(series[k], monitors[k], base)


main = Program(
    "sfvintages",
    __doc__,
    "BASE MONITOR... folder=",
    """Registers each monitor to the base, as sfregister does, with the help of the monitors before
    it, so name them from the oldest to the newest. For each it writes NAME and NAME-shifts into the
    folder, in the format of that monitor and on the times of the base. outputs= adds
    NAME-uncertainty, NAME-statics, NAME-strain, NAME-ratio, NAME-similarity or NAME-difference.""",
    "sfvintages base.rsf monitor.rsf folder=series outputs=strain",
    [
        Parameter("folder", "text", "where the outputs go", "registered"),
        Parameter("outputs", "texts", f"more to write, among {', '.join(EXTRAS)}"),
        REPORT,
        PICTURES,
        Parameter("maxshift", "float", "the largest shift sought, as a time", above=0),
    ],
    run,
    common=[*SEGY_INPUT, RSF_OUTPUT[0], *GENERAL, MEMORY, SCHEDULER],
    takes_files=True,
)

if __name__ == "__main__":
    raise SystemExit(main())
