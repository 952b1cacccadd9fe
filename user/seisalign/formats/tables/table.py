"""Tables as people save them from spreadsheets. Names stay text, and numbers are never guessed."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, repeat
from string import whitespace

import numpy as np

from seisalign.errors import InputError, require, some_names
from seisalign.formats.text import marked_encoding
from seisalign.kernels.arrays import Array

DELIMITERS = ",;\t| "
TITLE_ROWS = 50
COMMENTS = "#", "!", "//", "%"
NULLS = -999.25, -999.0, -999.99, -9999.0, -9999.25, -99999.0, -999999.0
HUGE = 1e20  # and beyond, as 1e30, a value is a null
# Between blanks: a quoted name, or a word with any unit in brackets after it.
WORD = re.compile(r""""[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?""")

Aliases = Mapping[str, tuple[str, float]]  # other headings of a column, and their units in its own
# A spreadsheet would run such a name, unless an apostrophe marks it as text.
FORMULA = re.compile(r"'*[=+\-@]")
SPACES = re.compile("[ \u00a0\u202f'\u2019](?=\\d{3}(?!\\d))")
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


@dataclass(frozen=True)
class Table:
    """The cells of the known columns, and the row of the file that each came from."""

    name: str
    columns: Mapping[str, Sequence[str]]
    numeric: Sequence[str]
    rows: Sequence[int]
    delimiter: str
    headings: Mapping[str, str]  # as the file has them
    factors: Mapping[str, float]
    _plain: dict[str, Array] = field(default_factory=dict)  # columns that have been converted

    def nulls(self, columns: Iterable[str], outcome: str, warn: Callable[[str], None]) -> Array:
        """The rows that hold a null in one of these columns. They are named, with the `outcome`."""
        found = np.zeros(len(self.rows), bool)
        for column in columns:
            if (null := self.is_null(column)).any():
                rows = some_names([str(self.rows[k]) for k in np.flatnonzero(null).tolist()])
                cell = self.columns[column][int(np.argmax(null))].strip()
                warn(f"{self.name}, row {rows}: {column} is the null {cell}; {outcome}")
            found |= null
        return found

    def is_null(self, column: str) -> Array:
        return is_null(self.numbers(column, 0.0) / self.factors.get(column, 1.0))

    def refuse(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[index]}: {cause}")

    def check(self, valid: Array, column: str, wanted: str) -> None:
        if not valid.all():
            index = int(np.argmin(valid))
            raise self.refuse(index, f"{column} is {self.columns[column][index].strip()}; {wanted}")

    def names(self, column: str) -> list[str]:
        cells = self.columns[column]
        found = list(map(str.strip, cells))
        joined = "".join(found)
        if not (joined.isascii() and joined.isprintable()) or "'" in joined:
            found = list(map(_name, found))
        if not all(found):
            raise self.refuse(found.index(""), f"{column} is empty")
        return found

    def numbers(self, column: str, default: float | None = None) -> Array:
        """`default` stands for an empty cell, or for a column that is not there."""
        cells = self.columns.get(column, ())
        if not cells:
            return np.full(len(self.rows), default)
        return self._written(column, default) * self.factors[column]

    def _written(self, column: str, default: float | None) -> Array:
        cells = self.columns[column]
        if column in self._plain:
            return self._plain[column]
        if not self._has_commas and "_" not in "".join(cells):
            with suppress(ValueError):
                values = np.fromiter(map(float, cells), float, len(cells))
                if np.isfinite(values).all():
                    return self._plain.setdefault(column, values)
        return np.array([self._number(column, index, default) for index in range(len(cells))])

    def _number(self, column: str, index: int, default: float | None) -> float:
        cell = self.columns[column][index].strip()
        if not cell and default is not None:
            return default
        text = _tidied(cell)
        mark = _decimal_mark(text)
        if EITHER_WAY.fullmatch(text):
            mark = "," if "," in text else "."
            usual = {"," if self.delimiter == ";" and self._has_commas else "."}
            if (self._marks or usual) != {mark} and (mark == "," or "." not in self._marks):
                readings = f"{text.replace(',', '.')} or {text.replace(mark, '')}"
                raise self.refuse(index, f"{column} {cell} could be {readings}; add a decimal")
        if mark and GROUPED[mark].fullmatch(text):
            text = text.replace("," if mark == "." else ".", "")
        with suppress(ValueError):
            if "_" not in text and np.isfinite(value := float(text.replace(",", "."))):
                return value
        raise self.refuse(index, f"{column} is {f'{cell!r}, not a number' if cell else 'empty'}")

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(self.columns.get(column, ())) for column in self.numeric)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some cell shows beyond doubt."""
        cells = (_tidied(cell) for column in self.numeric for cell in self.columns.get(column, ()))
        return {_decimal_mark(cell) for cell in cells if not EITHER_WAY.fullmatch(cell)} - {""}


def is_null(values: Array) -> Array:
    """The values that stand for none in the exports of other packages."""
    return np.isin(np.round(values, 6), NULLS) | (np.abs(values) >= HUGE)


def _tidied(cell: str) -> str:
    return SPACES.sub("", cell.strip().replace("\u2212", "-"))


def _decimal_mark(text: str) -> str:
    marks = re.findall("[.,]", text)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1] if marks else ""


def _name(cell: str) -> str:
    name = plain_name(cell)
    return name[1:] if name.startswith("'") and FORMULA.match(name) else name


def plain_name(text: str) -> str:
    """One spelling for names that look alike, as files and tables may differ in it."""
    visible = re.sub("[\0\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    return re.sub(r"\s", " ", visible).strip()


def read_table(
    data: bytes,
    name: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    texts: Sequence[str] = (),
    encoding: str | None = None,
    warn: Callable[[str], None] = lambda _: None,
    aliases: Aliases | None = None,
) -> Table:
    """Find the header row by its `required` columns. Those not among `texts` hold numbers."""
    text = decoded(data, name, encoding, warn)
    require(text.strip(), f"{name} is empty")
    try:
        delimiter, start, headings = _find_header(text, name, required, aliases or {})
        if delimiter == " ":
            text, delimiter = _tabbed(text), "\t"
        rows, cells = _body(text, name, delimiter, start + 1, len(headings))
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None
    meanings = [(aliases or {}).get(heading, (heading, 1.0)) for heading in headings]
    header = [column for column, _ in meanings]
    wanted = [column for column in (*required, *optional) if column in header]
    for column in wanted:
        require(header.count(column) == 1, f"{name}, row {start + 1}: two columns are {column}")
    require(rows, f"{name} has a header but no rows")
    columns = {column: cells[header.index(column) :: len(header)] for column in wanted}
    numeric = [column for column in wanted if column not in texts]
    return Table(
        name,
        columns,
        numeric,
        rows,
        delimiter,
        dict(zip(header, headings, strict=True)),
        dict(meanings),
    )


def _tabbed(text: str) -> str:
    """Columns that blanks set apart, with tabs between them instead."""
    return "\n".join("\t".join(WORD.findall(line)) for line in re.split(r"\r\n?|\n", text))


def _body(
    text: str, name: str, delimiter: str, skipped: int, width: int
) -> tuple[Sequence[int], list[str]]:
    """The numbers of the rows that are not empty, and all their cells in one list."""
    # A plain, even table splits many times faster than the reader goes.
    if not any(mark in text for mark in ('"', *COMMENTS)):
        lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\n").split("\n")[skipped:]
        even = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
        if even and all(map(str.strip, lines, repeat(delimiter + whitespace))):
            numbers = range(skipped + 1, skipped + 1 + len(lines))
            return numbers, delimiter.join(lines).split(delimiter)
    rows, cells = [], []
    for row, record in enumerate(islice(_reader(text, delimiter), skipped, None), skipped + 1):
        if _is_remark(record, width):
            continue
        if "".join(record[width:]).strip():
            raise InputError(
                f"{name}, row {row}: {len(record)} cells stand under {width} headings; "
                f"quote any name or number with a {delimiter!r} in it"
            )
        if "".join(record).strip():
            rows.append(row)
            cells += (record + [""] * width)[:width]
    return rows, cells


def _is_remark(record: Sequence[str], width: int) -> bool:
    """One that starts with a comment mark, unless it could be the row of a name like #7."""
    first = record[0].strip() if record else ""
    if not first.startswith(COMMENTS):
        return False
    return (
        len(record) != width
        or not re.match(r"\W\w", first)
        or not re.search(r"\d", "".join(record[1:]))
    )


