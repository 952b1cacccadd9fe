#!/usr/bin/env python3
"""A map of an attribute between two horizons, or on one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.shared import (
    HORIZON_HELP,
    HORIZON_PARAMETERS,
    PATHS,
    REPORT,
    WELLS,
    XY_BYTES,
)

if TYPE_CHECKING:
    from seisalign.program.job import Job


def run(job: Job) -> None:
    import numpy as np

    from seisalign.core.errors import require
    from seisalign.core.gates import gate_map_error, gate_samples
    from seisalign.formats.quantities import AMPLITUDE, Quantity
    from seisalign.formats.tables.observations import write_observations
    from seisalign.surveys.tiles import by_trace

    volumes = job.pair("errors") if job["errors"] else [job.open()]
    volume, attribute = volumes[0], job["attribute"]
    header, time, gate = volume.header, volume.header.time, job.horizons("gate", volume) or []
    if attribute == "value":
        require(len(gate) == 1, "attribute=value needs one time or horizon in gate=")
        require(np.any((gate[0] >= time.o) & (gate[0] <= time.last)), "gate= misses the traces")
    else:
        gate_samples(gate, volume.shape, volume.dt, time.o)
    quantity = Quantity.stated_by(header.keys)
    amplitudes = quantity.name == AMPLITUDE.name  # in which a trace of zeros is a dead one
    mapped = header.as_map().holding(f"{quantity.name}, {attribute}", quantity.unit)

    has_errors = job["errors"] is not None
    wants_errors = job["uncertainty"] is not None or job["observations"] is not None
    require(
        has_errors == wants_errors, "errors= goes with uncertainty= or observations=; give both"
    )

    def work(values: Any, *others: Any) -> dict[str, Any]:
        times = others[has_errors:]
        found = seisalign.gate_map(values, times, attribute=attribute, dt=volume.dt, t0=time.o)
        found = np.where(values.any(-1) | (not amplitudes), found, np.nan)
        error = np.full_like(found, np.nan)
        if has_errors:
            error = gate_map_error(
                values, others[0], times, attribute, volume.dt, time.o, job["length"]
            )
            error = np.where(np.isnan(found), np.nan, error)
        return {"output": found, "uncertainty": error, "result": (found.ravel(), error.ravel())}

    sinks = job.create("output", mapped)
    sinks |= job.create("uncertainty", header.as_map().holding(quantity.error))
    page, table = (job[key] and job.outputs.text(job[key]) for key in ("report", "observations"))
    tiles = job.map(work, by_trace(volume.shape, 6 + 6 * has_errors), volumes, sinks, gate)
    values, errors = zip(*tiles, strict=True)
    if table:
        write_observations(
            table, job.places(volume), np.concatenate(values), np.concatenate(errors)
        )
    if page:
        from seisalign.program.map_wells import mapped_wells
        from seisalign.reports.maps import write_map_page

        places = job.places(volume)
        wells = mapped_wells(job, places)
        write_map_page(page, job.record({}), volume, mapped, values, places, wells)


main = Program(
    "sfgatemap",
    __doc__,
    "< data gate=top,base output=map",
    """The ending of the output chooses its format: .irap, .gri, .zmap, .tif, .csv or .rsf. Missing
    and dead traces, and those that a horizon does not reach, are null.

    With errors=, it also finds the standard error of the map. Samples that lie close together in a
    trace share their errors, so the error of a mean falls only slowly with their number.""",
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
        Parameter("errors", "input", "one standard error of each sample of the data"),
        Parameter("uncertainty", "output", "write one standard error of the map"),
        Parameter("observations", "output", "write the map and its error as a table for ERT"),
        Parameter("length", "float", "the samples over which errors stay alike", 4.0, above=0),
        REPORT,
        WELLS,
        PATHS,
        XY_BYTES,
        *HORIZON_PARAMETERS,
    ],
    run,
)

if __name__ == "__main__":
    raise SystemExit(main())
