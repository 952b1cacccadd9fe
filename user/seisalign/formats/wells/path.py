"""The path of a deviated well, from the curves of its log."""

import re

import numpy as np

from seisalign.core.units import METRES
from seisalign.formats.wells.depths import INCLINATION, Datum, Depths
from seisalign.formats.wells.las import Curve, Las
from seisalign.kernels.arrays import Array

# The east and the north of each depth: as coordinates, or from the wellhead
COORDINATES = r"X(COORD|LOC)?|EAST(ING)?|UTM_?[XE]", r"Y(COORD|LOC)?|NORTH(ING)?|UTM_?[YN]"
OFFSETS = r"DX|X_?OFF(SET)?|EW|DISP_?E(W)?", r"DY|Y_?OFF(SET)?|NS|DISP_?N(S)?"
AZIMUTH = r"H?AZI?M?|AZIMUTH"
LONGEST_REACH = 15_000  # metres; larger values are coordinates, and smaller ones offsets


def path_of(las: Las, depths: Depths, head: Array | None) -> Array | None:
    """Return how far east and north of the wellhead each depth lies, in metres, if the log says.

    `head` is the wellhead's x and y in metres, if the header has them.
    """
    if pair := _curves(las, OFFSETS) or _curves(las, COORDINATES):
        places = np.transpose(
            [_filled(x.values) * METRES.get(x.unit, METRES[depths.unit]) for x in pair]
        )
        if np.abs(places).max() < LONGEST_REACH and (head is None or _curves(las, OFFSETS)):
            return places
        return np.asarray(
            places - (places[np.nanargmin(depths.vertical)] if head is None else head)
        )
    if (pair := _curves(las, (INCLINATION, AZIMUTH))) and depths.measured is not None:
        # Depths from the sea are shorter than those from the rig by its height.
        from_rig = depths.vertical + (depths.rig or 0) * (depths.datum != Datum.RIG)
        return _integrated(_filled(depths.measured), _filled(from_rig), *pair)
    return None


def _curves(las: Las, patterns: tuple[str, str]) -> list[Curve]:
    """Return the two curves with these names, or none unless the log has both."""
    found = [
        next((x for x in las.curves if re.fullmatch(pattern, x.mnemonic) and x.count), None)
        for pattern in patterns
    ]
    return [curve for curve in found if curve] if all(found) else []


def _filled(values: Array) -> Array:
    rows, is_known = np.arange(values.size), np.isfinite(values)
    return np.asarray(np.interp(rows, rows[is_known], values[is_known]))


def _integrated(measured: Array, vertical: Array, inclination: Curve, azimuth: Curve) -> Array:
    """Sum the steps along the hole. Above the log, the well is taken to lean as at its top."""
    order = np.argsort(measured)
    lean = np.radians(_filled(inclination.values))[order]
    bearing = np.angle(_filled(np.exp(1j * np.radians(azimuth.values))))[order]
    steps = np.diff(measured[order], prepend=measured[order[0]]) * np.sin(lean)
    if lean[0] > 0:  # a straight stretch is longer than it is deep by this share of its reach
        excess = max(measured[order[0]] - vertical[order[0]], 0)
        steps[0] = excess / np.tan(lean[0] / 2)
    places = np.empty((measured.size, 2))
    places[order] = np.cumsum(steps[:, None] * np.transpose([np.sin(bearing), np.cos(bearing)]), 0)
    return places
