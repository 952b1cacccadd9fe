#!/usr/bin/env python3
"""A wavelet from the logs of a well and the seismic beside it."""

from __future__ import annotations

from dataclasses import replace
from math import ceil
from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.declaration import ON_ONE_MACHINE
from seisalign.program.shared import ENCODING, REPORT, VELOCITY, XY_BYTES

if TYPE_CHECKING:
    from seisalign.formats.axis import Axis
    from seisalign.formats.volume import Volume
    from seisalign.formats.wells.well import Well
    from seisalign.kernels.arrays import Array
    from seisalign.program.job import Job


def run(job: Job) -> None:
    import numpy as np

    from seisalign.core.errors import require
    from seisalign.formats.header import Header
    from seisalign.formats.wells.well import read_well

    base = job.open()
    gate = job["gate"]
    require(not gate or (len(gate) == 2 and gate[0] < gate[1]), "gate= needs two increasing times")

    well = read_well(
        job.read_text(job["log"]),
        job["log"],
        job.note,
        sonic=job["sonic"],
        density=job["density"],
        rig=job["kb"],
    )
    checkshots = _checkshots(job, well)
    trace, time, gate = _in_seconds(job, base, _trace_at(job, base, well), gate)
    require(trace.any(), f"{base.name} has a dead trace at the well; choose another with at=")

    tie = seisalign.tie_well(
        trace,
        well.depths.vertical,
        well.velocity,
        well.density,
        dt=time.d,
        t0=time.o,
        checkshots=checkshots,
        gate=(gate[0], gate[1]) if gate else None,
    )
    if not checkshots:
        job.note(
            f"without checkshots=, a search put the top of the sonic at "
            f"{np.nanmin(tie.times):.3f} s; that time and the wavelet's phase then trade"
        )
    job.note(f"the synthetic correlates with the trace by {tie.correlation:.2f}")
    job.warn(*tie.warnings)

    samples = tie.wavelet.samples
    stored_time = time if base.header.time.is_depth else base.header.time
    lags = replace(stored_time, n=samples.size, o=-stored_time.d * (samples.size // 2))
    job.create("output", Header((lags,)).holding("Wavelet"))["output"].write((), samples)
    if job["report"]:
        from seisalign.reports.well import write_tie_page

        write_tie_page(job.outputs.text(job["report"]), job.record({}), well, tie, trace, time)


def _in_seconds(
    job: Job, base: Volume, number: int, gate: list[float] | None
) -> tuple[Array, Axis, list[float]]:
    """Return one trace of a survey in time or in depth, with its axis and any gate, in seconds."""
    import numpy as np

    from seisalign.core.errors import require
    from seisalign.dsp.depth import TimeDepth, two_way_times
    from seisalign.formats.axis import Axis
    from seisalign.program.velocity import migration_velocity

    numbers, axis, step = np.array([number]), base.header.time, base.dt
    (trace,) = base.traces(numbers)
    # Times count from a depth of zero, which may lie above the first sample.
    above = max(0, ceil(axis.o / step)) if axis.is_depth else 0
    depths = replace(axis, n=axis.n + above, o=axis.o - above * step)
    velocity = migration_velocity(job, base, depths=depths)
    if velocity is None:
        seconds = axis.milliseconds / 1000
        time = Axis(axis.n, axis.o * seconds, step * seconds, "Time", "s")
        return trace, time, [end * seconds for end in gate or ()]

    (speeds,) = velocity(numbers)
    require(speeds.all(), "the velocity is missing at the well")
    times = two_way_times(speeds, step)
    times = (times - np.interp(0, depths.values, times))[above:]
    time = Axis(axis.n, times[0], (times[-1] - times[0]) / max(axis.n - 1, 1), "Time", "s")
    relation = TimeDepth(np.asarray((times - time.o) / time.d, np.float32))
    return relation.image_in_time(trace), time, np.interp(gate or [], axis.values, times).tolist()


def _checkshots(job: Job, well: Well) -> tuple[Array, Array] | None:
    from seisalign.core.errors import require
    from seisalign.formats.wells.checkshots import Choices, read_checkshots

    choices = Choices(job["well"], job["columns"], job["datum"])
    if not (name := job["checkshots"]):
        require(choices == Choices(), "well=, columns= and datum= describe checkshots=; give it")
        return None
    return read_checkshots(job.read_text(name), name, well, choices, job.note, job.warn)


def _trace_at(job: Job, base: Volume, well: Well) -> int:
    from seisalign.core.errors import require
    from seisalign.formats.wells.location import trace_near, trace_numbered

    if well.place and not job["at"] and len(base.shape) > 1:
        return trace_near(base, job.places(base), well.place, job.note)
    numbers = job["at"] or well.lines or ()
    require(numbers or base.count == 1, f"{job['log']} gives no x and y of the well; give at=")
    return trace_numbered(base, numbers)


main = Program(
    "sfwelltie",
    __doc__,
    "< base log=well.las checkshots=shots.csv > wavelet",
    """Writes the wavelet that sfvelchange wants: in the unit of the base, with its phase, and with
    time zero in its middle. The well must be vertical, or its log must have vertical depths. It
    prints the curves and datums that it takes and how well the synthetic matches, and warns of a
    poor tie. A survey in depth needs velocity=, and its wavelet is in seconds.""",
    "sfwelltie < legacy.rsf log=well.las checkshots=shots.csv > wavelet.rsf",
    [
        Parameter("log", "input", "a LAS file with a sonic, and perhaps a density", required=True),
        Parameter("checkshots", "input", "a table of depth and time"),
        Parameter("sonic", "text", "the mnemonic of the sonic; the fullest compressional one"),
        Parameter("density", "text", "the mnemonic of the density, or none; the fullest bulk one"),
        Parameter(
            "kb",
            "float",
            "height of the log's zero above the sea in metres; from the log",
            least=-500,  # the shore of the Dead Sea
            most=9000,
        ),
        Parameter("well", "text", "the well to take from a table of several; that of the log"),
        Parameter("columns", "texts", "the headings of the depth and the time in the check shots"),
        Parameter("datum", "text", "of the check shots: md, kb, msl, or metres above the sea"),
        Parameter("at", "floats", "inline and crossline, or the place along a line; from the log"),
        Parameter("gate", "floats", "use only the times, or the depths, between these two"),
        VELOCITY,
        REPORT,
        XY_BYTES,
        ENCODING,
    ],
    run,
    common=ON_ONE_MACHINE,
)

if __name__ == "__main__":
    raise SystemExit(main())
