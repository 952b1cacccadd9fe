#!/usr/bin/env python3
"""NRMS and predictability of two surveys."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.formats.horizons import gate_of
    from seisalign.surveys import by_trace

    monitor, base = job.pair()
    header, shape, max_lag = monitor.header, monitor.shape, job["maxlag"]
    gate, radius = slice(None), job["rect1"]
    if job["gate"] is not None:
        gate, radius = gate_of(job["gate"], header.time), None
        header, shape = header.as_map(), (*shape[:-1], 1)
    sinks = job.create("output", header.holding("NRMS", "%"), shape)
    sinks |= job.create("predictability", header.holding("Predictability", "%"), shape)
    both = len(sinks) > 1

    def work(*images: Any) -> dict[str, Any]:
        first, second = (image[..., gate] for image in images)
        found = {"output": seisalign.nrms(first, second, radius=radius)}
        if both:
            found["predictability"] = seisalign.predictability(
                first, second, radius=radius, max_lag=max_lag
            )
        return found

    job.map(work, by_trace(monitor.shape, 20), [monitor, base], sinks)


main = Program(
    "sfrepeatability",
    __doc__,
    "< monitor other=base > nrms",
    """NRMS is 200 rms(a - b)/(rms(a) + rms(b)) percent: 0 for equal traces and 141 for unrelated
    ones. Predictability is 100 for traces that differ only by a scale, and forgives small shifts
    (Kragh and Christie, 2002). Both are measured in a sliding window, or with gate= as a map that
    has one value for each trace.""",
    "sfrepeatability < monitor.rsf other=base.rsf gate=0.2,0.6 > nrms.rsf",
    [
        BASE,
        Parameter("predictability", "output", "write the predictability"),
        Parameter("rect1", "int", "the window reaches this many samples either way", 12, least=0),
        Parameter("gate", "floats", "first and last time of a gate; write maps"),
        Parameter("maxlag", "int", "lags of the predictability, in samples", 5, least=0),
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
