"""Make a layer from an array or a table, by the options of `sfpanel`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import conversion
from seisalign.formats.axis import Axis
from seisalign.formats.coordinates import from_stated_grid
from seisalign.formats.header import Header
from seisalign.formats.places import MappedWell, Places, plane_through
from seisalign.formats.quantities import FRACTION, Quantity
from seisalign.formats.tables.headings import Column
from seisalign.formats.tables.table import Table
from seisalign.kernels.arrays import Array
from seisalign.plotting.colors import ONE_SIDED
from seisalign.plotting.layers import Layer, Style, cube_layer, joined_paths, marks

Options = Mapping[str, Any]
USUAL_PCLIP = 99.0  # as in sfgrey
RANKS = {"image": (2,), "cube": (3,), "graph": (1, 2), "wiggle": (1, 2), "mosaic": (4,)}


def table_layer(table: Table, options: Options, style: Style) -> Layer:
    names, count = options["columns"], 2 if style.kind == "map" else 1
    require(style.kind in ("map", "graph"), "a table makes a graph or a map")
    require(len(names) > count, f"columns= needs at least {count + 1} names")
    columns = [table.numbers(Column.called(name)) for name in names]
    labels = [options[f"label{k + 1}"] or names[k] for k in range(count)]
    style = replace(style, labels=labels, quantity=options["label"] or names[count])
    values = np.array(columns[count:]) * (1.0 if options["scale"] is None else options["scale"])
    return Layer(style, values[0] if style.kind == "map" else values, columns[:count])


def title_of(quantity: Quantity, scale: float) -> str:
    """Name a quantity, in the unit that its values have once they are multiplied by `scale`."""
    unit, size = quantity.unit, abs(scale)
    if size == 100 and unit in ("", FRACTION):
        unit = "%"
    elif size != 1:
        units = (
            x for x in ("s", "ms", "us", "km", "m") if np.isclose(conversion(unit, x) or 0, size)
        )
        unit = next(units, f"{unit} x {scale:g}".strip())
    return Axis(1, label=quantity.name, unit=unit).title


def map_layer(values: Array, places: Places, style: Style) -> Layer:
    """Of one value for each trace, at its x and y. The bins of a volume are drawn as cells."""
    xy = places.xy
    if values.ndim == 2 and (plane := plane_through(xy.reshape(*values.shape, 2))) is not None:
        xy = plane[0] + np.moveaxis(np.indices(values.shape), 0, -1) @ plane[1:]
    style = replace(style, kind="map", labels=map_labels(places.unit))
    return Layer(style, values, list(np.moveaxis(xy, -1, 0)))


def map_labels(unit: str) -> list[str]:
    return [Axis(1, label=name, unit=unit).title for name in "xy"]


def well_layers(wells: Sequence[MappedWell]) -> list[Layer]:
    """Each well is a circle at its head, and a line along any path."""
    layers = []
    if deviated := [well.path for well in wells if len(well.path) > 1]:
        layers.append(marks("paths", joined_paths(deviated)))
    if wells:
        heads = np.array([well.path[0] for well in wells])
        layers.append(marks("wells", heads, [well.name for well in wells]))
    return layers


def grid_layer(
    values: Array, header: Header, options: Options, style: Style
) -> tuple[Layer, Places]:
    """Of a map in RSF, whose keys place the traces of its survey."""
    layer = array_layer(values, header, options, replace(style, kind="image"))
    places = from_stated_grid(replace(header, axes=(Axis(1), *header.axes), traces=None))
    if not (places and layer.values.shape == values.shape):
        raise InputError("kind=map needs a whole map, with its x and y")
    return map_layer(layer.values, places, layer.style), places


def horizon_layer(times: Array, name: str, header: Header, options: Options) -> Layer:
    """Of the `times` of a horizon on each trace, along the section that the options choose."""
    shape = header.shape
    everywhere = np.broadcast_to(np.expand_dims(times, -1), shape)
    on_section, (time, across) = _selected(options, everywhere, header.axes[: len(shape)])
    _, (unmoved, _) = _selected({**options, "o1": None}, everywhere, header.axes[: len(shape)])
    style = Style("horizon", legend=[name], transposed=options["transp"])
    return Layer(style, on_section[:, 0] + (time.o - unmoved.o), [across.values])


def array_layer(values: Array, header: Header, options: Options, style: Style) -> Layer:
    values, axes = _selected(options, values, header.axes[: values.ndim])
    require(
        values.ndim in RANKS[style.kind], f"a {style.kind} cannot show {values.ndim} axes; see at#="
    )
    style = replace(style, labels=[axis.title for axis in axes])
    coordinates = [axis.values for axis in axes]
    if style.kind == "mosaic":
        return _mosaic(values, axes, style, options["zero"])
    if options["zero"]:
        style = replace(style, rules=[[0], [0]])
    if style.kind != "cube":
        return Layer(style, values, coordinates)
    frame = options["frame"] or [axis.o + axis.d * (axis.n // 2) for axis in axes]
    require(len(frame) == 3, "frame= needs a coordinate on each of the three axes")
    i1, i2, i3 = (int(np.argmin(np.abs(x - at))) for x, at in zip(coordinates, frame, strict=True))
    slices = values[i3], values[:, i2], values[..., i1]
    return cube_layer(replace(style, frame=frame), slices, coordinates)


def _mosaic(values: Array, axes: list[Axis], style: Style, zero_lags: bool) -> Layer:
    """One image, in which each position spreads its lags up to the next, less a hairline."""
    padded = np.pad(values, [(0, 1), (0, 1), (0, 0), (0, 0)], constant_values=np.nan)
    image = padded.transpose(2, 0, 3, 1).reshape(axes[1].n * len(padded), -1)
    coordinates, rules = [], []
    for position, lag in zip(axes[:2], axes[2:], strict=True):
        width = lag.n + 1
        places = position.o + position.d * ((np.arange(position.n * width) + 1) / width - 0.5)
        coordinates.append(places)
        rules.append(places[np.argmin(np.abs(lag.values)) :: width].tolist() if zero_lags else [])
    style = replace(style, kind="image", labels=style.labels[:2], rules=rules)
    return Layer(style, image, coordinates)


def clipped(layer: Layer, options: Options) -> Layer:
    """With the scale that clip=, pclip=, bias= and allpos= give in Madagascar's sfgrey."""
    clip, percentile, bias = options["clip"], options["pclip"], options["bias"]
    if (clip, percentile, bias) == (None, None, None) and not options["allpos"]:
        return layer
    bias = bias or 0.0
    if clip is None:
        distances = np.abs(layer.values[np.isfinite(layer.values)] - bias)
        clip = float(np.percentile(distances, percentile or USUAL_PCLIP)) if distances.size else 0
    clip = clip or 1.0  # for a constant image
    low = bias if options["allpos"] or layer.style.color in ONE_SIDED else bias - clip
    return replace(layer, style=replace(layer.style, low=low, high=bias + clip, own_scale=True))


def _selected(options: Options, values: Array, axes: tuple[Axis, ...]) -> tuple[Array, list[Axis]]:
    """Apply at#, min#, max#, o# and label#."""
    kept: list[Axis] = []
    index: list[np.intp | slice] = []
    for k, axis in enumerate(axes, 1):
        if options[f"at{k}"] is not None:
            index.append(np.argmin(np.abs(axis.values - options[f"at{k}"])))
            continue
        low, high = (options[f"{end}{k}"] for end in ("min", "max"))
        slack = 1e-3 * abs(axis.d)
        inside = np.flatnonzero(
            (axis.values >= (-np.inf if low is None else low - slack))
            & (axis.values <= (np.inf if high is None else high + slack))
        )
        require(inside.size, f"min{k}= and max{k}= leave nothing of {axis.o:g} to {axis.last:g}")
        origin = axis.values[inside[0]] if options[f"o{k}"] is None else options[f"o{k}"]
        axis = replace(axis, n=inside.size, o=origin)
        kept.append(
            replace(axis, label=options[f"label{k}"], unit="") if options[f"label{k}"] else axis
        )
        index.append(slice(inside[0], inside[-1] + 1))
    return values[*index[::-1]], kept
