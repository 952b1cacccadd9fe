"""The layouts in which interpreters' tools export horizons, each read by its own rules."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import METRES, SECONDS
from seisalign.formats.horizons import grids
from seisalign.formats.horizons.picks import ROLES, Picks
from seisalign.formats.tables.headings import UNITS, Column, stated_unit
from seisalign.formats.tables.numbers import NUMBER
from seisalign.formats.tables.positions import X, Y
from seisalign.formats.tables.reading import read_numbers
from seisalign.formats.tables.table import Table

_NUMBER = r"(_?(n[or]\w*))?"
POSITIONS = [
    Column("inline", rf"in?_?l(ine)?(_?3d)?{_NUMBER}"),
    Column("crossline", rf"(x|cross|cr)_?l(ine)?(_?3d)?{_NUMBER}"),
    Column("cdp", rf"(cdp|cmp|trace){_NUMBER}"),
    Column("shot", rf"(sp|shot_?(point)?){_NUMBER}"),
    X,
    Y,
]
VERTICAL = Column("z", r"z(_?values?)?|(time|twt|depth|tvd(_?ss)?)(_(auto|picked))?")
STATED_NULL = re.compile(rf"(?i)\b(?:null|undef\w*|no_?data)(?:[ _]value)?[\s:=]+({NUMBER})")
CHARISMA = re.compile(r"(?i)\b(INLINE|XLINE)\s*[:-]\s*")


def read_picks(
    text: str,
    path: str,
    roles: Sequence[str] | None,
    warn: Callable[[str], None],
    depth: bool = False,
) -> Picks:
    """`roles` are what the user says that the columns hold. The survey may be in `depth`."""
    for mark, read in LAYOUTS:
        if re.search(mark, text[:20_000]):
            return read(text, path)
    table = read_numbers(CHARISMA.sub(r"\1 ", text), path, least=2)
    strays = sum(len(re.findall(NUMBER, line)) >= 2 for line in table.strays.values())
    if strays:
        warn(f"{path} has {strays} rows with other columns than the rest; they are left out")
    words = [cells for k, cells in enumerate(table.cells) if k not in table.numeric]
    null, count = STATED_NULL.search(table.remarks), len(table.numeric)

    layout = "a table"
    if roles:
        require(len(roles) <= count, f"columns= has {len(roles)} names, but {path} {count} numbers")
        require(set(roles) <= {*ROLES, "-"}, f"columns= takes {', '.join(ROLES)}, and - for others")
        require("z" in roles, "columns= must name z, the time")
        found = {role: k for k, role in enumerate(roles) if role != "-"}
    elif [cells[0].upper() for cells in words[-2:]] == ["INLINE", "XLINE"] and count >= 5:
        layout, found = "Charisma", {"inline": 0, "crossline": 1, "x": 2, "y": 3, "z": 4}
    else:
        found = _by_headings(table, depth)
    return Picks(
        layout=layout,
        columns=np.clip([table.numbers(k, np.nan) for k in table.numeric], -1e30, 1e30),
        roles=found,
        names=_names(words),
        unit=_vertical_unit(table, found.get("z"), depth),
        null=float(null[1]) if null else None,
    )


def _iesx(text: str, path: str) -> Picks:
    """Petrel's card images. Their fields have fixed widths, and may touch."""
    cards, names, name, unit = [], [], "", ""
    for number, line in enumerate(text.splitlines(), 1):
        if line.startswith("PROFILE"):
            name, found = line[8:].split("TYPE")[0].strip(), re.search(rf"\b({UNITS})\s*$", line)
            unit = found[1] if found else ""
        elif line.strip() and not re.match(r"SNAPPING|EOD|[#!]", line):
            try:
                cards.append([float(line[a:b]) for a, b in ((0, 16), (16, 32), (38, 47))])
            except ValueError:
                raise InputError(f"{path}, row {number}: this is not an IESX card") from None
            names.append(name)
    require(cards, f"{path} has no picks")
    return Picks("IESX", np.transpose(cards), grids.XYZ, names, unit)


LAYOUTS = [
    (r"(?im)^@.*,\s*GRID\s*,", grids.zmap),
    (r"\A\s*-996\s", grids.irap),
    (r"(?m)^PROFILE .*TYPE", _iesx),
]


def _by_headings(table: Table, depth: bool) -> dict[str, int]:
    """The roles that the headings give, each with its place among the columns of numbers."""
    found = {column.name: table.places(column) for column in POSITIONS}
    found["z"] = _in_domain(table, table.places(VERTICAL), depth)
    found = {role: [k for k in places if k in table.numeric] for role, places in found.items()}
    require(
        all(len(places) < 2 for places in found.values()),
        f"{table.name} has two columns of one kind, such as two times; choose with columns=",
    )
    return {role: table.numeric.index(places[0]) for role, places in found.items() if places}


def _in_domain(table: Table, places: list[int], depth: bool) -> list[int]:
    """Of several vertical columns, those in the survey's domain. A plain Z may be in either."""
    times, depths, plain = [], [], []
    for place in places:
        heading = table.headings[place]
        if heading.unit in METRES or heading.name.startswith(("depth", "tvd")):
            depths.append(place)
        elif heading.unit in SECONDS or heading.name.startswith("t"):
            times.append(place)
        else:
            plain.append(place)
    return (depths if depth else times) or plain or places


def _vertical_unit(table: Table, column: int | None, depth: bool) -> str:
    """That of the heading, or else of the remarks. Petrel's state one for each domain."""
    if column is not None and (unit := table.headings[table.numeric[column]].unit):
        return unit
    own, other = (METRES, SECONDS) if depth else (SECONDS, METRES)
    headed = {heading.unit for heading in table.headings}
    of_other = stated_unit(table.remarks, other)
    return stated_unit(table.remarks, own) or ("" if of_other in headed else of_other)


def _names(words: Sequence[Sequence[str]]) -> list[str]:
    """The words of each row, from the columns that hold words, without those that never change."""
    varying = [cells for cells in words if len(set(cells)) > 1]
    return [" ".join(row).strip() for row in zip(*(varying or words), strict=True)]
