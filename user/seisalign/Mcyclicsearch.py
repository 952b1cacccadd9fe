#!/usr/bin/env python3
"""Displacement vectors by local phase-correlation and cyclic search."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, REPORT, sigma

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.searching import run_search

    run_search(job)


main = Program(
    "sfcyclicsearch",
    __doc__,
    "< monitor other=base > displacement",
    """Whitens both images, searches along each axis in turn (Hale, 2007), and refines all
    components together. Vectors follow base(x) = monitor(x + u). They have one more axis than the
    image, for the components along axes 1, 2 and 3, each in the unit of its axis. SEG-Y has no
    such axis, so shift1= to shift3= write the components apart.

    It takes sigma and maxlag from the data unless they are set. refine=n sigma=12 cycles=4 is the
    method of the paper.""",
    "sfcyclicsearch < monitor.rsf other=base.rsf aligned=aligned.rsf > vectors.rsf",
    [
        BASE,
        Parameter("aligned", "output", "write the monitor, moved onto the base"),
        Parameter("correlation", "output", "write the correlation that the alignment reaches"),
        Parameter("uncertainty", "output", "write one standard error of each component"),
        Parameter("steps", "output", "write the vectors after each search, along one more axis"),
        Parameter("shift#", "output", "write the component along axis # alone"),
        REPORT,
        sigma(None),
        Parameter(
            "maxlag",
            "floats",
            "the longest lag at first, in samples, for all axes or each",
            least=0,
        ),
        Parameter("cycles", "int", "the most cycles of searches", 4, least=1, most=1000),
        Parameter("refine", "bool", "end with the joint refinement", True),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
