"""The QC report of `sfgatemap`."""

from collections.abc import Sequence

import numpy as np

from seisalign.formats.axis import described
from seisalign.formats.header import Header
from seisalign.formats.places import MappedWell, Places
from seisalign.formats.quantities import Quantity
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Style, histogram, marks
from seisalign.plotting.panels import map_layer, well_layers
from seisalign.reports.pages import Section, write_page
from seisalign.reports.record import Record


def write_map_page(
    path: str,
    record: Record,
    volume: Volume,
    header: Header,
    parts: Sequence[Array],
    places: Places,
    wells: Sequence[MappedWell],
) -> None:
    """`parts` are the values of tiles that follow each other."""
    quantity = Quantity.stated_by(header.added)
    values = quantity.factor * np.concatenate(parts)
    values[np.isnan(places.xy[:, 0])] = np.nan
    known = values[np.isfinite(values)]

    style = Style("map", quantity=quantity.title, color=_color(quantity, known))
    plan = [map_layer(values.reshape(header.shape), places, style), *well_layers(wells)]
    text = f"{known.size} of the {values.size} traces have a value."
    if known.size < values.size:
        text += " The others are blank."
    panels = [plan]
    if known.size:
        extreme = int(np.nanargmax(np.abs(values)))
        size = f"{values[extreme]:.3g} {quantity.shown_unit}".rstrip().replace(" %", "%")
        text += (
            f" The ring marks the extreme, which is {size} at {_place(volume, places, extreme)}."
        )
        plan.append(marks("rings", places.xy[[extreme]]))
        panels.append(histogram({"Traces": known}, quantity.title))
    title = f"Map of {volume.title('a survey')}"
    write_page(path, title, record, [Section("Map", text, panels, columns=1, aspect=0.55)])


def _color(quantity: Quantity, values: Array) -> str:
    """Grey suits a section of amplitudes, but not a map of them."""
    if quantity.color != "gray" and not quantity.about_median:
        return quantity.color
    return "signed" if (values < 0).any() and (values > 0).any() else "level"


def _place(volume: Volume, places: Places, trace: int) -> str:
    """Name a trace by its line numbers and its coordinates."""
    indices = np.unravel_index(trace, volume.shape[:-1])
    axes = volume.header.axes[1 : len(volume.shape)][::-1]
    numbers = described(axes, [slice(index, index + 1) for index in indices], first_axis=2)
    x, y = places.xy[trace]
    return f"{numbers} (x {x:.8g}, y {y:.8g} {places.unit}".strip() + ")"
