"""The wells that a program draws on a map."""

from seisalign.formats.places import MappedWell, Places
from seisalign.formats.tables.positions import read_paths, read_wells, wells_on_map
from seisalign.program.job import Job


def mapped_wells(job: Job, bins: Places) -> list[MappedWell]:
    """Return those of wells= and paths=, for a map of these bins."""
    wells: list[MappedWell] = []
    for file in job["paths"] or ():
        wells += _path_in(job, file, bins)
    if file := job["wells"]:
        with_path = {well.name for well in wells}
        listed = read_wells(job.read_text(file), file, bins, job.warn)
        wells += [well for well in listed if well.name not in with_path]
    return wells


def _path_in(job: Job, file: str, bins: Places) -> list[MappedWell]:
    text = job.read_text(file)
    if not file.lower().endswith(".las"):
        return read_paths(text, file, bins, job.warn)
    from seisalign.formats.wells.well import read_logged_path

    name, places = read_logged_path(text, file)
    return wells_on_map([MappedWell(name, places.xy)], places.unit, file, bins, job.warn)
