"""The QC report of `sfvelchange`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.anomalies import join_bodies
from seisalign.change.result import ChangeSummary
from seisalign.change.tile import ChangeFields
from seisalign.dsp.warping import apply_shift
from seisalign.formats.axis import described
from seisalign.formats.quantities import AMPLITUDE, DIFFERENCE, VELOCITY_CHANGE, Quantity
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.plotting.layers import Layer, Style
from seisalign.reports.explorer import Explored, full_colour
from seisalign.reports.pages import Section
from seisalign.reports.record import Record
from seisalign.reports.report import Report, flickering, laid_over
from seisalign.reports.views import Pieces, Views, nrms_table
from seisalign.surveys.tiles import Tile, Window

ANOMALIES_TEXT = "The bodies of significant change, with the largest delay first."


@dataclass(frozen=True)
class ChangeReport(Report):
    """It also shows any `others`, which are further relative changes."""

    others: Sequence[Quantity] = ()

    def collect(
        self, tile: Tile, found: ChangeFields, monitor: Array, base: Array, *others: Array
    ) -> tuple[Pieces, Explored]:
        changes = {VELOCITY_CHANGE: found.change, VELOCITY_CHANGE.error: found.uncertainty}
        changes |= dict(zip(self.others, others, strict=True))
        is_estimated = found.uncertainty > 0  # within any gate
        overlays = laid_over({key: np.where(is_estimated, x, np.nan) for key, x in changes.items()})
        images = {overlay.quantity.name: values for overlay, values in overlays.items()}
        images |= {"base": base, "before": monitor - base, "after": found.residual}
        overlays |= laid_over({self.shift: found.shift})

        change = images[VELOCITY_CHANGE.name]
        maps = self.views.repeatability(before=(monitor, base), after=(monitor, found.synthetic))
        maps["Largest fall"], maps["Largest rise"] = (
            x.reduce(change, -1) for x in (np.fmin, np.fmax)
        )
        surveys = {"Base": base, "Monitor, before": monitor}
        surveys["Monitor, after"] = apply_shift(monitor, found.shift, dt=self.views.axes[0].d)
        bodies = gaussian_mean(found.change, [1.0] * base.ndim)
        zones = _zones(found) if tile.core == tile.outer else []
        explored = self.explored(
            tile, found.largest_at, zones, flickering(surveys), overlays, bodies
        )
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
        (change,) = _change_panels(views, images, [VELOCITY_CHANGE])
        if len(views.axes) > 1:
            base = views.panel(images["base"], "Change over the base", AMPLITUDE)
            change = [*base, replace(change[0], style=replace(change[0].style, over=True))]
        errors = images[VELOCITY_CHANGE.error.name]
        error = views.panel(errors, "One standard error", VELOCITY_CHANGE.error)
        differences = [
            views.panel(images[stage], f"Monitor minus {name}", DIFFERENCE)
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
            Section("Maps", "Of each trace.", views.maps(extremes, VELOCITY_CHANGE), aspect=0.6),
            Section("Wavelet", "Of the base.", [[self._wavelet(found)]], columns=1, aspect=0.3),
        ]
        if self.others:
            panels = _change_panels(views, images, self.others)
            sections.insert(2, Section("Elastic changes", "Red is softer, or lower.", panels))
        title = f"Change of velocity from {self.base} to {self.monitor}"
        self.page(
            path, title, record, sections, explored, zones, [x.region for x in found.anomalies]
        )

    def _anomalies(self, found: ChangeSummary) -> list[list[str]]:
        delay = Quantity("Summed delay", unit=self.views.axes[0].in_time.unit)
        factor = delay.factor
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
        return [["Outline", "Where", "Traces", "Mean change", delay.title], *rows] if rows else []

    def _wavelet(self, found: ChangeSummary) -> Layer:
        wavelet, time = found.wavelet, self.views.axes[0].in_time
        samples, step = np.ravel(wavelet.samples), wavelet.dt or time.d
        first = -step * (samples.size // 2) if wavelet.t0 is None else wavelet.t0
        return Layer(
            Style("graph", [time.title], "Amplitude"),
            samples,
            [first + step * np.arange(samples.size)],
        )


def _change_panels(
    views: Views, images: Mapping[str, Sequence[Array]], changes: Sequence[Quantity]
) -> list[list[Layer]]:
    """Return a panel for each relative change, all on one scale."""
    errors = np.concatenate(images[VELOCITY_CHANGE.error.name], axis=None)
    most = max(full_colour(np.concatenate(images[x.name], axis=None), errors) for x in changes)
    shared = changes[0] if len(changes) == 1 else replace(changes[0], name="Change")
    return [views.panel(images[x.name], x.name, shared, low=-most, high=most) for x in changes]


def _zones(fields: ChangeFields) -> list[Window]:
    """The largest bodies of a survey that is one tile, and its unexplained regions."""
    anomalies = join_bodies(fields.findings.bodies, dt=1.0)
    return [*(anomaly.region for anomaly in anomalies[:3]), *fields.unexplained_regions]
