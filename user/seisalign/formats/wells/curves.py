"""Choose the sonic and the density among the curves of a log, and convert their units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import METRES
from seisalign.formats.wells.las import Curve, Las
from seisalign.kernels.arrays import Array

SUFFIX = r"([_:.-].*|\d+)?"  # of an edited curve, or of one run
SONIC = rf"(DT(C|CO|P|4P|LN|LF)?|AC|SON(IC)?|DELT){SUFFIX}"
VELOCITY = rf"(VP|P_?VEL|VEL(P|OCITY)?){SUFFIX}"
DENSITY = rf"(RHO[BZ8]?|Z?DEN[SBC]?|DENSITY){SUFFIX}"
SHEAR = rf"(DT(S|SM|SH|4S|_S)|ACS|VS|S_?VEL){SUFFIX}"
SLOWNESS_UNIT = r"(u|\u00b5|\u03bc|micro)s(ec(onds?)?)?(/|_|p(er)?)?(?P<length>[a-z]+)"

# These have the unit of a sonic or a density, and are neither.
OTHER_MNEMONIC = r"_(S|SH|SHEAR|ST|MA|MAT|MATRIX|GR|GRAIN|F|FL|FLUID|MUD|FLAG|QC|ERR)(\W|_|\d|$)"
OTHER_DESCRIPTION = r"\b(shear|s.wave|stoneley|matrix|grain|fluid|mud|flag|quality|correction)\b"

VELOCITIES, DENSITIES = (1200.0, 8500.0), (1.0, 3.5)  # of rocks, in m/s and g/cm3
SHEAR_VELOCITIES = 150.0, 5000.0


@dataclass(frozen=True)
class Kind:
    """How to know one kind of log, and what to do with it. `parameter` names one on the command."""

    parameter: str
    is_one: Callable[[Curve], bool]
    converted: Callable[[Curve], Array]
    limits: tuple[float, float]


def sonic_of(las: Las, chosen: str | None) -> Curve:
    """The curve that is `chosen`, or else the best, with its values as velocities in m/s."""
    found = _best(las, Kind("sonic", _is_sonic, _velocities, VELOCITIES), chosen)
    if found is None:
        raise InputError(
            f"{las.name} has no sonic log, such as DT, among {_listed(las)}; name it with sonic="
        )
    return found


def density_of(las: Las, chosen: str | None) -> Curve | None:
    """The curve that is `chosen`, or else the best, in g/cm3. The name "none" asks for none."""
    if chosen == "none":
        return None
    return _best(las, Kind("density", _is_density, _densities, DENSITIES), chosen)


def shear_of(las: Las, chosen: str | None) -> Curve | None:
    """The same for the shear sonic, as velocities in m/s."""
    if chosen == "none":
        return None
    return _best(las, Kind("shear", _is_shear, _velocities, SHEAR_VELOCITIES), chosen)


def _best(las: Las, kind: Kind, chosen: str | None) -> Curve | None:
    """The fullest that has the values of rocks. Other values, as in a washout, become gaps."""
    if chosen:
        curves = [x for x in las.curves if chosen.upper() in (x.mnemonic, x.mnemonic.split(":")[0])]
        require(curves, f"{las.name} has no curve {chosen}, but {_listed(las)}")
        curves = [curve for curve in curves if curve.count]
        require(curves, f"{las.name} has no values of {chosen}")
    else:
        curves = [x for x in las.curves[1:] if kind.is_one(x) and _varies(x)]
    if not curves:
        return None

    low, high = kind.limits
    converted = [replace(curve, values=kind.converted(curve)) for curve in curves]
    converted.sort(key=lambda curve: -curve.count)
    for curve in converted:
        if curve.count and low < np.nanmedian(curve.values) < high:
            of_rock = (curve.values > low) & (curve.values < high)
            return replace(curve, values=np.where(of_rock, curve.values, np.nan))
    fullest = converted[0]
    usual = np.nanmedian(fullest.values) if fullest.count else 0
    raise InputError(
        f"{las.name} has {fullest.mnemonic} in {fullest.unit or 'no unit'} that gives {usual:.4g}, "
        f"where rocks have {low:g} to {high:g}; check its unit, or see {kind.parameter}="
    )


def _varies(curve: Curve) -> bool:
    """A constant is a setting of the logging, such as the density of the matrix."""
    return bool(curve.count and np.nanmin(curve.values) < np.nanmax(curve.values))


def _is_of_something_else(curve: Curve) -> bool:
    by_mnemonic = re.search(OTHER_MNEMONIC, curve.mnemonic)
    return bool(by_mnemonic or re.search(OTHER_DESCRIPTION, curve.description.lower()))


def _is_shear(curve: Curve) -> bool:
    has_unit = re.fullmatch(rf"{SLOWNESS_UNIT}|(k?m|ft?)/s(ec)?", curve.unit)
    is_described = has_unit and re.search(r"(?i)\bshear|\bs.?wave", curve.description)
    return bool(is_described or re.fullmatch(SHEAR, curve.mnemonic))


def _is_sonic(curve: Curve) -> bool:
    if _is_of_something_else(curve):
        return False
    if re.fullmatch(f"{SONIC}|{VELOCITY}", curve.mnemonic):
        return True
    has_unit = re.fullmatch(rf"{SLOWNESS_UNIT}|(k?m|ft?)/s(ec)?", curve.unit)
    return bool(has_unit and re.search(r"(?i)compress|\bp.?wave|sonic|acoustic", curve.description))


def _is_density(curve: Curve) -> bool:
    if _is_of_something_else(curve):
        return False
    if re.fullmatch(DENSITY, curve.mnemonic):
        return True
    has_unit = re.fullmatch(r"(g|gm|gr|k|kg)/(cc|c3|cm3|m3)", curve.unit)
    return bool(has_unit and re.search(r"(?i)(bulk|formation|compensated) dens", curve.description))


def _velocities(curve: Curve) -> Array:
    """A sonic without a unit is in microseconds a foot, and a velocity in m/s."""
    values = np.where(curve.values > 0, curve.values, np.nan)
    if slowness := re.fullmatch(SLOWNESS_UNIT, curve.unit):
        return 1e6 * METRES.get(slowness["length"], METRES["ft"]) / values
    length, _, time = curve.unit.partition("/")
    if (length in METRES and time) or re.fullmatch(
        rf"{VELOCITY}|(VS|S_?VEL){SUFFIX}", curve.mnemonic
    ):
        return values * METRES.get(length, 1.0)
    return 1e6 * (1.0 if time in ("m", "metre", "meter") else METRES["ft"]) / values


def _densities(curve: Curve) -> Array:
    """No rock comes near 100 g/cm3, so larger numbers are in kg/m3."""
    return curve.values / (1000 if np.nanmedian(curve.values) > 100 else 1)


def _listed(las: Las) -> str:
    return ", ".join(curve.mnemonic for curve in las.curves)
