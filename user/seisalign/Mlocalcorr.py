#!/usr/bin/env python3
"""Normalized local cross-correlations, and their peaks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import ON_ONE_MACHINE
from seisalign.program.shared import BASE, sigma

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.searching import run_correlation

    run_correlation(job)


main = Program(
    "sflocalcorr",
    __doc__,
    "< monitor other=base > correlations",
    """Correlates two images in a Gaussian window around every sample (Hale, 2007, eqs. 2 to 4).
    The output has the axes of the image, then one axis of lags for each. peaks= searches all those
    lags and fits a quadratic, the direct method that sfcyclicsearch improves on.""",
    "sflocalcorr < monitor.rsf other=base.rsf every=10 peaks=peaks.rsf > correlations.rsf",
    [
        BASE,
        sigma(12.0),
        Parameter(
            "maxlag", "floats", "the longest lag in samples, for all axes or each", [4], least=0
        ),
        Parameter("every", "int", "keep the correlations at every so many samples", 1, least=1),
        Parameter(
            "peaks", "output", "write the displacement vectors of the peaks, at every sample"
        ),
    ],
    run,
    ON_ONE_MACHINE,
)

if __name__ == "__main__":
    raise SystemExit(main())
