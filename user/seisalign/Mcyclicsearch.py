#!/usr/bin/env python3
"""Displacement vectors by local phase-correlation and cyclic search."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, NITER, PHASE, PICTURES, REPORT, sigma

if TYPE_CHECKING:
    from seisalign.formats.volume import Volume
    from seisalign.kernels.arrays import Array
    from seisalign.program.job import Job
    from seisalign.program.writer import Output
    from seisalign.shifts.vectors import TileVectors


def run(job: Job) -> None:
    from seisalign.shifts.vectors import Extras, tiled_displacement, vector_search

    # Read
    monitor, base = job.pair()
    ndim, report = len(base.shape), None
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.alignment import AlignmentReport

        report = AlignmentReport.of(monitor, base, job["pictures"])
    surveys = job.surveys(monitor, base, report=report)
    writer = job.writer(surveys, **_outputs(job, monitor, base))

    # Compute. The paper's search is in displacement/hale.py.
    searches = vector_search(
        surveys,
        sigma=job.listed("sigma", ndim),
        max_lag=job.listed("maxlag", ndim),
        cycles=job["cycles"],
        refine=job["refine"],
        paper=job["paper"],
    )
    extras = Extras(
        correlation=bool(job["correlation"]),
        uncertainty=bool(job["uncertainty"] or report),
        steps=bool(job["steps"]),
    )
    vectors = tiled_displacement(
        surveys, searches, base.spacing, extras, job["phase"], job["niter"]
    )

    # Write
    summary = writer.write(vectors)
    lists = {"sigma": summary.sigma, "maxlag": summary.max_lag}
    chosen = {key: ",".join(f"{x:g}" for x in values[::-1]) for key, values in lists.items()}
    if searches.fit_follows:
        chosen["phase"] = f"{summary.phase:.3g}"
    job.tell(chosen, "in samples and degrees" if searches.fit_follows else "in samples")
    job.warn(*summary.warnings)
    if report:
        report.write(page, job.record(chosen), summary, writer.watched)


def _outputs(job: Job, monitor: Volume, base: Volume) -> dict[str, Output]:
    from seisalign.core.errors import require
    from seisalign.formats.axis import Axis
    from seisalign.program.writer import Output

    header, ndim, spacing = monitor.header, len(base.shape), base.spacing
    of_vectors, shape = header.of_vectors(), (ndim, *base.shape)
    steps = Axis(job["cycles"] * ndim, 1, 1, "Step")
    of_steps = header.of_vectors(steps)

    def aligned(result: TileVectors, monitor: Array, base: Array) -> Array:
        return seisalign.apply_displacement(monitor, result.vectors, spacing=spacing)

    outputs = {
        "output": Output(of_vectors.holding("Displacement"), "vectors", shape, whole=1),
        "uncertainty": Output(of_vectors.holding("Standard error"), "uncertainty", shape, whole=1),
        "steps": Output(of_steps.holding("Displacement"), "steps", (steps.n, *shape), whole=2),
        "aligned": Output(header, aligned),
        "correlation": Output(header.holding("Correlation"), "correlation"),
    }
    for axis in range(1, 10):
        require(
            axis <= ndim or not job[f"shift{axis}"], f"shift{axis}= needs an image with {axis} axes"
        )
        component = header.holding("Displacement", header.axis(axis).unit)
        if axis == 1:
            component = header.holding_times("Displacement")
        outputs[f"shift{axis}"] = Output(
            component, lambda result, *_, k=axis - 1: result.vectors[k]
        )
    return outputs


main = Program(
    "sfcyclicsearch",
    __doc__,
    "< monitor other=base > displacement",
    """Whitens both images, searches along each axis in turn (Hale, 2007), and refines all
    components together. Vectors follow base(x) = monitor(x + u). They have one more axis than the
    image, for the components along axes 1, 2 and 3, each in the unit of its axis. SEG-Y has no
    such axis, so shift1= to shift3= write the components apart.

    It takes sigma, maxlag and phase from the data unless they are set, and warns as sfregister
    does. paper=y runs Hale's whitening and searches exactly as he gives them, with his sigma=12,
    and refines nothing. refine=n is a much faster form of that: it works on a coarse grid, and
    takes no shift from a peak that could be chance.""",
    "sfcyclicsearch < monitor.rsf other=base.rsf aligned=aligned.rsf > vectors.rsf",
    [
        BASE,
        Parameter("aligned", "output", "write the monitor, moved onto the base"),
        Parameter("correlation", "output", "write the correlation that the alignment reaches"),
        Parameter("uncertainty", "output", "write one standard error of each component"),
        Parameter("steps", "output", "write the vectors after each search, along one more axis"),
        Parameter("shift#", "output", "write the component along axis # alone"),
        REPORT,
        PICTURES,
        sigma(None),
        Parameter(
            "maxlag",
            "floats",
            "the longest lag at first, in samples, for all axes or each",
            least=0,
        ),
        Parameter("cycles", "int", "the most cycles of searches", 4, least=1, most=1000),
        Parameter("refine", "bool", "end with the joint refinement", True),
        Parameter("paper", "bool", "search at every sample as Hale does, and stop there", False),
        PHASE,
        NITER,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
