"""Check shots: pairs of a depth and a time, from a table in any of the usual layouts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.core.errors import InputError, require, some_names
from seisalign.core.units import METRES, SECONDS
from seisalign.formats.tables.headings import Column, stated_unit, words_of
from seisalign.formats.tables.positions import well_names
from seisalign.formats.tables.reading import read_table
from seisalign.formats.tables.table import Table
from seisalign.formats.wells.depths import Datum, datum_named
from seisalign.formats.wells.well import Well
from seisalign.kernels.arrays import Array

# A listing also has the depth of the source, and the times and depths of intervals.
_OF_A_LEVEL = r"(?!.*(interval|delta|diff|source|gun|water|velocity|drift|static|error))"
DEPTH = Column(
    "depth", rf"{_OF_A_LEVEL}(z|elev(ation)?|(\w+_)?(md|ahd|(ss)?tvd|dept)[a-z]*(_\w+)?)"
)
TIME = Column("time", rf"{_OF_A_LEVEL}(t|(\w+_)?(twt|owt|time)t?(_\w+)?|(one|two)_way\w*)")
ONE_WAY, TWO_WAY = r"owt|one_way|1_way", r"twt|two_way|2_way"
CORRECTED = r"vert|corr"
STATED_DATUM = re.compile(r"(?im)^(?!.*(?:seismic|time)).*\b(?:depths?|tvd|z)\b.*$")
CHOSEN_DATUMS = {"md": Datum.HOLE, "kb": Datum.RIG, "msl": Datum.SEA}

LONGEST_TIME = 20.0  # seconds; times that run beyond this are in milliseconds
PICKING_ERROR = 0.005  # seconds, by which a deeper shot may be earlier

Tell = Callable[[str], None]


@dataclass(frozen=True)
class Choices:
    """What the user knows better than the table: its well, two headings, and the datum."""

    well: str | None = None
    columns: Sequence[str] | None = None
    datum: str | None = None


def read_checkshots(
    text: str, name: str, well: Well, choices: Choices, note: Tell, warn: Tell
) -> tuple[Array, Array]:
    """The vertical depths as the `well` counts them, in metres, and two-way times in seconds."""
    require(
        len(choices.columns or "zt") == 2, "columns= needs the headings of the depth and the time"
    )
    wanted = list(map(Column.called, choices.columns)) if choices.columns else [DEPTH, TIME]
    table = _of_one_well(read_table(text, name, wanted), well, choices.well, warn)

    time_column = _time_column(table, table.places(wanted[1]))
    times = _two_way_times(table, time_column)
    columns = table.places(wanted[0])
    datums = {k: _datum(table, k, times, well, choices.datum) for k in columns}
    depth_column, datum = _depth_column(table, datums, well)

    depths = table.numbers(depth_column, np.nan)
    kept = np.isfinite(depths) & np.isfinite(table.numbers(time_column, np.nan))
    kept &= ~table.nulls([depth_column, time_column], "it is left out", warn)
    require(kept.any(), f"{name} has only nulls")
    depths, times = depths[kept], times[kept]
    heading = table.headings[depth_column]
    if _is_elevation(depths, times, datum):
        depths = -depths
    unit = heading.unit or stated_unit(table.remarks, METRES) or well.depths.unit
    require(unit in METRES, f"{name} has {heading.text}, which is no length")
    depths = depths * METRES[unit] - _height(choices.datum)

    said = f"{name} has {kept.sum()} shots; {heading.text} is taken to be in {unit}, {datum.value}"
    if datum not in (Datum.HOLE, well.depths.datum):
        said += f", and the rig to be {well.depths.rig:.4g} m above the sea"
    note(said)
    depths = well.depths.converted(depths, datum)
    in_order = times[np.argsort(depths)]
    require(np.all(np.diff(in_order) > -PICKING_ERROR), f"{name} has times that fall with depth")
    return depths, times


def _of_one_well(table: Table, well: Well, chosen: str | None, warn: Tell) -> Table:
    """The rows of the well that is `chosen`, or else of the log's well."""
    names = well_names(table)
    listed = list(dict.fromkeys(names))
    if not listed:
        require(not chosen, f"{table.name} has no column of wells in which to find {chosen}")
        return table

    def plain(name: str) -> str:
        return " " + " ".join(words_of(name))

    # A name may have a prefix for its country in only one of the files.
    sought = list(map(plain, [chosen] if chosen else well.names))
    same = [x for x in listed if plain(x).replace(" ", "") in (y.replace(" ", "") for y in sought)]
    alike = [x for x in listed if any(plain(x).endswith(y) or y.endswith(plain(x)) for y in sought)]
    found = same or alike
    if len(listed) == 1 and not (found or chosen):
        if well.names:
            warn(f"{table.name} is of the well {listed[0]}, but {well.file} is of {well.name}")
        return table
    require(
        len(found) == 1,
        f"{table.name} has shots of {some_names(listed)}, of which "
        f"{'several are' if found else 'none is'} {chosen or well.name}; name one with well=",
    )
    return table.only(np.array(names, object) == found[0])


