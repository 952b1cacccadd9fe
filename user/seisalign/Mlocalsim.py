#!/usr/bin/env python3
"""Local similarity of two images."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import EPS, MEASURE, RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.divisions import run_division, run_sliding_correlation

    if job["window"]:
        run_sliding_correlation(job, job["window"] // 2)
    else:
        run_division(job, "other", job["measure"])


main = Program(
    "sflocalsim",
    __doc__,
    "< image other=image > similarity",
    """Combines the smooth ratio c1 = input/other with the reverse ratio c2. With p = sqrt|c1 c2|,
    measure=madagascar is ((1 + p)/2)^4, product is c1 c2 as in the papers, and signed is p,
    negative if either ratio is. Only signed tells reversed polarity from a match. It replaces
    sfsimilarity.""",
    "sflocalsim < monitor.rsf other=base.rsf rect1=10 rect2=5 > similarity.rsf",
    [
        Parameter("other", "input", "the other image", required=True),
        RADII,
        iterations(20),
        EPS,
        MEASURE,
        Parameter(
            "window", "int", "instead, correlate in a sliding window of this many samples", least=1
        ),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
