"""The QC reports of `sfregister`, `sfcyclicsearch` and `sfvintages`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.dsp.phase import rotate_phase
from seisalign.dsp.warping import apply_displacement
from seisalign.formats.axis import Axis
from seisalign.formats.quantities import AMPLITUDE, DIFFERENCE, NRMS, STATIC, TIME_STRAIN, Quantity
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.plotting.layers import Layer, histogram
from seisalign.reports.explorer import Explored, Overlay, full_colour
from seisalign.reports.pages import Section
from seisalign.reports.record import Record
from seisalign.reports.report import Report, flickering, laid_over
from seisalign.reports.views import Pieces, Views, nrms_table
from seisalign.shifts.registration import Registration, RegistrationSummary, similarity_after
from seisalign.shifts.vectors import DisplacementSummary, TileVectors
from seisalign.similarity.velocity import time_strain
from seisalign.surveys.tiles import Tile, Window

SHIFTS_TEXT = (
    "Shifts are positive where the monitor is later, or farther along. Where the similarity after "
    "alignment is low, the surveys do not match, and the shifts are in doubt."
)
STATICS_TEXT = "The part of the shift that holds for a whole trace, and not for its neighbours."
SERIES_TEXT = "Each registered monitor minus the base, on one scale."
MORE_TEXT = " With pictures=y, this page also shows the similarity, the differences and the NRMS."
SIMILARITY = Quantity("Similarity", "heat")

Images = Mapping[str, Sequence[Array]]
Maps = Mapping[str, Array]


class AlignmentReport(Report):
    def collect(
        self, tile: Tile, found: Registration | TileVectors, monitor: Array, base: Array
    ) -> tuple[Pieces, Explored]:
        pieces, aligned, fields = self.fields(tile, found, monitor, base)
        images = flickering({"Base": base, "Monitor, before": monitor, "Monitor, after": aligned})
        largest, zones = fields[self.shift] * (base != 0), found.unmatched_regions
        overlays = laid_over(fields)
        return pieces, self.explored(tile, found.largest_at, zones, images, overlays, largest)

    def fields(
        self, tile: Tile, found: Registration | TileVectors, monitor: Array, base: Array
    ) -> tuple[Pieces, Array, dict[Quantity, Array]]:
        """The parts of the pictures, the aligned monitor, and the fields for the viewer."""
        axes, maps = self.views.axes, {}
        dt = abs(axes[0].d)
        if isinstance(found, Registration):
            aligned, period, maps = found.registered, found.period / dt, {"statics": found.statics}
            shifts, errors = found.shift[None], found.uncertainty[None]
        else:
            shifts, errors, period = found.vectors, np.asarray(found.uncertainty), found.period
            aligned = apply_displacement(monitor, shifts, spacing=[axis.d for axis in axes[::-1]])
        strain, images = by_slabs(lambda x: time_strain(x, dt), shifts[0]), {}
        if self.pictures:
            images["strain"] = TIME_STRAIN.factor * strain
            turned = rotate_phase(base, found.phase)
            images["similarity"] = similarity_after(aligned, turned, period, self.views.shape)
            images |= {"base": base, "before": monitor - base, "after": aligned - base}
            for k, (shift, error) in enumerate(zip(shifts, errors, strict=True)):
                images |= {f"shift {k}": shift, f"error {k}": error}
        maps |= self.views.repeatability(before=(monitor, base), after=(aligned, base))
        fields = {self.shift: shifts[0], self.shift.error: errors[0], TIME_STRAIN: strain}
        fields |= dict(zip(map(shift_along, axes[1:]), shifts[1:], strict=False))
        return self.views.cut(tile, images, maps), aligned, fields

    def write(
        self,
        path: str,
        record: Record,
        found: RegistrationSummary | DisplacementSummary,
        tiles: Sequence[tuple[Pieces, Explored]],
    ) -> None:
        pieces, explored = zip(*tiles, strict=True)
        images, maps = self.views.joined(pieces)
        stages = {stage.title(): maps[stage] for stage in ("before", "after")}
        sections = [_summary(record, stages, self.pictures)]
        sections += self._drawn(images, maps, stages) if self.pictures else []
        title = f"Registration of {self.monitor} to {self.base}"
        if isinstance(found, DisplacementSummary):
            title = f"Displacement of {self.monitor} from {self.base}"
        self.page(path, title, record, sections, explored, found.unmatched_regions)

    def _drawn(self, images: Images, maps: Maps, stages: Maps) -> list[Section]:
        views = self.views
        fields: list[list[Layer]] = []
        for k, axis in enumerate(views.axes[: sum(name.startswith("shift") for name in images)]):
            fields += shift_panels(views, [images], [f"{axis.label} shift"], k)
            error = Quantity(f"{axis.label} error", "level", axis.unit)
            errors = [error.factor * x for x in images[f"error {k}"]]
            # Silent zones have errors hundreds of times those of the rest.
            fields.append(views.panel(errors, "One standard error", error, logarithmic=True))
        title = "Similarity after alignment"
        fields.append(views.panel(images["similarity"], title, SIMILARITY, low=0, high=1))
        fields.append(views.panel(images["strain"], "Time strain", TIME_STRAIN))
        differences = [
            views.panel(images[stage], f"Monitor minus base, {stage}", DIFFERENCE)
            for stage in ("before", "after")
        ]
        differences.append(views.panel(images["base"], "Base", AMPLITUDE))
        static, statics = STATIC.in_unit(self.shift.unit), maps.get("statics", np.zeros(1))
        statics_maps = []
        if statics.any():
            statics_maps = views.maps({"Statics": static.factor * statics}, static)
        histograms = [
            histogram(stages, NRMS.title),
            histogram({"In the sections above": fields[0][0].values}, fields[0][0].style.quantity),
        ]
        return [
            Section("Shifts", SHIFTS_TEXT + views.remark, fields),
            Section("Difference", "Before and after alignment, on one scale.", differences),
            Section("Statics", STATICS_TEXT, statics_maps, aspect=0.6),
            Section(
                "Repeatability",
                "NRMS of each whole trace.",
                views.maps(stages, NRMS),
                aspect=0.6,
            ),
            Section("Histograms", "", histograms, aspect=0.55),
        ]


@dataclass(frozen=True)
class SeriesReport(Report):
    """Of the monitors with these `names`. The viewer opens where the last has changed most."""

    names: Sequence[str] = ()

    def collect(
        self, tile: Tile, series: Sequence[Registration], base: Array, *monitors: Array
    ) -> tuple[list[Pieces], Explored]:
        one, parts = AlignmentReport(self.views, self.monitor, self.base, self.pictures), []
        images = flickering({"Base": base})
        overlays: dict[Overlay, Array] = {}
        for name, found, monitor in zip(self.names, series, monitors, strict=True):
            pieces, aligned, fields = one.fields(tile, found, monitor, base)
            parts.append(pieces)
            images |= flickering({"before": monitor, "after": aligned}, name)
            overlays |= laid_over({x: fields[x] for x in (self.shift, self.shift.error)}, name)
        last, zones = series[-1], _zones(series)
        return parts, self.explored(
            tile, last.largest_at, zones, images, overlays, last.shift * (base != 0)
        )

    def write(
        self,
        path: str,
        record: Record,
        series: Sequence[RegistrationSummary],
        tiles: Sequence[tuple[Sequence[Pieces], Explored]],
    ) -> None:
        pieces, explored = zip(*tiles, strict=True)
        images, maps = zip(*map(self.views.joined, zip(*pieces, strict=True)), strict=True)
        stages = {
            f"{name}, {stage}": own[stage]
            for name, own in zip(self.names, maps, strict=True)
            for stage in ("before", "after")
        }
        sections = [_summary(record, stages, self.pictures)]
        sections += self._drawn(images) if self.pictures else []
        title = f"Registration of a series to {self.base}"
        self.page(path, title, record, sections, explored, _zones(series))

    def _drawn(self, images: Sequence[Images]) -> list[Section]:
        views, named = self.views, list(zip(self.names, images, strict=True))
        shifts = shift_panels(views, images, self.names, 0)
        alike = [views.panel(x["similarity"], name, SIMILARITY, low=0, high=1) for name, x in named]
        left = [views.panel(x["after"], name, DIFFERENCE) for name, x in named]
        columns = 3 if len(named) > 2 and len(views.axes) < 3 else 2
        return [
            Section("Shifts", SHIFTS_TEXT + views.remark, shifts, columns),
            Section("Similarity after alignment", "", alike, columns),
            Section("Difference", SERIES_TEXT, left, columns),
        ]


def _summary(record: Record, stages: Maps, pictures: bool) -> Section:
    return Section("Summary", record.told + MORE_TEXT * (not pictures), table=nrms_table(stages))


def _zones(series: Sequence[RegistrationSummary]) -> list[Window]:
    """The largest of each monitor, from the newest."""
    return [zone for found in reversed(series) for zone in found.unmatched_regions[:1]]


def shift_along(axis: Axis) -> Quantity:
    return Quantity(f"{axis.label} shift", "signed", axis.unit)


def shift_panels(
    views: Views, series: Sequence[Images], titles: Sequence[str], component: int
) -> list[list[Layer]]:
    """On one scale, which must not clip the largest shifts: they are what a survey is shot for."""
    quantity = shift_along(views.axes[component])
    shifts = [[quantity.factor * x for x in images[f"shift {component}"]] for images in series]
    errors = quantity.factor * np.concatenate(series[0][f"error {component}"], axis=None)
    most = max(full_colour(np.concatenate(x, axis=None), errors) for x in shifts)
    return [
        views.panel(parts, title, quantity, low=-most, high=most)
        for parts, title in zip(shifts, titles, strict=True)
    ]
