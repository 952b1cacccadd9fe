"""Draw panels for a journal: physical axes, and one colour scale for what is compared."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from math import ceil
from string import ascii_lowercase
from typing import IO, Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from seisalign.kernels.arrays import Array
from seisalign.plotting.colors import COLOR_MAPS, ONE_SIDED
from seisalign.plotting.fonts import font_families, missing_letters_named, printable
from seisalign.plotting.layers import DPI, Layer, cube_slices
from seisalign.plotting.marks import MARK_PAINTERS

COLORED = ("image", "cube", "map")
LINE_COLORS = ["black", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00"]
CROSS_COLOR = "#1E78FF"  # a blue that shows on black and on white
BLANK = "0.85"  # the grey of no data, since white is zero
CLIP_PERCENTILE = 99.5
FORMULA = re.compile(r"\$[^\s$](?:[^$]*[^\s$])?\$(?!\d)")  # as Pandoc tells one from prices
# No date, so that a rebuilt figure is the same file; and a compression three times as fast.
FILE_OPTIONS: Any = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 2}},
}
SETTINGS: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),  # so that a northing is written out
    "axes.prop_cycle": cycler(color=LINE_COLORS),
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a $ in a user's label is a dollar
}
Panel = Sequence[Layer]


class Scale(NamedTuple):
    """Layers for which all of these are equal share one colour scale."""

    color: str
    quantity: str
    own_limits: tuple[float | None, ...]


def draw(
    panels: Sequence[Panel],
    targets: Sequence[tuple[str | IO[bytes], str]],
    columns: int,
    width: float = 7.2,
    aspect: float = 0.8,
    typeset: bool = False,
    dpi: int = DPI,
) -> None:
    """Save to each (file, format). `width` is in inches; `aspect` is a panel's height over it.

    With `typeset`, mathematics between dollars is set as such.
    """
    rows = ceil(len(panels) / columns)
    scales = _color_scales([layer for panel in panels for layer in panel])
    with mpl.rc_context(SETTINGS | {"font.family": font_families()}), missing_letters_named():
        figure = Figure((width, width / columns * aspect * rows), dpi=dpi, layout="constrained")
        for number, panel in enumerate(panels):
            axes = figure.add_subplot(rows, columns, number + 1)
            for layer in panel:
                PAINTERS[layer.style.kind](axes, layer, scales.get(_scale_of(layer)))
            title = next((layer.style.title for layer in panel if layer.style.title), "")
            letter = f"({ascii_lowercase[number % 26]}) " * (len(panels) > 1)
            axes.set_title(printable(letter + title))
            if any(layer.style.kind == "graph" and layer.style.legend for layer in panel):
                axes.legend(fontsize=7)
            following = panels[number + 1 : number + 2] if (number + 1) % columns else []
            key = _scale_shown(panel)
            if key and list(map(_scale_shown, following)) != [key]:
                bar = figure.colorbar(scales[key], ax=axes, pad=0.03, aspect=25 * min(aspect, 1.2))
                if isinstance(scales[key].norm, LogNorm):
                    _plain_logarithms(bar.ax.yaxis)
                bar.set_label(printable(key.quantity))
        for text in figure.findobj(Text) if typeset else ():
            text.set_parse_math(_is_mathematics(text.get_text()))
        # Once, and not in a trial run for each file. Only a true aspect needs it again.
        for _ in range(1 + 2 * any(_has_true_aspect(x) for panel in panels for x in panel)):
            ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        for target, kind in targets:
            figure.savefig(target, format=kind, dpi=dpi, **FILE_OPTIONS[kind])


def _has_true_aspect(layer: Layer) -> bool:
    return layer.style.kind == "map" or layer.style.aspect is not None


def _is_mathematics(label: str) -> bool:
    """Prices, and formulas that cannot be set, stay as they were typed."""
    try:
        return bool(FORMULA.search(label) and MathTextParser("path").parse(label))
    except ValueError:
        return False


def _plain_logarithms(axis: Any) -> None:
    """The usual labels of a logarithmic axis are mathematics, which is turned off."""
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _scale_of(layer: Layer) -> Scale | None:
    style = layer.style
    if style.kind not in COLORED:
        return None
    return Scale(style.color, style.quantity, (style.low, style.high) if style.own_scale else ())


def _scale_shown(panel: Panel) -> Scale | None:
    return _scale_of(next((layer for layer in panel if layer.style.over), panel[0]))


def _color_scales(layers: Sequence[Layer]) -> dict[Scale | None, ScalarMappable]:
    """Signed values get a symmetric scale. Limits set on one layer hold for its whole group."""
    groups = defaultdict(list)
    for layer in layers:
        if key := _scale_of(layer):
            groups[key].append(layer)
    scales: dict[Scale | None, ScalarMappable] = {}
    for key, group in groups.items():
        shown = [layer.values[np.isfinite(layer.values)] for layer in group]
        shown = [values for values in shown if values.size] or [np.zeros(1)]
        symmetric = key.color not in ONE_SIDED
        high = max(np.percentile(np.abs(x) if symmetric else x, CLIP_PERCENTILE) for x in shown)
        high = next((x.style.high for x in group if x.style.high is not None), high or 1.0)
        low = -high if symmetric else min(np.percentile(x, 100 - CLIP_PERCENTILE) for x in shown)
        low = next((x.style.low for x in group if x.style.low is not None), low)
        colors = mpl.colormaps[COLOR_MAPS[key.color]].with_extremes(bad=BLANK)
        if group[0].style.over:
            table, shares = (
                colors(np.linspace(0, 1, 255)),
                np.linspace(-1 if symmetric else 0, 1, 255),
            )
            table[:, 3] = np.minimum(4 * np.abs(shares), 1)
            colors = ListedColormap(table)
        logarithmic = group[0].style.logarithmic and high > 3 * low > 0
        scales[key] = ScalarMappable((LogNorm if logarithmic else Normalize)(low, high), colors)
    return scales


def _show(axes: Any, values: Array, x: Array, y: Array, scale: Any, down: bool = True) -> None:
    """`values` are (x, y). Images in one panel stand side by side."""

    def edges(centres: Array) -> list[float]:
        half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
        return [centres[0] - half, centres[-1] + half]

    extent = [*edges(x), *edges(y)]
    axes.imshow(values.T, scale.cmap, scale.norm, aspect="auto", origin="lower", extent=extent)
    corners = np.array([image.get_extent() for image in axes.images])
    axes.set_xlim(corners[:, :2].min(), corners[:, :2].max())
    axes.set_ylim(sorted([corners[:, 2:].min(), corners[:, 2:].max()], reverse=down))
    if (corners != corners[0]).any():
        axes.axvline(extent[0], color=LINE_COLORS[1], linewidth=0.6)


def _name_axes(axes: Any, x: str, y: str) -> None:
    axes.set_xlabel(printable(x))
    axes.set_ylabel(printable(y))


def _image(axes: Any, layer: Layer, scale: Any) -> None:
    first, second = layer.coordinates
    if layer.style.transposed:
        _show(axes, layer.values.T, first, second, scale, down=False)
        _name_axes(axes, *layer.style.labels)
    else:
        _show(axes, layer.values, second, first, scale)
        _name_axes(axes, *layer.style.labels[::-1])
    if layer.style.aspect:
        axes.set_aspect(layer.style.aspect)

    lines = [axes.axhline, axes.axvline]  # at a coordinate of the first axis, and of the second
    if layer.style.transposed:
        lines.reverse()
    for line, places in zip(lines, layer.style.rules, strict=True):
        for place in places:
            line(place, color=LINE_COLORS[1], linewidth=0.5)
    for line, place in zip(lines, layer.style.cross, strict=False):
        line(place, color=CROSS_COLOR, linewidth=1.4)


def _cube(axes: Any, layer: Layer, scale: Any) -> None:
    """Three orthogonal slices, unfolded. Lines show where each cuts the others."""
    (t, x, y), (at_t, at_x, at_y) = layer.coordinates, layer.style.frame
    time, across, along = layer.style.labels
    front, side, top = cube_slices(layer)
    axes.set_axis_off()
    faces = [
        ([0, 0, 0.59, 0.62], front, x, t, at_x, at_t, across, time),
        ([0.61, 0, 0.39, 0.62], side, y, t, at_y, at_t, along, ""),
        ([0, 0.64, 0.59, 0.36], top.T, x, y, at_x, at_y, "", along),
    ]
    for k, (box, values, columns, rows, column, row, x_label, y_label) in enumerate(faces):
        face = axes.child_axes[k] if layer.style.over else axes.inset_axes(box)
        _show(face, values, columns, rows, scale, down=rows is t)
        face.axvline(column, color="#009E73", linewidth=0.5)
        face.axhline(row, color="#009E73", linewidth=0.5)
        face.tick_params(labelbottom=bool(x_label), labelleft=bool(y_label))
        face.set_xticks(_inner_ticks(columns, 4))
        face.set_yticks(_inner_ticks(rows, 5 if rows is t else 4))
        _name_axes(face, x_label, y_label)


def _inner_ticks(places: Array, most: int) -> list[float]:
    """Two at least, and none so near an end that it would run into those of the next face."""
    low, high = places.min(), places.max()
    for count in (most, most + 1, 2 * most):
        ticks = MaxNLocator(count, steps=[1, 2, 4, 5, 10]).tick_values(low, high)
        inner = [tick for tick in ticks if 0.04 < (tick - low) / (high - low or 1) < 0.96]
        if len(inner) > 1:
            break
    return inner


def _graph(axes: Any, layer: Layer, _: Any) -> None:
    style, x = layer.style, layer.coordinates[0]
    over_image = bool(axes.images)
    for number, curve in enumerate(np.atleast_2d(layer.values)):
        name = style.legend[number] if number < len(style.legend) else None
        broken = style.dashed or (number % 2 == 1 and x.size > 30)
        marker = "o" if x.size <= 30 else ""
        axes.plot(x, curve, "--" if broken else "-", marker=marker, markersize=3, label=name)
    if not over_image:
        _name_axes(axes, style.labels[0], style.quantity)
        axes.locator_params(axis="x", nbins=6)
        axes.margins(x=0.03 * (x.size <= 30))
        if style.logarithmic:
            axes.set_yscale("log")
            _plain_logarithms(axes.yaxis)
        if style.low is not None or style.high is not None:
            axes.set_ylim(style.low, style.high)


def _wiggle(axes: Any, layer: Layer, _: Any) -> None:
    """Traces one unit apart. The amplitude `high`, or else the largest, fills half that space."""
    style, time = layer.style, layer.coordinates[0]
    traces = np.atleast_2d(layer.values)
    first = len(axes.lines) + 1
    for place, trace in enumerate(traces / (2 * (style.high or np.abs(traces).max() or 1)), first):
        axes.plot(place + trace, time, color="black", linewidth=0.6)
        axes.fill_betweenx(time, place, place + np.maximum(trace, 0), color="black", linewidth=0)
    axes.set_ylim(time[-1], time[0])
    axes.set_xlim(0.25, len(axes.lines) + 0.75)
    if style.legend:
        named = [label.get_text() for label in axes.get_xticklabels()][: first - 1]
        axes.set_xticks(range(1, len(axes.lines) + 1), [*named, *style.legend])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    _name_axes(axes, "" if style.legend else "Trace", style.labels[0])


def _map(axes: Any, layer: Layer, scale: Any) -> None:
    x, y = layer.coordinates
    if x.ndim == 2:
        axes.set_facecolor(BLANK)
        with warnings.catch_warnings(action="ignore"):  # of a turned grid, which it draws well
            axes.pcolormesh(x, y, layer.values, cmap=scale.cmap, norm=scale.norm, rasterized=True)
    else:
        order = np.argsort(np.abs(layer.values))  # the largest on top
        size = float(np.clip(4000 / x.size, 2, 60))
        colors, edge = scale.to_rgba(layer.values[order]), 0.4 * (size > 8)
        axes.scatter(x[order], y[order], size, colors, edgecolors="0.3", linewidths=edge, zorder=2)
    axes.set_aspect("equal", "box" if x.ndim == 2 else "datalim")
    axes.locator_params(nbins=4)
    _name_axes(axes, *layer.style.labels)


def _log(axes: Any, layer: Layer, _: Any) -> None:
    """A curve down the page, from the time `low` to the time `high`."""
    axes.plot(layer.values, layer.coordinates[0], linewidth=0.4)
    axes.set_ylim(layer.style.high, layer.style.low)
    _name_axes(axes, layer.style.quantity, layer.style.labels[0])


PAINTERS = {
    "image": _image,
    "cube": _cube,
    "graph": _graph,
    "wiggle": _wiggle,
    "map": _map,
    "log": _log,
    **MARK_PAINTERS,
}
