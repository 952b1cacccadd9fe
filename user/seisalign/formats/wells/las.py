"""The items and the curves of a LAS file, of version 1.2, 2.0 or 3.0."""

import io
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.formats.tables.cells import BLANKS, delimiter_of, is_comment, is_empty, split
from seisalign.formats.tables.numbers import NO_VALUE, NUMBER, Notation, is_null, plain_numbers
from seisalign.kernels.arrays import Array

# The sections that hold a log and its header, by their titles in any version. Those of LAS 3.0 for
# cores, tops and so on are passed over.
SECTIONS = {
    "V": r"V(?!\w*_)",
    "W": r"W(?!\w*_(Def|Data|Par))",
    "P": r"(Log_)?P(?!\w*_(Def|Data|Par))",
    "C": r"Log_Def|C(?!\w*_(Def|Data|Par))",
    "O": r"O(?!\w*_)",
    "A": r"Log_Data|A",
}


@dataclass(frozen=True)
class Item:
    """A line of the header. The `mnemonic` is in capitals, and the `unit` in small letters."""

    mnemonic: str
    unit: str
    value: str
    description: str

    @property
    def quantity(self) -> tuple[float, str] | None:
        """Its number and its unit, which some writers put after the number. None for a null."""
        found = re.fullmatch(rf"({NUMBER})\s*([A-Za-z]*)\.?", self.value.strip())
        if not found or is_null(np.array(number := float(found[1].lower().replace("d", "e")))):
            return None
        return number, found[2].lower() or self.unit


@dataclass(frozen=True)
class Curve:
    """A log, with NaN in its gaps. A `mnemonic` that occurs twice ends in :1 and :2."""

    mnemonic: str
    unit: str
    description: str
    values: Array

    @property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())


@dataclass(frozen=True)
class Las:
    """The first of the `curves` is the index. `remarks` is the free text of the section ~Other."""

    name: str
    items: Sequence[Item]
    curves: Sequence[Curve]
    remarks: str

    def items_named(self, pattern: str) -> list[Item]:
        """Those that have a value."""
        return [x for x in self.items if re.fullmatch(pattern, x.mnemonic) and x.value.strip()]

    def text(self, pattern: str) -> str:
        return next((item.value.strip() for item in self.items_named(pattern)), "")

    def quantity(self, pattern: str) -> tuple[float, str] | None:
        return next(filter(None, (item.quantity for item in self.items_named(pattern))), None)


def read_las(text: str, name: str) -> Las:
    sections = _sections(text)
    require("A" in sections, f"{name} is no LAS file: it has no section ~A")
    require(sections.get("C", "").strip(), f"{name} cannot be read as LAS: it has no curves")
    header = _parsed_header(sections, name)
    version = {x.mnemonic.upper(): str(x.value).upper() for x in header.version}
    items = [
        Item(x.original_mnemonic.upper(), x.unit.lower(), str(x.value), x.descr)
        for x in (*header.well, *header.params)
    ]
    null = next((x.value for x in header.well if x.mnemonic.upper() == "NULL"), None)

    columns = _columns(sections["A"], len(header.curves), version, name)
    curves = []
    for curve, values in zip(header.curves, columns, strict=True):
        values = np.where(is_null(values) | (values == null), np.nan, values)
        curves.append(Curve(curve.mnemonic.upper(), curve.unit.lower(), curve.descr, values))
    return Las(name, items, curves, header.other)


def _sections(text: str) -> dict[str, str]:
    """The text of the first section of each kind, by the letter that LAS 2.0 gives it."""
    _, *parts = re.split(r"(?m)^[ \t]*~(\w*).*\n?", text)
    sections: dict[str, str] = {}
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        for letter, pattern in SECTIONS.items():
            if re.match(pattern, title, re.IGNORECASE):
                sections.setdefault(letter, body)
                break
    return sections


def _parsed_header(sections: dict[str, str], name: str) -> Any:
    """lasio reads the lines of the header. It cannot read the data of LAS 3.0."""
    import lasio

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    header = "".join(f"~{letter}\n{sections.get(letter, '')}\n" for letter in "VWPCO")
    header = re.sub(r"(?im)^(\s*VERS\s*\.\s+)3\S*", r"\g<1>2.0", header)
    try:
        return lasio.read(io.StringIO(header), ignore_data=True)
    except Exception as error:  # it fails in many ways on a broken file
        cause = (str(error).strip().splitlines() or ["its header is broken"])[-1]
        raise InputError(f"{name} cannot be read as LAS: {cause[:150]}") from None


def _columns(data: str, count: int, version: dict[str, str], name: str) -> list[Array]:
    """The values of each of `count` curves. A word, or the stars of an overflow, is a gap."""
    lines = [line for line in data.split("\n") if not (is_empty(line) or is_comment(line))]
    require(lines, f"{name} has no rows of data")
    delimiter = delimiter_of(lines[:50])
    if delimiter == "\t" or version.get("DLM") == "SPACE":
        delimiter = BLANKS
    if delimiter == BLANKS:  # fields of a fixed width may touch
        lines = re.sub(r"(?<=\d)(?=[-*])|(?<=\*)(?=[-\d])", " ", "\n".join(lines)).split("\n")
    records = [split(line.rstrip(), delimiter) for line in lines]

    if version.get("WRAP") != "YES":
        for record in records:
            fits = len(record) >= count and not any(record[count:])
            require(fits, f"{name} has {count} curves, but {len(record)} values at {record[0]}")
            del record[count:]
    cells = [cell for record in records for cell in record]
    require(len(cells) % count == 0, f"{name} has {count} curves, but {len(cells)} values in all")
    return [_values(cells[k::count], delimiter, name) for k in range(count)]


def _values(cells: Sequence[str], delimiter: str, name: str) -> Array:
    if (plain := plain_numbers(cells)) is not None:
        return plain
    notation = Notation.of(cells, delimiter)
    if any("," in cell for cell in cells):  # LAS never sets thousands apart
        notation = Notation(frozenset(","), groups_thousands=False)
    try:
        return np.array(
            [np.nan if NO_VALUE.fullmatch(cell) else notation.number(cell, False) for cell in cells]
        )
    except ValueError as doubt:
        raise InputError(f"{name} has a number that {doubt}") from None
