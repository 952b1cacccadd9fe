"""Tables of ties and of corrections."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from seisalign.errors import InputError, require, some_names
from seisalign.formats.tables.table import COMMENTS, Table, decoded, is_null, plain_name, read_table
from seisalign.kernels.arrays import Array
from seisalign.units import METRES, SECONDS

VALUES = "shift_ms", "scale", "phase_deg"
ERRORS = "shift_error_ms", "scale_error", "phase_error_deg"


NEUTRAL = 0.0, 1.0, 0.0
OPENDTECT = {
    "linea": "line_a",
    "lineb": "line_b",
    "zdiff": "shift_ms",
    "phasediff": "phase_deg",
    "ampdiff": "scale",
    "quality": "weight",
}
ALIASES = (
    {heading: (column, 1.0) for heading, column in OPENDTECT.items()}
    | {
        f"{name}_{unit}": (f"{name}_ms", 1000 * size)
        for name in ("shift", "shift_error")
        for unit, size in SECONDS.items()
    }
    | {
        f"{name}_{unit}": (f"{name}_deg", size)
        for name in ("phase", "phase_error")
        for unit, size in (("degrees", 1.0), ("rad", 180 / np.pi), ("radians", 180 / np.pi))
    }
    | {f"{name}_{unit}": (name, 1.0) for name in "xy" for unit in METRES}
)
# Its corrections are lines of "name: shift`phase`scale".
OPENDTECT_CORRECTION = re.compile(r"^(.+): *([^`\s]+)`([^`\s]+)`([^`\s]+)\s*$")

Warn = Callable[[str], None]


@dataclass(frozen=True)
class TieTable:
    """`values` and `errors` are (3, tie), `xy` is (2, tie), and `rows` are those of the file."""

    line_a: list[str]
    line_b: list[str]
    values: Array
    errors: Array
    weight: Array
    xy: Array
    rows: Sequence[int]


def read_ties(data: bytes, path: str | None, encoding: str | None, warn: Warn) -> TieTable:
    """Rows that hold a null, or were commented out, are left out."""
    ends, optional = ["line_a", "line_b"], [*VALUES, "weight", "x", "y", *ERRORS]
    table = read_table(
        data, path or "standard input", ends, optional, ends, encoding, warn, ALIASES
    )
    line_a, line_b = table.names("line_a"), table.names("line_b")
    skipped = table.nulls([*VALUES, "weight"], "that tie is left out", warn)
    skipped |= _commented(table, line_a, line_b, warn)
    require(not skipped.all(), f"{table.name} has no tie without a null or a comment mark")
    values, weight = _quantities(table, skipped), table.numbers("weight", 1.0)
    table.check(skipped | (weight >= 0), "weight", "it must not be negative")
    table.check(skipped | np.array(list(map(str.__ne__, line_a, line_b))), "line_b", "so is line_a")
    errors, xy = (np.array([table.numbers(c, np.nan) for c in some]) for some in (ERRORS, "xy"))
    errors[is_null(errors)], xy[is_null(xy)] = np.nan, np.nan
    kept = np.flatnonzero(~skipped)
    rows = np.asarray(table.rows)[kept].tolist()
    if skipped.any():
        line_a, line_b = ([names[k] for k in kept] for names in (line_a, line_b))
    _warn_of_case({*line_a, *line_b}, table.name, warn)
    return TieTable(
        line_a, line_b, values[:, kept], errors[:, kept], weight[kept], xy[:, kept], rows
    )


def read_corrections(
    data: bytes, path: str | None, encoding: str | None, warn: Warn
) -> dict[str, tuple[float, ...]]:
    name = path or "standard input"
    if b"`" in data and b"," not in data.partition(b"\n")[0]:
        data, encoding = _from_opendtect(decoded(data, name, encoding, warn)), None
    table = read_table(data, name, ["line"], VALUES, ["line"], encoding, warn, ALIASES)
    if b"`" in data[:1]:
        table = replace(table, rows=[row - 1 for row in table.rows])
    for column in VALUES:
        table.check(~table.is_null(column), column, "that is a null, and no correction")
    corrections: dict[str, tuple[float, ...]] = {}
    values = _quantities(table, np.zeros(len(table.rows), bool))
    for row, (line, *correction) in enumerate(zip(table.names("line"), *values, strict=True)):
        if line in corrections:
            raise table.refuse(row, f"line {line} has a correction already")
        corrections[line] = tuple(correction)
    _warn_of_case(corrections, name, warn)
    return corrections


def _from_opendtect(text: str) -> bytes:
    """As a table of ours: a header that starts with `, then a row for each of its lines."""
    rows = (OPENDTECT_CORRECTION.match(line) for line in text.splitlines())
    cells = (
        '"{}"\t{}\t{}\t{}'.format(row[1].replace('"', '""'), *row.groups()[1:]) if row else ""
        for row in rows
    )
    return "\n".join(["`line\tshift_ms\tphase_deg\tscale", *cells]).encode()


