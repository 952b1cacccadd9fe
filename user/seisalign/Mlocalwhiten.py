#!/usr/bin/env python3
"""Local prediction-error whitening."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import sigma

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.displacement.window import as_sigmas, window_steps
    from seisalign.surveys.tiles import Demand

    image, smooth = job.open(), job["smooth"]
    *lateral, length = image.shape
    sigmas = as_sigmas(job.listed("sigma", len(image.shape)), len(image.shape))
    halos = [ceil(4 * (radius + smooth)) + 1 for radius in sigmas[:-1]]
    demand = Demand(lateral, 100 * length, halos, window_steps(sigmas[:-1]))
    job.map(
        lambda part: {"output": seisalign.local_whiten(part, sigma=sigmas, smooth=smooth)},
        demand, [image], job.create("output", image.header),
    )  # fmt: skip


main = Program(
    "sflocalwhiten",
    __doc__,
    "< image > whitened",
    """Predicts each sample from the one before it along every axis, with coefficients fitted in a
    Gaussian window, and keeps the error (Hale, 2007, eq. 6). A Gaussian low-pass follows.""",
    "sflocalwhiten < base.rsf > white.rsf",
    [
        sigma(12.0),
        Parameter(
            "smooth",
            "float",
            "radius of the low-pass in samples; 0 for none",
            1.0,
            least=0,
            most=1000,
        ),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
