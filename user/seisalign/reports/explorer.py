"""The data of the viewer: as many sections as a page can hold, gathered from the tiles."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.kernels.arrays import Array
from seisalign.reports.excerpts import Excerpt, Piece
from seisalign.surveys import Tile, Window

DATA_BYTES = 11e6  # a third more as text, which with the pictures keeps a page under 20 MB
MAP_POINTS = 500  # along an axis

Layers = Mapping[str, Array]
Place = tuple[int, ...]


@dataclass(frozen=True)
class Selection:
    """The `sections` that are kept, as (axis, index), with every `stride`-th sample of each."""

    shape: Place
    stride: int
    sections: Sequence[tuple[int, int]]

    @staticmethod
    def of(shape: Place, places: Sequence[Place], sample_bytes: int) -> "Selection":
        """Those through the `places`, and as many more as fit. A line is its one section."""
        needed = [(-1, 0)]
        if len(shape) == 3:
            needed = sorted({section for place in places for section in enumerate(place)})

        def size(axis: int, stride: int) -> int:
            return sample_bytes * prod(-(-n // stride) for a, n in enumerate(shape) if a != axis)

        stride = 1
        while (room := DATA_BYTES - sum(size(axis, stride) for axis, _ in needed)) < 0:
            stride += 1
        for axis, n in enumerate(shape) if len(shape) == 3 else ():
            count = min(n, int(room / 3 / size(axis, stride)))
            needed += [(axis, int((k + 0.5) * n / count)) for k in range(count)]
        return Selection(shape, stride, sorted(set(needed)))

    @property
    def excerpts(self) -> list[Excerpt]:
        mesh = [np.arange(0, n, self.stride) for n in self.shape]
        return [
            Excerpt([np.array([index]) if a == axis else x for a, x in enumerate(mesh)])
            for axis, index in self.sections
        ]

    @property
    def map_stride(self) -> int:
        return -(-max(self.shape[:-1], default=1) // MAP_POINTS)

    @property
    def plan(self) -> Excerpt:
        return Excerpt([np.arange(0, n, self.map_stride) for n in (*self.shape[:-1], 1)])


@dataclass(frozen=True)
class Explored:
    """A tile's part of the viewer. The first of the `images` is the base, and the others flicker
    against it. `overlays` are laid over them, and `maps` have one value for each trace.
    """

    selection: Selection
    images: Mapping[str, list[Piece]]
    overlays: Mapping[str, list[Piece]]
    maps: Mapping[str, Piece]

    @staticmethod
    def of(
        tile: Tile, shape: Place, places: Sequence[Place], images: Layers, overlays: Layers
    ) -> "Explored":
        """The maps are of the largest magnitude of each overlay in each trace."""
        selection = Selection.of(shape, places, len(images) + 2 * len(overlays))
        excerpts, maps = selection.excerpts, {}
        for name, values in overlays.items() if len(shape) == 3 else ():
            low, high = values.min(-1, keepdims=True), values.max(-1, keepdims=True)
            maps[name] = selection.plan.cut(tile, np.where(high > -low, high, low))
        cut = (
            {name: [excerpt.cut(tile, x) for excerpt in excerpts] for name, x in layers.items()}
            for layers in (images, overlays)
        )
        return Explored(selection, next(cut), next(cut), maps)


def centre_of(region: Window) -> Place:
    return tuple((part.start + part.stop - 1) // 2 for part in region)


def viewer_data(tiles: Sequence[Explored], axes: Sequence[Axis], start: Place) -> dict[str, Any]:
    """What viewer.js reads. Its `axes` are in the order of NumPy, and it opens at `start`."""
    selection, excerpts = tiles[0].selection, tiles[0].selection.excerpts

    def layers(kind: str, bits: int) -> list[dict[str, Any]]:
        found = []
        for name in getattr(tiles[0], kind):
            pieces = zip(*(getattr(tile, kind)[name] for tile in tiles), strict=True)
            sections = [x.joined(parts) for x, parts in zip(excerpts, pieces, strict=True)]
            found.append(_coded(name, np.concatenate(sections, axis=None), bits))
        return found

    maps = {x: selection.plan.joined([tile.maps[x] for tile in tiles]) for x in tiles[0].maps}
    return {
        "axes": [{"label": x.label, "unit": x.unit, "n": x.n, "o": x.o, "d": x.d} for x in axes],
        "stride": selection.stride,
        "mapStride": selection.map_stride,
        "sections": [{"axis": axis, "index": index} for axis, index in selection.sections],
        "start": list(start),
        "images": layers("images", 8),
        "overlays": layers("overlays", 16),
        "maps": [_coded(name, values.ravel(), 8) for name, values in maps.items()],
    }


def kept_text(selection: Selection, axes: Sequence[Axis]) -> str:
    """Which sections the page has."""
    said = []
    for k, axis in enumerate(axes):
        kept = [index for a, index in selection.sections if a == k]
        if len(kept) == axis.n:
            said.append(f"{axis.title}: all")
        elif kept:
            said.append(f"{axis.title}: {', '.join(f'{x:.6g}' for x in axis.values[kept])}")
    text = f"The page keeps these sections. {'. '.join(said)}. " * bool(said)
    return text + f"It has one sample in {selection.stride} on each axis." * (selection.stride > 1)


def _coded(label: str, values: Array, bits: int) -> dict[str, Any]:
    """Signed integers of a `step`. Eight bits clip the rarest amplitudes, to resolve the others."""
    sizes, most = np.abs(values[:: 1 + values.size // 200_000]), 2 ** (bits - 1) - 1
    usual = float(np.quantile(sizes, 0.995)) or float(np.abs(values).max()) or 1.0
    largest = float(np.abs(values).max()) or 1.0
    step = (largest if bits > 8 else min(largest, 3 * usual)) / most
    codes = np.rint(values / step).clip(-most, most).astype(f"<i{bits // 8}")
    return {
        "label": label,
        "bits": bits,
        "step": step,
        "clip": usual if bits == 8 else float(np.quantile(sizes, 0.9995)) or largest,
        "signed": bool(values.min() < 0),
        "codes": base64.b64encode(codes.tobytes()).decode(),
    }
