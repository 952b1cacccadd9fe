"""Horizons that are grids of values: ZMAP+ and Irap classic."""

import re

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats.horizons.picks import Picks
from seisalign.formats.tables.rows import NUMBER, stated_unit
from seisalign.kernels.arrays import Array

XYZ = {"x": 0, "y": 1, "z": 2}


def zmap(text: str, path: str) -> Picks:
    """Columns run from west to east, and each from north to south."""
    comments = "\n".join(re.findall(r"(?m)^!.*", text))
    try:
        _, header, body = re.sub(r"(?m)^[!+].*", "", text).split("@")[:3]
        form, extent = (line.split(",") for line in header.strip().splitlines()[1:3])
        null = float(form[1].strip() or form[2])
        rows, columns, west, east, south, north = map(float, extent[:6])
    except ValueError:
        raise InputError(f"{path} has a broken ZMAP+ header") from None
    values = _nodes(re.findall(NUMBER, body), rows * columns, path)
    x, y = np.linspace(west, east, int(columns)), np.linspace(north, south, int(rows))
    places = np.repeat(x, y.size), np.tile(y, x.size)
    return Picks("a ZMAP+ grid", np.array([*places, values]), XYZ, (), stated_unit(comments), null)


def irap(text: str, path: str) -> Picks:
    """Rows run along the grid's own x, which may be turned anticlockwise about its origin."""
    words = text.split()
    _, rows, dx, dy, *_, columns, degrees, x0, y0 = _nodes(words[:12], 12, path)
    values = _nodes(words[19:], rows * columns, path)
    row, column = np.divmod(np.arange(values.size), int(columns))
    places = x0 + 1j * y0 + (dx * column + 1j * dy * row) * np.exp(1j * np.radians(degrees))
    return Picks("an Irap grid", np.array([places.real, places.imag, values]), XYZ)


def _nodes(words: list[str], count: float, path: str) -> Array:
    require(len(words) == count, f"{path} has {len(words)} values where its grid needs {count:g}")
    try:
        return np.array(words, float)
    except ValueError as error:
        raise InputError(f"{path} is a broken grid: {error}") from None
