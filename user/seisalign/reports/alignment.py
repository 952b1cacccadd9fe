"""The QC report of `sfregister` and `sfcyclicsearch`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from seisalign.displacement.vectors import Displacement
from seisalign.formats.axis import Axis
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, Style, cube_layer, histogram
from seisalign.refinement.spectra import spaced
from seisalign.refinement.wavelet import filtered
from seisalign.reports import excerpts
from seisalign.reports.record import Record
from seisalign.surveys import Tile
from seisalign.timelapse.register import Registration, similarity_after
from seisalign.timelapse.repeatability import nrms
from seisalign.timelapse.velocity import time_strain
from seisalign.warping import apply_displacement

if TYPE_CHECKING:
    from seisalign.reports.pages import Section

SHIFTS_TEXT = (
    "Shifts are positive where the monitor is later, or farther along. Where the similarity after "
    "alignment is low, the surveys do not match, and the shifts are in doubt."
)
STATICS_TEXT = "The part of the shift that holds for a whole trace, and not for its neighbours."


@dataclass(frozen=True)
class AlignmentReport:
    """`axes` are in the order of RSF, and `frame`, where a volume is cut, in that of NumPy."""

    axes: Sequence[Axis]
    frame: Sequence[int]
    sample_bytes = 40  # what a report adds to the memory of a tile

    @staticmethod
    def of(monitor: Volume, base: Volume) -> "AlignmentReport":
        """Cut through the middle, and at the time where the surveys differ most."""
        some = spaced(base.count, 200)
        change = np.abs(monitor.traces(some) - base.traces(some)).mean(axis=0)
        axes = [
            replace(axis, label=axis.label or ("Time" if k == 1 else f"Axis {k}"))
            for k, axis in enumerate(monitor.header.axes[: len(base.shape)], 1)
        ]
        return AlignmentReport(axes, [*(n // 2 for n in base.shape[:-1]), int(np.argmax(change))])

    @property
    def _shape(self) -> list[int]:
        return [axis.n for axis in reversed(self.axes)]

    def _excerpts(self, name: str) -> list[excerpts.Excerpt]:
        if name.startswith("map"):
            return [excerpts.Excerpt(excerpts.mesh([*self._shape[:-1], 1]))]
        return excerpts.views(self._shape, self.frame)

    def collect(
        self, tile: Tile, found: Registration | Displacement, monitor: Array, base: Array
    ) -> dict[str, list[excerpts.Piece]]:
        """A tile's part."""
        dt, pieces = abs(self.axes[0].d), {}

        def keep(name: str, array: Array) -> None:
            pieces[name] = [excerpt.cut(tile, array) for excerpt in self._excerpts(name)]

        if isinstance(found, Registration):
            aligned, period = found.registered, found.period / dt
            shifts, errors = found.shift[None], found.uncertainty[None]
            keep("map statics", found.statics[..., None])
        else:
            shifts, errors, period = found.vectors, np.asarray(found.uncertainty), found.period
            aligned = apply_displacement(monitor, shifts, spacing=[a.d for a in self.axes[::-1]])
        live = base.any(axis=-1) & monitor.any(axis=-1)
        keep("base", base)
        for stage, image in (("before", monitor), ("after", aligned)):
            keep(stage, image - base)
            keep(f"map {stage}", np.where(live, nrms(image, base), np.nan)[..., None])
        keep(
            "similarity",
            similarity_after(aligned, filtered(base, found.phase), period, self._shape),
        )
        keep("strain", 100 * time_strain(shifts[0], dt))
        for k, (shift, error) in enumerate(zip(shifts, errors, strict=True)):
            keep(f"shift {k}", shift)
            keep(f"error {k}", error)
        return pieces

    def write(
        self, path: str, title: str, record: Record, tiles: Sequence[Mapping[str, Any]]
    ) -> None:
        from seisalign.reports.pages import write_page

        write_page(path, title, record, self.sections(record, tiles))

    def sections(self, record: Record, tiles: Sequence[Mapping[str, Any]]) -> list["Section"]:
        from seisalign.reports.pages import Section

        parts = {
            name: [
                view.joined([tile[name][k] for tile in tiles])
                for k, view in enumerate(self._excerpts(name))
            ]
            for name in tiles[0]
        }
        before, after = (parts[f"map {stage}"][0][..., 0] for stage in ("before", "after"))
        differences = [
            self._panel(parts[stage], f"Monitor minus base, {stage}", "Difference", "gray")
            for stage in ("before", "after")
        ] + [self._panel(parts["base"], "Base", "Amplitude", "gray")]
        fields = self._fields(parts)
        shifts = fields[0][0]
        histograms = [
            histogram({"Before": before, "After": after}, "NRMS (%)"),
            histogram({"In the sections above": shifts.values}, shifts.style.quantity),
        ]
        cut = " Green lines show where the slices cut each other." * (len(self.axes) == 3)
        maps = self._maps({"Before": before, "After": after}, "NRMS (%)", "level")
        statics = parts.get("map statics", [np.zeros(1)])[0][..., 0]
        time = self.axes[0]
        factor, unit = (time.milliseconds, "ms") if time.seconds else (1.0, time.unit)
        quantity = replace(time, label="Static", unit=unit).title
        statics_maps = self._maps({"Statics": factor * statics}, quantity, "signed")
        return [
            Section("Summary", record.told, table=_summary(before, after)),
            Section("Shifts", SHIFTS_TEXT + cut, fields),
            Section("Difference", "Before and after alignment, on one scale.", differences),
            Section("Statics", STATICS_TEXT, statics_maps if statics.any() else [], aspect=0.5),
            Section("Repeatability", "NRMS of each whole trace.", maps),
            Section("Histograms", "", histograms, aspect=0.55),
        ]

    def _fields(self, parts: Mapping[str, Sequence[Array]]) -> list[list[Layer]]:
        panels = []
        for k, axis in enumerate(self.axes[: sum(name.startswith("shift") for name in parts)]):
            factor, unit = (axis.milliseconds, "ms") if axis.seconds else (1.0, axis.unit)
            shift, error = ([factor * x for x in parts[f"{key} {k}"]] for key in ("shift", "error"))
            quantity = replace(axis, label=f"{axis.label} shift", unit=unit).title
            # The largest shifts are what a survey is shot for, so the scale must not clip them.
            most = float(np.percentile(np.abs(np.concatenate(shift, axis=None)), 99.9)) or 1.0
            title = f"{axis.label} shift"
            panels.append(self._panel(shift, title, quantity, "signed", low=-most, high=most))
            # Silent zones have errors hundreds of times those of the rest.
            quantity = replace(axis, label=f"{axis.label} error", unit=unit).title
            panels.append(
                self._panel(error, "One standard error", quantity, "level", logarithmic=True)
            )
        similarity = parts["similarity"], "Similarity after alignment", "Similarity", "heat"
        panels.append(self._panel(*similarity, low=0, high=1))
        panels.append(self._panel(parts["strain"], "Time strain", "Strain (%)", "signed"))
        return panels

    def _coordinates(self) -> list[Array]:
        indices = excerpts.mesh(self._shape)[::-1]
        return [axis.values[some] for axis, some in zip(self.axes, indices, strict=True)]

    def _panel(
        self, parts: Sequence[Array], title: str, quantity: str, color: str, **more: Any
    ) -> list[Layer]:
        kind = ("graph", "image", "cube")[len(self.axes) - 1]
        style = Style(kind, [axis.title for axis in self.axes], quantity, color, title, **more)
        if kind != "cube":
            return [Layer(style, parts[0], self._coordinates())]
        frame = [axis.values[at] for axis, at in zip(self.axes, self.frame[::-1], strict=True)]
        return [cube_layer(replace(style, frame=frame), parts, self._coordinates())]

    def _maps(self, maps: Mapping[str, Array], quantity: str, color: str) -> list[list[Layer]]:
        return map_panels(maps, quantity, color, self.axes[1:], self._coordinates()[1:])


def map_panels(
    maps: Mapping[str, Array],
    quantity: str,
    color: str,
    axes: Sequence[Axis],
    places: Sequence[Array],
) -> list[list[Layer]]:
    """Of one value for each trace: curves along a line, or images of a volume."""
    labels, low = [axis.title for axis in axes], 0 if color == "level" else None
    if len(axes) == 1:
        style = Style("graph", labels, quantity, legend=list(maps) * (len(maps) > 1), low=low)
        return [[Layer(style, np.array(list(maps.values())), places)]]
    style = Style("image", labels, quantity, color, low=low, transposed=True)
    return [[Layer(replace(style, title=name), x, places)] for name, x in maps.items() if axes]


def _summary(before: Array, after: Array) -> list[list[str]]:
    rows = [["NRMS of the traces", "Before", "After"]]
    if np.isfinite(before).any():
        for name, level in (("Median", 50), ("90th percentile", 90)):
            rows.append([name, *(f"{np.nanpercentile(x, level):.2f}%" for x in (before, after))])
    return rows
