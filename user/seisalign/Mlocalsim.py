#!/usr/bin/env python3
"""Local similarity of two images."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import EPS, MEASURE, RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.job import Output
    from seisalign.surveys.tiles import by_trace

    first, second = job.pair(tolerant=True)
    if job["window"]:
        radius = job["window"] // 2
        job.map(
            lambda a, b: {"output": seisalign.sliding_correlation(a, b, radius=radius)},
            by_trace(first.shape, 12), [first, second], job.create("output", first.header),
        )  # fmt: skip
        return
    files = job.stream([first, second], {"output": Output(first.header)})
    seisalign.local_similarity(
        files, files, radius=job.per_axis("rect", len(first.shape)), niter=job["niter"],
        eps=job["eps"], measure=job["measure"],
    )  # fmt: skip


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
