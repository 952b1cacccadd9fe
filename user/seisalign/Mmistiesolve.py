#!/usr/bin/env python3
"""Solve ties for one correction a line."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, STREAMS
from seisalign.program.shared import ENCODING, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.solving import run_solution

    run_solution(job)


main = Program(
    "sfmistiesolve",
    __doc__,
    "< ties.csv > corrections.csv",
    """Reads the columns line_a, line_b, shift_ms, scale, phase_deg and, if it is there, weight.
    Writes line, shift_ms, scale and phase_deg: what to apply to each line. Time and log amplitude
    come from damped least squares (Harlan, 2016), and phase is solved without unwrapping.""",
    "sfmistiesolve < ties.csv robust=y residuals=residuals.csv > corrections.csv",
    [
        Parameter(
            "reference", "text", "lines to hold, as a list of name or name:shift:scale:phase"
        ),
        Parameter(
            "robust", "bool", "discount and list the ties that disagree with the rest", False
        ),
        Parameter("residuals", "output", "write each tie before and after"),
        REPORT,
        Parameter(
            "damping", "float", "the damping, over the number of ties a line", 1e-4, least=1e-12
        ),
        Parameter(
            "phase",
            "text",
            "impulse is the paper's form",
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
    [*STREAMS, ENCODING, *GENERAL],
)

if __name__ == "__main__":
    raise SystemExit(main())
