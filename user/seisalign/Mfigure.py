#!/usr/bin/env python3
"""Draw panels as a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, OUTPUT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.panels import run_figure

    run_figure(job)


main = Program(
    "sffigure",
    __doc__,
    "PANEL... > figure.pdf",
    """Draws the panels of sfpanel in rows, lettered, as PDF; or as PNG if output= ends so.""",
    "sffigure shifts.panel png=shifts.png > shifts.pdf",
    [
        Parameter("png", "output", "also write the figure as PNG"),
        Parameter("columns", "int", "panels in a row; all of them", least=1, most=26),
        Parameter("width", "float", "of the figure, in inches", 7.2, least=1, most=40),
        Parameter(
            "aspect", "float", "the height of a panel over its width", 0.8, least=0.1, most=10
        ),
        Parameter("overlay", "bool", "draw nothing, but merge the panels into one", False),
    ],
    run,
    [OUTPUT, *GENERAL],
    takes_files=True,
)

if __name__ == "__main__":
    raise SystemExit(main())
