"""Rows of numbers among words, as interpreters' tools export horizons and wavelets."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from seisalign.errors import require
from seisalign.formats.tables.table import COMMENTS
from seisalign.kernels.arrays import Array
from seisalign.units import METRES, SECONDS

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
UNITS = "|".join(sorted([*SECONDS, *METRES], key=len, reverse=True))
STATED_UNIT = re.compile(
    rf"(?<![a-z])(?:z|times?|twt|depth|tvd(?:ss)?|vertical)(?:[ _-]?(?:values?[ _-]?)?units?)?"
    rf"[\s_:=(\[\"]+(?:in\s+)?({UNITS})\b",
    re.IGNORECASE,
)
VALUE = re.compile(rf"({NUMBER})|nan|null|undef(?:ined)?|n/a|[+-]?inf|", re.IGNORECASE)
WORD = re.compile(r'"[^"]*"|[^\s:"]+(?: +[(\[][^)\]]*[)\]])?')
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?")
DECIMAL_COMMA = re.compile(r"[+-]?(?:\d+|[1-9]\d{0,2}(?:[.' ]\d{3})+),\d+")


@dataclass(frozen=True)
class Rows:
    """The rows that have the most usual pattern of numbers and words.

    numbers : (row, column), with NaN for an empty cell or a word such as null
    words : for each row, the cells that are not numbers
    places : of each column of numbers among all `width` cells
    preamble : the text above the first row
    others : how many lines below it are neither such rows, nor comments, nor empty
    """

    numbers: Array
    words: list[tuple[str, ...]]
    places: list[int]
    width: int
    preamble: str
    others: int

    @staticmethod
    def of(text: str, name: str, least: int = 2) -> "Rows":
        """A row has at `least` so many numbers."""
        lines = text.replace("\u2212", "-").replace("\u00a0", " ").splitlines()
        data = [
            k
            for k, line in enumerate(lines)
            if line.strip(" \t,;|") and not line.lstrip().startswith(COMMENTS)
        ]
        delimiter = delimiter_of([lines[k] for k in data[len(data) // 2 :][:50]])
        table = _with_points([cells_of(lines[k], delimiter) for k in data], name)
        patterns = [tuple(bool(VALUE.fullmatch(cell)) for cell in row) for row in table]
        counts = Counter(
            x for x, row in zip(patterns, table, strict=True) if sum(x) >= least and any(row)
        )
        require(
            counts,
            f"{name} has no row with {'a number' if least == 1 else 'a position and a time'}",
        )
        usual = max(counts, key=lambda x: (counts[x], sum(x)))
        kept = [k for k, pattern in enumerate(patterns) if pattern == usual]
        places = [k for k, numeric in enumerate(usual) if numeric]
        numbers = [[_value(table[k][place]) for place in places] for k in kept]
        words = [
            tuple(x for x, numeric in zip(table[k], usual, strict=True) if not numeric)
            for k in kept
        ]
        others = sum(sum(pattern) >= least for pattern in patterns[kept[0] :]) - len(kept)
        preamble = "\n".join(lines[: data[kept[0]]])
        return Rows(np.array(numbers), words, places, len(usual), preamble, others)


def delimiter_of(lines: list[str]) -> str:
    """Blanks, unless a mark sets the cells apart. A comma within a number does not."""
    for mark in ";|\t":
        if lines and sum(mark in line for line in lines) > len(lines) / 2:
            spaced = mark == "\t" and any(re.search(r"\d +[-\d]\d*\.|\t\t", x) for x in lines)
            return " " if spaced else mark
    bare = [re.sub('"[^"]*"', "x", line).strip() for line in lines]
    apart = sum("," in x and (not re.search(r"[\d.] +[-\d]", x) or ", " in x) for x in bare)
    return "," if apart > len(lines) / 2 else " "


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in WORD.findall(line)]
    cells = re.findall(rf'(?:^|\{delimiter}) *("[^"]*"|[^\{delimiter}]*)', line.rstrip(" \t"))
    return [cell.strip().strip('"') for cell in cells]


def stated_unit(text: str) -> str:
    found = STATED_UNIT.search(text)
    return found[1].lower() if found else ""


def _with_points(table: list[list[str]], name: str) -> list[list[str]]:
    """With no thousands separators, and a point for the decimal mark."""
    marked = {cell for row in table for cell in row if re.search(r"\d[,' ]\d", cell)}
    grouped, decimal = (set(filter(x.fullmatch, marked)) for x in (GROUPED, DECIMAL_COMMA))
    if not (grouped or decimal):
        return table
    commas = bool(decimal - grouped)
    if not commas and (either := grouped & decimal) and not grouped - decimal:
        pointed = any(re.fullmatch(r"[+-]?\d+\.\d+", cell) for row in table for cell in row)
        require(
            pointed,
            f"{name} has {min(either)}, whose comma may be a decimal mark or not; add a decimal",
        )
    plain = {cell: re.sub("[,' ]", "", cell) for cell in grouped}
    if commas:
        plain |= {cell: re.sub("[.' ]", "", cell).replace(",", ".") for cell in decimal}
    return [[plain.get(cell, cell) for cell in row] for row in table]


def _value(cell: str) -> float:
    return float(cell.lower().replace("d", "e")) if cell[-1:] in tuple("0123456789.") else np.nan
