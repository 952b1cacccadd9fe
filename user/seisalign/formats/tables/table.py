"""A table as it was read, and how one is written. Names stay text, and no number is guessed."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.core.errors import InputError, require, some_names
from seisalign.formats.tables.headings import Column, Heading
from seisalign.formats.tables.numbers import (
    NO_VALUE,
    Notation,
    has_decimals,
    is_null,
    is_value,
    plain_numbers,
)
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.caching import cached_property

# A spreadsheet would run such a name, unless an apostrophe marks it as text.
FORMULA = re.compile(r"'*[=+\-@]")


@dataclass(frozen=True)
class Table:
    """The cells of a file, column by column. A column is named by its place, or by a `Column`.

    Attributes
    ----------
    headings : one for each column, with an empty text where the file gives none
    rows : the line of the file that each row came from, counted from 1
    remarks : the text above the first row
    strays : the lines below it that are not laid out as the rest, by their numbers
    """

    name: str
    headings: Sequence[Heading]
    cells: Sequence[Sequence[str]]
    rows: Sequence[int]
    delimiter: str
    remarks: str
    strays: Mapping[int, str]

    def places(self, column: Column) -> list[int]:
        return [k for k, heading in enumerate(self.headings) if column.matches(heading)]

    def has(self, column: Column) -> bool:
        return bool(self.places(column))

    def place(self, column: Column | int) -> int:
        if isinstance(column, int):
            return column
        found = self.places(column)
        require(found, f"{self.name} lacks the column {column.name}")
        texts = " and ".join(self.headings[k].text for k in found[:2])
        require(len(found) == 1, f"{self.name}: two columns are {column.name}, {texts}")
        return found[0]

    def heading(self, column: Column | int) -> Heading:
        return self.headings[self.place(column)]

    @cached_property
    def numeric(self) -> list[int]:
        """The places of the columns that hold only numbers and gaps, and not only gaps."""
        return [
            k
            for k, cells in enumerate(self.cells)
            if plain_numbers(cells) is not None or (any(cells) and all(map(is_value, cells)))
        ]

    def only(self, kept: Array) -> "Table":
        """With the rows for which `kept` is true."""
        indices = np.flatnonzero(kept).tolist()
        cells = [[column[k] for k in indices] for column in self.cells]
        return replace(self, cells=cells, rows=[self.rows[k] for k in indices])

    def names(self, column: Column | int) -> list[str]:
        found = list(self.cells[self.place(column)])
        joined = "".join(found)
        if not (joined.isascii() and joined.isprintable()) or "'" in joined:
            found = list(map(_name, found))
        if not all(found):
            raise self.refuse(found.index(""), f"{self._title(column)} is empty")
        return found

    def numbers(self, column: Column | int, default: float | None = None) -> Array:
        """In the unit of the `Column`. The `default` is for gaps, or a column that is not there."""
        if isinstance(column, int):
            return self._as_written(column, default)
        if default is not None and not self.has(column):
            return np.full(len(self.rows), default)
        return self._as_written(column, default) * column.units.get(self.heading(column).unit, 1.0)

    def is_null(self, column: Column | int) -> Array:
        if isinstance(column, Column) and not self.has(column):
            return np.zeros(len(self.rows), bool)
        return is_null(self._as_written(column, np.nan))

    def nulls(
        self, columns: Iterable[Column | int], outcome: str, warn: Callable[[str], None]
    ) -> Array:
        """The rows that hold a null in one of these columns. They are named, with the `outcome`."""
        found = np.zeros(len(self.rows), bool)
        for column in columns:
            null = self.is_null(column) & ~found
            if null.any():
                rows = some_names([str(self.rows[k]) for k in np.flatnonzero(null).tolist()])
                cell = self.cells[self.place(column)][int(np.argmax(null))]
                warn(
                    f"{self.name}, row {rows}: {self._title(column)} is the null {cell}; {outcome}"
                )
            found |= null
        return found

    def check(self, valid: Array, column: Column, wanted: str) -> None:
        """Refuse the first row that is not `valid`."""
        if not valid.all():
            index = int(np.argmin(valid))
            cell = self.cells[self.place(column)][index]
            raise self.refuse(index, f"{column.name} is {cell}; {wanted}")

    def refuse(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[index]}: {cause}")

    def _title(self, column: Column | int) -> str:
        if isinstance(column, Column):
            return column.name
        return self.headings[column].text or f"column {column + 1}"

    @cached_property
    def _notation(self) -> Notation:
        return Notation.of((cell for k in self.numeric for cell in self.cells[k]), self.delimiter)

    @cached_property
    def _has_commas(self) -> bool:
        """Whether some number has one, so that even a plain 1.250 needs a second look."""
        suspects = (cells for cells in self.cells if "," in "".join(cells))
        return any("," in cell and is_value(cell) for cells in suspects for cell in cells)

    def _as_written(self, column: Column | int, default: float | None) -> Array:
        cells, title = self.cells[self.place(column)], self._title(column)
        if not self._has_commas and (plain := plain_numbers(cells)) is not None:
            return plain
        values = np.empty(len(cells))
        among_whole_numbers = not has_decimals(cells)
        for index, cell in enumerate(cells):
            # A word such as NaN says that the value is unknown, which a default of zero would hide.
            is_gap = not cell or (NO_VALUE.fullmatch(cell) and np.isnan(default or 0))
            if default is not None and is_gap:
                values[index] = default
                continue
            try:
                values[index] = self._notation.number(cell, among_whole_numbers)
            except ValueError as doubt:
                raise self.refuse(index, f"{title} {cell} {doubt}; add a decimal") from None
            if not np.isfinite(values[index]):
                what = f"{cell!r}, not a number" if cell else "empty"
                raise self.refuse(index, f"{title} is {what}")
        return values


def _name(cell: str) -> str:
    name = plain_name(cell)
    return name[1:] if name.startswith("'") and FORMULA.match(name) else name


def plain_name(text: str) -> str:
    """One spelling for names that look alike, as files and tables may differ in it."""
    visible = re.sub("[\0\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    return re.sub(r"\s", " ", visible).strip()


def write_table(
    path: str, columns: Mapping[str, Sequence[str] | Array], delimiter: str = ","
) -> None:
    """Write UTF-8 under a row of headings. Arrays are numbers, left empty where they are NaN."""

    def cells(column: Sequence[str] | Array) -> list[str]:
        if not isinstance(column, np.ndarray):
            return ["'" + text if FORMULA.match(text) else text for text in column]
        size = np.abs(column)  # six decimals, and more for a number that would lose its digits
        rounded = np.select(
            [size > 1e-2, size > 1e-5], [column.round(6), column.round(9)], column.round(12)
        )
        lines = "%.13g\n" * column.size % tuple((rounded + 0.0).tolist())  # at once, for speed
        return lines.replace("nan", "").splitlines()

    with open(path, "w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*map(cells, columns.values()), strict=True))
