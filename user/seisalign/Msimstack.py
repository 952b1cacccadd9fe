#!/usr/bin/env python3
"""Stack gathers with weights from local correlation."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import LARGEST_RADIUS, MEASURE, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.stacks import run_stack

    run_stack(job)


main = Program(
    "sfsimstack",
    __doc__,
    "< gathers > stack",
    """Stacks over axis 2. method=similarity weighs each sample by its thresholded local
    correlation with a reference (Liu et al., 2009). method=robust weighs by local noise variance,
    against a reference that leaves the trace out, and is the one for noisy data. The others are for
    comparison. Muted and dead samples do not count toward the fold.""",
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
        Parameter("rect2", "int", "radius across the traces", 1, least=1, most=LARGEST_RADIUS),
        Parameter("threshold", "float", "what is taken off the correlations", 0.1, least=0),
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
        replace(MEASURE, default="product"),
        iterations(20),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
