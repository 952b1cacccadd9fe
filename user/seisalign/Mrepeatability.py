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

NRMS_RADIUS = 12  # samples; about one period either way
TRACES_FOR_PERIOD = 64


def run(job: Job) -> None:
    import numpy as np

    from seisalign.core.gates import gate_mask, gate_samples
    from seisalign.formats.quantities import NRMS, PREDICTABILITY
    from seisalign.matching.repeatability import predictability_radius
    from seisalign.surveys.sampling import spaced
    from seisalign.surveys.tiles import by_trace

    monitor, base = job.pair()
    header, shape, time, max_lag = monitor.header, monitor.shape, base.header.time, job["maxlag"]
    gate = job.horizons("gate", base)
    if gate:
        gate = list(gate_samples(gate, shape, base.dt, time.o))
        header, shape = header.as_map(), (*shape[:-1], 1)
    sinks = job.create("output", header.holding(NRMS), shape)
    sinks |= job.create("predictability", header.holding(PREDICTABILITY), shape)
    sinks |= job.create("difference", header.holding("RMS difference"), shape)
    measures: dict[str, Any] = {
        "output": seisalign.nrms,
        "predictability": partial(seisalign.predictability, max_lag=max_lag),
        "difference": seisalign.rms_difference,
    }
    wanted = {key: measures[key] for key in sinks}
    radii = dict.fromkeys(sinks, NRMS_RADIUS if job["rect1"] is None else job["rect1"])
    if "predictability" in sinks and not gate and job["rect1"] is None:
        radius = predictability_radius(base.traces(spaced(base.count, TRACES_FOR_PERIOD)), max_lag)
        job.note(f"the window of the predictability reaches {radius} samples either way")
        radii["predictability"] = radius

    def work(first: Any, second: Any, *ends: Any) -> dict[str, Any]:
        if not ends:
            return {key: f(first, second, radius=radii[key]) for key, f in wanted.items()}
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
        Parameter(
            "rect1",
            "int",
            f"how many samples the window reaches either way; by default {NRMS_RADIUS}, or 8 "
            "periods for the predictability",
            least=0,
        ),
        Parameter("gate", "texts", f"write maps of the zone between two {HORIZON_HELP}"),
        Parameter("maxlag", "int", "lags of the predictability, in samples", 5, least=0),
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
