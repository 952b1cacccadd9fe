#!/usr/bin/env python3
"""A wavelet from the logs of a well and the seismic beside it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.declaration import ON_ONE_MACHINE
from seisalign.program.shared import ENCODING, REPORT, XY_BYTES

if TYPE_CHECKING:
    from seisalign.formats.volume import Volume
    from seisalign.formats.wells import Well
    from seisalign.program.job import Job


def run(job: Job) -> None:
    import numpy as np

    from seisalign.errors import require
    from seisalign.formats.header import Header
    from seisalign.formats.wells import read_checkshots, read_well

    base, name, gate = job.open(), job["checkshots"], job["gate"]
    own = base.header.time
    require(not own.metres, f"{base.name} is in depth, and a well is tied in time")
    require(not gate or (len(gate) == 2 and gate[0] < gate[1]), "gate= needs two increasing times")
    seconds = own.milliseconds / 1000
    time = replace(own, o=own.o * seconds, d=base.dt * seconds, label="Time", unit="s")
    well = read_well(job.read_text(job["log"]), job["log"], job.note)
    shots = name and read_checkshots(job.read_bytes(name), name, well, job["encoding"], job.warn)
    (trace,) = base.traces(np.array([_trace_at(job, base, well)]))
    require(trace.any(), f"{base.name} has a dead trace at the well; choose another with at=")
    found = seisalign.tie_well(
        trace, well.depth, well.velocity, well.density, dt=time.d, t0=time.o, checkshots=shots,
        gate=gate and (gate[0] * seconds, gate[1] * seconds),
    )  # fmt: skip
    if not shots:
        job.note(
            f"without checkshots=, a search put the top of the sonic at "
            f"{np.nanmin(found.times):.3f} s; that time and the wavelet's phase then trade"
        )
    job.note(f"the synthetic correlates with the trace by {found.correlation:.2f}")
    job.warn(*found.warnings)
    samples = found.wavelet.samples
    header = Header((replace(own, n=samples.size, o=-own.d * (samples.size // 2)),))
    job.create("output", header.holding("Wavelet"))["output"].write((), samples)
    if job["report"]:
        from seisalign.reports.well import write_tie_page

        write_tie_page(job.outputs.text(job["report"]), job.record({}), well, found, trace, time)


def _trace_at(job: Job, base: Volume, well: Well) -> int:
    from seisalign.errors import require
    from seisalign.formats.wells import trace_near, trace_numbered

    if len(base.shape) == 1 or job["at"] or "xy" not in well.places:
        at = job["at"] or well.places.get("lines", ())
        require(at or base.count == 1, f"{job['log']} gives no x and y of the well; give at=")
        return trace_numbered(base, at)
    return trace_near(base, job.places(base), well.places["xy"], job.note)


main = Program(
    "sfwelltie",
    __doc__,
    "< base log=well.las checkshots=shots.csv > wavelet",
    """Writes the wavelet that sfvelchange wants: in the unit of the base, with its phase, and with
    time zero in its middle. The well must be vertical, or its log must have vertical depths. It
    prints how well the synthetic matches, and warns of a poor tie.""",
    "sfwelltie < legacy.rsf log=well.las checkshots=shots.csv > wavelet.rsf",
    [
        Parameter("log", "input", "a LAS file with a sonic, and perhaps a density", required=True),
        Parameter("checkshots", "input", "a table of depth and time"),
        Parameter("at", "floats", "inline and crossline, or the place along a line; from the log"),
        Parameter("gate", "floats", "use only the times between these two"),
        REPORT,
        XY_BYTES,
        ENCODING,
    ],
    run,
    common=ON_ONE_MACHINE,
)

if __name__ == "__main__":
    raise SystemExit(main())
