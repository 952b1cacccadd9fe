#!/usr/bin/env python3
"""Normalized local cross-correlations, and their peaks."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, prod
from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.declaration import ON_ONE_MACHINE
from seisalign.program.shared import BASE, sigma

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.displacement.window import as_lags, as_sigmas
    from seisalign.formats.axis import Axis
    from seisalign.tiling.plan import require_memory

    monitor, base = job.pair()
    shape, ndim, every = base.shape, len(base.shape), job["every"]
    sigmas = as_sigmas(job.listed("sigma", ndim), ndim)
    lags = as_lags(job.listed("maxlag", ndim), shape)
    axes = monitor.header.axes[:ndim]
    kept = [replace(axis, n=ceil(axis.n / every), d=axis.d * every) for axis in axes]
    by_lag = [
        Axis(2 * lag + 1, -lag * axis.d, axis.d, f"{axis.label} lag".strip(), axis.unit)
        for axis, lag in zip(axes, reversed(lags), strict=True)
    ]
    header = monitor.header.with_axes([*kept, *by_lag]).holding("Correlation")
    copies = 45 if job["peaks"] else 12
    require_memory(4 * (header.size + prod(shape) * copies), job.driver.memory)
    sinks = job.create("output", header)
    sinks |= job.create("peaks", monitor.header.of_vectors().holding("Displacement"))
    images = monitor.read(), base.read()
    found = seisalign.local_correlation(*images, sigma=sigmas, max_lag=lags, every=every)
    sinks["output"].write((), found)
    if job["peaks"]:
        peaks = seisalign.correlation_peaks(
            *images, sigma=sigmas, max_lag=lags, spacing=base.spacing
        )
        sinks["peaks"].write((), peaks)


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
    common=ON_ONE_MACHINE,
)

if __name__ == "__main__":
    raise SystemExit(main())
