"""Read numbers with a decimal point or comma, and with or without thousands separators."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
PLAIN = re.compile(NUMBER)
LOOKS_NUMERIC = re.compile(r"[+\-\u2212]?[.,]?\d[\d.,' \u00a0\u202f\u2019]*(?:[eEdD][+-]?\d+)?")
NO_VALUE = re.compile(r"nan|null|undef(?:ined)?|#?n/a|[+-]?inf|\*+|", re.IGNORECASE)
GROUP_SPACE = re.compile("[ \u00a0\u202f'\u2019](?=\\d{3}(?!\\d))")
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,250
# By their decimal mark: numbers whose thousands are set apart with the other mark.
GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
OTHER_MARK = {".": ",", ",": "."}

NULLS = -999.25, -999.0, -999.99, -9999.0, -9999.25, -99999.0, -999999.0
HUGE = 1e20  # from here on, as at 1e30, a value is a null


def is_null(values: Array) -> Array:
    """The values that stand for none in the exports of other packages."""
    return (np.abs(values) >= HUGE) | np.isin(np.round(values.clip(-HUGE, HUGE), 6), NULLS)


def is_value(cell: str) -> bool:
    """Whether a cell belongs in a column of numbers. An empty one does, as does a word for none."""
    return bool(LOOKS_NUMERIC.fullmatch(cell) or NO_VALUE.fullmatch(cell))


def plain_numbers(cells: Sequence[str]) -> Array | None:
    """The fast way, for a column in which every cell is a finite number with no comma."""
    with suppress(ValueError):
        values = np.fromiter(map(float, cells), float, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values
    return None


@dataclass(frozen=True)
class Notation:
    """What the cells of a table show beyond doubt about how it writes its numbers."""

    decimal_marks: frozenset[str]
    groups_thousands: bool

    @staticmethod
    def of(cells: Iterable[str], delimiter: str) -> "Notation":
        texts = set(map(_tidied, cells))
        telling = [x for x in texts if LOOKS_NUMERIC.fullmatch(x) and not EITHER_WAY.fullmatch(x)]
        marks = frozenset(map(_decimal_mark, telling)) - {""}
        if not marks and delimiter == ";" and any("," in text for text in texts):
            marks = frozenset(",")  # that is why a spreadsheet would choose the semicolon
        grouped = any(form.fullmatch(text) for form in GROUPED.values() for text in telling)
        return Notation(marks, grouped)

    def number(self, cell: str, among_whole_numbers: bool) -> float:
        """NaN for a cell that is no number. One that could be read two ways raises a ValueError.

        `among_whole_numbers` says that no other cell of its column has decimals.
        """
        text = _tidied(cell)
        mark = _decimal_mark(text)
        if EITHER_WAY.fullmatch(text):
            mark = self._mark_for(text, among_whole_numbers)
        if mark and GROUPED[mark].fullmatch(text):
            text = text.replace(OTHER_MARK[mark], "")
        text = text.replace(",", ".")
        return float(text.lower().replace("d", "e")) if PLAIN.fullmatch(text) else np.nan

    def _mark_for(self, text: str, among_whole_numbers: bool) -> str:
        """The decimal mark by which a number such as 1,250 is to be read."""
        own = "," if "," in text else "."
        if self.decimal_marks == {own} or (own == "." and self.decimal_marks != {","}):
            return own
        # Among numbers with the other decimal mark it may be a slip of someone's hand.
        could_be_grouped = self.groups_thousands or among_whole_numbers
        if self.decimal_marks == {OTHER_MARK[own]} and could_be_grouped:
            return OTHER_MARK[own]
        raise ValueError(f"could be {text.replace(',', '.')} or {text.replace(own, '')}")


def has_decimals(cells: Iterable[str]) -> bool:
    """Whether some cell has decimals beyond doubt."""
    texts = map(_tidied, cells)
    return any(_decimal_mark(text) and not EITHER_WAY.fullmatch(text) for text in texts)


def _tidied(cell: str) -> str:
    return GROUP_SPACE.sub("", cell.replace("\u2212", "-"))


def _decimal_mark(text: str) -> str:
    """The last mark, unless it occurs twice and so sets thousands apart."""
    marks = re.findall("[.,]", text)
    if len(marks) > 1 and len(set(marks)) == 1:
        return OTHER_MARK[marks[0]]
    return marks[-1] if marks else ""
