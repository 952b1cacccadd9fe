"""Where the traces of a file stand on the map, and in what unit."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import METRES
from seisalign.formats.header import Header
from seisalign.formats.places import GEOGRAPHIC, Places, grid_keys, plane_through, with_fixes
from seisalign.formats.segy.file import SegyFile, long_words, read_words, scaled
from seisalign.formats.segy.geometry import STANDARD
from seisalign.formats.segy.layout import LENGTH_UNIT, TRACE_HEADER
from seisalign.formats.tables.positions import EAST, NORTH, places_in
from seisalign.formats.tables.reading import read_table
from seisalign.formats.text import decoded
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.kernels.ibm import decode_ibm
from seisalign.surveys.sampling import spaced

SCALAR, KIND = 71, 89
CDP_XY, SOURCE_XY, RECEIVER_XY = (181, 185), (73, 77), (81, 85)
EXTENSION_XY = TRACE_HEADER + 161, TRACE_HEADER + 169  # of the CDP, as doubles
ARC_SECONDS, DEGREES, SEXAGESIMAL = 2, 3, 4
GRID_TRACES = 2000  # through which a grid is fitted
EARTH_RADIUS = 6_371_000.0  # metres

Tell = Callable[[str], None]


@dataclass(frozen=True)
class Locator:
    """Finds coordinates by the options `xybytes=` and `encoding=`."""

    xy_bytes: Sequence[float] | None
    inputs: Sequence[str]  # their names, in the order of any pairs of `xy_bytes`
    encoding: str | None
    read_bytes: Callable[[str], bytes]
    open_file: Callable[[str], Volume]
    is_survey: Callable[[str], bool]
    note: Tell
    about: Callable[[str], tuple[Tell, Tell]]  # how to note and warn of one file

    def positions(self, volumes: Sequence[Volume], paths: Sequence[str]) -> list[Places]:
        """In one unit. `paths` name a file of coordinates for each volume that is not SEG-Y."""
        given, plain = list(paths), sum(volume.header.segy is None for volume in volumes)
        require(
            len(given) in (0, plain), f"coords= names {len(given)} files for {plain} RSF inputs"
        )
        found = [
            self.places(v, given.pop(0) if given and not v.header.segy else None) for v in volumes
        ]
        return in_one_unit(found, [volume.name for volume in volumes], self.note)

    def places(self, volume: Volume, path: str | None = None) -> Places:
        if file := volume.header.segy:
            given = [int(byte) for byte in self.xy_bytes or ()]
            require(
                len(given) in (0, 2, 2 * len(self.inputs)),
                "xybytes= needs the byte of x and the byte of y, once or for each input",
            )
            first = 2 * self.inputs.index(volume.name) if len(given) > 2 else 0
            given = given[first : first + 2]
            table = np.asarray(volume.header.traces)
            places = from_trace_headers(file, table, given, volume.name, self.about(volume.name)[1])
            if places is None:
                raise InputError(
                    f"{volume.name} has no coordinates in its trace headers; see xybytes="
                )
            return places
        if not path and volume.header.places and (own := stated_places(volume.header)):
            return own
        if not path and (stated := volume.header.keys.get("coords")):
            beside = os.path.join(os.path.dirname(volume.name), stated)
            path = beside if os.path.exists(beside) else stated
        if path and self.is_survey(path):
            return _from_array(volume, self.open_file(path))
        if path:
            return self._from_table(volume, path)
        if (grid := from_stated_grid(volume.header, volume.name)) is not None:
            if "x0" not in volume.header.keys and "y0" not in volume.header.keys:
                self.note("RSF files without coordinates have x on axis 2 and y on axis 3")
            return grid
        raise InputError(
            f"{volume.name} has no coordinates; give coords=, or x0= y0= dx2= dy2= in it"
        )

    def _from_table(self, volume: Volume, path: str) -> Places:
        warn = self.about(path)[1]
        text = decoded(self.read_bytes(path), path, self.encoding, warn)
        table = read_table(text, path, [EAST, NORTH])
        require(
            len(table.rows) == volume.count,
            f"{path} has {len(table.rows)} rows for the {volume.count} traces of {volume.name}",
        )
        return places_in(table, "their traces are left out", warn)


def in_one_unit(found: Sequence[Places], names: Sequence[str], note: Tell) -> list[Places]:
    """Lengths in different units become metres, and so do angles."""
    angular = [name for name, places in zip(names, found, strict=True) if places.unit == GEOGRAPHIC]
    if angular:
        other = next((name for name in names if name not in angular), None)
        require(
            not other, f"{angular[0]} has geographic coordinates, but {other} has projected ones"
        )
        turns = np.radians(np.concatenate([places.xy for places in found]))
        centre = np.angle(np.nanmean(np.exp(1j * turns), axis=0), deg=True)
        note(
            f"geographic coordinates become metres from longitude {centre[0]:.6f}, latitude "
            f"{centre[1]:.6f}"
        )
        metres = EARTH_RADIUS * np.radians([np.cos(np.radians(centre[1])), 1])
        return [Places(((x.xy - centre + 180) % 360 - 180) * metres, "m") for x in found]
    if len({METRES[places.unit] for places in found if places.unit}) < 2:
        unit = next((places.unit for places in found if places.unit), "")
        return [Places(places.xy, unit) for places in found]
    units = sorted({places.unit for places in found} - {""})
    unknown = next(
        (name for name, places in zip(names, found, strict=True) if not places.unit), None
    )
    require(not unknown, f"coordinates are in {' and '.join(units)}, and {unknown} states no unit")
    note(f"coordinates are in {' and '.join(units)}; all are converted to metres")
    return [Places(places.xy * METRES[places.unit], "m") for places in found]


def stated_places(header: Header, some: Array | slice = slice(None)) -> Places | None:
    """Of `some` positions, as the file itself states them, in any format."""
    traces = header.traces
    if header.segy and traces is not None:
        return from_trace_headers(header.segy, traces[some], (), "", lambda _: None)
    if header.places:
        xy = header.places.xy[some if traces is None else traces[some]]
        known = True if traces is None else traces[some, None] >= 0
        return Places(np.where(known, xy, np.nan), header.places.unit)
    return from_stated_grid(header, some=some) if "x0" in header.keys else None


def stated_grid(header: Header) -> dict[str, str]:
    """The keys that place a volume in RSF, if its traces lie on a grid."""
    if len(header.shape) != 3 or header.gathered:
        return {}
    some = spaced(header.size // header.time.n, GRID_TRACES)
    if not (places := stated_places(header, some)) or places.unit == GEOGRAPHIC:
        return {}
    indices = np.transpose(np.unravel_index(some, header.shape[:-1]))
    if (plane := plane_through(places.xy, indices)) is None:
        return {}
    missed = np.nanmedian(np.hypot(*(plane[0] + indices @ plane[1:] - places.xy).T))
    return grid_keys(plane, places.unit) if missed < np.hypot(*plane[1:].T).min() / 4 else {}


def from_trace_headers(
    file: SegyFile, traces: Array, given: Sequence[int], name: str, warn: Tell
) -> Places | None:
    """Of the CDP, else the midpoint, else the source, for these `traces`; -1 is a missing one."""
    layout = file.layout
    present = traces >= 0 if file.dead is None else (traces >= 0) & ~file.dead[traces]
    has_cdp = bool(layout.start) and not set(CDP_XY) & set(file.line_bytes)
    pairs = [tuple(given)] if given else [CDP_XY] * has_cdp + [SOURCE_XY, RECEIVER_XY]
    kinds = long_words(byte for pair in [*pairs, STANDARD] for byte in pair) | {
        SCALAR: "i2",
        KIND: "i2",
    }
    if layout.head > TRACE_HEADER and not given:
        kinds |= dict.fromkeys(EXTENSION_XY, "f8")
    words = read_words(layout, kinds, traces[present])
    if not present.any():
        return None
    found = [np.column_stack([words[byte] for byte in pair]) for pair in pairs]
    lines = np.column_stack([words[byte] for byte in STANDARD])
    moving = [
        k
        for k, xy in enumerate(found)
        if np.ptp(xy, axis=0).any() and (given or not np.array_equal(xy, lines))
    ]
    chosen = moving[:1] if moving and pairs[moving[0]] == CDP_XY else moving
    exact = np.column_stack([words.get(byte, words[SCALAR] * 0.0) for byte in EXTENSION_XY])
    if np.isfinite(exact).all() and np.ptp(exact, axis=0).any():
        xy = exact
    elif chosen:
        xy = np.mean([_decoded(found[k], words[SCALAR], name, warn) for k in chosen], axis=0)
    else:
        return None
    kind, unit = int(np.median(words[KIND])), {1: "m", 2: "ft"}.get(layout.stated(LENGTH_UNIT), "")
    if kind in (ARC_SECONDS, DEGREES, SEXAGESIMAL):
        degrees = _degrees(xy, kind)
        if (np.abs(degrees) <= [360, 90]).all():
            xy, unit = degrees, GEOGRAPHIC
        else:
            warn(
                f"{name} calls its coordinates angles, at byte {KIND}, but they are too large "
                "for that"
            )
    places = np.full((traces.size, 2), np.nan)
    places[present] = with_fixes(xy)
    return Places(places, unit)


def _decoded(words: Array, scalars: Array, name: str, warn: Tell) -> Array:
    """Integers of over a billion, with no scalar to bring them down, are the bits of floats."""
    bits = np.ascontiguousarray(words).view(np.uint32)
    exponents = (bits >> 24 & 127)[bits > 0]
    if (
        scalars.min() > -100
        and exponents.size
        and exponents.min() >= 0x42
        and exponents.max() <= 0x4C
    ):
        ibm = (
            exponents.max() <= 0x46
            and (bits[bits > 0] >> 20 & 15).all()
            and exponents.min() >= 0x44
        )
        warn(
            f"{name} holds its coordinates as {'IBM' if ibm else 'IEEE'} floats, and they are "
            "read so"
        )
        words = decode_ibm(bits) if ibm else bits.view(np.float32)
    return scaled(words.astype(float), scalars[:, None])


def _degrees(xy: Array, kind: int) -> Array:
    if kind == SEXAGESIMAL:  # DDDMMSS.ss
        size = np.abs(xy)
        return np.sign(xy) * (size // 10000 + size // 100 % 100 / 60 + size % 100 / 3600)
    return xy / 3600 if kind == ARC_SECONDS else xy


def from_stated_grid(
    header: Header, file: str = "the input", some: Array | slice = slice(None)
) -> Places | None:
    """From x0, y0, dx2, dy2, dx3 and dy3 in an RSF header, or else with x on axis 2 and y on 3."""
    across, along = header.axis(2), header.axis(3)
    numbers = np.arange(header.size // header.time.n)[some] if isinstance(some, slice) else some
    i3, i2 = np.divmod(numbers, across.n)

    def key(name: str) -> float:
        with suppress(ValueError):
            if np.isfinite(value := float(header.keys.get(name) or 0)):
                return value
        raise InputError(f"{file} has {name}={header.keys[name]}, which is not a number")

    if "x0" in header.keys or "y0" in header.keys:
        return Places(
            np.column_stack([key(f"{c}0") + key(f"d{c}2") * i2 + key(f"d{c}3") * i3 for c in "xy"]),
            header.keys.get("xyunit", ""),
        )
    if not (across.stated and along.stated):
        return None
    along = along.converted(across.unit)
    return Places(
        np.column_stack([across.values[i2], along.values[i3]]),
        across.unit.lower() * bool(across.metres),
    )


def _from_array(volume: Volume, source: Volume) -> Places:
    """From a file with x and y on its first axis, or on its last."""
    values, unit = source.read().astype(float), source.header.keys.get("unit", "").lower()
    require(
        values.size == 2 * volume.count and 2 in (values.shape[0], values.shape[-1]),
        f"{source.name} must hold x and y for the {volume.count} traces of {volume.name}",
    )
    xy = values.reshape(-1, 2) if values.shape[-1] == 2 else values.reshape(2, -1).T
    return Places(xy, unit if unit in METRES else "")
