#!/usr/bin/env python3
"""Apply mistie corrections."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import ON_ONE_MACHINE
from seisalign.program.shared import ENCODING

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.tying import run_correction

    run_correction(job)


main = Program(
    "sfmistieapply",
    __doc__,
    "FILE... < corrections.csv",
    """Writes a shifted, scaled and rotated copy of each file into a folder, in its own format and
    with its headers. A line is named after its file. Without files, it corrects standard input as
    the line that line= names.""",
    "sfmistieapply lines/ corrections=corrections.csv folder=tied",
    [
        Parameter("corrections", "input", "the table from sfmistiesolve, if not standard input"),
        Parameter("folder", "text", "where the copies go", "tied"),
        Parameter("line", "text", "the name of the line on standard input"),
    ],
    run,
    [*ON_ONE_MACHINE, ENCODING],
    takes_files=True,
)

if __name__ == "__main__":
    raise SystemExit(main())
