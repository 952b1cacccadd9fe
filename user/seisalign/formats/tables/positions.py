"""Tables of x and y: those of the traces of a survey, and those of wells to mark on a map."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from seisalign.core.errors import InputError, require, some_names
from seisalign.core.units import DEGREES, METRES, conversion
from seisalign.formats.places import GEOGRAPHIC, MappedWell, Places
from seisalign.formats.tables.headings import Column, stated_map_unit
from seisalign.formats.tables.reading import read_table
from seisalign.formats.tables.table import Table

_OF = r"((cdp|utm|surf(ace)?|well_?head|well|top_?hole|wh)_?)?"
_COORDINATE = r"(_?(coord\w*|position|loc(ation)?|utm|surf(ace)?))?"
X = Column("x", rf"{_OF}(x|east(ing)?){_COORDINATE}")
Y = Column("y", rf"{_OF}(y|north(ing)?){_COORDINATE}")
LONGITUDE = Column("longitude", rf"{_OF}lon(g|gitude)?")
LATITUDE = Column("latitude", rf"{_OF}lat(itude)?")
EAST = Column("x", f"{X.headings}|{LONGITUDE.headings}")
NORTH = Column("y", f"{Y.headings}|{LATITUDE.headings}")
# The first of these that a table has gives the names of its wells.
WELL_NAMES = [
    Column("name", r"(well(bore)?|borehole)(_?name)?"),
    Column("name", r"name"),
    Column("name", r"uwi|api|well_?(id|identifier)"),
]
WELL_NAME = Column("name", "|".join(column.headings for column in WELL_NAMES))

Warn = Callable[[str], None]


def places_in(table: Table, outcome: str, warn: Warn, geographic: bool = False) -> Places:
    """The place of each row, or NaN with a warning that ends in the `outcome` if it has a null.

    A table may have both kinds of coordinates, and then gives those that are wanted.
    """
    has_angles = table.has(LONGITUDE) and table.has(LATITUDE)
    has_lengths = table.has(X) and table.has(Y)
    in_angles = has_angles and (geographic or not has_lengths)
    columns = (LONGITUDE, LATITUDE) if in_angles else (X, Y)
    xy = np.column_stack([table.numbers(column) for column in columns])
    xy[table.nulls(columns, outcome, warn)] = np.nan

    east, north = (table.heading(column).unit for column in columns)
    require(
        not (east and north) or east == north, f"{table.name} has x in {east}, but y in {north}"
    )
    unit = east or north or stated_map_unit(table.remarks)
    if in_angles or unit in DEGREES:
        return Places(xy * DEGREES.get(unit, 1.0), GEOGRAPHIC)
    return Places(xy, unit if unit in METRES else "")


def well_names(table: Table) -> list[str]:
    """The well of each row, or nothing if the table does not say."""
    column = next(filter(table.has, WELL_NAMES), None)
    return table.names(column) if column else []


def read_wells(text: str, name: str, bins: Places, warn: Warn) -> list[MappedWell]:
    """Return one well for each row of a table, in the unit of a map of these `bins`."""
    table = read_table(text, name, [WELL_NAME, EAST, NORTH])
    places = places_in(table, "that well is left out", warn, bins.unit == GEOGRAPHIC)
    rows = zip(well_names(table), places.xy, strict=True)
    wells = [MappedWell(well, head[None]) for well, head in rows]
    return wells_on_map(wells, places.unit, name, bins, warn)


def read_paths(text: str, name: str, bins: Places, warn: Warn) -> list[MappedWell]:
    """Return the wells of a deviation survey. Without names it is one, named after its file."""
    table = read_table(text, name, [EAST, NORTH])
    places = places_in(table, "that point is left out", warn, bins.unit == GEOGRAPHIC)
    names = np.array(well_names(table) or [Path(name).stem] * len(places.xy), object)
    wells = [MappedWell(well, places.xy[names == well]) for well in dict.fromkeys(names)]
    return wells_on_map(wells, places.unit, name, bins, warn)


def wells_on_map(
    wells: Sequence[MappedWell], unit: str, file: str, bins: Places, warn: Warn
) -> list[MappedWell]:
    """Convert wells from a `unit` to that of a map, and keep those that lie on it or near it."""
    if (unit == GEOGRAPHIC) != (bins.unit == GEOGRAPHIC) and unit:
        raise InputError(
            f"{file} is in {unit}, but the map is in {bins.unit or 'a unit of length'}; "
            "give the wells the coordinates of the survey"
        )
    factor = conversion(unit, bins.unit) or 1.0
    wells = [MappedWell(x.name, factor * x.path[np.isfinite(x.path).all(1)]) for x in wells]
    wells = [well for well in wells if well.path.size]

    # A well that is much farther off than the map is wide would shrink the map to a dot.
    low, high = np.nanmin(bins.xy, axis=0), np.nanmax(bins.xy, axis=0)
    margin = 2 * np.max(high - low)

    def is_near(well: MappedWell) -> bool:
        return bool(np.all((well.path >= low - margin) & (well.path <= high + margin), 1).any())

    if far := [well.name for well in wells if not is_near(well)]:
        warn(
            f"{file} puts {some_names(far)} far from the map, whose corner is at "
            f"({low[0]:.9g}, {low[1]:.9g}) {bins.unit}; they are left out. Check whether it is in "
            "metres, feet or degrees"
        )
    return list(filter(is_near, wells))
