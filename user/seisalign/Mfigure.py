#!/usr/bin/env python3
"""Draw panels as a figure."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, OUTPUT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.endings import PAGE_ENDINGS, require_written
    from seisalign.plotting.layers import load_panel, save_panel

    require(job.files or not sys.stdin.isatty(), "name the panels to draw, or pipe one in")
    if job.files:
        panels = [load_panel(job.read_bytes(path), path) for path in job.files]
    else:
        panels = [load_panel(job.read_bytes(None), "standard input")]
    if job["overlay"]:
        save_panel(
            job.outputs.binary(job["output"]), [layer for panel in panels for layer in panel]
        )
        return
    from seisalign.plotting.drawing import draw

    ending = os.path.splitext(job["output"] or "")[1].lower()
    require_written(job["output"], ending, *PAGE_ENDINGS)
    kind = ending[1:] if ending in PAGE_ENDINGS else "pdf"
    targets = [(job.outputs.binary(job["output"]), kind)]
    if job["png"]:
        targets.append((job.outputs.binary(job["png"]), "png"))
    draw(panels, targets, job["columns"] or len(panels), job["width"], job["aspect"], True)


main = Program(
    "sffigure",
    __doc__,
    "[PANEL...] > figure.pdf",
    """Draws the panels of sfpanel in rows, lettered, as PDF; or as PNG if output= ends so. With no
    panel named, it draws the one on standard input.""",
    "sffigure shifts.panel png=shifts.png > shifts.pdf",
    [
        Parameter("png", "output", "also write the figure as PNG"),
        Parameter(
            "columns",
            "int",
            "the number of panels in a row; by default all of them",
            least=1,
            most=26,
        ),
        Parameter("width", "float", "the width of the figure, in inches", 7.2, least=1, most=40),
        Parameter(
            "aspect", "float", "the height of a panel over its width", 0.8, least=0.1, most=10
        ),
        Parameter("overlay", "bool", "draw nothing, but merge the panels into one", False),
    ],
    run,
    common=[OUTPUT, *GENERAL],
    takes_files=True,
)

if __name__ == "__main__":
    raise SystemExit(main())
