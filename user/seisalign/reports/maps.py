"""The QC report of `sfgatemap`."""

from collections.abc import Sequence

import numpy as np

from seisalign.formats.header import Header
from seisalign.formats.places import Places, Wells
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Style, histogram
from seisalign.plotting.panels import map_panel, quantity_of
from seisalign.reports.pages import Section, write_page
from seisalign.reports.record import Record


def write_map_page(
    path: str,
    record: Record,
    volume: Volume,
    header: Header,
    parts: Sequence[Array],
    places: Places,
    wells: Wells | None,
) -> None:
    """`parts` are the values of tiles that follow each other."""
    values, quantity = np.concatenate(parts), quantity_of(header.added)
    values[np.isnan(places.xy[:, 0])] = np.nan
    known = values[np.isfinite(values)]
    one_sign = not (known < 0).any() or not (known > 0).any()
    color = "signed" if not one_sign or "shift" in quantity else "level"
    is_softening = "Velocity change" in quantity or "impedance" in quantity
    color = "softer" if is_softening and "rms" not in quantity else color
    style = Style("map", quantity=quantity, color=color)
    panels = [map_panel(values.reshape(header.shape), places, style, wells)]
    panels += [histogram({"Traces": known}, quantity)] if known.size else []
    text = f"{known.size} of the {values.size} traces have a value. The others are blank."
    title = f"Map of {volume.title('a survey')}"
    write_page(path, title, record, [Section("Map", text, panels, columns=1, aspect=0.55)])
