#!/usr/bin/env python3
"""Apply a stretch, a time shift or a displacement vector."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.errors import require
    from seisalign.program.shifting import run_shifting

    given = [key for key in ("shifts", "stretch") if job[key]]
    require(len(given) == 1, "give either shifts= or stretch=")
    run_shifting(job, given[0])


main = Program(
    "sfapplyshift",
    __doc__,
    "< monitor shifts=shifts > moved",
    """Samples the input at t + shift, or at stretch times t, by sinc interpolation. Shifts with one
    more axis than the input are vectors. The output has the times of the shifts, and is zero where
    they lead beyond a trace.""",
    "sfapplyshift < monitor.rsf shifts=shifts.rsf > registered.rsf",
    [
        Parameter("shifts", "input", "shifts or vectors, each in the unit of its axis"),
        Parameter("stretch", "input", "stretch factors, as from sfscanpick"),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
