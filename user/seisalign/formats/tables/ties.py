"""Tables of ties and of corrections."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from seisalign.core.errors import InputError, require, some_names
from seisalign.core.units import DEGREES, SECONDS
from seisalign.formats.tables.cells import COMMENTS
from seisalign.formats.tables.headings import Column, Heading
from seisalign.formats.tables.numbers import is_null
from seisalign.formats.tables.reading import read_table
from seisalign.formats.tables.table import Table, plain_name
from seisalign.kernels.arrays import Array

# The headings that we write.
VALUES = "shift_ms", "scale", "phase_deg"
ERRORS = "shift_error_ms", "scale_error", "phase_error_deg"

MILLISECONDS = {unit: 1000 * size for unit, size in SECONDS.items()}
LINE, LINE_A, LINE_B = (
    Column("line", "line"),
    Column("line_a", "line_?a"),
    Column("line_b", "line_?b"),
)
SHIFT = Column("shift_ms", "shift", MILLISECONDS)
SCALE = Column("scale", "scale")
PHASE = Column("phase_deg", "phase", DEGREES)
WEIGHT = Column("weight", "weight")
ERROR_COLUMNS = (
    Column("shift_error_ms", "shift_error", MILLISECONDS),
    Column("scale_error", "scale_error"),
    Column("phase_error_deg", "phase_error", DEGREES),
)
# What each quantity is if its column is not there, and how a heading for it might start.
QUANTITIES = {
    SHIFT: (0.0, ("shift", "time", "static")),
    SCALE: (1.0, ("scale", "amp", "gain")),
    PHASE: (0.0, ("phase",)),
}

# OpendTect has its own headings for misties, and writes corrections as "name: shift`phase`scale".
OPENDTECT = {"zdiff": "shift_ms", "phasediff": "phase_deg", "ampdiff": "scale", "quality": "weight"}
OPENDTECT_CORRECTION = re.compile(r"^(.+): *([^`\s]+)`([^`\s]+)`([^`\s]+)\s*$")

Warn = Callable[[str], None]
XY_UNIT = Column("xy_unit", "xy_?unit")


@dataclass(frozen=True)
class TieTable:
    """`values` and `errors` are (3, tie), `xy` is (2, tie), and `rows` are those of the file."""

    line_a: list[str]
    line_b: list[str]
    values: Array
    errors: Array
    weight: Array
    xy: Array
    xy_unit: str
    rows: Sequence[int]


def read_ties(text: str, name: str, warn: Warn) -> TieTable:
    """Rows that hold a null, or were commented out, are left out."""
    table = read_table(text, name, [LINE_A, LINE_B])
    ours = [Heading.of(OPENDTECT.get(x.name, x.text)) for x in table.headings]
    table = replace(table, headings=ours)
    skipped = table.nulls([*QUANTITIES, WEIGHT], "that tie is left out", warn)
    skipped |= _commented(table, table.names(LINE_A), table.names(LINE_B), warn)
    require(not skipped.all(), f"{name} has no tie without a null or a comment mark")
    if skipped.any():
        table = table.only(~skipped)

    line_a, line_b = table.names(LINE_A), table.names(LINE_B)
    values, weight = _quantities(table), table.numbers(WEIGHT, 1.0)
    table.check(weight >= 0, WEIGHT, "it must not be negative")
    table.check(np.array(list(map(str.__ne__, line_a, line_b))), LINE_B, "so is line_a")
    errors = np.array([table.numbers(column, np.nan) for column in ERROR_COLUMNS])
    xy = np.array([table.numbers(Column(axis, axis), np.nan) for axis in "xy"])
    errors[is_null(errors)] = np.nan
    xy[is_null(xy)] = np.nan
    _warn_of_case({*line_a, *line_b}, name, warn)
    return TieTable(
        line_a=line_a,
        line_b=line_b,
        values=values,
        errors=errors,
        weight=weight,
        xy=xy,
        xy_unit=_xy_unit(table),
        rows=list(table.rows),
    )


def _xy_unit(table: Table) -> str:
    """It stands in a column of its own, or in the heading of x."""
    if table.has(XY_UNIT):
        return str(table.cells[table.place(XY_UNIT)][0]).strip()
    x = Column("x", "x")
    return table.heading(x).unit if table.has(x) else ""


def read_corrections(text: str, name: str, warn: Warn) -> dict[str, tuple[float, ...]]:
    """The shift, the scale and the phase of each line."""
    if "`" in text and "," not in text.partition("\n")[0]:
        table = _opendtect_corrections(text, name)
    else:
        table = read_table(text, name, [LINE])
    for column in QUANTITIES:
        table.check(~table.is_null(column), column, "that is a null, and no correction")
    corrections: dict[str, tuple[float, ...]] = {}
    rows = zip(table.names(LINE), *_quantities(table), strict=True)
    for index, (line, *correction) in enumerate(rows):
        if line in corrections:
            raise table.refuse(index, f"line {line} has a correction already")
        corrections[line] = tuple(correction)
    _warn_of_case(corrections, name, warn)
    return corrections


def _opendtect_corrections(text: str, name: str) -> Table:
    matches = enumerate(map(OPENDTECT_CORRECTION.match, text.split("\n")), 1)
    records = {row: match.groups() for row, match in matches if match}
    require(records, f"{name} has no corrections")
    return Table(
        name=name,
        headings=list(map(Heading.of, ["line", "shift_ms", "phase_deg", "scale"])),
        cells=list(zip(*records.values(), strict=True)),
        rows=list(records),
        delimiter="`",
        remarks="",
        strays={},
    )


def _quantities(table: Table) -> Array:
    """Shift, scale and phase, as (3, row). A column that is not there changes nothing."""
    known = [*QUANTITIES, *ERROR_COLUMNS]
    others = [x for x in table.headings if not any(column.matches(x) for column in known)]
    values = []
    for column, (neutral, stems) in QUANTITIES.items():
        alike = [heading.text for heading in others if heading.name.startswith(stems)]
        if alike and not table.has(column):
            raise InputError(
                f"{table.name} has a column {alike[0]}, whose unit is unknown; it lacks the "
                f"column {column.name}"
            )
        values.append(table.numbers(column, None if table.has(column) else neutral))
    require(any(map(table.has, QUANTITIES)), f"{table.name} lacks the columns {', '.join(VALUES)}")
    table.check(values[1] > 0, SCALE, "it must be positive (reversed polarity is 180 degrees)")
    return np.array(values)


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
