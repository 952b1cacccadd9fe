"""Find the header and the body of a table among its titles, remarks and units.

A table that must have certain headings is found by them. One that may have none, such as a
horizon, is found by its rows of numbers.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

from seisalign.core.errors import InputError, require
from seisalign.formats.tables.cells import (
    BLANKS,
    DELIMITERS,
    delimiter_of,
    is_comment,
    is_empty,
    split,
)
from seisalign.formats.tables.headings import (
    PETREL_HEADER,
    Column,
    Heading,
    is_row_of_units,
    listed_headings,
    words_of,
)
from seisalign.formats.tables.numbers import is_value
from seisalign.formats.tables.table import Table

TITLE_ROWS = 100  # the header must be among so many
SAMPLED_ROWS = 200  # these show how the rows are laid out
LONGEST_HEADER = 10_000  # characters


@dataclass(frozen=True)
class Header:
    """The headings of a table, and the index of the line that follows them."""

    headings: list[str]
    delimiter: str
    end: int


def read_table(text: str, name: str, required: Sequence[Column]) -> Table:
    """The table whose header has the `required` columns. Every row below it must fit that."""
    require(text.strip(), f"{name} is empty")
    lines = text.rstrip("\n").split("\n")
    try:
        header = _with_units(_best_header(lines, name, required), lines, name)
        rows, cells = _body(lines, header, name)
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None
    require(rows, f"{name} has a header but no rows")
    width = len(header.headings)
    return Table(
        name=name,
        headings=list(map(Heading.of, header.headings)),
        cells=[cells[k::width] for k in range(width)],
        rows=rows,
        delimiter=header.delimiter,
        remarks="\n".join(lines[: header.end]),
        strays={},
    )


def read_numbers(text: str, name: str, least: int) -> Table:
    """The rows that have the most usual pattern of numbers and words, with any headings above.

    A row has at `least` so many numbers.
    """
    lines = text.split("\n")
    filled = [k for k, line in enumerate(lines) if not (is_empty(line) or is_comment(line))]
    sample = [lines[k] for k in filled[:: len(filled) // SAMPLED_ROWS + 1]]
    delimiter = delimiter_of(sample[len(sample) // 2 :])
    try:
        records = {k + 1: split(lines[k].rstrip(), delimiter) for k in filled}
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None

    patterns = {row: tuple(map(is_value, record)) for row, record in records.items()}
    counts = Counter(
        pattern for row, pattern in patterns.items() if sum(pattern) >= least and any(records[row])
    )
    require(counts, f"{name} has no row with {'a number' if least == 1 else f'{least} numbers'}")
    usual = max(counts, key=lambda pattern: (counts[pattern], sum(pattern)))
    rows = [row for row, pattern in patterns.items() if pattern == usual]
    strays = (row for row, pattern in patterns.items() if row > rows[0] and pattern != usual)
    remarks = "\n".join(lines[: rows[0] - 1])
    return Table(
        name=name,
        headings=list(map(Heading.of, _headings_above(remarks, usual))),
        cells=list(zip(*(records[row] for row in rows), strict=True)),
        rows=rows,
        delimiter=delimiter,
        remarks=remarks,
        strays={row: lines[row - 1] for row in strays},
    )


def _best_header(lines: Sequence[str], name: str, required: Sequence[Column]) -> Header:
    """The first that lacks the fewest of the `required` columns, which must be none."""
    top = "\n".join(line[:LONGEST_HEADER] for line in lines[:TITLE_ROWS])
    candidates = [
        Header(_header_cells(line, delimiter), delimiter, index + 1)
        for delimiter in DELIMITERS
        for index, line in enumerate(top.split("\n"))
    ]
    if block := PETREL_HEADER.search(top):
        end = top.count("\n", 0, block.end()) + 1
        candidates = [Header(list(listed_headings(top).values()), BLANKS, end)]
    else:
        # A sentence of the title may well hold the same words, but no rows of its width follow it.
        candidates.sort(key=lambda header: not _is_followed_by_rows(header, lines))

    def lacking(header: Header) -> list[str]:
        """A heading counts once, since under the wrong delimiter one holds all the words."""
        unused, names = list(map(Heading.of, header.headings)), []
        for column in required:
            if found := next(filter(column.matches, unused), None):
                unused.remove(found)
            else:
                names.append(column.name)
        return names

    best = next((x for x in candidates if not lacking(x)), None)
    if best is None:
        best = min(candidates, key=lambda header: len(lacking(header)))
        missing = lacking(best)
        where = f"{name}, row {best.end}: the header" if len(missing) < len(required) else name
        raise InputError(f"{where} lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}")
    return best


def _header_cells(line: str, delimiter: str) -> list[str]:
    cells = split(line, delimiter)
    while cells and not words_of(cells[-1]):
        cells.pop()
    if delimiter == BLANKS and cells and not words_of(cells[0]):  # a comment mark
        cells.pop(0)
    return cells


def _first_row(lines: Sequence[str], header: Header) -> tuple[int, list[str]]:
    """The index and the cells of the next line that holds something, or no cells."""
    for index in range(header.end, len(lines)):
        if not is_empty(lines[index]):
            return index, _header_cells(lines[index][:LONGEST_HEADER], header.delimiter)
    return len(lines), []


def _is_followed_by_rows(header: Header, lines: Sequence[str]) -> bool:
    cells = _first_row(lines, header)[1]
    return is_row_of_units(cells) or any(cell and is_value(cell) for cell in cells)


def _with_units(header: Header, lines: Sequence[str], name: str) -> Header:
    """The header with any row of units that follows it, and with one heading for each column."""
    index, units = _first_row(lines, header)
    if not is_row_of_units(units):
        units, index = [], header.end - 1
    headings, end = header.headings, index + 1
    if header.delimiter == BLANKS:
        row = _first_row(lines, Header(headings, BLANKS, end))[1]
        # Blanks also stand within a heading, as in "TVD SS". Wider gaps then tell the columns.
        wide = re.split(r"\s{2,}|\t", lines[header.end - 1].lstrip("#!%/").strip())
        if len(headings) > len(row) == len(wide):
            headings = wide
        if 0 < len(units) < len(headings):  # a column of names has no unit
            numeric = [k for k, cell in enumerate(row) if is_value(cell)]
            require(len(units) == len(numeric), f"{name}, row {end}: not every column has a unit")
            by_place = dict(zip(numeric, units, strict=True))
            units = [by_place.get(k, "") for k in range(len(headings))]
    units = [*units, *[""] * len(headings)]
    joined = [f"{heading} {unit}".strip() for heading, unit in zip(headings, units, strict=False)]
    return Header(joined, header.delimiter, end)


def _body(lines: Sequence[str], header: Header, name: str) -> tuple[Sequence[int], list[str]]:
    """The numbers of the rows that hold something, and all their cells in one list."""
    below, width, delimiter = lines[header.end :], len(header.headings), header.delimiter
    # A plain, even table splits many times faster all at once.
    joined = delimiter.join(below)
    is_plain = delimiter != BLANKS and not re.search(r'["#!%]|//|--', joined)
    if is_plain and set(map(str.count, below, repeat(delimiter))) == {width - 1}:
        cells = split(joined, delimiter)
        if all(cells[::width]):
            return range(header.end + 1, len(lines) + 1), cells

    rows, cells = [], []
    for row, line in enumerate(below, header.end + 1):
        record = split(line, delimiter)
        if is_empty(line) or (is_comment(line) and not _could_be_a_name(record, width)):
            continue
        if any(record[width:]) or (delimiter == BLANKS and len(record) < width):
            raise InputError(
                f"{name}, row {row}: {len(record)} cells stand under {width} headings; "
                f"quote any heading, name or number with a {delimiter!r} in it"
            )
        rows.append(row)
        cells += (record + [""] * width)[:width]
    return rows, cells


def _could_be_a_name(record: Sequence[str], width: int) -> bool:
    """Whether a row that starts with a comment mark could be that of a name like #7."""
    has_numbers = re.search(r"\d", "".join(record[1:]))
    return len(record) == width and bool(re.match(r"\W\w", record[0]) and has_numbers)


