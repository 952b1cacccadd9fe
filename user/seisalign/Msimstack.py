#!/usr/bin/env python3
"""Stack gathers with weights from local correlation."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import LARGEST_RADIUS, MEASURE, iterations

if TYPE_CHECKING:
    from seisalign.formats.volume import Volume
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.program.writer import Output
    from seisalign.stacking.stack import tiled_stack

    has_both = "threshold" in job.given and job["percentile"] is not None
    require(not has_both, "give threshold= or percentile=")

    # Read
    gathers = job.open()
    header, lateral = gathers.header, gathers.shape[:-2]
    stacked = replace(gathers, header=header.without_axis2(), shape=(*lateral, header.time.n))
    gathers = gathers.viewed((*lateral, header.axis(2).n, header.time.n))
    references = [_reference(job, stacked)] if job["reference"] else []
    surveys = job.surveys(gathers, *references)
    writer = job.writer(
        surveys,
        output=Output(stacked.header, "stack", stacked.shape),
        weights=Output(header.holding("Weight"), "weights", gathers.shape),
    )

    # Compute. The paper's equations are in stacking/liu.py.
    stack = tiled_stack(
        surveys,
        method=job["method"],
        radius=[job["rect2"], job["rect1"]],
        threshold=job["threshold"],
        percentile=job["percentile"],
        norm=job["norm"],
        measure=job["measure"],
        niter=job["niter"],
    )

    # Write
    across, in_time = writer.write(stack)
    if job["rect1"] is None and job["method"] not in ("mean", "smart"):
        job.tell({"rect1": str(in_time), "rect2": str(across)})


def _reference(job: Job, stacked: Volume) -> Volume:
    """Open the reference traces, on the traces and the times of the stack."""
    from seisalign.core.errors import require
    from seisalign.formats.matching import onto_times, share_traces

    shared, reference = share_traces(stacked, job.open("reference"), job.note, job.warn, True)
    require(shared.shape == stacked.shape, f"{reference.name} lacks some of the gathers")
    return onto_times(reference, stacked, job.note)


main = Program(
    "sfsimstack",
    __doc__,
    "< gathers > stack",
    """Stacks over axis 2. method=similarity weighs each sample by its thresholded local
    correlation with a reference (Liu et al., 2009). method=robust weighs by local noise variance,
    against a reference that leaves the trace out, and is the one for noisy data. The others are for
    comparison. Muted and dead samples do not count toward the fold.

    norm=paper runs the method as its authors did. Like method=lmo, it also turns down the noise
    between events, and so does not keep amplitudes.""",
    "sfsimstack < gathers.rsf method=robust weights=weights.rsf > stack.rsf",
    [
        Parameter(
            "method",
            "text",
            "how the weights are found",
            "similarity",
            choices=("similarity", "robust", "mean", "smart", "lmo", "window"),
        ),
        Parameter("weights", "output", "write the weights"),
        Parameter("reference", "input", "one trace for each gather, in place of the mean stack"),
        Parameter(
            "rect1",
            "int",
            "the radius in time, in samples; by default it follows the period",
            least=1,
            most=LARGEST_RADIUS,
        ),
        Parameter(
            "rect2",
            "int",
            "the radius across the traces; by default 1, or with norm=paper up to 7 as the fold"
            " grows",
            least=1,
            most=LARGEST_RADIUS,
        ),
        Parameter(
            "threshold",
            "float",
            "what is taken off the correlations; by default 0.1, or 0.15 with norm=paper",
            least=0,
        ),
        Parameter(
            "percentile",
            "float",
            "take off this percentile of each gather instead",
            least=0,
            most=100,
        ),
        Parameter(
            "norm",
            "text",
            "keep amplitudes, or follow the paper's equation 10",
            "amplitude",
            choices=("amplitude", "paper"),
        ),
        replace(
            MEASURE,
            default=None,
            help="how the ratios are combined; by default product, or madagascar with norm=paper",
        ),
        iterations(20),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
