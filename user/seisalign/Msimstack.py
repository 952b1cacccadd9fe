#!/usr/bin/env python3
"""Stack gathers with weights from local correlation."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import LARGEST_RADIUS, MEASURE, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.matching import onto_times, share_traces
    from seisalign.program.job import Output

    both = "threshold" in job.given and job["percentile"] is not None
    require(not both, "give threshold= or percentile=")
    gathers = job.open()
    time, fold, lateral = gathers.header.time, gathers.header.axis(2).n, gathers.shape[:-2]
    stacked = replace(gathers, header=gathers.header.without_axis2(), shape=(*lateral, time.n))
    inputs = [gathers.viewed((*lateral, fold, time.n))]
    if job["reference"]:
        shared, given = share_traces(stacked, job.open("reference"), job.note, job.warn, True)
        require(shared.shape == stacked.shape, f"{given.name} lacks some of the gathers")
        inputs.append(onto_times(given, stacked, job.note))
    outputs = {
        "output": Output(stacked.header, lambda found, *_: found.stack, stacked.shape),
        "weights": Output(
            gathers.header.holding("Weight"), lambda found, *_: found.weights, inputs[0].shape
        ),
    }
    files = job.stream(inputs, outputs)
    found = seisalign.stack_gathers(
        files,
        method=job["method"],
        reference=files if job["reference"] else None,
        radius=[job["rect2"], job["rect1"]],
        threshold=job["threshold"],
        percentile=job["percentile"],
        norm=job["norm"],
        measure=job["measure"],
        niter=job["niter"],
    )
    if job["rect1"] is None and job["method"] not in ("mean", "smart"):
        job.tell({"rect1": str(found.radius[1]), "rect2": str(found.radius[0])})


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
            "radius in time, in samples; from the period",
            least=1,
            most=LARGEST_RADIUS,
        ),
        Parameter(
            "rect2",
            "int",
            "radius across the traces; 1, or with norm=paper up to 7, from the fold",
            least=1,
            most=LARGEST_RADIUS,
        ),
        Parameter(
            "threshold",
            "float",
            "what is taken off the correlations; 0.1, or 0.15 with norm=paper",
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
            help="how the two ratios are combined; product, or madagascar with norm=paper",
        ),
        iterations(20),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
