"""The QC report of `sfwelltie`."""

from collections.abc import Sequence

import numpy as np

from seisalign.change.welltie import WellTie
from seisalign.formats.axis import Axis
from seisalign.formats.wells.well import Well
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, Style
from seisalign.reports.pages import Section, write_page
from seisalign.reports.record import Record


def write_tie_page(
    path: str,
    record: Record,
    wells: Sequence[Well],
    ties: Sequence[WellTie],
    traces: Sequence[Array],
    time: Axis,
) -> None:
    """`time` is the axis of the `traces`, in seconds."""
    sections: list[Section] = []
    for well, tie, trace in zip(wells, ties, traces, strict=True):
        panels = _tie_panels(well, tie, trace, time)
        title = "Tie" if len(wells) == 1 else f"Tie of {well.name}"
        text = "With the same wavelet." if sections else record.told
        sections.append(Section(title, text, panels, columns=len(panels), aspect=0.6 * len(panels)))
    graphs = [[graph] for graph in _wavelet_graphs(ties[0], time)]
    sections.append(Section("Wavelet", "With its spectrum.", graphs, columns=3))
    names = ", ".join(well.name for well in wells)
    write_page(path, f"Tie of the well{'s' * (len(wells) > 1)} {names}", record, sections)


def _tie_panels(well: Well, found: WellTie, trace: Array, time: Axis) -> list[list[Layer]]:
    used = slice(*np.flatnonzero(found.synthetic)[[0, -1]])
    times, title = time.values[used], time.title
    beside = (found.times >= times[0]) & (found.times <= times[-1])
    logs = {"Velocity (m/s)": well.velocity, "Density (g/cm³)": well.density}
    panels = [
        [
            Layer(
                Style("log", [title], name, low=times[0], high=times[-1]),
                x[beside],
                [found.times[beside]],
            )
        ]
        for name, x in logs.items()
        if x is not None
    ]
    traces = np.array([found.synthetic, trace, trace - found.synthetic])[:, used]
    style = Style("wiggle", [title], legend=["Synthetic", "Seismic", "Misfit"])
    panels.append([Layer(style, traces, [times])])
    return panels


def _wavelet_graphs(found: WellTie, time: Axis) -> list[Layer]:
    samples = found.wavelet.samples
    lags, hertz = np.arange(samples.size) - samples.size // 2, np.linspace(0, 0.5 / time.d, 257)
    spectrum = found.wavelet.spectrum(time.d, hertz.size)
    band = np.abs(spectrum) > 0.2 * np.abs(spectrum).max()
    phase = np.where(band, np.angle(spectrum, deg=True), np.nan)
    return [
        Layer(Style("graph", ["Time (ms)"]), samples, [1000 * time.d * lags]),
        Layer(Style("graph", ["Frequency (Hz)"], low=0), np.abs(spectrum), [hertz]),
        Layer(
            Style("graph", ["Frequency (Hz)"], "Phase (degrees)", low=-180, high=180),
            phase,
            [hertz],
        ),
    ]
