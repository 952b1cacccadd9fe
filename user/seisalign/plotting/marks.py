"""Draw what lies over a map or a section: names, wells, seismic lines, rings and horizons."""

from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from seisalign.plotting.fonts import printable
from seisalign.plotting.layers import Layer

HORIZON_COLORS = ["#F0E442", "#3FE0A0", "#56B4E9", "#FF9DD5"]  # light, within a black edge
RING_COLOR = "#009E73"  # which no signed scale has
OUTLINE = withStroke(linewidth=2, foreground="white")


def _names(axes: Any, layer: Layer, _: Any) -> None:
    for name, *place in zip(layer.style.legend, *layer.coordinates, strict=True):
        axes.annotate(
            printable(name), place, (3, 3), textcoords="offset points", path_effects=[OUTLINE]
        )
    axes.update_datalim(np.transpose(layer.coordinates))
    axes.margins(0.15)  # room for the names


def _wells(axes: Any, layer: Layer, _: Any) -> None:
    axes.plot(*layer.coordinates, "o", color="black", markerfacecolor="white", markersize=4)
    _names(axes, layer, None)


def _paths(axes: Any, layer: Layer, _: Any) -> None:
    axes.plot(*layer.coordinates, color="black", path_effects=[OUTLINE])


def _lines(axes: Any, layer: Layer, _: Any) -> None:
    """Seismic lines, which lie beneath the points of a map."""
    axes.plot(*layer.coordinates, color="0.55", linewidth=0.5, zorder=1)


def _rings(axes: Any, layer: Layer, _: Any) -> None:
    ring = {"markerfacecolor": "none", "markersize": 13, "markeredgewidth": 1.4}
    edge = [withStroke(linewidth=3, foreground="white")]
    axes.plot(*layer.coordinates, "o", color=RING_COLOR, path_effects=edge, **ring)


def _horizon(axes: Any, layer: Layer, _: Any) -> None:
    """Over a section, whose limits stay. Its name stands above its last pick that shows."""
    (places,), times = layer.coordinates, layer.values
    x, y = (times, places) if layer.style.transposed else (places, times)
    color = HORIZON_COLORS[len(axes.texts) % len(HORIZON_COLORS)]
    shadow = [withStroke(linewidth=2.2, foreground="black")]
    axes.plot(x, y, color=color, path_effects=shadow, scalex=False, scaley=False)
    low, high = sorted(axes.get_xlim() if layer.style.transposed else axes.get_ylim())
    for last in np.flatnonzero((times >= low) & (times <= high))[-1:]:
        name, place = printable(layer.style.legend[0]), (x[last], y[last])
        offset = {"xytext": (-3, 3), "textcoords": "offset points", "ha": "right"}
        axes.annotate(name, place, color=color, path_effects=shadow, **offset)


MARK_PAINTERS = {
    "names": _names,
    "wells": _wells,
    "paths": _paths,
    "lines": _lines,
    "rings": _rings,
    "horizon": _horizon,
}
