"""The data of the viewer: as many sections as a page can hold, gathered from the tiles."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple, TypeVar

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.formats.quantities import Quantity
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import each
from seisalign.reports.excerpts import Excerpt, Piece
from seisalign.surveys.tiles import Tile, Window

DATA_BYTES = 11e6  # a third more as text, which with the pictures keeps a page under 20 MB
ONE_SCALE = 4.0  # the ratio of amplitudes up to which surveys flicker on one scale
FULL_ERRORS = 6.0  # standard errors, under which nothing opens in full colour
MAP_POINTS = 500  # along an axis

RED_SIGNS = {"signed": 1, "softer": -1}  # of the values that are red in each scale

Place = tuple[int, ...]
Key = TypeVar("Key")


class Image(NamedTuple):
    """Names a seismic image. In a series it belongs to a `monitor`."""

    label: str
    monitor: str = ""


class Overlay(NamedTuple):
    """Names what is laid over the images. Its values are in the unit in which it is shown."""

    quantity: Quantity
    monitor: str = ""


Images = Mapping[Image, Array]
Overlays = Mapping[Overlay, Array]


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
    have one value of those for each trace.
    """

    selection: Selection
    start: Place
    images: Mapping[Image, list[Piece]]
    overlays: Mapping[Overlay, list[Piece]]
    maps: Mapping[Overlay, Piece]

    @staticmethod
    def of(
        tile: Tile, shape: Place, places: Sequence[Place], images: Images, overlays: Overlays
    ) -> "Explored":
        """The maps have the extreme of each trace. It opens at the first of the `places`."""
        selection = Selection.of(shape, places, len(images) + 2 * len(overlays))
        excerpts = selection.excerpts

        def extremes(values: Array) -> Piece:
            low, high = (x.reduce(values, -1, keepdims=True) for x in (np.fmin, np.fmax))
            return selection.plan.cut(tile, np.where(high > -low, high, low))

        def sections(values: Array) -> list[Piece]:
            return [excerpt.cut(tile, values) for excerpt in excerpts]

        return Explored(
            selection=selection,
            start=places[0],
            images=_mapped(sections, images),
            overlays=_mapped(sections, overlays),
            maps=_mapped(extremes, overlays if len(shape) == 3 else {}),
        )


def _mapped(work: Callable[[Array], Any], layers: Mapping[Key, Array]) -> dict[Key, Any]:
    return dict(zip(layers, each(work, list(layers.values())), strict=True))


def centre_of(region: Window) -> Place:
    return tuple((part.start + part.stop - 1) // 2 for part in region)


def viewer_data(
    tiles: Sequence[Explored], axes: Sequence[Axis], zones: Sequence[Window], bin_aspect: float
) -> dict[str, Any]:
    """Return what survey.js reads. The `axes` are in the order of NumPy.

    The viewer can outline the `zones`. A bin is `bin_aspect` times as long as it is wide on a map.
    """
    selection, excerpts = tiles[0].selection, tiles[0].selection.excerpts

    def joined(of_tiles: Sequence[Mapping[Key, list[Piece]]]) -> dict[Key, Array]:
        layers = {}
        for key in of_tiles[0]:
            pieces = zip(*(tile[key] for tile in of_tiles), strict=True)
            sections = [x.joined(parts) for x, parts in zip(excerpts, pieces, strict=True)]
            layers[key] = np.concatenate(sections, axis=None)
        return layers

    images = joined([tile.images for tile in tiles])
    overlays = joined([tile.overlays for tile in tiles])
    maps = {x: selection.plan.joined([tile.maps[x] for tile in tiles]) for x in tiles[0].maps}
    scales, monitors = _scales(overlays), [image.monitor for image in images][1:]

    def coded(key: Overlay, values: Array, bits: int) -> dict[str, Any]:
        names = {"label": key.quantity.title, "monitor": key.monitor}
        return names | _coded(values.ravel(), bits) | scales[key.quantity]._asdict()

    return {
        "axes": [{"label": x.label, "unit": x.unit, "n": x.n, "o": x.o, "d": x.d} for x in axes],
        "stride": selection.stride,
        "mapStride": selection.map_stride,
        "binAspect": bin_aspect,
        "sections": [{"axis": axis, "index": index} for axis, index in selection.sections],
        "start": list(tiles[0].start),
        "firstStage": monitors.index(monitors[-1]),
        "zones": [[[int(x.start), int(x.stop) - 1] for x in zone] for zone in zones],
        "images": _images(images),
        "overlays": [coded(key, values, 16) for key, values in overlays.items()],
        "maps": [coded(key, values, 8) for key, values in maps.items()],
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


def _images(images: Images) -> list[dict[str, Any]]:
    """On the scale of the base, or else with a remark. Eight bits clip the rarest amplitudes."""
    layers, base = [], 0.0
    for image, values in images.items():
        own = _quantile(values, 0.995) or float(np.abs(values).max()) or 1.0
        base = base or own
        alike = 1 / ONE_SCALE < own / base < ONE_SCALE
        remark = "" if alike else f" ({own / base:.2g} times as strong, on a scale of its own)"
        layers.append(
            {
                "label": f"{image.monitor}, {image.label}" if image.monitor else image.label,
                "monitor": image.monitor,
                "remark": remark,
                "high": base if alike else own,
                **_coded(values, 8, limit=3 * own),
            }
        )
    return layers


class Scale(NamedTuple):
    """An overlay is clear at `low`, and in full colour at `high`.

    If it has two colours, `red` is the sign of the values beyond `low` that are red.
    """

    low: float
    high: float
    red: int


def _scales(overlays: Overlays) -> dict[Quantity, Scale]:
    """Return one for each quantity, whatever the monitor. Any errors are those of the first."""
    groups: dict[Quantity, list[Array]] = {}
    for overlay, values in overlays.items():
        groups.setdefault(overlay.quantity, []).append(values)
    first, no_errors = next(iter(groups)), np.zeros(0)
    errors = groups.get(first.error, [no_errors])[0]

    scales = {}
    for quantity, group in groups.items():
        red = RED_SIGNS.get(quantity.color, 0)
        if quantity.about_median:
            scales[quantity] = Scale(*about_median(group[0]), red)
        elif red:
            own_errors = errors if quantity == first else no_errors
            scales[quantity] = Scale(0.0, max(full_colour(x, own_errors) for x in group), red)
        else:
            scales[quantity] = Scale(0.0, max(_quantile(x, 0.995) for x in group) or 1.0, red)
    return scales


def about_median(ratios: Array) -> tuple[float, float]:
    """Return the middle and the top of a scale whose bottom is the lowest of some Vp/Vs.

    A sand is a little lower than usual. Soft sediments can be far higher, and may saturate.
    """
    lowest, median = _quantile(ratios, 0.005), _quantile(ratios, 0.5)
    return median, median + (median - lowest or 1.0)


def _coded(values: Array, bits: int, limit: float = np.inf) -> dict[str, Any]:
    """Signed integers of a `step`, of which the lowest stands for NaN."""
    most = 2 ** (bits - 1) - 1
    step = (min(float(np.fmax.reduce(np.abs(values), initial=0)), limit) or 1.0) / most
    codes = np.nan_to_num(np.rint(values / step).clip(-most, most), nan=-most - 1)
    text = base64.b64encode(codes.astype(f"<i{bits // 8}").tobytes()).decode()
    return {"bits": bits, "step": step, "codes": text}
