#!/usr/bin/env python3
"""The signal-to-noise ratio of a stack."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, SEGY_INPUT, STREAMS

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.stacking.snr import survey_snr

    require(job["signal"] or not job["rescale"], "rescale=y needs signal=")
    volumes = job.pair("signal") if job["signal"] else [job.open()]
    output = job.outputs.text(job["output"])
    decibels = survey_snr(job.surveys(*volumes), job["rescale"])
    with open(output, "w") as file:
        print(f"{decibels:.3f} dB", file=file)


main = Program(
    "sfstacksnr",
    __doc__,
    "< stack [signal=signal]",
    """Prints the S/N in decibels: against a known signal (Liu et al., 2009, eq. 12), or without one
    from the singular values of the section (eq. 14), which suits flat events only.""",
    "sfsimstack < gathers.rsf | sfstacksnr signal=signal.rsf rescale=y",
    [
        Parameter("signal", "input", "the stack without noise"),
        Parameter("rescale", "bool", "first remove the overall scale of the stack", False),
    ],
    run,
    common=[*STREAMS, *SEGY_INPUT, *GENERAL],
)

if __name__ == "__main__":
    raise SystemExit(main())
