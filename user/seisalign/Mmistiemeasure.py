#!/usr/bin/env python3
"""Measure misties where lines and volumes meet."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, OUTPUT, SEGY_INPUT
from seisalign.program.shared import ENCODING

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.measuring import run_measurement

    run_measurement(job)


main = Program(
    "sfmistiemeasure",
    __doc__,
    "FILE... > ties.csv",
    """Finds the crossings of 2-D lines and 3-D volumes, and measures at each what must be applied
    to line_a to match line_b. A folder stands for the surveys in it, and a line is named after its
    file. The columns are line_a, line_b, shift_ms, scale, phase_deg, weight, x and y.

    SEG-Y has its coordinates in the trace headers. RSF has them in a file that coords= names, here
    or in its header; or on a grid that its header states with x0, y0, dx2, dy2, dx3 and dy3; or
    else has x on axis 2 and y on axis 3.""",
    "sfmistiemeasure lines/ > ties.csv",
    [
        Parameter("gate", "floats", "first and last time to compare, in ms; all that both have"),
        Parameter("maxshift", "float", "the largest shift sought, in ms", 100.0, above=0),
        Parameter(
            "tolerance", "float", "how near a line end must come; one trace spacing", least=0
        ),
        Parameter(
            "rect", "int", "radius of the traces used around a crossing", 2, least=1, most=100
        ),
        Parameter("coords", "texts", "one file of x and y for each RSF input, in their order"),
        Parameter(
            "xybytes",
            "floats",
            "SEG-Y bytes of x and y; the CDP, else the midpoint",
            least=1,
            most=237,
        ),
    ],
    run,
    [OUTPUT, *SEGY_INPUT, ENCODING, *GENERAL],
    takes_files=True,
)

if __name__ == "__main__":
    raise SystemExit(main())
