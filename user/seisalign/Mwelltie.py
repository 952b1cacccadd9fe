#!/usr/bin/env python3
"""A wavelet from the logs of a well and the seismic beside it."""

from __future__ import annotations

from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import ON_ONE_MACHINE
from seisalign.program.shared import ENCODING, REPORT, VELOCITY, XY_BYTES

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    import numpy as np

    from seisalign.change.welltie import tie_wells
    from seisalign.core.errors import require
    from seisalign.formats.header import Header
    from seisalign.formats.wells.well import read_well
    from seisalign.program.wells import TimedSurvey, traces_of_well, well_in_survey

    base, gate, count = job.open(), job["gate"], len(job["log"])
    require(not gate or (len(gate) == 2 and gate[0] < gate[1]), "gate= needs two increasing times")
    shots = job["checkshots"] or [None]
    require(len(shots) in (1, count), f"there are {count} logs, but {len(shots)} tables of shots")
    for key in "at", "kb", "well":
        require(count == 1 or job[key] is None, f"{key}= is for one well, but there are {count}")

    curves = {"sonic": job["sonic"], "density": job["density"]}
    curves["shear"] = job["shear"] if job["angle"] else "none"
    wells = [read_well(job.read_text(x), x, job.note, **curves, rig=job["kb"]) for x in job["log"]]
    paths = [traces_of_well(job, base, well) for well in wells]
    survey = TimedSurvey.of(job, base, int(paths[0][0]))
    placed = [
        well_in_survey(job, survey, well, numbers, table)
        for well, numbers, table in zip(wells, paths, cycle(shots))
    ]

    ties = tie_wells(placed, survey.time.d)
    for well, tie in zip(wells, ties, strict=True):
        at_well = f"at {well.name}, " if count > 1 else ""
        if not job["checkshots"]:
            job.note(
                f"{at_well}without checkshots=, a search put the top of the sonic at "
                f"{np.nanmin(tie.times):.3f} s; that time and the wavelet's phase then trade"
            )
        job.note(f"{at_well}the synthetic correlates with the trace by {tie.correlation:.2f}")
        job.warn(*(at_well + warning for warning in tie.warnings))

    samples = ties[0].wavelet.samples
    stored_time = survey.time if base.header.time.is_depth else base.header.time
    lags = replace(stored_time, n=samples.size, o=-stored_time.d * (samples.size // 2))
    job.create("output", Header((lags,)).holding("Wavelet"))["output"].write((), samples)
    if job["report"]:
        from seisalign.reports.well import write_tie_page

        page, traces = job.outputs.text(job["report"]), [well.trace for well in placed]
        write_tie_page(page, job.record({}), wells, ties, traces, survey.time)


main = Program(
    "sfwelltie",
    __doc__,
    "< base log=well.las checkshots=shots.csv > wavelet",
    """Writes the wavelet that sfvelchange wants: in the unit of the base, with its phase, and with
    time zero in its middle. It prints the curves and datums that it takes and how well the
    synthetic matches, and warns of a poor tie.

    The log of a deviated well needs vertical depths, and is followed along the path that its curves
    give. Several wells give one wavelet. For a far stack give angle=, since its reflections depend
    on the S velocity too. A survey in depth needs velocity=, and its wavelet is in seconds.""",
    "sfwelltie < legacy.rsf log=well.las checkshots=shots.csv > wavelet.rsf",
    [
        Parameter("log", "texts", "LAS files with a sonic, and perhaps a density", required=True),
        Parameter(
            "checkshots",
            "texts",
            "tables of depth and time, either one for all wells or one for each",
        ),
        Parameter(
            "angle", "float", "the stack's effective angle, in degrees", 0.0, least=0, most=45
        ),
        Parameter(
            "shear",
            "text",
            "the mnemonic of the shear sonic, or none; by default the most complete one",
        ),
        Parameter(
            "sonic",
            "text",
            "the mnemonic of the sonic; by default the most complete compressional one",
        ),
        Parameter(
            "density",
            "text",
            "the mnemonic of the density, or none; by default the most complete bulk density",
        ),
        Parameter(
            "kb",
            "float",
            "the height of the log's zero above the sea, in metres; by default from its header",
            least=-500,  # the shore of the Dead Sea
            most=9000,
        ),
        Parameter(
            "well", "text", "the well to take from a table of several; by default that of the log"
        ),
        Parameter("columns", "texts", "the headings of the depth and the time in the check shots"),
        Parameter(
            "datum", "text", "the datum of the check shots: md, kb, msl, or metres above the sea"
        ),
        Parameter(
            "at",
            "floats",
            "the well's inline and crossline, or its place along a line; by default from the log",
        ),
        Parameter("gate", "floats", "use only the times, or the depths, between these two"),
        VELOCITY,
        REPORT,
        XY_BYTES,
        ENCODING,
    ],
    run,
    common=ON_ONE_MACHINE,
)

if __name__ == "__main__":
    raise SystemExit(main())
