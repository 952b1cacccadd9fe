"""ZGY, the format of Petrel, through the OpenZGY library that pyzgy carries."""

import os
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.formats.bricks import BRICK, Stack, read_by_bricks
from seisalign.formats.extras import damage_reported, extra_module
from seisalign.formats.header import Header
from seisalign.formats.places import grid_keys, plane_through
from seisalign.kernels.arrays import Array
from seisalign.surveys import Window
from seisalign.units import METRES, SECONDS


@dataclass(frozen=True)
class ZgyTraces:
    """The library scales 8- and 16-bit samples when it reads into floats."""

    path: str
    name: str
    shape: tuple[int, ...]

    def read(self, numbers: Array) -> Array:
        with damage_reported(self.name, "ZGY"):
            file = _reader(self.path, os.stat(self.path).st_mtime_ns)

            def box(window: Window) -> Array:
                out = np.empty((*(x.stop - x.start for x in window), self.shape[-1]), np.float32)
                file.read((window[0].start, window[1].start, 0), out)
                return out

            return read_by_bricks(numbers, self.shape, BRICK, box)


@lru_cache(maxsize=8)
def _reader(path: str, written: int) -> Any:
    """Kept open, since opening takes longer than reading a small tile."""
    return extra_module("openzgy.api", "zgy").ZgyReader(path)


def open_zgy(path: str, name: str, domain: str | None) -> tuple[Header, ZgyTraces]:
    """Petrel leaves the unit unstated, and means milliseconds."""
    api = extra_module("openzgy.api", "zgy")
    with damage_reported(name, "ZGY"), api.ZgyReader(path) as file:
        shape, unit, kind = tuple(map(int, file.size)), file.zunitname.lower(), file.zunitdim.name
        first, step = (float(f"{x:.7g}") for x in (file.zstart, file.zinc))
        if domain == "depth" or (kind == "length" and not domain):
            time = Axis(shape[2], first, step, "Depth", unit if unit in METRES else "m")
        else:
            seconds = SECONDS.get(unit, 1e-3)
            time = Axis(shape[2], first * seconds, step * seconds, "Time", "s")
        numbers = zip(shape, file.annotstart, file.annotinc, ("Inline", "Crossline"), strict=False)
        lines = [Axis(n, o, d or 1, label, stated=bool(d)) for n, o, d, label in numbers]
        origin, *ends = np.array(file.corners[:3], float)
        steps = [(end - origin) / max(n - 1, 1) for end, n in zip(ends, shape, strict=False)]
        keys = grid_keys(np.array([origin, *steps]), file.hunitname * (file.hunitname in METRES))
    return Header((time, *lines[::-1]), keys=keys, added=keys), ZgyTraces(path, name, shape)


def write_zgy(stack: Stack, path: str) -> None:
    api, (*lines, time) = extra_module("openzgy.api", "zgy"), stack.axes
    facts = {}
    if stack.xy is not None and (plane := plane_through(stack.xy)) is not None:
        ends = [(i * (lines[0].n - 1), j * (lines[1].n - 1)) for j in (0, 1) for i in (0, 1)]
        facts["corners"] = (plane[0] + np.array(ends) @ plane[1:]).tolist()
    if stack.xy_unit:
        facts |= {"hunitdim": api.UnitDimension.length, "hunitname": stack.xy_unit}
        facts["hunitfactor"] = METRES[stack.xy_unit]
    with api.ZgyWriter(
        path, size=tuple(axis.n for axis in stack.axes), datatype=api.SampleDataType.float,
        zunitdim=api.UnitDimension.length if time.metres else api.UnitDimension.time,
        zunitname=time.unit, zunitfactor=time.metres or time.seconds, zstart=time.o, zinc=time.d,
        annotstart=[axis.o for axis in lines], annotinc=[axis.d for axis in lines], **facts,
    ) as file:  # fmt: skip
        for window, samples in stack.columns():
            file.write((window[0].start, window[1].start, 0), samples)
