"""ZGY, the format of Petrel, through the OpenZGY library that pyzgy carries."""

import os
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from seisalign.core.errors import require
from seisalign.core.units import METRES, SECONDS
from seisalign.formats.axis import Axis
from seisalign.formats.bricks import BRICK, Stack, read_by_bricks
from seisalign.formats.extras import damage_reported, extra_module, write_failure_reported
from seisalign.formats.header import Header
from seisalign.formats.places import GEOGRAPHIC, Places, plane_through
from seisalign.kernels.arrays import Array
from seisalign.surveys.tiles import Window

_READING = threading.Lock()  # tiles share one open file, and so its position


@dataclass(frozen=True)
class ZgyTraces:
    """The library scales 8- and 16-bit samples when it reads into floats."""

    path: str
    name: str
    shape: tuple[int, ...]
    half_step: float  # of integers, whose range may have no exact zero for a mute

    def read(self, numbers: Array) -> Array:
        with _READING, damage_reported(self.name, "ZGY"):
            file = _reader(self.path, os.stat(self.path).st_mtime_ns)

            def box(window: Window) -> Array:
                out = np.empty((*(x.stop - x.start for x in window), self.shape[-1]), np.float32)
                file.read((window[0].start, window[1].start, 0), out)
                return out * (np.abs(out) > self.half_step) if self.half_step else out

            return read_by_bricks(numbers, self.shape, BRICK, box)


@lru_cache(maxsize=8)
def _reader(path: str, written: int) -> Any:
    """Kept open, since opening takes longer than reading a small tile."""
    return extra_module("openzgy.api", "zgy").ZgyReader(path)


def open_zgy(path: str, name: str, domain: str | None) -> tuple[Header, ZgyTraces]:
    api = extra_module("openzgy.api", "zgy")
    with damage_reported(name, "ZGY"), api.ZgyReader(path) as file:
        shape = tuple(map(int, file.size))
        numbers = zip(shape, file.annotstart, file.annotinc, ("Inline", "Crossline"), strict=False)
        lines = [Axis(n, o, d or 1, label, stated=bool(d)) for n, o, d, label in numbers]
        axes, (low, high) = (_vertical(file, name, domain), *lines[::-1]), file.datarange
        levels = {"int8": 2**8 - 1, "int16": 2**16 - 1}.get(file.datatype.name, np.inf)
        header = Header(axes, places=_places(file, shape), numbered=all(x.stated for x in lines))
    return header, ZgyTraces(path, name, shape, 0.501 * (high - low) / levels)


def _vertical(file: Any, name: str, domain: str | None) -> Axis:
    """A unit has a name, a factor, both or neither. Petrel states none, and means milliseconds."""
    unit, kind, factor = file.zunitname.strip().lower(), file.zunitdim.name, file.zunitfactor
    first, step = (float(f"{x:.7g}") for x in (file.zstart, file.zinc))
    count = int(file.size[2])
    if domain == "depth" or (not domain and (kind == "length" or unit in METRES)):
        unit, size = _length_unit(unit, factor if kind == "length" else 1.0)
        return Axis(count, first * size, step * size, "Depth", unit)
    # A factor of one is also what is written where none was given.
    stated = kind == "time" and factor > 0 and (factor != 1 or step < 0.1)
    require(
        not unit or unit in SECONDS or stated or domain,
        f"{name} has the unknown unit {unit}; see domain=",
    )
    seconds = SECONDS.get(unit, factor if stated else 1.0 if step < 0.1 else 1e-3)
    return Axis(count, first * seconds, step * seconds, "Time", "s")


def _length_unit(name: str, factor: float) -> tuple[str, float]:
    """Feet or metres, and the size of the stated unit in those."""
    metres = METRES.get(name, factor if factor > 0 else 1.0)
    return ("ft", 1.0) if abs(metres / METRES["ft"] - 1) < 1e-7 else ("m", metres)


def _places(file: Any, shape: tuple[int, ...]) -> Places | None:
    try:
        origin, *ends = np.array(file.corners[:3], float)
    except Exception:  # the library finds none for a single line
        return None
    steps = np.array([(end - origin) / max(n - 1, 1) for end, n in zip(ends, shape, strict=False)])
    if not (steps.any() and np.isfinite(steps).all()):
        return None
    xy, name = origin + np.indices(shape[:2]).reshape(2, -1).T @ steps, file.hunitname.lower()
    if file.hunitdim.name == "arcangle":
        return Places(xy * (1 if name.startswith("deg") else file.hunitfactor / 3600), GEOGRAPHIC)
    if name not in METRES and file.hunitdim.name != "length":
        return Places(xy)
    unit, size = _length_unit(name, file.hunitfactor)
    return Places(size * xy, unit)


def write_zgy(stack: Stack, path: str) -> None:
    api, (*lines, time) = extra_module("openzgy.api", "zgy"), stack.axes
    facts = {}
    if stack.xy is not None and (plane := plane_through(stack.xy)) is not None:
        ends = [(i * (lines[0].n - 1), j * (lines[1].n - 1)) for j in (0, 1) for i in (0, 1)]
        facts["corners"] = (plane[0] + np.array(ends) @ plane[1:]).tolist()
    if stack.xy_unit:
        facts |= {"hunitdim": api.UnitDimension.length, "hunitname": stack.xy_unit}
        facts["hunitfactor"] = METRES[stack.xy_unit]
    with write_failure_reported("ZGY"), api.ZgyWriter(
        path, size=tuple(axis.n for axis in stack.axes), datatype=api.SampleDataType.float,
        zunitdim=api.UnitDimension.length if time.metres else api.UnitDimension.time,
        zunitname=time.unit, zunitfactor=time.metres or time.seconds, zstart=time.o, zinc=time.d,
        annotstart=[axis.o for axis in lines], annotinc=[axis.d for axis in lines], **facts,
    ) as file:  # fmt: skip
        for window, samples in stack.columns():
            file.write((window[0].start, window[1].start, 0), samples)
        _finalize(file)


def _finalize(file: Any) -> None:
    """Add the statistics and the coarser copies that viewers show.

    The library counts four columns of bricks at once in double precision, and its histogram fails
    on a range that is nearly one value. It has no option for either.
    """
    from unittest.mock import patch  # which is slow to import, and no reader needs

    levels = extra_module("openzgy.api", "zgy")._internal

    class Frugal(levels.GenLodC):  # type: ignore[name-defined]
        def _accumulate(self, data: Any) -> None:
            for part in data if isinstance(data, np.ndarray) else [data]:
                super()._accumulate(part)

    store = file._accessor
    margin = 1e-3 * max(abs(store._sample_min), abs(store._sample_max))
    if 0 <= store._sample_max - store._sample_min < margin:
        store._sample_min, store._sample_max = (
            store._sample_min - margin,
            store._sample_max + margin,
        )
    with patch.object(levels, "GenLodC", Frugal):
        file.finalize(
            decimation=[extra_module("openzgy.impl.lodalgo", "zgy").DecimationType.Decimate]
        )
