"""The QC report of `sfregister` and `sfcyclicsearch`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisalign.formats.header import Axis
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, Style, cube_layer
from seisalign.program.job import Job
from seisalign.program.reports import histogram, parameter_table, told
from seisalign.refinement.spectra import spaced
from seisalign.tiling import excerpts
from seisalign.tiling.plan import Tile
from seisalign.timelapse.repeatability import nrms
from seisalign.timelapse.velocity import time_strain

REPORT_BYTES = 24  # for each sample of a tile


@dataclass(frozen=True)
class SurveyReport:
    """`axes` are in the order of RSF, and `frame`, where a volume is cut, in that of NumPy."""

    axes: Sequence[Axis]
    frame: Sequence[int]

    @staticmethod
    def of(monitor: Volume, base: Volume) -> "SurveyReport":
        """Cut through the middle, and at the time where the surveys differ most."""
        some = spaced(base.count, 200)
        change = np.abs(monitor.traces(some) - base.traces(some)).mean(axis=0)
        axes = [
            replace(axis, label=axis.label or ("Time" if k == 1 else f"Axis {k}"))
            for k, axis in enumerate(monitor.header.axes[: len(base.shape)], 1)
        ]
        return SurveyReport(axes, [*(n // 2 for n in base.shape[:-1]), int(np.argmax(change))])

    @property
    def _shape(self) -> list[int]:
        return [axis.n for axis in reversed(self.axes)]

    def _excerpts(self, name: str) -> list[excerpts.Excerpt]:
        if name.startswith("nrms"):
            return [excerpts.Excerpt(excerpts.mesh([*self._shape[:-1], 1]))]
        return excerpts.views(self._shape, self.frame)

    def collect(
        self, tile: Tile, images: Sequence[Array], shifts: Array, errors: Array
    ) -> dict[str, list[excerpts.Piece]]:
        """A tile's part. `images` are the base, the monitor and the aligned monitor."""
        base, *monitors = images
        pieces = {}

        def keep(name: str, array: Array) -> None:
            pieces[name] = [excerpt.cut(tile, array) for excerpt in self._excerpts(name)]

        live = base.any(axis=-1) & monitors[0].any(axis=-1)
        keep("base", base)
        for stage, monitor in zip(("before", "after"), monitors, strict=True):
            keep(stage, monitor - base)
            keep(f"nrms {stage}", np.where(live, nrms(monitor, base), np.nan)[..., None])
        keep("strain", 100 * time_strain(shifts[0], abs(self.axes[0].d)))
        for k, (shift, error) in enumerate(zip(shifts, errors, strict=True)):
            keep(f"shift {k}", shift)
            keep(f"error {k}", error)
        return pieces

    def write(
        self,
        job: Job,
        path: str,
        title: str,
        tiles: Sequence[Mapping[str, Any]],
        chosen: Mapping[str, str],
    ) -> None:
        from seisalign.plotting.pages import Section, write_page

        parts = {
            name: [
                view.joined([tile[name][k] for tile in tiles])
                for k, view in enumerate(self._excerpts(name))
            ]
            for name in tiles[0]
        }
        before, after = (parts[f"nrms {stage}"][0][..., 0] for stage in ("before", "after"))
        differences = [
            self._panel(parts[stage], f"Monitor minus base, {stage}", "Difference", "gray")
            for stage in ("before", "after")
        ]
        fields = self._fields(parts)
        shifts = fields[0][0]
        histograms = [
            histogram({"Before": before, "After": after}, "NRMS (%)"),
            histogram({"In the sections above": shifts.values}, shifts.style.quantity),
        ]
        cut = " Green lines show where the slices cut each other." * (len(self.axes) == 3)
        sections = [
            Section("Summary", told(job), table=_summary(before, after)),
            Section("Difference", "Before and after alignment, on one scale." + cut, differences),
            Section("Shifts", "Positive where the monitor is later, or farther along.", fields),
            Section("Repeatability", "NRMS of each whole trace.", self._maps(before, after)),
            Section("Histograms", "", histograms, aspect=0.55),
            Section("Parameters", table=parameter_table(job, chosen)),
        ]
        write_page(path, title, job.warnings, [s for s in sections if s.panels or s.table])

    def _fields(self, parts: Mapping[str, Sequence[Array]]) -> list[list[Layer]]:
        panels = []
        for k, axis in enumerate(self.axes[: sum(name.startswith("shift") for name in parts)]):
            factor, unit = (axis.milliseconds, "ms") if axis.seconds else (1.0, axis.unit)
            shift, error = ([factor * x for x in parts[f"{key} {k}"]] for key in ("shift", "error"))
            quantity = replace(axis, label=f"{axis.label} shift", unit=unit).title
            panels.append(self._panel(shift, f"{axis.label} shift", quantity, "signed"))
            # Silent zones have errors hundreds of times those of the rest.
            quantity = replace(axis, label=f"{axis.label} error", unit=unit).title
            layer = self._panel(error, "One standard error", quantity, "level")[0]
            panels.append([replace(layer, style=replace(layer.style, logarithmic=True))])
        panels.append(self._panel(parts["strain"], "Time strain", "Strain (%)", "signed"))
        return [*panels, self._panel(parts["base"], "Base", "Amplitude", "gray")]

    def _coordinates(self) -> list[Array]:
        indices = excerpts.mesh(self._shape)[::-1]
        return [axis.values[some] for axis, some in zip(self.axes, indices, strict=True)]

    def _panel(self, parts: Sequence[Array], title: str, quantity: str, color: str) -> list[Layer]:
        kind = ("graph", "image", "cube")[len(self.axes) - 1]
        style = Style(kind, [axis.title for axis in self.axes], quantity, color, title)
        if kind != "cube":
            return [Layer(style, parts[0], self._coordinates())]
        frame = [axis.values[at] for axis, at in zip(self.axes, self.frame[::-1], strict=True)]
        return [cube_layer(replace(style, frame=frame), parts, self._coordinates())]

    def _maps(self, before: Array, after: Array) -> list[list[Layer]]:
        labels, places = [axis.title for axis in self.axes[1:]], self._coordinates()[1:]
        if before.ndim == 1:
            style = Style("graph", labels, "NRMS (%)", legend=["Before", "After"], low=0)
            return [[Layer(style, np.array([before, after]), places)]]
        style = Style("image", labels, "NRMS (%)", "level", low=0, transposed=True)
        stages = {"Before": before, "After": after} if before.ndim else {}
        return [[Layer(replace(style, title=name), x, places)] for name, x in stages.items()]


def _summary(before: Array, after: Array) -> list[list[str]]:
    rows = [["NRMS of the traces", "Before", "After"]]
    if np.isfinite(before).any():
        for name, level in (("Median", 50), ("90th percentile", 90)):
            rows.append([name, *(f"{np.nanpercentile(x, level):.2f}%" for x in (before, after))])
    return rows
