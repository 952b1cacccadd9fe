"""The QC reports of `sfregister`, `sfcyclicsearch` and `sfvintages`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.displacement.vectors import Displacement
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, histogram
from seisalign.refinement.wavelet import filtered
from seisalign.reports.record import Record
from seisalign.reports.views import Pieces, Views, nrms_table
from seisalign.surveys import Tile
from seisalign.timelapse.register import Registration, similarity_after
from seisalign.timelapse.velocity import time_strain
from seisalign.warping import apply_displacement

SHIFTS_TEXT = (
    "Shifts are positive where the monitor is later, or farther along. Where the similarity after "
    "alignment is low, the surveys do not match, and the shifts are in doubt."
)
STATICS_TEXT = "The part of the shift that holds for a whole trace, and not for its neighbours."
SIMILARITY = "Similarity", "heat"

Images = Mapping[str, Sequence[Array]]


@dataclass(frozen=True)
class AlignmentReport:
    views: Views
    sample_bytes = 40  # what a report adds to the memory of a tile

    @staticmethod
    def of(monitor: Volume, base: Volume) -> "AlignmentReport":
        return AlignmentReport(Views.of(monitor, base))

    def collect(
        self, tile: Tile, found: Registration | Displacement, monitor: Array, base: Array
    ) -> Pieces:
        """A tile's part."""
        axes, maps = self.views.axes, {}
        dt = abs(axes[0].d)
        if isinstance(found, Registration):
            aligned, period, maps = found.registered, found.period / dt, {"statics": found.statics}
            shifts, errors = found.shift[None], found.uncertainty[None]
        else:
            shifts, errors, period = found.vectors, np.asarray(found.uncertainty), found.period
            aligned = apply_displacement(monitor, shifts, spacing=[axis.d for axis in axes[::-1]])
        images = {
            "similarity": similarity_after(
                aligned, filtered(base, found.phase), period, self.views.shape
            ),
            "base": base,
            "before": monitor - base,
            "after": aligned - base,
            "strain": 100 * time_strain(shifts[0], dt),
        }
        for k, (shift, error) in enumerate(zip(shifts, errors, strict=True)):
            images |= {f"shift {k}": shift, f"error {k}": error}
        maps |= self.views.repeatability(before=(monitor, base), after=(aligned, base))
        return self.views.cut(tile, images, maps)

    def write(self, path: str, title: str, record: Record, tiles: Sequence[Pieces]) -> None:
        from seisalign.reports.pages import Section, write_page

        views = self.views
        images, maps = views.joined(tiles)
        fields = []
        for k, axis in enumerate(views.axes[: sum(name.startswith("shift") for name in images)]):
            fields += shift_panels(views, [images], [f"{axis.label} shift"], k)
            factor, quantity = views.shown(replace(axis, label=f"{axis.label} error"))
            errors = [factor * x for x in images[f"error {k}"]]
            # Silent zones have errors hundreds of times those of the rest.
            fields.append(
                views.panel(errors, "One standard error", quantity, "level", logarithmic=True)
            )
        fields.append(
            views.panel(
                images["similarity"], "Similarity after alignment", *SIMILARITY, low=0, high=1
            )
        )
        fields.append(views.panel(images["strain"], "Time strain", "Strain (%)", "signed"))
        stages = {stage.title(): maps[stage] for stage in ("before", "after")}
        differences = [
            views.panel(images[stage], f"Monitor minus base, {stage}", "Difference", "gray")
            for stage in ("before", "after")
        ]
        differences.append(views.panel(images["base"], "Base", "Amplitude", "gray"))
        factor, quantity = views.shown(replace(views.axes[0], label="Static"))
        statics = maps.get("statics", np.zeros(1))
        statics_maps = (
            views.maps({"Statics": factor * statics}, quantity, "signed") if statics.any() else []
        )
        histograms = [
            histogram(stages, "NRMS (%)"),
            histogram({"In the sections above": fields[0][0].values}, fields[0][0].style.quantity),
        ]
        sections = [
            Section("Summary", record.told, table=nrms_table(stages)),
            Section("Shifts", SHIFTS_TEXT + views.remark, fields),
            Section("Difference", "Before and after alignment, on one scale.", differences),
            Section("Statics", STATICS_TEXT, statics_maps, aspect=0.6),
            Section(
                "Repeatability",
                "NRMS of each whole trace.",
                views.maps(stages, "NRMS (%)", "level"),
                aspect=0.6,
            ),
            Section("Histograms", "", histograms, aspect=0.55),
        ]
        write_page(path, title, record, sections)


@dataclass(frozen=True)
class SeriesReport:
    """Of the monitors with these `names`."""

    views: Views
    names: Sequence[str]
    sample_bytes = AlignmentReport.sample_bytes

    def collect(
        self, tile: Tile, series: Sequence[Registration], base: Array, *monitors: Array
    ) -> list[Pieces]:
        one = AlignmentReport(self.views)
        return [
            one.collect(tile, found, x, base) for found, x in zip(series, monitors, strict=True)
        ]

    def write(
        self, path: str, title: str, record: Record, tiles: Sequence[Sequence[Pieces]]
    ) -> None:
        from seisalign.reports.pages import Section, write_page

        views, names = self.views, self.names
        images, maps = zip(*map(views.joined, zip(*tiles, strict=True)), strict=True)
        named = list(zip(names, images, maps, strict=True))
        stages = {
            f"{name}, {stage}": own[stage]
            for name, _, own in named
            for stage in ("before", "after")
        }
        similarities = [
            views.panel(own["similarity"], name, *SIMILARITY, low=0, high=1)
            for name, own, _ in named
        ]
        differences = [
            views.panel(own["after"], name, "Difference", "gray") for name, own, _ in named
        ]
        columns = 3 if len(names) > 2 and len(views.axes) < 3 else 2
        sections = [
            Section("Summary", record.told, table=nrms_table(stages)),
            Section(
                "Shifts", SHIFTS_TEXT + views.remark, shift_panels(views, images, names, 0), columns
            ),
            Section("Similarity after alignment", "", similarities, columns),
            Section(
                "Difference",
                "Each registered monitor minus the base, on one scale.",
                differences,
                columns,
            ),
        ]
        write_page(path, title, record, sections)


def shift_panels(
    views: Views, series: Sequence[Images], titles: Sequence[str], component: int
) -> list[list[Layer]]:
    """On one scale, which must not clip the largest shifts: they are what a survey is shot for."""
    axis = views.axes[component]
    factor, quantity = views.shown(replace(axis, label=f"{axis.label} shift"))
    shifts = [[factor * x for x in images[f"shift {component}"]] for images in series]
    most = (
        max(float(np.percentile(np.abs(np.concatenate(x, axis=None)), 99.9)) for x in shifts) or 1.0
    )
    return [
        views.panel(parts, title, quantity, "signed", low=-most, high=most)
        for parts, title in zip(shifts, titles, strict=True)
    ]
