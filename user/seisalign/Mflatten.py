#!/usr/bin/env python3
"""Remove residual moveout and trim statics from gathers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program

if TYPE_CHECKING:
    from seisalign.program.job import Job

NOTABLE_AT_BOUND = 0.2  # multiples and noise alone seldom take more of a gather to the bound


def run(job: Job) -> None:
    from seisalign.formats.offsets import offsets_of
    from seisalign.program.writer import Output
    from seisalign.shifts.flatten import tiled_flattening

    gathers = job.open()
    header, offsets = gathers.header, offsets_of(gathers, job["offsetbyte"], job.warn)
    surveys = job.surveys(gathers)
    writer = job.writer(
        surveys,
        output=Output(header, "flattened"),
        shifts=Output(header.holding_times("Time shift"), "shift"),
    )
    flattening = tiled_flattening(surveys, gathers.dt, offsets, job["maxshift"], job["near"])
    summary = writer.write(flattening)
    job.tell({"maxshift": f"{summary.max_shift:.3g}", "near": str(summary.near)})
    if summary.at_bound > NOTABLE_AT_BOUND:
        job.warn(
            f"{summary.at_bound:.0%} of the shifts reach maxshift={summary.max_shift:.3g}; "
            "raise it if those events are primaries, and not multiples"
        )


main = Program(
    "sfflatten",
    __doc__,
    "< gathers > flat",
    """Registers each trace along axis 2 to the aligned traces nearer than it, so that events become
    flat before a stack. The nearest offsets stay still. Amplitudes, a polarity that reverses with
    offset, and mutes are kept. The bound on the shifts is what keeps multiples curved.""",
    "sfflatten < gathers.rsf shifts=moveout.rsf > flat.rsf",
    [
        Parameter("shifts", "output", "write the shifts that were removed"),
        Parameter(
            "maxshift", "float", "the largest shift, as a time; by default one period", above=0
        ),
        Parameter(
            "near",
            "int",
            "how many of the nearest traces are held still; by default an eighth of the fold",
            least=1,
        ),
        Parameter("offsetbyte", "int", "SEG-Y byte of the offset or angle", 37, least=1, most=237),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
