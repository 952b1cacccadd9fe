#!/usr/bin/env python3
"""Smooth division by shaping regularization."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import EPS, RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.job import Output

    numerator, denominator = job.pair("den", tolerant=True)
    files = job.stream([numerator, denominator], {"output": Output(numerator.header)})
    radii = job.per_axis("rect", len(numerator.shape))
    seisalign.local_ratio(files, files, radius=radii, niter=job["niter"], eps=job["eps"])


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
