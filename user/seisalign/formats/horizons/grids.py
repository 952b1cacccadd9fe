"""Horizons that are grids of values: ZMAP+, and Irap as text or binary."""

import re
import struct

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import METRES, SECONDS
from seisalign.formats.horizons.picks import Picks
from seisalign.formats.tables.headings import stated_unit
from seisalign.formats.tables.numbers import NUMBER
from seisalign.kernels.arrays import Array

IRAP_MAGIC, IRAP_HEADER = struct.pack(">2i", 32, -996), 100
XYZ = {"x": 0, "y": 1, "z": 2}


def zmap(text: str, path: str) -> Picks:
    """Columns run from west to east, and each from north to south."""
    comments = "\n".join(re.findall(r"(?m)^!.*", text))
    try:
        _, header, body = re.sub(r"(?m)^[!+].*", "", text).split("@")[:3]
        form, extent = (line.split(",") for line in header.strip().splitlines()[1:3])
        null = float(form[1].strip() or form[2])
        rows, columns, west, east, south, north = map(float, extent[:6])
    except (ValueError, IndexError):
        raise InputError(f"{path} has a broken ZMAP+ header") from None
    _require_sane(rows, columns, [west, east, south, north], path)
    values = _nodes(re.findall(NUMBER, body), rows * columns, path)
    if "GDAL" in comments:  # it states the outer edges of the cells, and not the outer nodes
        inset_x, inset_y = (east - west) / columns / 2, (north - south) / rows / 2
        west, east, south, north = west + inset_x, east - inset_x, south + inset_y, north - inset_y
    x, y = np.linspace(west, east, int(columns)), np.linspace(north, south, int(rows))
    return Picks(
        layout="a ZMAP+ grid",
        columns=np.array([np.repeat(x, y.size), np.tile(y, x.size), values]),
        roles=XYZ,
        unit=stated_unit(comments, SECONDS | METRES),
        null=null,
        cell=np.hypot(np.ptp(x) / (x.size - 1), np.ptp(y) / (y.size - 1)),
    )


def irap(text: str, path: str) -> Picks:
    words = text.split()
    _, rows, dx, dy, *_, columns, degrees, x0, y0 = _nodes(words[:12], 12, path)
    _require_sane(rows, columns, [dx, dy, degrees, x0, y0], path)
    return _turned(_nodes(words[19:], rows * columns, path), int(columns), dx, dy, degrees, x0, y0)


def irap_binary(data: bytes, path: str) -> Picks:
    """Records of Fortran, each between two copies of its length. The first three are the header."""
    require(len(data) > IRAP_HEADER, f"{path} has a broken Irap header")
    rows, dx, dy, columns, degrees, x0, y0 = struct.unpack_from(">8xi16x2f8xi3f", data)
    _require_sane(rows, columns, [dx, dy, degrees, x0, y0], path)
    at, records = IRAP_HEADER, []
    while at + 8 <= len(data):
        size = int.from_bytes(data[at : at + 4], "big")
        records.append(data[at + 4 : at + 4 + size])
        at += size + 8
    body = b"".join(records)
    require(
        len(body) == 4 * rows * columns, f"{path} has not the {rows * columns} values of its grid"
    )
    return _turned(np.frombuffer(body, ">f4").astype(float), columns, dx, dy, degrees, x0, y0)


def _turned(
    values: Array, columns: int, dx: float, dy: float, degrees: float, x0: float, y0: float
) -> Picks:
    """Rows run along the grid's own x, which may be turned anticlockwise about its origin."""
    row, column = np.divmod(np.arange(values.size), columns)
    places = x0 + 1j * y0 + (dx * column + 1j * dy * row) * np.exp(1j * np.radians(degrees))
    nodes = np.array([places.real, places.imag, values])
    return Picks("an Irap grid", nodes, XYZ, cell=float(np.hypot(dx, dy)))


def _require_sane(rows: float, columns: float, others: list[float], path: str) -> None:
    counted = all(1 < x < 2**31 and x % 1 == 0 for x in (rows, columns))
    require(counted and all(abs(x) < 1e12 for x in others), f"{path} has a broken header of a grid")


def _nodes(words: list[str], count: float, path: str) -> Array:
    require(len(words) == count, f"{path} has {len(words)} values where its grid needs {count:g}")
    try:
        return np.array(words, float)
    except ValueError as error:
        raise InputError(f"{path} is a broken grid: {error}") from None
