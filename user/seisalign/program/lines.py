"""The lines and tables that the mistie programs are given."""

import os
import sys
from collections.abc import Sequence

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats.tables import Table, plain_name, read_table
from seisalign.kernels.arrays import Array
from seisalign.program.job import Job

SURVEY_ENDINGS = (".sgy", ".segy", ".rsf")
QUANTITIES = "shift_ms", "scale", "phase_deg"


def line_files(job: Job) -> dict[str, str]:
    """The files on the command line, and in its folders, by their names without the ending."""
    paths = []
    for given in job.files:
        if os.path.isdir(given):
            inside = [n for n in sorted(os.listdir(given)) if n.lower().endswith(SURVEY_ENDINGS)]
            paths += [os.path.join(given, name) for name in inside if not name.startswith(".")]
        else:
            paths.append(given)
    files: dict[str, str] = {}
    for path in paths:
        name = plain_name(os.path.splitext(os.path.basename(path))[0])
        if name in files:
            raise InputError(f"{files[name]} and {path} would both be line {name}; rename one")
        files[name] = path
    return files


def open_table(
    job: Job, path: str | None, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """Without a `path`, from standard input. Columns that name lines hold text."""
    require(path or not sys.stdin.isatty(), "no table: redirect one with <")
    with open(path or sys.stdin.fileno(), "rb", closefd=bool(path)) as file:
        data = file.read()
    job.outputs.protect(path or sys.stdin.fileno())
    texts = [column for column in required if column.startswith("line")]
    name = path or "standard input"
    return read_table(data, name, required, optional, texts, job["encoding"], job.warn)


def read_quantities(table: Table) -> Array:
    """Shift, scale and phase, as (3, row)."""
    values = np.array([table.numbers(column) for column in QUANTITIES])
    table.check(values[1] > 0, "scale", "it must be positive (reversed polarity is 180 degrees)")
    return values


def some_names(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
