"""The run of `sfmistiemeasure`."""

import os
from dataclasses import astuple

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats import coordinates
from seisalign.formats.tables import write_table
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.mistie.intersections import Footprint, find_crossings
from seisalign.mistie.measurement import Neighbours, measure_tie
from seisalign.program.job import Job, milliseconds
from seisalign.program.lines import line_files, open_table, some_names

COLUMNS = "shift_ms", "scale", "phase_deg", "weight", "x", "y"


def run_measurement(job: Job) -> None:
    files = line_files(job)
    listed = {os.path.realpath(path) for path in job["coords"] or []}
    files = {name: path for name, path in files.items() if os.path.realpath(path) not in listed}
    require(len(files) > 1, "name at least two lines or volumes, or a folder of them")
    gate = job["gate"] or [-np.inf, np.inf]
    require(len(gate) == 2 and gate[0] < gate[1], "gate= needs two increasing times, in ms")
    names, volumes = list(files), [job.open_file(path) for path in files.values()]
    footprints = _footprints(job, volumes)
    output = job.outputs.text(job["output"])

    def neighbours(survey: int, place: Array) -> Neighbours:
        volume, (numbers, weights) = (
            volumes[survey],
            footprints[survey].neighbours(place, job["rect"]),
        )
        traces = volume.traces(numbers) if numbers.size else np.zeros((0, 1), np.float32)
        weights = weights * traces.any(axis=1)
        time, factor = volume.header.time, milliseconds(volume)
        return Neighbours(traces, weights / (weights.sum() or 1), time.o * factor, time.d * factor)

    crossings = find_crossings(footprints, job["tolerance"])
    require(crossings, "no two of these surveys meet; check their coordinates, or raise tolerance=")
    ties, values = [], []
    for crossing in job.progress(crossings, len(crossings), "measuring"):
        a, b = map(neighbours, (crossing.a, crossing.b), crossing.places)
        if found := measure_tie(a, b, (gate[0], gate[1]), job["maxshift"]):
            ties.append((names[crossing.a], names[crossing.b]))
            values.append([*astuple(found), *crossing.xy])
    require(ties, "no crossing has live samples on both lines; is gate= in milliseconds?")
    line_a, line_b = zip(*ties, strict=True)
    numbers = dict(zip(COLUMNS, np.transpose(values), strict=True))
    write_table(output, {"line_a": line_a, "line_b": line_b, **numbers})

    job.note(f"measured {len(ties)} ties between {len(names)} surveys")
    if len(ties) < len(crossings):
        job.warn(f"{len(crossings) - len(ties)} crossings have too few live samples for a tie")
    if pinned := np.count_nonzero(np.abs(numbers["shift_ms"]) >= job["maxshift"]):
        job.warn(f"{pinned} shifts reach maxshift={job['maxshift']:g}; raise it")
    if untied := sorted(set(names) - {*line_a, *line_b}):
        job.warn(f"nothing ties {some_names(untied)}")


def _footprints(job: Job, volumes: list[Volume]) -> list[Footprint]:
    given = list(job["coords"] or [])
    plain = sum(volume.header.segy is None for volume in volumes)
    require(len(given) in (0, plain), f"coords= names {len(given)} files for {plain} RSF inputs")
    footprints = []
    for volume in volumes:
        lateral = [n for n in volume.shape[:-1] if n > 1]
        stacked = 1 <= len(lateral) <= 2 and volume.header.axis(2).label != "Offset"
        require(stacked, f"{volume.name} is not a stacked line or volume")
        xy = _positions(job, volume, given.pop(0) if given and not volume.header.segy else None)
        footprints.append(Footprint(volume.name, xy.reshape(*lateral, 2)))
    return footprints


def _positions(job: Job, volume: Volume, path: str | None) -> Array:
    if file := volume.header.segy:
        given = job["xybytes"]
        require(not given or len(given) == 2, "xybytes= needs the byte of x and the byte of y")
        return coordinates.from_trace_headers(volume, file, given and tuple(map(int, given)))
    if not path and (stated := volume.header.keys.get("coords")):
        beside = os.path.join(os.path.dirname(volume.name), stated)
        path = beside if os.path.exists(beside) else stated
    if path and path.lower().endswith((".csv", ".txt", ".tsv")):
        table = open_table(job, path, ["x", "y"])
        rows = len(table.rows)
        require(
            rows == volume.count,
            f"{path} has {rows} rows for the {volume.count} traces of {volume.name}",
        )
        return np.column_stack([table.numbers("x"), table.numbers("y")])
    if path:
        return coordinates.from_array(volume, job.open_file(path))
    if (grid := coordinates.from_stated_grid(volume)) is not None:
        if "x0" not in volume.header.keys and "y0" not in volume.header.keys:
            job.note("RSF files without coordinates have x on axis 2 and y on axis 3")
        return grid
    raise InputError(f"{volume.name} has no coordinates; give coords=, or x0= y0= dx2= dy2= in it")
