"""The names and the units of columns, in the ways that people and packages write them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from seisalign.core.units import DEGREES, METRES, SECONDS

KNOWN_UNITS = {*SECONDS, *METRES, *DEGREES}
UNITS = "|".join(sorted([*SECONDS, *METRES], key=len, reverse=True))
STATED_UNIT = re.compile(
    rf"(?<![a-z])(?:z|times?|twt|owt|depths?|md|tvd(?:ss)?|vertical)"
    rf"(?:[ _-]?(?:values?[ _-]?)?units?)?[\s_:=(\[\"]+(?:(?:are\s+)?in\s+)?({UNITS})\b",
    re.IGNORECASE,
)
STATED_MAP_UNIT = re.compile(rf"(?i)\bx(?: and |[ ,/]*)y\b[a-z ]*[\s:=(\[]+({'|'.join(METRES)})\b")
PETREL_HEADER = re.compile(r"(?ims)^[ \t]*BEGIN HEADER[ \t]*$(.*?)^[ \t]*END HEADER[ \t]*$")
PETREL_TYPE = re.compile(r"(?i)^(float|double|int|string|bool|date|datetime),")
NUMBERED_HEADING = re.compile(r"(?im)^#\s*(?:field:\s*(\d+)|(\d+):)\s+\"?([^\"\n]+)")


@dataclass(frozen=True)
class Heading:
    """The `text` "TVD SS (ft)" has the `name` "tvd_ss" and the `unit` "ft"."""

    text: str
    name: str
    unit: str

    @staticmethod
    def of(text: str) -> "Heading":
        first, *others = words_of(re.sub(r"\bm(?=TVD|MD)", "", text)) or [""]
        unit = next((word for word in others if word in KNOWN_UNITS), "")
        if re.search(r"\bm(TVD|MD)", text):  # as in mTVDSS
            unit = "m"
        return Heading(text, "_".join([first, *(x for x in others if x != unit)]), unit)


@dataclass(frozen=True)
class Column:
    """A column that a reader seeks. Messages call it by its `name`.

    `headings` is a pattern for the name of its heading. If it has `units`, they give the factor to
    the reader's own unit, and "" among them allows a heading without one.
    """

    name: str
    headings: str
    units: Mapping[str, float] = field(default_factory=dict, hash=False)

    @staticmethod
    def called(text: str) -> "Column":
        """The column that a user names."""
        return Column(text, re.escape("_".join(words_of(text))))

    def matches(self, heading: Heading) -> bool:
        if self.units and heading.unit not in self.units:
            return False
        spellings = heading.name, "_".join(words_of(heading.text))
        return any(re.fullmatch(self.headings, spelling) for spelling in spellings)


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def is_row_of_units(cells: Sequence[str]) -> bool:
    """Whether a row under the headings goes on with them, as "m, ms" does."""
    has_numbers = any(re.match(r"[+\-.]*\d", cell) for cell in cells)
    return not has_numbers and any(KNOWN_UNITS.intersection(words_of(cell)) for cell in cells)


def listed_headings(text: str) -> dict[int, str]:
    """Headings that stand one to a line, by the place of their column.

    Petrel lists them in a block, and OpendTect and EarthVision in numbered comments.
    """
    if block := PETREL_HEADER.search(text):
        lines = filter(None, map(str.strip, block[1].splitlines()))
        return dict(enumerate(PETREL_TYPE.sub("", line) for line in lines))
    found = NUMBERED_HEADING.findall(text)
    return {int(one or other) - 1: heading.strip() for one, other, heading in found}


def stated_unit(remarks: str, kind: Mapping[str, float]) -> str:
    """The unit of time or of depth, whichever `kind` is asked for, that the remarks state."""
    found = (unit.lower() for unit in STATED_UNIT.findall(remarks))
    return next((unit for unit in found if unit in kind), "")


def stated_map_unit(remarks: str) -> str:
    found = STATED_MAP_UNIT.search(remarks)
    return found[1].lower() if found else ""
