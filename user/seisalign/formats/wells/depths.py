"""The depths of a well, each with the datum from which it counts.

A log is measured along the hole, from its zero on the rig. Vertical depths count from that zero or
from sea level. `Depths` converts any of them to the one vertical depth by which a well is tied.
"""

import re
from dataclasses import dataclass
from enum import Enum

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import DEEPEST_WELL, METRES
from seisalign.formats.tables.headings import words_of
from seisalign.formats.wells.las import Curve, Las
from seisalign.kernels.arrays import Array

INCLINATION = r"DEVI?|INCL?|HDEV|SDEV"
STEEPEST = 10.0  # degrees, at which a depth along the hole is 1.5% too long
SAME_DEPTH = 2.0  # metres, or about 2 ms; a kelly bushing and a drill floor are nearer than this
COMPANIES = r"SRVC|COMP|OPER\w*|CONTR\w*|RIG\w*|LCC|ENGI?|WITN?"
CALLED_DEVIATED = re.compile(
    r"(?im)(?<!non-)(?<!not )\b(deviated|(horizontal|directional) (well|hole))\b"
    r"|^\s*(directional|horizontal)\s*$"
)

_SEA = r"ss|a?b?msl|lat|sub_?sea|(mean_)?sea_level"
_RIG = r"r?kb|bkb|b?rt|b?df|kelly(_bushing)?|rotary(_table)?|(drill|derrick|rig)_floor"
_OTHER = r"b?gl|ground(_level)?|b?ml|mud_?line|sea_?(bed|floor)|srd|sd|seismic(_reference)?_datum"
# The items that give a height above the sea, by the name that the item LMF has for each place.
HEIGHTS = {
    r"r?kb|kelly.*": r"E?R?KB|KBEL\w*|ELEV_?KB|KB_?ELEV\w*",
    r"df|rt|(drill|derrick|rig).*|rotary.*": r"E?DF|E?RT|RTE|DFE|ELEV_?(DF|RT)",
    r"gl|ground.*": r"E?GL|GLE",
}


class Datum(Enum):
    """How a depth is measured. Each value says so in the words of a message."""

    HOLE = "along the hole"
    RIG = "vertically from the rig"
    SEA = "vertically from sea level"
    OTHER = "vertically from a datum of unknown height"


def datum_named(text: str) -> Datum | None:
    """The datum that a heading or a description names, if it names one."""
    words = "_".join(words_of(text))

    def has(pattern: str) -> bool:
        return bool(re.search(rf"(^|_|tvd|depth)({pattern})(tvd|_|\d|$)", words))

    if has(rf"md({_RIG})?|measured(?!_from)|along_hole|ahd") and "tvd" not in words:
        return Datum.HOLE
    for datum, pattern in (Datum.SEA, _SEA), (Datum.RIG, _RIG), (Datum.OTHER, _OTHER):
        if has(pattern):
            return datum
    return None


@dataclass(frozen=True)
class Depths:
    """The depths of the samples of a log, in metres.

    Attributes
    ----------
    vertical : counted from the `datum`, which is the rig unless its height is unknown
    measured : along the hole, if the log has that
    rig : the height of the log's zero above the sea, if it is known; or else `doubt` says why not
    unit : that of the log's index
    plain_tvd : the datum of a curve that the log calls just TVD
    """

    vertical: Array
    datum: Datum
    measured: Array | None
    rig: float | None
    doubt: str
    unit: str
    plain_tvd: Datum | None

    @property
    def is_deviated(self) -> bool:
        """Whether a depth along the hole is another than the vertical one from the rig."""
        if self.measured is None:
            return True
        excess = self.measured - self.vertical
        unexplained = excess if self.datum is Datum.RIG else excess - np.nanmin(excess)
        return bool(np.nanmax(np.abs(unexplained)) > SAME_DEPTH)

    def can_convert(self, datum: Datum) -> bool:
        if datum is Datum.HOLE:
            return self.measured is not None
        return datum is self.datum or (datum is not Datum.OTHER and self.rig is not None)

    def converted(self, depths: Array, datum: Datum) -> Array:
        """Depths from another datum, for which `can_convert` is true, as `vertical` counts them."""
        if datum is Datum.HOLE and self.measured is not None:
            known = np.flatnonzero(np.isfinite(self.measured - self.vertical))
            known = known[np.argsort(self.measured[known])]
            excess = (self.measured - self.vertical)[known]
            return depths - np.interp(depths, self.measured[known], excess)
        return depths if datum is self.datum else depths + (self.rig or 0.0)


def depths_of(las: Las, rig: float | None) -> Depths:
    """From the index, any curves of vertical depth, and the header. The user may give the `rig`."""
    index = las.curves[0]
    unit = index.unit or next((item.unit for item in las.items_named("STRT")), "")
    require(
        unit in METRES,
        f"{las.name} has its {index.mnemonic} in {unit or 'no unit'}, not metres or feet",
    )
    stated, doubt = (rig, "") if rig is not None else _stated_height(las, unit)
    measured = None if _is_vertical(index) else _in_metres(index, unit, las.name)
    if measured is not None and np.nanmedian(measured) < 0:
        measured = -measured

    by_datum: dict[Datum, Array] = {}
    plain_tvd = None
    for curve in sorted(filter(_is_vertical, las.curves), key=lambda curve: -curve.count):
        values = _downward(_in_metres(curve, unit, las.name), measured)
        datum = datum_named(curve.mnemonic) or datum_named(curve.description)
        if datum in (None, Datum.HOLE):
            from_sea = stated and measured is not None and _is_about(measured - values, stated)
            datum = Datum.SEA if from_sea else Datum.RIG
        by_datum.setdefault(datum or Datum.RIG, values)
        if curve.mnemonic == "TVD":
            plain_tvd = datum

    from_rig, from_sea_level = by_datum.get(Datum.RIG), by_datum.get(Datum.SEA)
    if from_rig is None and from_sea_level is None:
        if measured is None:
            raise InputError(f"{las.name} counts its depths from a datum of unknown height")
        _require_vertical(las)
        from_rig = measured
    if rig is None and from_sea_level is not None:
        stated = _height_by_curves(from_rig, from_sea_level, measured, stated)
    if from_rig is None and from_sea_level is not None and stated is not None:
        from_rig = from_sea_level + stated
    return Depths(
        vertical=by_datum[Datum.SEA] if from_rig is None else from_rig,
        datum=Datum.SEA if from_rig is None else Datum.RIG,
        measured=measured,
        rig=stated,
        doubt=doubt,
        unit=unit,
        plain_tvd=plain_tvd,
    )


