"""A well, as its LAS file describes it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import METRES
from seisalign.formats.places import Places
from seisalign.formats.wells.curves import density_of, shear_of, sonic_of
from seisalign.formats.wells.depths import Depths, depths_of
from seisalign.formats.wells.las import Las, read_las
from seisalign.formats.wells.path import path_of
from seisalign.kernels.arrays import Array

XY = r"X(COORD|WELL|LOC)?|EAST(ING)?|UTM_?[XE]", r"Y(COORD|WELL|LOC)?|NORTH(ING)?|UTM_?[YN]"
NAMES = "WELL|WN|UWI|API"
LINES = r"IN?_?LINE", r"(X|CROSS)_?LINE"


@dataclass(frozen=True)
class Well:
    """The logs are in m/s and g/cm3, with NaN in their gaps.

    `names` are all that the header gives it. `place` and `lines` are its x and y, and its inline
    and crossline, if the header has them. `path` is how far east and north of that place each depth
    lies, in metres, if the log says.
    """

    file: str
    names: list[str]
    depths: Depths
    velocity: Array
    density: Array | None
    shear: Array | None
    path: Array | None
    place: Places | None
    lines: tuple[float, float] | None

    @property
    def name(self) -> str:
        return self.names[0] if self.names else self.file


def read_well(
    text: str,
    name: str,
    note: Callable[[str], None],
    *,
    sonic: str | None = None,
    density: str | None = None,
    shear: str | None = "none",
    rig: float | None = None,
) -> Well:
    """The user may name the curves, and give the height of the `rig` above the sea in metres."""
    las = read_las(text, name)
    depths = depths_of(las, rig)
    velocity, mass = sonic_of(las, sonic), density_of(las, density)

    logged = np.isfinite(velocity.values) & np.isfinite(depths.vertical)
    require(logged.any(), f"{name} has no vertical depth where it has {velocity.mnemonic}")
    curves = f"{velocity.mnemonic} and {mass.mnemonic}" if mass else velocity.mnemonic
    top, bottom = depths.vertical[logged].min(), depths.vertical[logged].max()
    said = f"{name} has {curves} from {top:.0f} to {bottom:.0f} m, {depths.datum.value}"
    lacking = np.mean(np.isnan(mass.values[logged])) if mass else 1.0
    if lacking >= 0.005:
        said += f"; Gardner's rule gives {lacking:.0%} of the density"
    of_shear = shear_of(las, shear)
    if shear != "none":
        lacking = np.mean(np.isnan(of_shear.values[logged])) if of_shear else 1.0
        said += f"; the shear sonic is {of_shear.mnemonic}" if of_shear else ""
        said += f"; the mudrock line gives {lacking:.0%} of Vs" if lacking >= 0.005 else ""
    note(said)

    place, lines = _pair(las, XY), _pair(las, LINES)
    head = _in_metres(place) if place else None
    return Well(
        file=name,
        names=[item.value.strip() for item in las.items_named(NAMES)],
        depths=depths,
        velocity=velocity.values,
        density=mass.values if mass else None,
        shear=of_shear.values if of_shear else None,
        path=path_of(las, depths, head),
        place=Places(np.array([place[:2]]), place[2]) if place else None,
        lines=lines[:2] if lines else None,
    )


def read_logged_path(text: str, name: str) -> tuple[str, Places]:
    """Return the name of a well, and its x and y from the wellhead down. It needs no sonic."""
    las = read_las(text, name)
    depths, place = depths_of(las, None), _pair(las, XY)
    if place is None:
        raise InputError(f"{name} gives no x and y of the wellhead in its header")
    head, unit = _in_metres(place), place[2]
    path = path_of(las, depths, head)
    along = depths.vertical if depths.measured is None else depths.measured
    offsets = np.zeros((0, 2)) if path is None else path[np.argsort(along)]
    xy = np.vstack([head, head + offsets]) / METRES.get(unit, 1.0)
    return las.text(NAMES) or name, Places(xy, unit)


def _in_metres(place: tuple[float, float, str]) -> Array:
    x, y, unit = place
    return np.multiply((x, y), METRES.get(unit, 1.0))


def _pair(las: Las, patterns: tuple[str, str]) -> tuple[float, float, str] | None:
    """Two items of the header and their unit. Writers leave zeros where they do not know."""
    first, second = map(las.quantity, patterns)
    if first and second and (first[0] or second[0]):
        return first[0], second[0], first[1]
    return None
