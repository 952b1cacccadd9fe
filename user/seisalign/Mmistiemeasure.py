#!/usr/bin/env python3
"""Measure misties where lines and volumes meet."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, OUTPUT, SEGY_INPUT
from seisalign.program.shared import COLUMNS, COORDS, ENCODING, FIT, HORIZON_HELP, XY_BYTES

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.axis import Axis
    from seisalign.formats.tables.table import write_table
    from seisalign.formats.tables.ties import ERRORS, VALUES, XY_UNIT

    listed = {os.path.realpath(path) for path in job["coords"] or []}
    files = {
        n: path for n, path in job.named_files().items() if os.path.realpath(path) not in listed
    }
    require(len(files) > 1, "name at least two lines or volumes, or a folder of them")
    volumes = [job.open_file(path) for path in files.values()]
    depths = {
        volume.header.time.unit.lower() if volume.header.time.metres else "time": volume.name
        for volume in volumes
    }
    require(len(depths) == 1, " but ".join(f"{name} is in {unit}" for unit, name in depths.items()))
    lines, positions = {}, job.positions(volumes)
    for name, volume, places in zip(files, volumes, positions, strict=True):
        require(not volume.header.gathered, f"{volume.name} is not a stacked line or volume")
        start, interval = volume.times_ms
        time = Axis(
            volume.shape[-1],
            start,
            interval,
            unit=volume.header.time.unit if volume.header.time.metres else "ms",
        )
        gate = job.horizons("gate", volume, time, places.xy)
        lines[name] = seisalign.Line(job.surveys(volume), places.xy, interval, start, gate)
    output = job.outputs.text(job["output"])
    ties = seisalign.measure_ties(
        lines, max_shift=job["maxshift"], tolerance=job["tolerance"],
        radius=job["rect"], fit=job["fit"],
    )  # fmt: skip
    names = "line_a", "line_b", *VALUES, "weight", "x", "y", *ERRORS
    numbers = ties.shift, ties.scale, ties.phase, ties.weight, *ties.xy.T, *ties.errors
    columns = dict(zip(names, [ties.line_a, ties.line_b, *numbers], strict=True))
    if unit := positions[0].unit:
        columns[XY_UNIT.name] = [unit] * len(ties.line_a)
    write_table(output, columns)
    job.note(f"measured {len(ties.line_a)} ties between {len(lines)} surveys")
    job.warn(*ties.warnings)


main = Program(
    "sfmistiemeasure",
    __doc__,
    "FILE... > ties.csv",
    """Finds the crossings of 2-D lines and 3-D volumes, and measures at each what must be applied
    to line_a to match line_b. A folder stands for the surveys in it, and a line is named after its
    file. The columns are line_a, line_b, shift_ms, scale, phase_deg, weight, x and y, and then the
    standard errors shift_error_ms, scale_error and phase_error_deg. If the coordinates have a unit,
    xy_unit names it. A tie that is no better than chance is left out, and named.

    SEG-Y has its coordinates in the trace headers. RSF has them in a file that coords= names, here
    or in its header; or on a grid that its header states with x0, y0, dx2, dy2, dx3 and dy3; or
    else has x on axis 2 and y on axis 3.""",
    "sfmistiemeasure lines/ > ties.csv",
    [
        Parameter("gate", "texts", f"compare only between two {HORIZON_HELP}, in ms"),
        Parameter("maxshift", "float", "the largest shift sought, in ms", 100.0, above=0),
        Parameter(
            "tolerance",
            "float",
            "how near the end of a line must come to another; by default one trace spacing",
            least=0,
        ),
        Parameter(
            "rect", "int", "radius of the traces used around a crossing", 3, least=1, most=100
        ),
        FIT,
        COLUMNS,
        COORDS,
        XY_BYTES,
    ],
    run,
    common=[OUTPUT, *SEGY_INPUT, ENCODING, *GENERAL],
    takes_files=True,
)

if __name__ == "__main__":
    raise SystemExit(main())
