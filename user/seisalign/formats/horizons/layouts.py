"""The layouts in which interpreters' tools export horizons, each read by its own rules."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats.horizons import grids
from seisalign.formats.horizons.picks import ROLES, Picks
from seisalign.formats.tables.rows import NUMBER, UNITS, Rows, cells_of, stated_unit
from seisalign.units import METRES

HEADINGS = {
    "inline": r"in?_?l(ine)?(_?3d)?(_?n[or]\w*)?",
    "crossline": r"(x|cross|cr)_?l(ine)?(_?3d)?(_?n[or]\w*)?",
    "cdp": r"(cdp|cmp|trace)(_?n[or]\w*)?",
    "shot": r"(sp|shot_?(point)?)(_?n[or]\w*)?",
    "x": r"(cdp_?|utm_?)?x(_?(coord\w*|position|utm))?|east(ing)?",
    "y": r"(cdp_?|utm_?)?y(_?(coord\w*|position|utm))?|north(ing)?",
    "z": r"z(_?values?)?|time|twt|depth|tvd(ss)?",
}
NUMBERED_HEADING = re.compile(r"(?im)^#\s*(?:field:\s*(\d+)|(\d+):)\s+\"?([^\"\r\n]+)")
STATED_NULL = re.compile(rf"(?i)\b(?:null|undef\w*|no_?data)(?:[ _]value)?[\s:=]+({NUMBER})")
DEPTH = re.compile(rf"(?i)depth|tvd|[(\[ _]({'|'.join(METRES)})\b")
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
    rows = Rows.of(CHARISMA.sub(r"\1 ", text), path)
    if rows.others:
        warn(f"{path} has {rows.others} rows with other columns than the rest; they are left out")
    null, count = STATED_NULL.search(rows.preamble), len(rows.places)
    headed, unit = _headed(rows, path, depth, bool(roles))
    picks = Picks(
        "a table", np.clip(rows.numbers.T, -1e30, 1e30), headed, _names(rows),
        unit or stated_unit(rows.preamble), float(null[1]) if null else None,
    )  # fmt: skip
    if roles:
        require(len(roles) <= count, f"columns= has {len(roles)} names, but {path} {count} numbers")
        require(set(roles) <= {*ROLES, "-"}, f"columns= takes {', '.join(ROLES)}, and - for others")
        require("z" in roles, "columns= must name z, the time")
        return replace(picks, roles={role: k for k, role in enumerate(roles) if role != "-"})
    if [word.upper() for word in rows.words[0][-2:]] == ["INLINE", "XLINE"] and count >= 5:
        order = {"inline": 0, "crossline": 1, "x": 2, "y": 3, "z": 4}
        return replace(picks, layout="Charisma", roles=order)
    return picks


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


def _headed(rows: Rows, path: str, depth: bool, chosen: bool) -> tuple[dict[str, int], str]:
    """By numbered comments, as of OpendTect and EarthVision, or else by a row of headings.

    Of a time and a depth, that of the survey counts, and its heading may give the unit.
    """
    headings = {int(a or b) - 1: name for a, b, name in NUMBERED_HEADING.findall(rows.preamble)}
    for line in () if headings else reversed(rows.preamble.splitlines()):
        splits = (cells_of(line.lstrip("#!%/ \t"), mark) for mark in "\t;,| ")
        for cells in splits:
            places = {rows.width: range(rows.width), len(rows.places): rows.places}.get(len(cells))
            if places and not headings and any(map(_role, cells)):
                headings = dict(zip(places, cells, strict=True))
    vertical = {place: x for place, x in headings.items() if _role(x) == "z"}
    kept = {k: x for k, x in vertical.items() if bool(DEPTH.search(x)) == depth} or vertical
    headings = {k: x for k, x in headings.items() if k in kept or k not in vertical}
    named = [(_role(headings.get(place, "")), k) for k, place in enumerate(rows.places)]
    roles = {role: k for role, k in named if role}
    require(
        chosen or len(roles) == sum(bool(role) for role, _ in named),
        f"{path} has two columns of one kind, such as two times; choose with columns=",
    )
    return roles, "" if chosen else stated_unit(" ".join(kept.values()))


def _role(heading: str) -> str:
    bare = re.sub(
        rf"[(\[].*|[ _]({UNITS})$|\s+(non-numeric|meters|feet)$", "", heading.strip().lower()
    )
    bare = re.sub(r"[\W_]+", "_", bare).strip("_")
    return next((role for role, names in HEADINGS.items() if re.fullmatch(names, bare)), "")


def _names(rows: Rows) -> list[str]:
    """The words of each row, without those that all rows share."""
    varying = [k for k, words in enumerate(zip(*rows.words, strict=True)) if len(set(words)) > 1]
    return [" ".join(words[k] for k in varying or range(len(words))) for words in rows.words]
