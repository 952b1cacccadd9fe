#!/usr/bin/env python3
"""Local similarity over trial stretches or shifts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, MEASURE, RADII, iterations

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.errors import require
    from seisalign.formats.header import Axis
    from seisalign.program.divisions import run_scan

    step = job["g0"] if job["dg"] is None else job["dg"]
    require(step or job["ng"] == 1, "dg= is zero, so every trial would be the same")
    trials = Axis(job["ng"], job["g0"], step, "Shift" if job["shift"] else "Stretch")
    run_scan(job, trials, "signed" if job["sign"] else job["measure"])


main = Program(
    "sfstretchscan",
    __doc__,
    "< monitor other=base g0= > scan",
    """Trial g samples the monitor at g t, or with shift=y at t + g, and measures its similarity to
    the base as sflocalsim does. The axes of the scan are time, g, and the input's axes 2 and 3;
    rect1 to rect4 follow that order. It replaces sfwarpscan.""",
    "sfstretchscan < monitor.rsf other=base.rsf g0=0.98 dg=0.002 ng=21 rect1=15 rect3=4 > scan.rsf",
    [
        BASE,
        Parameter(
            "g0", "float", "the first trial: a factor, or a time with shift=y", required=True
        ),
        Parameter("dg", "float", "the step between trials; g0 if not given"),
        Parameter("ng", "int", "the number of trials", 1, least=1),
        Parameter("shift", "bool", "try shifts instead of stretches", False),
        RADII,
        iterations(10),
        Parameter("accuracy", "int", "interpolate by degree 2 accuracy - 1", 2, least=1, most=4),
        MEASURE,
        Parameter("sign", "bool", "the same as measure=signed", False),
    ],
    run,
    lacking={"cheb": False},
)

if __name__ == "__main__":
    raise SystemExit(main())
