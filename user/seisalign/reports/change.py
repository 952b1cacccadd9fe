"""The QC report of `sfvelchange`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisalign.change.anomalies import join_bodies
from seisalign.change.result import ChangeSummary
from seisalign.change.tile import ChangeFields
from seisalign.dsp.warping import apply_shift
from seisalign.formats.axis import described
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.plotting.layers import Layer, Style
from seisalign.reports.explorer import CHANGE, Explored, full_colour
from seisalign.reports.pages import Section
from seisalign.reports.record import Record
from seisalign.reports.report import Report
from seisalign.reports.views import Pieces, nrms_table
from seisalign.surveys.tiles import Tile, Window

ANOMALIES_TEXT = "The bodies of significant change, with the largest delay first."


class ChangeReport(Report):
    def collect(
        self, tile: Tile, found: ChangeFields, monitor: Array, base: Array, **others: Array
    ) -> tuple[Pieces, Explored]:
        """The `others` are further relative changes, by their titles."""
        estimated = np.where(found.uncertainty > 0, np.float32(100), np.nan)  # within any gate
        change, error = estimated * found.change, estimated * found.uncertainty
        images = {"base": base, "change": change, "error": error}
        images |= {"before": monitor - base, "after": found.residual}
        in_percent = {f"{title} (%)": estimated * values for title, values in others.items()}
        images |= in_percent
        maps = self.views.repeatability(before=(monitor, base), after=(monitor, found.synthetic))
        maps["Largest fall"], maps["Largest rise"] = (
            x.reduce(change, -1) for x in (np.fmin, np.fmax)
        )
        surveys = {"Base": base, "Monitor, before": monitor}
        surveys["Monitor, after"] = apply_shift(monitor, found.shift, dt=self.views.axes[0].d)
        overlays = {CHANGE: change, "Standard error (%)": error} | in_percent
        overlays |= self.in_time(self.views.axes[0].shift_label, found.shift)
        bodies = gaussian_mean(found.change, [1.0] * base.ndim)
        zones = _zones(found) if tile.core == tile.outer else []
        explored = self.explored(tile, found.largest_at, zones, surveys, overlays, bodies)
        return replace(self.views, frame=explored.start).cut(tile, images, maps), explored

    def write(
        self,
        path: str,
        record: Record,
        found: ChangeSummary,
        tiles: Sequence[tuple[Pieces, Explored]],
    ) -> None:
        pieces, explored = zip(*tiles, strict=True)
        views, zones = replace(self.views, frame=explored[0].start), found.unexplained_regions
        images, maps = views.joined(pieces)
        most = full_colour(*(np.concatenate(images[x], axis=None) for x in ("change", "error")))
        change = views.panel(images["change"], "Change", CHANGE, "softer", low=-most, high=most)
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
                "What changed",
                ANOMALIES_TEXT if found.anomalies else "No change is significant.",
                table=self._anomalies(found),
                first_zone=len(zones),
            ),
            Section(
                "Change of velocity",
                "On the samples of the base. Red is slower." + views.remark,
                [change, error],
            ),
            Section("Difference", "Before and after it is explained, on one scale.", differences),
            Section("Maps", "Of each trace.", views.maps(extremes, CHANGE, "softer"), aspect=0.6),
            Section("Wavelet", "Of the base.", [[self._wavelet(found)]], columns=1, aspect=0.3),
        ]
        if others := [name for name in images if name.endswith("(%)")]:
            errors = np.concatenate(images["error"], axis=None)
            most = max(full_colour(np.concatenate(images[x], axis=None), errors) for x in others)
            panels = [
                views.panel(
                    images[x], x.removesuffix(" (%)"), "Change (%)", "softer", low=-most, high=most
                )
                for x in others
            ]
            sections.insert(2, Section("Elastic changes", "Red is softer, or lower.", panels))
        title = f"Change of velocity from {self.base} to {self.monitor}"
        self.page(
            path, title, record, sections, explored, zones, [x.region for x in found.anomalies]
        )

    def _anomalies(self, found: ChangeSummary) -> list[list[str]]:
        factor, delay = self.views.shown(replace(self.views.axes[0].in_time, label="Summed delay"))
        rows = [
            [
                f"Anomaly {number}",
                described(self.views.axes[::-1], x.region),
                str(x.traces),
                f"{x.mean_change:+.1%}",
                f"{factor * x.delay:.4g} \u00b1 {float(f'{factor * x.delay_error:.2g}'):g}",
            ]
            for number, x in enumerate(found.anomalies, 1)
        ]
        return [["Outline", "Where", "Traces", "Mean change", delay], *rows] if rows else []

    def _wavelet(self, found: ChangeSummary) -> Layer:
        wavelet, time = found.wavelet, self.views.axes[0].in_time
        samples, step = np.ravel(wavelet.samples), wavelet.dt or time.d
        first = -step * (samples.size // 2) if wavelet.t0 is None else wavelet.t0
        return Layer(
            Style("graph", [time.title], "Amplitude"),
            samples,
            [first + step * np.arange(samples.size)],
        )


def _zones(fields: ChangeFields) -> list[Window]:
    """The largest bodies of a survey that is one tile, and its unexplained regions."""
    anomalies = join_bodies(fields.findings.bodies, dt=1.0)
    return [*(anomaly.region for anomaly in anomalies[:3]), *fields.unexplained_regions]
