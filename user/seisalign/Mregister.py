#!/usr/bin/env python3
"""Time-lapse registration: measure the time shifts and remove them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, LARGEST_RADIUS, REPORT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.program.registering import run_registration

    run_registration(job)


main = Program(
    "sfregister",
    __doc__,
    "< monitor other=base > registered",
    """Scans local similarity, picks with lateral continuity (Fomel and Jin, 2009), and refines the
    pick below the sample. The inputs are a trace, a line or a volume each. Shifts follow base(t) =
    monitor(t + shift), so a later monitor is positive. The registered monitor keeps its amplitudes.

    It takes period, noise, rect# and maxshift from the data unless they are set, and says what it
    used. Times are in the unit of axis 1, which for SEG-Y is seconds.""",
    "sfregister < monitor.rsf other=base.rsf shifts=shifts.rsf > registered.rsf",
    [
        BASE,
        Parameter("shifts", "output", "write the time shifts"),
        Parameter("uncertainty", "output", "write one standard error of the shifts"),
        Parameter("ratio", "output", "write the velocity of the base over that of the monitor"),
        Parameter("strain", "output", "write the time strain"),
        Parameter("similarity", "output", "write the signed similarity after registration"),
        Parameter("difference", "output", "write the registered monitor minus the base"),
        REPORT,
        Parameter("maxshift", "float", "the largest shift sought, as a time", above=0),
        Parameter("period", "float", "the dominant period, as a time", above=0),
        Parameter("noise", "float", "RMS of the noise over that of the signal", above=0),
        Parameter(
            "rect#",
            "float",
            "correlation length on axis #, in samples; with refine=n, the scan's radius",
            above=0,
            most=LARGEST_RADIUS,
        ),
        Parameter("refine", "bool", "refine the pick; n is the paper's method alone", True),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
