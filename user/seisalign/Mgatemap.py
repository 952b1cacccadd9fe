#!/usr/bin/env python3
"""A map of an attribute between two horizons, or on one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import HORIZON_HELP, HORIZON_PARAMETERS, REPORT, WELLS, XY_BYTES

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    import numpy as np

    from seisalign.core.errors import require
    from seisalign.core.gates import gate_samples
    from seisalign.surveys.tiles import by_trace

    volume, attribute = job.open(), job["attribute"]
    header, time, gate = volume.header, volume.header.time, job.horizons("gate", volume) or []
    if attribute == "value":
        require(len(gate) == 1, "attribute=value needs one time or horizon in gate=")
        require(np.any((gate[0] >= time.o) & (gate[0] <= time.last)), "gate= misses the traces")
    else:
        gate_samples(gate, volume.shape, volume.dt, time.o)
    label, unit = (header.keys.get(key, "") for key in ("label", "unit"))
    amplitudes = label in ("", "Amplitude")  # in which a trace of zeros is a dead one
    mapped = header.as_map().holding(f"{label or 'Amplitude'}, {attribute}", unit)

    def work(values: Any, *times: Any) -> dict[str, Any]:
        found = seisalign.gate_map(values, times, attribute=attribute, dt=volume.dt, t0=time.o)
        found = np.where(values.any(-1) | (not amplitudes), found, np.nan)
        return {"output": found, "result": found.ravel()}

    sinks, page = job.create("output", mapped), job["report"] and job.outputs.text(job["report"])
    parts = job.map(work, by_trace(volume.shape, 6), [volume], sinks, gate)
    if page:
        from seisalign.reports.maps import write_map_page

        places = job.places(volume)
        wells = job.wells(places)
        write_map_page(page, job.record({}), volume, mapped, parts, places, wells)


main = Program(
    "sfgatemap",
    __doc__,
    "< data gate=top,base output=map",
    """The ending of the output chooses its format: .irap, .gri, .zmap, .tif, .csv or .rsf. Missing
    and dead traces, and those that a horizon does not reach, are null.""",
    "sfgatemap < shifts.rsf gate=0.5,0.6 attribute=mean output=map.csv",
    [
        Parameter("gate", "texts", f"two {HORIZON_HELP}; or one, for its value", required=True),
        Parameter(
            "attribute",
            "text",
            "of the samples in the gate",
            "mean",
            choices=("mean", "rms", "min", "max", "sum", "value"),
        ),
        REPORT,
        WELLS,
        XY_BYTES,
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
