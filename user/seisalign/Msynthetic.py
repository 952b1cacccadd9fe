#!/usr/bin/env python3
"""Seeded synthetic data with known answers."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, OUTPUT, RSF_OUTPUT

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.checks import one_of
    from seisalign.synthetic.catalogue import MODELS

    parts = MODELS[job["model"]](job["seed"])
    one_of("part", job["part"], list(parts))
    part = parts[job["part"]]
    if isinstance(part, str):
        Path(job.outputs.text(job["output"])).write_text(part)
        return
    header, samples = part() if callable(part) else part
    job.create("output", header)["output"].write((), samples)


main = Program(
    "sfsynthetic",
    __doc__,
    "model= part= > data",
    """Makes the data of the book. The time-lapse models are layers, reservoir, steam, plume, beds
    and delivery; squeeze and compaction have displacement vectors; converted has PP and PS images;
    thin, fivefold, reflectors, marine and moveout are gathers; and lines is a grid of surveys that
    do not tie. A part that a model lacks is refused with a list of those that it has.""",
    "sfsynthetic model=steam part=base > steam.rsf",
    [
        Parameter(
            "model",
            "text",
            "which one",
            required=True,
            choices=(
                *("layers", "reservoir", "steam", "plume", "beds", "delivery"),
                *("squeeze", "compaction", "converted"),
                *("thin", "fivefold", "reflectors", "marine", "moveout", "lines"),
            ),
        ),
        Parameter("part", "text", "such as base, monitor, shift, gathers or signal", "base"),
        Parameter("seed", "int", "of the random numbers", 1, least=0),
    ],
    run,
    common=[OUTPUT, *RSF_OUTPUT, *GENERAL],
)

if __name__ == "__main__":
    raise SystemExit(main())