def _headings_above(remarks: str, pattern: Sequence[bool]) -> list[str]:
    """One for each column of a `pattern`, which is true for numbers, from the text above it.

    A header may leave out the columns that hold names.
    """
    width = len(pattern)
    numeric = [k for k in range(width) if pattern[k]]
    headings = listed_headings(remarks)
    if sorted(headings) == list(range(len(numeric))):
        headings = dict(zip(numeric, headings.values(), strict=True))

    def heads_the_columns(line: str) -> dict[int, str]:
        for delimiter in "\t;,|" + BLANKS:
            cells = split(line[:LONGEST_HEADER].lstrip("#!%/ \t"), delimiter)
            if len(cells) in (width, len(numeric)) and not any(x and is_value(x) for x in cells):
                return dict(
                    zip(range(width) if len(cells) == width else numeric, cells, strict=True)
                )
        return {}

    if not headings:
        lines = (line for line in reversed(remarks.split("\n")) if not is_empty(line))
        rows = filter(None, map(heads_the_columns, lines))
        headings = next(rows, {})
        if all(len(words_of(cell)) <= 1 for cell in headings.values()) and is_row_of_units(
            list(headings.values())
        ):
            names = next(rows, {})
            headings = {k: f"{names.get(k, '')} {unit}".strip() for k, unit in headings.items()}
    return [headings.get(k, "") for k in range(width)]
