#!/usr/bin/env python3
"""Displacement vectors by local phase-correlation and cyclic search."""

from __future__ import annotations

from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, NITER, PHASE, PICTURES, REPORT, sigma

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.axis import Axis
    from seisalign.program.job import Output

    monitor, base = job.pair()
    header, ndim, spacing = monitor.header, len(base.shape), base.spacing
    steps, shape = Axis(job["cycles"] * ndim, 1, 1, "Step"), (ndim, *base.shape)
    vectors = header.of_vectors()
    outputs = {
        "output": Output(
            vectors.holding("Displacement"), lambda found, *_: found.vectors, shape, 1
        ),
        "uncertainty": Output(
            vectors.holding("Standard error"), lambda found, *_: found.uncertainty, shape, 1
        ),
        "steps": Output(
            header.of_vectors(steps).holding("Displacement"),
            lambda found, *_: found.steps,
            (steps.n, *shape),
            2,
        ),
        "aligned": Output(
            header,
            lambda found, moving, _: seisalign.apply_displacement(
                moving, found.vectors, spacing=spacing
            ),
        ),
        "correlation": Output(header.holding("Correlation"), lambda found, *_: found.correlation),
    }
    for k in range(1, 10):
        require(k <= ndim or not job[f"shift{k}"], f"shift{k}= needs an image with {k} axes")
        component = header.holding("Displacement", header.axis(k).unit)
        component = header.holding_times("Displacement") if k == 1 else component
        outputs[f"shift{k}"] = Output(component, lambda found, *_, k=k: found.vectors[k - 1])
    report = None
    if page := job["report"] and job.outputs.text(job["report"]):
        from seisalign.reports.alignment import AlignmentReport

        report = AlignmentReport.of(monitor, base, job["pictures"])
    files = job.stream([monitor, base], outputs, report)
    refine = job["refine"] and not job["paper"]
    found = seisalign.cyclic_search(
        files,
        files,
        spacing=spacing,
        sigma=job.listed("sigma", ndim),
        max_lag=job.listed("maxlag", ndim),
        cycles=job["cycles"],
        refine=refine,
        correlation=bool(job["correlation"]),
        uncertainty=bool(job["uncertainty"] or report),
        steps=bool(job["steps"]),
        phase=job["phase"],
        niter=job["niter"],
        paper=job["paper"],
    )
    lists = {"sigma": found.sigma, "maxlag": found.max_lag}
    chosen = {key: ",".join(f"{x:g}" for x in values[::-1]) for key, values in lists.items()}
    if refine:
        chosen["phase"] = f"{found.phase:.3g}"
    job.tell(chosen, "in samples" + " and degrees" * refine)
    job.warn(*found.warnings)
    if report:
        report.write(page, job.record(chosen), found, job.watched)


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
