#!/usr/bin/env python3
"""Smooth division by shaping regularization."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import EPS, RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.writer import Output
    from seisalign.similarity.division import tiled_ratio

    numerator, denominator = job.pair("den", tolerant=True)
    surveys = job.surveys(numerator, denominator)
    writer = job.writer(surveys, output=Output(numerator.header))
    radii = job.per_axis("rect", len(numerator.shape))
    writer.write(tiled_ratio(surveys, radii, job["niter"], job["eps"]))


main = Program(
    "sflocalratio",
    __doc__,
    "< numerator den=denominator > ratio",
    """Finds the smooth ratio that best turns the denominator into the numerator. Each block from
    axis 1 to the last smoothed axis is solved apart. It replaces sfdivn.""",
    "sflocalratio < monitor.rsf den=base.rsf rect1=10 rect2=5 > gain.rsf",
    [Parameter("den", "input", "the denominator", required=True), RADII, iterations(100), EPS],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
