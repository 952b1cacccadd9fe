#!/usr/bin/env python3
"""Seeded synthetic data with known answers."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, OUTPUT, RSF_OUTPUT
from seisalign.synthetic.settings import DEFAULTS

if TYPE_CHECKING:
    from seisalign.program.job import Job

SETTINGS = [
    Parameter(
        "noise",
        "float",
        "the RMS of the noise, as a share of that of the signal",
        least=0,
        most=100,
    ),
    Parameter(
        "variance",
        "float",
        "the variance of white noise, on a signal that peaks at 1",
        least=0,
        most=100,
    ),
    Parameter("frequency", "float", "the peak frequency of the wavelet, in Hz", least=5, most=60),
    Parameter("period", "float", "the period of the wavelet, in samples", least=4, most=50),
    Parameter("thicknesses", "floats", "the thicknesses of the layers, in m", least=0.1, most=1e4),
    Parameter(
        "velocities",
        "floats",
        "the velocities of the layers and of the rock beneath, in m/s",
        least=100,
        most=1e4,
    ),
    Parameter("layer", "int", "the layer that changes, counted from 1", least=1),
    Parameter(
        "change",
        "float",
        "the change of the reservoir's velocity, where 0.1 is 10%",
        least=-0.45,
        most=0.45,
    ),
    Parameter(
        "overburden", "float", "the change of velocity in a shallow zone", least=-0.45, most=0.45
    ),
    Parameter(
        "brightening",
        "float",
        "how much the reservoir brightens, where 1 doubles it",
        least=-1,
        most=10,
    ),
    Parameter(
        "shift", "float", "the largest shift, in s, or for squeeze in samples", least=-30, most=30
    ),
    Parameter("lateral", "float", "the largest lateral shift, in m", least=-200, most=200),
    Parameter("grain", "float", "the RMS of fine detail that both images share", least=0, most=10),
    Parameter("vpvs", "float", "Vp/Vs near the surface", least=1.4, most=8),
    Parameter(
        "phase",
        "float",
        "the phase of the PS wavelet, or a line's largest error of phase",
        least=-180,
        most=180,
    ),
    Parameter("scale", "float", "a line's largest error of amplitude", least=1, most=100),
    Parameter("fold", "int", "the traces in a gather", least=2, most=240),
    Parameter("stretch", "float", "NMO mutes what it lengthens more than this", above=1),
    Parameter("illumination", "float", "the share of angles lit under salt", least=0, most=1),
]


def defaults_of(model: str) -> str:
    """As they would be typed."""
    words = []
    for name, default in DEFAULTS[model].items():
        values = default if isinstance(default, list) else [default]
        words.append(f"{name}=" + ",".join(f"{value:g}" for value in values))
    return f"model={model} " + " ".join(words)


def run(job: Job) -> None:
    from seisalign.core.checks import one_of
    from seisalign.synthetic.catalogue import model_parts

    given = {setting.name: job[setting.name] for setting in SETTINGS if setting.name in job.given}
    parts = model_parts(job["model"], job["seed"], **given)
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
    """Makes the data of the book. The time-lapse models are layers, reservoir, steam, plume, beds,
    injection and delivery; squeeze and compaction have displacement vectors; converted has PP
    and PS images; thin, fivefold, reflectors, gulf, angles, marine and moveout are for
    stacking; and lines is a grid of surveys that do not tie. A part that a model lacks is
    refused with a list of those that it has. Give every part of one experiment the same
    parameters. Each model takes these, shown with their defaults:

    """
    + "\n\n".join(map(defaults_of, DEFAULTS)),
    "sfsynthetic model=steam part=base noise=0.2 > steam.rsf",
    [
        Parameter("model", "text", "the model to make", required=True, choices=tuple(DEFAULTS)),
        Parameter(
            "part",
            "text",
            "the part of it, such as base, monitor, shift, gathers or signal",
            "base",
        ),
        Parameter("seed", "int", "the seed of the random numbers", 1, least=0),
        *SETTINGS,
    ],
    run,
    common=[OUTPUT, *RSF_OUTPUT, *GENERAL],
)

if __name__ == "__main__":
    raise SystemExit(main())
