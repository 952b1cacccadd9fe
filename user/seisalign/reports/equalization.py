"""The QC report of `sfequalize`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seisalign.formats.quantities import NRMS, STATIC, Quantity
from seisalign.kernels.arrays import Array, mean_square
from seisalign.plotting.layers import Layer, Style
from seisalign.reports.pages import Section
from seisalign.reports.record import Record
from seisalign.reports.report import Report, flickering, laid_over
from seisalign.reports.views import nrms_table
from seisalign.shifts.equalize import Equalization, EqualizationSummary
from seisalign.surveys.sampling import SAMPLED_TRACES, spaced
from seisalign.surveys.tiles import Tile

SURVEYS = "Base", "Monitor", "Equalized monitor"


class EqualizationReport(Report):
    def collect(
        self, tile: Tile, found: Equalization, monitor: Array, base: Array
    ) -> dict[str, Any]:
        images = {"before": monitor - base, "after": found.equalized - found.common}
        maps = {"statics": found.statics, "gains": found.gains}
        maps |= self.views.repeatability(
            before=(monitor, base), after=(found.equalized, found.common)
        )
        traces = (x[tile.crop].reshape(-1, x.shape[-1]) for x in (base, monitor, found.equalized))
        power = [_power(x[spaced(len(x), SAMPLED_TRACES)]) * tile.size for x in traces]
        surveys = dict(zip(SURVEYS, (base, monitor, found.equalized), strict=True))
        overlays = laid_over({Quantity("Difference after", "signed"): images["after"]})
        explored = self.explored(tile, (), (), flickering(surveys), overlays)
        pieces = self.views.cut(tile, images, maps)
        return {"pieces": pieces, "power": np.array(power), "explored": explored}

    def write(
        self,
        path: str,
        record: Record,
        found: EqualizationSummary,
        tiles: Sequence[Mapping[str, Any]],
    ) -> None:
        views, time = self.views, self.views.axes[0]
        images, maps = views.joined([tile["pieces"] for tile in tiles])
        power = np.sum([tile["power"] for tile in tiles], axis=0)
        decibels = 10 * np.log10(power / (power[0].max() or 1) + 1e-12)
        frequency = np.fft.rfftfreq(time.n, time.d * (time.seconds or 1))
        label = "Frequency (Hz)" if time.seconds else "Cycles per unit of axis 1"
        style = Style(
            "graph",
            [label],
            "Power (dB)",
            title="Spectra",
            legend=SURVEYS,
            low=decibels[0].max() - 60,
        )
        curves = [[Layer(style, decibels, [frequency])]]
        for quantity, values in (("Phase (degrees)", found.phase), ("Gain", found.gain)):
            style = Style("graph", [time.title], quantity, title="Monitor against base")
            curves.append([Layer(style, np.array(values), [np.array(found.times)])])
        static, gain = STATIC.in_unit(time.unit), Quantity("Gain", "signed", "dB")
        corrections = views.maps({"Static": static.factor * maps["statics"]}, static)
        corrections += views.maps({"Gain": 20 * np.log10(maps["gains"])}, gain)
        stages = {stage.title(): maps[stage] for stage in ("before", "after")}
        differences = [
            views.panel(
                images[stage], f"Monitor minus base, {stage}", Quantity(f"Difference {stage}")
            )
            for stage in ("before", "after")
        ]
        sections = [
            Section("Summary", record.told, table=nrms_table(stages)),
            Section(
                "Wavelets", "What the filter found, and removed.", curves, columns=3, aspect=0.9
            ),
            Section(
                "Single traces",
                "What was removed from each trace besides.",
                corrections,
                aspect=0.6,
            ),
            Section(
                "Difference", "Each is on its own scale. Time shifts remain in both.", differences
            ),
            Section(
                "Repeatability",
                "NRMS of each whole trace.",
                views.maps(stages, NRMS),
                aspect=0.6,
            ),
        ]
        title = f"Equalization of {self.monitor} to {self.base}"
        self.page(path, title, record, sections, [tile["explored"] for tile in tiles])


def _power(traces: Array) -> Array:
    spectra = np.fft.rfft(traces * np.hanning(traces.shape[-1]))
    power = mean_square(np.abs(spectra), axis=0)
    return np.convolve(np.pad(power, 2, "edge"), np.hanning(7)[1:-1] / 3, "valid")
