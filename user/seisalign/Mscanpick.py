#!/usr/bin/env python3
"""The best continuous trend through a scan."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.writer import Output
    from seisalign.similarity.pick import tiled_picks

    scan = job.open()
    time, trials, lateral = scan.header.time, scan.header.axis(2), scan.shape[:-2]
    header = scan.header.without_axis2().holding(trials.label, trials.unit)
    header = replace(header, holds_times=trials.label == "Shift")
    surveys = job.surveys(scan.viewed((*lateral, trials.n, time.n)))
    writer = job.writer(surveys, output=Output(header, shape=(*lateral, time.n)))
    picks = tiled_picks(
        surveys,
        g0=trials.o,
        dg=trials.d,
        start=job["vel0"],
        radius=job.per_axis("rect", len(lateral) + 1),
        anisotropy=job["an"],
        gate=job["gate"],
        smooth=job["smooth"],
        niter=job["niter"],
        normalize=job["norm"],
        backward=job["back"],
    )
    writer.write(picks)


main = Program(
    "sfscanpick",
    __doc__,
    "< scan > picks",
    """Follows the path from vel0 that least accumulates exp(-scan) times its length, then smooths
    it with the scan's values as weights. Axis 2 of the scan goes, and rect# counts the axes that
    remain. It replaces sfpick.""",
    "sfscanpick < scan.rsf vel0=1 rect1=15 rect2=4 > stretch.rsf",
    [
        Parameter(
            "vel0", "float", "the trial value at the first sample; by default the first trial"
        ),
        Parameter("an", "float", "a step of k trials has length sqrt(k^2 + an^2)", 1.0, above=0),
        Parameter("gate", "int", "a step moves fewer trials than this", 3, least=1),
        Parameter("smooth", "bool", "smooth the path", True),
        Parameter("norm", "bool", "first scale each panel of the scan from 0 to 1", False),
        Parameter("back", "bool", "pick again from the end, so that vel0 matters less", False),
        RADII,
        iterations(100),
    ],
    run,
    lacking={"time": None},
)

if __name__ == "__main__":
    raise SystemExit(main())