def _reader(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def decoded(data: bytes, name: str, encoding: str | None, warn: Callable[[str], None]) -> str:
    require(
        not data.startswith((b"PK\3\4", b"\xd0\xcf\x11")), f"{name} is a workbook; save it as CSV"
    )
    stated = marked_encoding(data) or encoding
    try:
        return codecs.decode(data, stated or "utf-8").rstrip("\x1a")
    except LookupError:
        raise InputError(f"encoding={encoding} is not the name of an encoding") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
    require(not stated, f"{name}, row {row}: this is not {stated} text")
    # Western text has its accents one or two at a time, and none that pass for UTF-8.
    western = not re.search(rb"[\x80-\xff]{3}", data) and data.decode(errors="ignore").isascii()
    if western and "\ufffd" not in (text := data.decode("cp1252", "replace")):
        warn(f"{name} is not UTF-8 at row {row}, so it is read as Windows-1252; see encoding=")
        return text
    raise InputError(f"{name}, row {row}: the code page is unknown; name it with encoding=")


def _find_header(
    text: str, name: str, required: Sequence[str], aliases: Aliases
) -> tuple[str, int, list[str]]:
    candidates, start = [], text[:100_000]
    for delimiter in DELIMITERS:
        records = _reader(_tabbed(start), "\t") if delimiter == " " else _reader(start, delimiter)
        for row, record in enumerate(islice(records, TITLE_ROWS)):
            header = [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in record]
            while header and not header[-1]:
                header.pop()
            if delimiter == " " and header and not header[0]:  # a comment mark before the headings
                header.pop(0)
            candidates.append((delimiter, row, header))

    def lacking(header: Sequence[str]) -> list[str]:
        present = {aliases.get(heading, (heading,))[0] for heading in header}
        return [column for column in required if column not in present]

    best = min(candidates, key=lambda candidate: len(lacking(candidate[2])))
    missing = lacking(best[2])
    where = f"{name}, row {best[1] + 1}: the header" if len(missing) < len(required) else name
    require(not missing, f"{where} lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}")
    return best


def write_table(path: str, columns: Mapping[str, Sequence[str] | Array]) -> None:
    """As UTF-8 with commas. Arrays are numbers, left empty where they are NaN."""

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
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*map(cells, columns.values()), strict=True))