def _is_vertical(curve: Curve) -> bool:
    by_mnemonic = re.search(r"TVD", curve.mnemonic) and not re.search(r"FLAG|ERR", curve.mnemonic)
    by_description = re.search(r"(?i)vertical depth|\bTVD", curve.description)
    return bool(curve.count and (by_mnemonic or (by_description and curve.unit in METRES)))


def _in_metres(curve: Curve, index_unit: str, name: str) -> Array:
    require(curve.count, f"{name} has no values of {curve.mnemonic}")
    metres = curve.values * METRES.get(curve.unit, METRES[index_unit])
    deepest = curve.values[np.nanargmax(np.abs(metres))]
    require(
        np.nanmax(np.abs(metres)) <= DEEPEST_WELL,
        f"{name} has a {curve.mnemonic} of {deepest:.9g}, but no well is over {DEEPEST_WELL:g} m",
    )
    return metres


def _downward(depths: Array, measured: Array | None) -> Array:
    """Some packages give elevations. On land either kind may have both signs."""
    if measured is None:
        return -depths if np.nanmedian(depths) < 0 else depths
    deeper = np.nanmean((measured - np.nanmean(measured)) * (depths - np.nanmean(depths)))
    return -depths if deeper < 0 else depths


def _is_about(values: Array, expected: float) -> bool:
    return bool(np.nanmax(np.abs(values - expected)) < min(SAME_DEPTH, abs(expected) / 2))


def _height_by_curves(
    from_rig: Array | None, from_sea: Array, measured: Array | None, stated: float | None
) -> float | None:
    """Two curves of vertical depth give the rig's height more surely than a header does."""
    if from_rig is not None and np.isfinite(from_rig - from_sea).any():
        return float(np.nanmedian(from_rig - from_sea))
    if stated is None and measured is not None:
        excess = measured - from_sea
        if _is_about(excess, usual := float(np.nanmedian(excess))):  # as in a vertical well
            return usual
    return stated


def _stated_height(las: Las, index_unit: str) -> tuple[float | None, str]:
    """The height of the log's zero above the sea by the header, or None and the reason why not."""

    def metres(pattern: str) -> float | None:
        """Writers leave a zero where they do not know."""
        for number, unit in filter(None, (item.quantity for item in las.items_named(pattern))):
            if number:
                return number * METRES.get(unit, METRES[index_unit])
        return None

    zero = "_".join(words_of(las.text("LMF|DREF")))
    if re.fullmatch(_SEA, zero):
        return 0.0, ""
    for place, pattern in HEIGHTS.items():
        if re.fullmatch(place, zero) and (height := metres(pattern)) is not None:
            return height, ""

    # APD is the height of the zero above the permanent datum, whose own height is EPD.
    permanent = "_".join(words_of(las.text("PDAT")))
    datum_height = 0.0 if re.fullmatch(_SEA, permanent) else metres("EPD")
    if datum_height is None and re.fullmatch(r"gl|ground.*", permanent):
        datum_height = metres("E?GL|GLE")
    above, (kelly, floor, _) = metres("APD"), HEIGHTS.values()
    found = {
        "EREF": metres("EREF|ELZ"),
        "EPD + APD": None if above is None or datum_height is None else datum_height + above,
        "EKB": metres(kelly),
        "EDF": metres(floor),
    }
    heights = {item: height for item, height in found.items() if height is not None}
    if not heights:
        return None, "gives no height of the rig above the sea, such as EKB"
    first = next(iter(heights))
    # The first two are of the log's zero itself, and the others only of places where it may be.
    if first in ("EKB", "EDF") and np.ptp(list(heights.values())) > SAME_DEPTH:
        both = " and ".join(f"{item} {height:g} m" for item, height in heights.items())
        return None, f"has {both}, and does not say from which it counts"
    return heights[first], ""


def _require_vertical(las: Las) -> None:
    """An inclination decides. Without one, the header may call the well deviated."""
    tilts = [x.values for x in las.curves if re.fullmatch(INCLINATION, x.mnemonic) and x.count]
    stated = las.quantity(INCLINATION)
    if tilts or stated:
        deviated = max(np.nanmax(x) for x in [*tilts, stated[0] if stated else 0]) >= STEEPEST
    else:
        about_well = (x.value for x in las.items if not re.fullmatch(COMPANIES, x.mnemonic))
        deviated = bool(CALLED_DEVIATED.search("\n".join([*about_well, las.remarks])))
    require(
        not deviated,
        f"{las.name} is of a deviated well, and has no curve of vertical depths such as TVD",
    )
