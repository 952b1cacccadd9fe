"""The run of `sfmistieapply`."""

import os

from seisalign.errors import require
from seisalign.formats.outputs import Sink
from seisalign.formats.tables import plain_name
from seisalign.formats.volume import Volume
from seisalign.mistie.correction import correct_mistie
from seisalign.program.job import Job, milliseconds
from seisalign.program.lines import QUANTITIES, line_files, open_table, read_quantities, some_names
from seisalign.tiling.plan import by_trace

UNCHANGED = 0.0, 1.0, 0.0


def run_correction(job: Job) -> None:
    files = line_files(job)
    require(
        files or (job["corrections"] and job["line"]),
        "name the files to correct; or for one in a pipe, give corrections= and line=",
    )
    require(not (files and (job["input"] or job["output"])), "with files, give folder= instead")
    table = open_table(job, job["corrections"], ["line", *QUANTITIES])
    corrections: dict[str, tuple[float, ...]] = {}
    for row, (name, *values) in enumerate(
        zip(table.names("line"), *read_quantities(table), strict=True)
    ):
        if name in corrections:
            raise table.refuse(row, f"line {name} has a correction already")
        corrections[name] = tuple(values)

    names = list(files) or [plain_name(job["line"])]
    missing = [name for name in names if name not in corrections]
    require(len(missing) < len(names), f"{table.name} has no row for {some_names(missing)}")
    if missing:
        job.warn(f"{table.name} has no row for {some_names(missing)}, copied unchanged")
    if not files:
        volume = job.open()
        _correct(job, volume, corrections[names[0]], job.create("output", volume.header))
        return
    volumes = [job.open_file(path) for path in files.values()]
    job.outputs.make_folder(job["folder"])
    for name, volume in job.progress(zip(names, volumes, strict=True), len(names), "correcting"):
        target = os.path.join(job["folder"], os.path.basename(volume.name))
        sink = job.outputs.volume(target, volume.header, volume.shape, 0, None, volume.ending)
        _correct(job, volume, corrections.get(name, UNCHANGED), {"output": sink})
    job.note(f"wrote {len(volumes)} files to {job['folder']}")


def _correct(
    job: Job, volume: Volume, correction: tuple[float, ...], sinks: dict[str, Sink]
) -> None:
    dt, (shift, scale, phase) = volume.header.time.d * milliseconds(volume), correction
    job.map(
        lambda _, x: {"output": correct_mistie(x, dt=dt, shift=shift, scale=scale, phase=phase)},
        job.tiles(by_trace(volume.shape, 24)), [volume], sinks,
    )  # fmt: skip