def _time_column(table: Table, columns: list[int]) -> int:
    """Two-way before one-way before any other, and of those one that is corrected to vertical."""
    for pattern in TWO_WAY, ONE_WAY, CORRECTED:
        columns = [k for k in columns if re.search(pattern, table.headings[k].name)] or columns
    headings = [table.headings[k] for k in columns]
    require(
        len({heading.name for heading in headings}) == 1,
        f"{table.name} has the times {some_names([x.text for x in headings])}; name the headings "
        "of a depth and a time with columns=",
    )
    return columns[0]


def _two_way_times(table: Table, column: int) -> Array:
    """In seconds and growing downward, with NaN for nulls."""
    heading = table.headings[column]
    times = np.where(table.is_null(column), np.nan, table.numbers(column, np.nan))
    require(np.isfinite(times).any(), f"{table.name} has only nulls")
    if np.nanmedian(times) < 0:
        times = -times
    by_size = "ms" if np.nanmax(times) > LONGEST_TIME else "s"
    unit = heading.unit or stated_unit(table.remarks, SECONDS) or by_size
    require(unit in SECONDS, f"{table.name} has {heading.text}, which is no time")
    return times * SECONDS[unit] * (2 if re.search(ONE_WAY, heading.name) else 1)


def _datum(table: Table, column: int, times: Array, well: Well, chosen: str | None) -> Datum | None:
    """The datum of a column of depths, or None if it is in doubt."""
    if chosen:
        return CHOSEN_DATUMS.get(chosen.lower(), Datum.SEA)
    name = table.headings[column].name
    if named := datum_named(name):
        return named
    above_header = table.remarks.replace(table.headings[column].text, "")
    remarked = {datum_named(line) for line in STATED_DATUM.findall(above_header)}
    remarked -= {None, Datum.HOLE} if "tvd" in name else {None}
    if len(remarked) == 1 and len(table.places(DEPTH)) == 1:
        return remarked.pop()

    depths = np.where(table.is_null(column), np.nan, table.numbers(column, np.nan))
    if _falls_with_time(depths, times) or name.startswith("elev"):
        return Datum.SEA if re.match(r"z|elev", name) else None  # an elevation, as Petrel has it
    if "tvd" in name or "vertical" in name:
        # A plain TVD counts from the rig, unless this well's own log uses the word otherwise.
        return Datum.RIG if well.depths.plain_tvd is not Datum.SEA else None
    return None if name == "z" or well.depths.is_deviated else Datum.HOLE


def _depth_column(table: Table, datums: dict[int, Datum | None], well: Well) -> tuple[int, Datum]:
    """The column that needs the fewest assumptions: a heading that names its datum comes first."""
    depths = well.depths
    usable = {k: datum for k, datum in datums.items() if datum and depths.can_convert(datum)}
    if usable:

        def assumptions(column: int) -> tuple[bool, bool]:
            is_unnamed = not datum_named(table.headings[column].name)
            return is_unnamed, usable[column] not in (Datum.HOLE, depths.datum)

        best = min(usable, key=assumptions)
        return best, usable[best]

    for column, datum in datums.items():
        counted = f"{table.name} has {table.headings[column].text}, {datum.value if datum else ''}"
        if datum is Datum.HOLE:
            raise InputError(f"{counted}, but {well.file} has only vertical depths")
        if datum in (Datum.RIG, Datum.SEA):
            raise InputError(f"{counted}, but {well.file} {depths.doubt}; give it with kb=")
    headings = some_names([table.headings[column].text for column in datums])
    raise InputError(
        f"the datum of {headings} in {table.name} is in doubt; give datum=md, kb or msl, or its "
        "height above sea level in metres"
    )


def _height(chosen: str | None) -> float:
    """The height above the sea of a datum that the user gives as a number."""
    if not chosen or chosen.lower() in CHOSEN_DATUMS:
        return 0.0
    require(
        re.fullmatch(r"[+-]?\d{1,4}(\.\d*)?", chosen),
        f"datum={chosen}: it must be md, kb, msl, or a height above sea level in metres",
    )
    return float(chosen)


def _falls_with_time(depths: Array, times: Array) -> bool:
    """A single shot has no trend, and so is judged by its sign."""
    known = np.isfinite(depths + times)
    if known.sum() < 2:
        return bool(np.any(depths[known] < 0))
    return bool(np.cov(depths[known], times[known])[0, 1] < 0)


def _is_elevation(depths: Array, times: Array, datum: Datum) -> bool:
    """Whether the numbers grow upward. Those from the rig are then all negative."""
    return _falls_with_time(depths, times) and (datum is Datum.SEA or bool(np.all(depths <= 0)))
