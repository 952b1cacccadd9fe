#!/usr/bin/env python3
"""Apply mistie corrections."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING

import seisalign
from seisalign.program import Parameter, Program
from seisalign.program.declaration import ON_ONE_MACHINE
from seisalign.program.shared import ENCODING

if TYPE_CHECKING:
    from seisalign.formats.outputs import Sink
    from seisalign.formats.volume import Volume
    from seisalign.program.job import Job

UNCHANGED = 0.0, 1.0, 0.0


def run(job: Job) -> None:
    from seisalign.core.errors import require, some_names
    from seisalign.formats.tables.table import plain_name
    from seisalign.formats.tables.ties import read_corrections

    files, path = job.named_files(), job["corrections"]
    require(
        files or (path and job["line"]),
        "name the files to correct; or for one in a pipe, give corrections= and line=",
    )
    require(not (files and (job["input"] or job["output"])), "with files, give folder= instead")
    table = path or "standard input"
    corrections = read_corrections(job.read_text(path), table, job.warn)
    names = list(files) or [plain_name(job["line"])]
    missing = [name for name in names if name not in corrections]
    require(len(missing) < len(names), f"{table} has no row for {some_names(missing)}")
    if missing:
        job.warn(f"{table} has no row for {some_names(missing)}, copied unchanged")
    if not files:
        volume = job.open()
        _correct(job, volume, corrections[names[0]], job.create("output", volume.header)["output"])
        return
    volumes = [job.open_file(path) for path in files.values()]
    job.outputs.make_folder(job["folder"])
    with job.messages.progress(len(names), "correcting") as advance:
        for name, volume in zip(names, volumes, strict=True):
            target = os.path.join(job["folder"], os.path.basename(volume.name))
            sink = job.outputs.volume(target, volume.header, volume.shape, 0, None, volume.ending)
            _correct(job, volume, corrections.get(name, UNCHANGED), sink)
            advance()
    job.note(f"wrote {len(volumes)} files to {job['folder']}")


def _correct(job: Job, volume: Volume, correction: tuple[float, ...], sink: Sink) -> None:
    from seisalign.core.errors import require
    from seisalign.surveys.tiles import by_trace

    dt, (shift, scale, phase) = volume.times_ms[1], correction
    length = dt * volume.shape[-1]
    require(
        abs(shift) < length,
        f"a shift of {shift:g} ms would leave nothing of {volume.name}, which is {length:g} "
        "ms long",
    )
    correct = partial(seisalign.correct_mistie, dt=dt, shift=shift, scale=scale, phase=phase)
    job.map(
        lambda x: {"output": correct(x)}, by_trace(volume.shape, 24), [volume], {"output": sink}
    )


main = Program(
    "sfmistieapply",
    __doc__,
    "FILE... < corrections.csv",
    """Writes a shifted, scaled and rotated copy of each file into a folder, in its own format and
    with its headers. A line is named after its file. Without files, it corrects standard input as
    the line that line= names.""",
    "sfmistieapply lines/ corrections=corrections.csv folder=tied",
    [
        Parameter("corrections", "input", "the table from sfmistiesolve, if not standard input"),
        Parameter("folder", "text", "where the copies go", "tied"),
        Parameter("line", "text", "the name of the line on standard input"),
    ],
    run,
    common=[*ON_ONE_MACHINE, ENCODING],
    takes_files=True,
)

if __name__ == "__main__":
    raise SystemExit(main())
