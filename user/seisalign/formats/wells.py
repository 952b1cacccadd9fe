"""Logs from LAS, check shots, and the trace at a well. All is in metres and seconds."""

import io
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats.axis import described
from seisalign.formats.places import Places
from seisalign.formats.tables.table import is_null, read_table
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.units import METRES, SECONDS

SONIC = r"(DT(C|CO|P|4P|LN|LF)?|AC|SON(IC)?|DELT)([_:].*|\d)?"
VELOCITY = r"(VP|P_?VEL|VEL(P|OCITY)?)([_:].*)?"
DENSITY = r"(RHO[BZ8]?|Z?DEN[SB]?|DENSITY)([_:].*|\d)?"
VERTICAL, INCLINATION = r"TVD(SS|KB|RT|MSL|BRT)?", r"DEVI?|INCL?|HDEV|SDEV"
PLACES = {
    "xy": (r"X(COORD|WELL|LOC)?|EAST(ING)?|UTM_?[XE]", r"Y(COORD|WELL|LOC)?|NORTH(ING)?|UTM_?[YN]"),
    "lines": (r"IN?_?LINE", r"(X|CROSS)_?LINE"),
}
NEAR_BINS = 10  # from a well, beyond which the rocks are others
STEEPEST = 10.0  # degrees, at which a depth along the hole is 1.5% too long
VELOCITIES, DENSITIES = (1200.0, 8500.0), (1.0, 3.5)  # of rocks, in m/s and g/cm3
LENGTHS = METRES | {"f": METRES["ft"]}

DEPTHS = ["depth", "md", "tvd", "tvdss", "tvdkb", "z", "dept"]
TIMES = {"twt": 1.0, "time": 1.0, "t": 1.0, "two_way_time": 1.0, "owt": 2.0, "one_way_time": 2.0}
ALIASES = {f"{x}_{unit}".rstrip("_"): ("depth", 1.0) for x in DEPTHS for unit in ["", *LENGTHS]} | {
    f"{x}_{unit}".rstrip("_"): ("time", ways)
    for x, ways in TIMES.items()
    for unit in ["", *SECONDS]
}

Tell = Callable[[str], None]


@dataclass(frozen=True)
class Well:
    """Logs with NaN in their gaps. `depth` is vertical, and `measured` is along the hole.

    `metres` is the file's unit of depth, and `elevation` that of its zero above the sea.
    `places` has what the header says of "xy" and of the "lines".
    """

    name: str
    depth: Array
    measured: Array
    velocity: Array
    density: Array | None
    metres: float
    elevation: float | None
    places: dict[str, tuple[float, float]]


def read_well(text: str, name: str, note: Tell) -> Well:
    import lasio

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    require(re.search(r"(?im)^\s*~A", text), f"{name} is no LAS file: it has no section ~A")
    try:
        las = lasio.read(io.StringIO(text, newline=None), engine="normal")
        if las.version.get("WRAP").value == "YES" and np.isnan(las.data[:, 1:].astype(float)).all():
            las.set_data(las.index.reshape(-1, len(las.curves)))  # lasio counted one value a line
        curves = {x.mnemonic.upper(): x for x in las.curves}
        index = next(iter(curves))
    except Exception as error:  # it fails in many ways on a broken file
        cause = (str(error).strip().splitlines() or ["it has no curves"])[-1]
        raise InputError(f"{name} cannot be read as LAS: {cause[:150]}") from None
    facts = {x.mnemonic.upper(): x for x in (*las.well, *las.params)}

    def values(key: str) -> Array:
        require(curves[key].data.dtype.kind in "fi", f"{name} has words among the values of {key}")
        return np.where(is_null(curves[key].data), np.nan, curves[key].data.astype(float))

    def fullest(pattern: str) -> str:
        """Of the curves so named, of which a shear sonic is none."""
        keys = [x for x in curves if re.fullmatch(pattern, x) and not re.search(r"_S(H|$)", x)]
        keys = [x for x in keys if np.isfinite(values(x)).any()]
        return max(keys, key=lambda x: np.isfinite(values(x)).sum(), default="")

    def fact(pattern: str) -> float | None:
        found = (x.value for key, x in facts.items() if re.fullmatch(pattern, key))
        return next((float(x) for x in found if np.isreal(x) and not is_null(np.array(x))), None)

    unit = (curves[index].unit or getattr(facts.get("STRT"), "unit", "")).lower()
    require(unit in LENGTHS, f"{name} has its {index} in {unit or 'no unit'}, not metres or feet")
    measured = depth = values(index) * LENGTHS[unit]
    elevation = fact(r"EKB|KB|EDF|EREF|ELEV|APD")
    if vertical := fullest(VERTICAL):
        depth = values(vertical) * LENGTHS.get(curves[vertical].unit.lower(), LENGTHS[unit])
        depth = depth * np.sign(np.nanmedian(depth))
        elevation = 0.0 if vertical.endswith(("SS", "MSL")) else elevation
    else:
        tilts = [np.nanmax(values(key))] if (key := fullest(INCLINATION)) else []
        words = " ".join(str(x.value) for x in facts.values()) + " " + las.other
        said = re.search(r"(?i)(?<!non-)(?<!not )\b(deviated|horizontal well|directional)\b", words)
        require(
            not said and max([*tilts, fact(INCLINATION) or 0]) < STEEPEST,
            f"{name} is of a deviated well, and has no curve of vertical depths such as TVD",
        )
    sonic, mass = fullest(SONIC) or fullest(VELOCITY), fullest(DENSITY)
    require(sonic, f"{name} has no sonic log, such as DT, among {', '.join(curves)}")
    slowness = bool(re.fullmatch(SONIC, sonic))
    velocity = _velocity(values(sonic), curves[sonic].unit.lower(), slowness)
    velocity = _of_rock(velocity, VELOCITIES, f"{sonic} in {curves[sonic].unit or 'no unit'}", name)
    density = None
    if mass:
        density = values(mass) / (1000 if np.nanmedian(values(mass)) > 100 else 1)
        density = _of_rock(density, DENSITIES, mass, name)
    top, bottom = np.nanmin(depth[velocity > 0]), np.nanmax(depth[velocity > 0])
    lacking = 1.0 if density is None else np.mean(np.isnan(density[velocity > 0]))
    note(
        f"{name} has {sonic}{f' and {mass}' * bool(mass)} from {top:.0f} to {bottom:.0f} m"
        + f"; Gardner's rule gives {lacking:.0%} of the density" * bool(lacking >= 0.005)
    )
    pairs: dict[str, Any] = {key: tuple(map(fact, names)) for key, names in PLACES.items()}
    places = {key: pair for key, pair in pairs.items() if None not in pair and any(pair)}
    title = str(getattr(facts.get("WELL"), "value", "") or name)
    height = elevation and elevation * LENGTHS[unit]
    return Well(title, depth, measured, velocity, density, LENGTHS[unit], height, places)


