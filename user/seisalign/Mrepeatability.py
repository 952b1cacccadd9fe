#!/usr/bin/env python3
"""NRMS and predictability of two surveys."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import BASE, HORIZON_HELP, HORIZON_PARAMETERS

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    import numpy as np

    from seisalign.surveys import by_trace
    from seisalign.timelapse.gates import gate_mask, gate_samples

    monitor, base = job.pair()
    header, shape, time, max_lag = monitor.header, monitor.shape, base.header.time, job["maxlag"]
    gate, radius = job.horizons("gate", base), job["rect1"]
    if gate:
        gate = list(gate_samples(gate, shape, base.dt, time.o))
        header, shape, radius = header.as_map(), (*shape[:-1], 1), None
    sinks = job.create("output", header.holding("NRMS", "%"), shape)
    sinks |= job.create("predictability", header.holding("Predictability", "%"), shape)
    sinks |= job.create("difference", header.holding("RMS difference"), shape)
    measures: dict[str, Any] = {
        "output": seisalign.nrms,
        "predictability": partial(seisalign.predictability, max_lag=max_lag),
        "difference": seisalign.rms_difference,
    }
    wanted = {key: measures[key] for key in sinks}

    def work(first: Any, second: Any, *ends: Any) -> dict[str, Any]:
        if not ends:
            return {key: f(first, second, radius=radius) for key, f in wanted.items()}
        held = gate_mask(np.array(np.broadcast_arrays(*ends)), time.n).any(-1)
        held = held & first.any(-1) & second.any(-1)
        return {
            key: np.where(held, f(first, second, gate=ends) if held.any() else 0, np.nan)
            for key, f in wanted.items()
        }

    job.map(work, by_trace(monitor.shape, 20), [monitor, base], sinks, gate or ())


main = Program(
    "sfrepeatability",
    __doc__,
    "< monitor other=base > nrms",
    """NRMS is 200 rms(a - b)/(rms(a) + rms(b)) percent: 0 for equal traces and 141 for unrelated
    ones. Predictability is 100 for traces that differ only by a scale, and forgives small shifts
    (Kragh and Christie, 2002). Both are measured in a sliding window, or with gate= as a map that
    has one value for each trace, and a null where either survey has no data.""",
    "sfrepeatability < monitor.rsf other=base.rsf gate=0.2,0.6 > nrms.rsf",
    [
        BASE,
        Parameter("predictability", "output", "write the predictability"),
        Parameter("difference", "output", "write the RMS of the monitor minus the base"),
        Parameter("rect1", "int", "the window reaches this many samples either way", 12, least=0),
        Parameter("gate", "texts", f"write maps of the zone between two {HORIZON_HELP}"),
        Parameter("maxlag", "int", "lags of the predictability, in samples", 5, least=0),
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
