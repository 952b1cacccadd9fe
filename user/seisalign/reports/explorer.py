"""The data of the viewer: as many sections as a page can hold, gathered from the tiles."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import each
from seisalign.reports.excerpts import Excerpt, Piece
from seisalign.surveys.tiles import Tile, Window

DATA_BYTES = 11e6  # a third more as text, which with the pictures keeps a page under 20 MB
ONE_SCALE = 4.0  # the ratio of amplitudes up to which surveys flicker on one scale
FULL_ERRORS = 6.0  # standard errors, under which nothing opens in full colour
ERROR, CHANGE = "Standard error", "Velocity change (%)"
ELASTIC_CHANGES = "P impedance (%)", "S impedance (%)", "Vp/Vs (%)"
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
        mesh = [range(0, n, self.stride) for n in self.shape]
        return [
            Excerpt([range(index, index + 1) if a == axis else x for a, x in enumerate(mesh)])
            for axis, index in self.sections
        ]

    @property
    def map_stride(self) -> int:
        return -(-max(self.shape[:-1], default=1) // MAP_POINTS)

    @property
    def plan(self) -> Excerpt:
        return Excerpt([range(0, n, self.map_stride) for n in (*self.shape[:-1], 1)])


@dataclass(frozen=True)
class Explored:
    """A tile's part of the viewer. The first of the `images` is the base, and the others flicker
    against it. `overlays` are laid over them, with NaN where they were not estimated, and `maps`
    have one for each trace. In a series, a name follows its monitor's and a newline.
    """

    selection: Selection
    start: Place
    images: Mapping[str, list[Piece]]
    overlays: Mapping[str, list[Piece]]
    maps: Mapping[str, Piece]

    @staticmethod
    def of(
        tile: Tile, shape: Place, places: Sequence[Place], images: Layers, overlays: Layers
    ) -> "Explored":
        """The maps have the extreme of each trace. It opens at the first of the `places`."""
        selection = Selection.of(shape, places, len(images) + 2 * len(overlays))
        excerpts = selection.excerpts

        def extremes(values: Array) -> Piece:
            low, high = (x.reduce(values, -1, keepdims=True) for x in (np.fmin, np.fmax))
            return selection.plan.cut(tile, np.where(high > -low, high, low))

        maps = _mapped(extremes, overlays if len(shape) == 3 else {})
        sections = (
            _mapped(lambda x: [y.cut(tile, x) for y in excerpts], x) for x in (images, overlays)
        )
        return Explored(selection, places[0], next(sections), next(sections), maps)


def _mapped(work: Callable[[Array], Any], layers: Layers) -> dict[str, Any]:
    return dict(zip(layers, each(work, list(layers.values())), strict=True))


def centre_of(region: Window) -> Place:
    return tuple((part.start + part.stop - 1) // 2 for part in region)


def viewer_data(
    tiles: Sequence[Explored], axes: Sequence[Axis], zones: Sequence[Window]
) -> dict[str, Any]:
    """What survey.js reads. Its `axes` are in the order of NumPy, and it can outline `zones`."""
    selection, excerpts = tiles[0].selection, tiles[0].selection.excerpts

    def joined(kind: str) -> dict[str, Array]:
        found = {}
        for name in getattr(tiles[0], kind):
            pieces = zip(*(getattr(tile, kind)[name] for tile in tiles), strict=True)
            sections = [x.joined(parts) for x, parts in zip(excerpts, pieces, strict=True)]
            found[name] = np.concatenate(sections, axis=None)
        return found

    maps = {x: selection.plan.joined([tile.maps[x] for tile in tiles]) for x in tiles[0].maps}
    images, overlays = _images(joined("images")), joined("overlays")
    scales, monitors = _scales(overlays), [x["monitor"] for x in images[1:]]
    return {
        "axes": [{"label": x.label, "unit": x.unit, "n": x.n, "o": x.o, "d": x.d} for x in axes],
        "stride": selection.stride,
        "mapStride": selection.map_stride,
        "sections": [{"axis": axis, "index": index} for axis, index in selection.sections],
        "start": list(tiles[0].start),
        "firstStage": monitors.index(monitors[-1]),
        "zones": [[[int(x.start), int(x.stop) - 1] for x in zone] for zone in zones],
        "images": images,
        "overlays": [_coded(name, x, 16) | scales[name] for name, x in overlays.items()],
        "maps": [_coded(name, x.ravel(), 8) | scales[name] for name, x in maps.items()],
    }


def kept_text(selection: Selection) -> str:
    count = len(selection.sections)
    some = len(selection.shape) == 3 and count < sum(selection.shape)
    text = f"The page keeps {count} of the {sum(selection.shape)} sections. " * some
    return text + f"It has one sample in {selection.stride} on each axis." * (selection.stride > 1)


def full_colour(values: Array, errors: Array) -> float:
    """The largest changes are what a survey is shot for, but noise must stay pale."""
    return max(_quantile(values, 0.9995), FULL_ERRORS * _quantile(errors, 0.5)) or 1.0


def _quantile(values: Array, share: float) -> float:
    """Of the magnitudes that were estimated."""
    sizes = np.abs(values.ravel()[:: 1 + values.size // 200_000])
    sizes = sizes[np.isfinite(sizes)]
    return float(np.quantile(sizes, share)) if sizes.size else 0.0


def _images(images: Layers) -> list[dict[str, Any]]:
    """On the scale of the base, or else with a remark. Eight bits clip the rarest amplitudes."""
    found, base = [], 0.0
    for name, values in images.items():
        own = _quantile(values, 0.995) or float(np.abs(values).max()) or 1.0
        base = base or own
        alike = 1 / ONE_SCALE < own / base < ONE_SCALE
        remark = f" ({own / base:.2g} times as strong, on a scale of its own)" * (not alike)
        layer = _coded(name, values, 8, 3 * own) | {"high": base if alike else own}
        found.append(layer | {"label": name.replace("\n", ", "), "remark": remark})
    return found


def _scales(overlays: Layers) -> dict[str, dict[str, float]]:
    """One for each quantity, whatever the monitor. `red` is the sign of slower rock, if any."""
    labels = {name: name.rpartition("\n")[2] for name in overlays}
    first, found = next(iter(labels.values())), {}
    errors = next((x for name, x in overlays.items() if ERROR in labels[name]), np.zeros(0))
    for name, label in labels.items():
        group = [x for other, x in overlays.items() if labels[other] == label]
        if ERROR in label or "Vp/Vs" in label:
            low = _quantile(group[0], 0.005) * (ERROR not in label)
            high, red = max(_quantile(x, 0.995) for x in group) or 1.0, 0
        else:
            own = errors if label == first else np.zeros(0)  # they are those of the first overlay
            low, high = 0.0, max(full_colour(x, own) for x in group)
            red = -1 if label in (CHANGE, *ELASTIC_CHANGES) else 1
        found[name] = {"low": low, "high": high, "red": red}
    return found


def _coded(name: str, values: Array, bits: int, limit: float = np.inf) -> dict[str, Any]:
    """Signed integers of a `step`, of which the lowest stands for NaN."""
    most, (monitor, _, label) = 2 ** (bits - 1) - 1, name.rpartition("\n")
    step = (min(float(np.fmax.reduce(np.abs(values), initial=0)), limit) or 1.0) / most
    codes = np.nan_to_num(np.rint(values / step).clip(-most, most), nan=-most - 1)
    text = base64.b64encode(codes.astype(f"<i{bits // 8}").tobytes()).decode()
    return {"label": label, "monitor": monitor, "bits": bits, "step": step, "codes": text}
