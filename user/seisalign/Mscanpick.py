#!/usr/bin/env python3
"""The best continuous trend through a scan."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.divisions import run_pick

    run_pick(job)


main = Program(
    "sfscanpick",
    __doc__,
    "< scan > picks",
    """Follows the path from vel0 that least accumulates exp(-scan) times its length, then smooths
    it with the scan's values as weights. Axis 2 of the scan goes, and rect# counts the axes that
    remain. It replaces sfpick.""",
    "sfscanpick < scan.rsf vel0=1 rect1=15 rect2=4 > stretch.rsf",
    [
        Parameter("vel0", "float", "the trial value at the first sample; o2 if not given"),
        Parameter("an", "float", "a step of k trials has length sqrt(k^2 + an^2)", 1.0, above=0),
        Parameter("gate", "int", "a step moves fewer trials than this", 3, least=1),
        Parameter("smooth", "bool", "smooth the path", True),
        RADII,
        iterations(100),
    ],
    run,
    lacking={"norm": False, "back": False, "time": None},
)

if __name__ == "__main__":
    raise SystemExit(main())