def _quantities(table: Table, skipped: Array) -> Array:
    """Shift, scale and phase, as (3, row). A column that is not there changes nothing."""
    for column, stems in zip(
        VALUES, (("shift", "time", "static"), ("scale", "amp", "gain"), ("phase",)), strict=True
    ):
        like = [
            h for c, h in table.headings.items() if h.startswith(stems) and c not in VALUES + ERRORS
        ]
        if like and column not in table.columns:
            raise InputError(
                f"{table.name} has a column {like[0]}, whose unit is unknown; it lacks the "
                f"column {column}"
            )
    require(
        table.columns.keys() & set(VALUES), f"{table.name} lacks the columns {', '.join(VALUES)}"
    )
    values = np.array(
        [
            table.numbers(c, None if c in table.columns else x)
            for c, x in zip(VALUES, NEUTRAL, strict=True)
        ]
    )
    table.check(
        skipped | (values[1] > 0), "scale", "it must be positive (reversed polarity is 180 degrees)"
    )
    return values


def _commented(table: Table, line_a: Sequence[str], line_b: Sequence[str], warn: Warn) -> Array:
    """A row that starts with #A is a comment if A is a line, and #A is never a line_b."""
    marked = [k for k, name in enumerate(line_a) if name.startswith(COMMENTS)]
    found, seconds = np.zeros(len(line_a), bool), set(line_b) if marked else set()
    lines = {*line_a, *seconds} if marked else set()
    for k in marked:
        if line_a[k] not in seconds:
            found[k] = line_a[k][1:] in lines
            if not found[k]:
                warn(
                    f"{table.name} has a line named {line_a[k]}; for a comment, put a blank "
                    "after the mark"
                )
    return found


def _warn_of_case(names: Collection[str], table: str, warn: Warn) -> None:
    spellings = defaultdict(list)
    for name in names:
        spellings[name.casefold()].append(name)
    if twins := sorted(" and ".join(sorted(each)) for each in spellings.values() if len(each) > 1):
        warn(
            f"{table} has names that differ only in case, which count as different lines: "
            f"{some_names(twins)}"
        )


def parse_references(
    text: str | None, lines: Collection[str]
) -> dict[str, tuple[float, float, float]]:
    """Parse name[:shift:scale:phase],... Names may hold commas, so the longest known one wins."""

    def held(item: str) -> tuple[str, tuple[float, float, float]] | None:
        for name, *values in (plain_name(item).rsplit(":", count) for count in range(4)):
            if name in lines:
                try:
                    shift, scale, phase = [*map(float, values), *(0.0, 1.0, 0.0)[len(values) :]]
                except ValueError:
                    raise InputError(f"reference={item} is not name:shift:scale:phase") from None
                return name, (shift, scale, phase)
        return None

    parts, references = text.split(",") if text else [], {}
    while parts:
        count = next((n for n in range(len(parts), 0, -1) if _fits(parts[:n], lines)), 0)
        found = held(",".join(parts[:count]))
        if found is None:
            hint = "".join(f"; the nearest is {n}" for n in get_close_matches(parts[0], lines, 1))
            raise InputError(f"the reference {parts[0]} is not a line of any tie{hint}")
        references[found[0]], parts = found[1], parts[count:]
    return references


def _fits(parts: list[str], lines: Collection[str]) -> bool:
    """Whether these parts are one name, with any values in the last."""
    item = plain_name(",".join(parts))
    return any(item.rsplit(":", n)[0] in lines for n in range(min(parts[-1].count(":"), 3) + 1))