def _velocity(values: Array, unit: str, slowness: bool) -> Array:
    """A sonic without a unit is in microseconds a foot, and a velocity in m/s."""
    values = np.where(values > 0, values, np.nan)
    if slowness:
        return np.asarray(1e6 * (1 if re.search(r"/m|spm|sm$", unit) else METRES["ft"]) / values)
    return values * LENGTHS.get(unit.partition("/")[0], 1.0)


def _of_rock(values: Array, limits: tuple[float, float], what: str, name: str) -> Array:
    """Values that no rock has, as in a washout, are gaps."""
    usual = float(np.nanmedian(values))
    require(
        limits[0] < usual < limits[1],
        f"{name} has {what} that gives {usual:.4g}, where rocks have {limits[0]:g} to "
        f"{limits[1]:g}; check its unit",
    )
    return np.where((values > limits[0]) & (values < limits[1]), values, np.nan)


def read_checkshots(
    data: bytes, name: str, well: Well, encoding: str | None, warn: Tell
) -> tuple[Array, Array]:
    """Depths as the `well` counts them, and two-way times. A depth without a unit has the log's."""
    table = read_table(data, name, ["depth", "time"], (), (), encoding, warn, ALIASES)
    kept = ~table.nulls(["depth", "time"], "it is left out", warn)
    require(kept.any(), f"{name} has only nulls")
    kind, _, unit = table.headings["depth"].partition("_")
    depth = np.abs(table.numbers("depth")[kept]) * LENGTHS.get(unit, well.metres)
    times = np.abs(table.numbers("time")[kept])
    unit = table.headings["time"].rpartition("_")[2]
    times *= SECONDS.get(unit, 1e-3 if times.max() > 20 else 1.0)
    if kind == "tvdss":
        if well.elevation is None:
            warn(f"{name} counts from sea level, and the log has no EKB; it is taken to do so too")
        depth += well.elevation or 0
    elif kind == "md":
        known = np.flatnonzero(np.isfinite(well.depth))
        known = known[np.argsort(well.measured[known])]
        depth -= np.interp(depth, well.measured[known], (well.measured - well.depth)[known])
    order = np.argsort(depth)
    require(np.all(np.diff(times[order]) > -0.005), f"{name} has times that fall with depth")
    return depth, times


def trace_numbered(volume: Volume, numbers: Sequence[float]) -> int:
    """The trace nearest to an inline and a crossline, or to a place along a line."""
    axes = volume.header.axes[1 : len(volume.shape)]
    wanted = ("nothing", "one number", "an inline and a crossline")[min(len(axes), 2)]
    require(len(numbers) == len(axes) or not axes, f"at= needs {wanted} for {volume.name}")
    trace, stride = 0, 1
    for axis, number in zip(
        axes, numbers[:: 1 if axes and axes[0].label == "Inline" else -1], strict=False
    ):
        index = round((number - axis.o) / (axis.d or 1))
        require(
            0 <= index < axis.n,
            f"{number:g} lies outside {volume.name}, whose {axis.label.lower() or 'trace'}s run "
            f"from {axis.o:g} to {axis.last:g}",
        )
        trace, stride = trace + stride * index, stride * axis.n
    return trace


def trace_near(volume: Volume, places: Places, xy: Sequence[float], note: Tell) -> int:
    """One that is within a few bins of `xy`."""
    distances = np.hypot(*(places.xy - xy).T)
    trace, step = int(np.nanargmin(distances)), np.nanmedian(np.hypot(*np.diff(places.xy.T)))
    far = f"{distances[trace]:.0f} {places.unit}".rstrip()
    require(
        distances[trace] < NEAR_BINS * step,
        f"the well at ({xy[0]:.9g}, {xy[1]:.9g}) is {far} from {volume.name}; give at=",
    )
    where = [slice(k, k + 1) for k in np.unravel_index(trace, volume.shape[:-1])]
    note(f"the well is {far} from {described(volume.header.axes[len(where) : 0 : -1], where)}")
    return trace
