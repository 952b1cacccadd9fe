#!/usr/bin/env python3
"""Solve ties for one correction a line."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, STREAMS
from seisalign.program.shared import ENCODING, FIT, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.formats.tables.table import write_table
    from seisalign.formats.tables.ties import ERRORS, VALUES, parse_references, read_ties
    from seisalign.reports.ties import residual_columns, summary, write_tie_report

    ties = read_ties(job.read_text(job["input"]), job["input"] or "standard input", job.warn)
    output = job.outputs.text(job["output"])
    found = seisalign.solve_misties(
        ties.line_a, ties.line_b, *ties.values, weight=ties.weight, errors=ties.errors,
        reference=parse_references(job["reference"], {*ties.line_a, *ties.line_b}), fit=job["fit"],
        damping=job["damping"], robust=job["robust"], method=job["phase"], length=job["length"],
    )  # fmt: skip
    numbers = found.shift, found.scale, found.phase, *found.errors
    write_table(output, {"line": found.lines, **dict(zip(VALUES + ERRORS, numbers, strict=True))})
    notes, warnings = summary(ties, found)
    job.note(*notes)
    job.warn(*warnings)
    if job["residuals"]:
        write_table(job.outputs.text(job["residuals"]), residual_columns(ties, found))
    if job["report"]:
        write_tie_report(job.outputs.text(job["report"]), job.record({}), ties, found)


main = Program(
    "sfmistiesolve",
    __doc__,
    "< ties.csv > corrections.csv",
    """Reads the columns line_a, line_b, shift_ms, scale and phase_deg, of which the last three need
    not all be there, or a table of the OpendTect mistie plugin. The columns weight, shift_error_ms,
    scale_error and phase_error_deg weight the ties. It writes what to apply to each line, and the
    standard errors of that. Time and log amplitude come from damped least squares (Harlan, 2016),
    and phase is solved without unwrapping. It names the lines that no loop of ties checks.""",
    "sfmistiesolve < ties.csv robust=y residuals=residuals.csv > corrections.csv",
    [
        Parameter(
            "reference", "text", "lines to hold, as a list of name or name:shift:scale:phase"
        ),
        Parameter(
            "robust", "bool", "discount and list the ties that disagree with the rest", False
        ),
        Parameter("residuals", "output", "write each tie before and after"),
        FIT,
        REPORT,
        Parameter(
            "damping",
            "float",
            "the damping, as a share of the mean weight of ties for each line",
            1e-4,
            least=1e-12,
        ),
        Parameter(
            "phase",
            "text",
            "how the phase is solved, where impulse is the paper's way",
            "eigenvector",
            choices=("eigenvector", "impulse"),
        ),
        Parameter(
            "length",
            "int",
            "samples in a rotation function, with phase=impulse",
            23,
            least=3,
            most=1001,
        ),
    ],
    run,
    common=[*STREAMS, ENCODING, *GENERAL],
)

if __name__ == "__main__":
    raise SystemExit(main())
