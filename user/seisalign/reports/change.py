"""The QC report of `sfvelchange`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisalign.inversion.change import VelocityChange
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, Style
from seisalign.reports.explorer import Explored
from seisalign.reports.record import Record
from seisalign.reports.report import Report
from seisalign.reports.views import Pieces, nrms_table
from seisalign.surveys import Tile
from seisalign.warping import apply_shift

CHANGE = "Velocity change (%)"


class ChangeReport(Report):
    def collect(
        self, tile: Tile, found: VelocityChange, monitor: Array, base: Array
    ) -> tuple[Pieces, Explored]:
        change, error, dt = 100 * found.change, 100 * found.uncertainty, self.views.axes[0].d
        images = {"base": base, "change": change, "error": error}
        images |= {"before": monitor - base, "after": found.residual}
        maps = self.views.repeatability(before=(monitor, base), after=(monitor, found.synthetic))
        maps |= {"Largest fall": change.min(-1), "Largest rise": change.max(-1)}
        surveys = {"Base": base, "Monitor, before": monitor}
        surveys["Monitor, after"] = apply_shift(monitor, found.shift, dt=dt)
        overlays = {CHANGE: change, "Standard error (%)": error}
        overlays |= self.in_time("Time shift", found.shift)
        explored = self.explored(tile, found.largest_at, (), surveys, overlays)
        return self._cut_at(found).views.cut(tile, images, maps), explored

    def write(
        self,
        path: str,
        record: Record,
        found: VelocityChange,
        tiles: Sequence[tuple[Pieces, Explored]],
    ) -> None:
        from seisalign.reports.pages import Section

        views, (pieces, explored) = self._cut_at(found).views, zip(*tiles, strict=True)
        images, maps = views.joined(pieces)
        most = (
            float(np.percentile(np.abs(np.concatenate(images["change"], axis=None)), 99.9)) or 1.0
        )
        change = views.panel(images["change"], "Change", CHANGE, "signed", low=-most, high=most)
        if len(views.axes) > 1:
            base = views.panel(images["base"], "Change over the base", "Amplitude", "gray")
            change = [*base, replace(change[0], style=replace(change[0].style, over=True))]
        error = views.panel(images["error"], "One standard error", "Error (%)", "level")
        differences = [
            views.panel(images[stage], f"Monitor minus {name}", "Difference", "gray")
            for stage, name in (("before", "base"), ("after", "model"))
        ]
        extremes = {name: maps[name] for name in ("Largest fall", "Largest rise")}
        stages = {"Base": maps["before"], "Model": maps["after"]}
        sections = [
            Section("Summary", record.told, table=nrms_table(stages)),
            Section(
                "Change of velocity", "On the times of the base." + views.remark, [change, error]
            ),
            Section("Difference", "Before and after it is explained, on one scale.", differences),
            Section("Maps", "Of each trace.", views.maps(extremes, CHANGE, "signed"), aspect=0.6),
            Section("Wavelet", "Of the base.", [[self._wavelet(found)]], columns=1, aspect=0.3),
        ]
        title = f"Change of velocity from {self.base} to {self.monitor}"
        self.page(
            path, title, record, sections, explored, found.largest_at, found.unexplained_regions
        )

    def _cut_at(self, found: VelocityChange) -> "ChangeReport":
        frame = [*found.largest_at, self.views.frame[-1]]
        return replace(self, views=replace(self.views, frame=frame))

    def _wavelet(self, found: VelocityChange) -> Layer:
        wavelet, time = found.wavelet, self.views.axes[0]
        samples, step = np.ravel(wavelet.samples), wavelet.dt or time.d
        first = -step * (samples.size // 2) if wavelet.t0 is None else wavelet.t0
        return Layer(
            Style("graph", [time.title], "Amplitude"),
            samples,
            [first + step * np.arange(samples.size)],
        )
