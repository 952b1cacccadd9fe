"""Where the traces of a file stand on the map."""

from contextlib import suppress

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats.segy import SegyFile, scaled
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array

SCALAR = 71
CDP_XY, SOURCE_XY, RECEIVER_XY = (181, 185), (73, 77), (81, 85)


def from_trace_headers(volume: Volume, file: SegyFile, given: tuple[int, int] | None) -> Array:
    """(trace, 2), with NaN for missing traces: the CDP, else the midpoint, else the source."""
    pairs = [given] if given else [CDP_XY, SOURCE_XY, RECEIVER_XY]
    words = file.words([byte for pair in pairs for byte in pair], [SCALAR])
    found = [np.column_stack([scaled(words[b], words[SCALAR]) for b in pair]) for pair in pairs]
    usable = [xy for xy in found[:1] if np.ptp(xy, axis=0).any()]
    usable = usable or [xy for xy in found[1:] if np.ptp(xy, axis=0).any()]
    require(usable, f"{volume.name} has no coordinates in its trace headers; see xybytes=")
    table = np.asarray(volume.header.traces)
    present = table >= 0 if file.dead is None else (table >= 0) & ~file.dead[table]
    return np.where(present[:, None], np.mean(usable, axis=0)[table], np.nan)


def from_stated_grid(volume: Volume) -> Array | None:
    """From x0, y0, dx2, dy2, dx3 and dy3 in an RSF header, or else with x on axis 2 and y on 3."""
    header = volume.header
    across, along = header.axis(2), header.axis(3)
    i3, i2 = np.divmod(np.arange(volume.count), across.n)

    def key(name: str) -> float:
        with suppress(ValueError):
            if np.isfinite(value := float(header.keys.get(name) or 0)):
                return value
        raise InputError(f"{volume.name} has {name}={header.keys[name]}, which is not a number")

    if "x0" in header.keys or "y0" in header.keys:
        return np.column_stack(
            [key(f"{c}0") + key(f"d{c}2") * i2 + key(f"d{c}3") * i3 for c in "xy"]
        )
    if across.stated and along.stated:
        return np.column_stack([across.values[i2], along.values[i3]])
    return None


def from_array(volume: Volume, source: Volume) -> Array:
    """From a file with x and y on its first axis, or on its last."""
    values = source.read()
    require(
        values.size == 2 * volume.count and 2 in (values.shape[0], values.shape[-1]),
        f"{source.name} must hold x and y for the {volume.count} traces of {volume.name}",
    )
    return (values.reshape(-1, 2) if values.shape[-1] == 2 else values.reshape(2, -1).T).astype(
        float
    )
