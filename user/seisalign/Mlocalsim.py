#!/usr/bin/env python3
"""Local similarity of two images."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import EPS, MEASURE, RADII, iterations

if TYPE_CHECKING:
    from seisalign.formats.volume import Volume
    from seisalign.kernels.arrays import Array
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.writer import Output
    from seisalign.similarity.local import tiled_similarity

    first, second = job.pair(tolerant=True)
    if job["window"]:
        _correlate_in_window(job, first, second)
        return
    surveys = job.surveys(first, second)
    writer = job.writer(surveys, output=Output(first.header))

    radii = job.per_axis("rect", len(first.shape))
    similarity = tiled_similarity(surveys, radii, job["niter"], job["eps"], job["measure"])

    writer.write(similarity)


def _correlate_in_window(job: Job, first: Volume, second: Volume) -> None:
    from seisalign.surveys.tiles import by_trace

    radius = job["window"] // 2

    def work(one: Array, other: Array) -> dict[str, Array]:
        return {"output": seisalign.sliding_correlation(one, other, radius=radius)}

    sinks = job.create("output", first.header)
    job.map(work, by_trace(first.shape, copies=12), [first, second], sinks)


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
