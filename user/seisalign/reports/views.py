"""What a report shows of a survey: sections or slices, and maps, gathered from its tiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array, mean_square
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.matching.repeatability import nrms
from seisalign.plotting.layers import Layer, Style, cube_layer
from seisalign.reports import excerpts
from seisalign.surveys.sampling import sample_traces
from seisalign.surveys.tiles import Tile

Pieces = tuple[dict[str, list[excerpts.Piece]], dict[str, excerpts.Piece]]  # of images and of maps


@dataclass(frozen=True)
class Views:
    """`axes` are in the order of RSF, and `frame`, where a volume is cut, in that of NumPy."""

    axes: Sequence[Axis]
    frame: Sequence[int]

    @staticmethod
    def of(monitor: Volume, base: Volume) -> "Views":
        """Cut through the middle, and at the time where the surveys differ most."""
        samples = sample_traces(lambda some: [monitor.traces(some), base.traces(some)], base.shape)
        one, other = (x / (np.sqrt(mean_square(x)) or 1) for x in samples)
        axes = [
            replace(axis, label=axis.label or ("Time" if k == 1 else f"Axis {k}"))
            for k, axis in enumerate(monitor.header.axes[: len(base.shape)], 1)
        ]
        return Views(
            axes, [*(n // 2 for n in base.shape[:-1]), int(np.abs(one - other).mean(0).argmax())]
        )

    @property
    def shape(self) -> list[int]:
        return [axis.n for axis in reversed(self.axes)]

    @property
    def remark(self) -> str:
        return " Green lines show where the slices cut each other." * (len(self.axes) == 3)

    @staticmethod
    def repeatability(**pairs: tuple[Array, Array]) -> dict[str, Array]:
        """NRMS of each whole trace, and NaN where one of the two is dead."""

        def of_traces(a: Array, b: Array) -> Array:
            return np.where(a.any(-1) & b.any(-1), nrms(a, b), np.nan)

        return {name: by_slabs(of_traces, *pair) for name, pair in pairs.items()}

    @staticmethod
    def shown(axis: Axis) -> tuple[float, str]:
        """The factor that shows shifts along an axis, times in milliseconds, and their title."""
        factor, unit = (axis.milliseconds, "ms") if axis.seconds else (1.0, axis.unit)
        return factor, replace(axis, unit=unit).title

    def cut(self, tile: Tile, images: Mapping[str, Array], maps: Mapping[str, Array]) -> Pieces:
        slices, plan = self._excerpts()
        return (
            {name: [view.cut(tile, image) for view in slices] for name, image in images.items()},
            {name: plan.cut(tile, values[..., None]) for name, values in maps.items()},
        )

    def joined(self, tiles: Sequence[Pieces]) -> tuple[dict[str, list[Array]], dict[str, Array]]:
        slices, plan = self._excerpts()
        images = {
            name: [
                view.joined([tile[0][name][k] for tile in tiles]) for k, view in enumerate(slices)
            ]
            for name in tiles[0][0]
        }
        return images, {
            name: plan.joined([tile[1][name] for tile in tiles])[..., 0] for name in tiles[0][1]
        }

    def panel(
        self, parts: Sequence[Array], title: str, quantity: str, color: str, **more: Any
    ) -> list[Layer]:
        kind = ("graph", "image", "cube")[len(self.axes) - 1]
        style = Style(kind, [axis.title for axis in self.axes], quantity, color, title, **more)
        if kind != "cube":
            return [Layer(style, parts[0], self._coordinates())]
        frame = [axis.values[at] for axis, at in zip(self.axes, self.frame[::-1], strict=True)]
        return [cube_layer(replace(style, frame=frame), parts, self._coordinates())]

    def maps(self, maps: Mapping[str, Array], quantity: str, color: str) -> list[list[Layer]]:
        """Of one value for each trace: curves along a line, or images of a volume."""
        labels, places = [axis.title for axis in self.axes[1:]], self._coordinates()[1:]
        low = 0 if color == "level" else None
        if len(labels) == 1:
            style = Style("graph", labels, quantity, legend=list(maps) * (len(maps) > 1), low=low)
            return [[Layer(style, np.array(list(maps.values())), places)]]
        style = Style("image", labels, quantity, color, low=low, transposed=True)
        return [
            [Layer(replace(style, title=name), x, places)] for name, x in maps.items() if labels
        ]

    def _excerpts(self) -> tuple[list[excerpts.Excerpt], excerpts.Excerpt]:
        return excerpts.views(self.shape, self.frame), excerpts.Excerpt(
            excerpts.mesh([*self.shape[:-1], 1])
        )

    def _coordinates(self) -> list[Array]:
        indices = excerpts.mesh(self.shape)[::-1]
        return [axis.values[some] for axis, some in zip(self.axes, indices, strict=True)]


def nrms_table(maps: Mapping[str, Array]) -> list[list[str]]:
    rows = [["NRMS of the traces", "Median", "90th percentile"]]
    for name, values in maps.items():
        if np.isfinite(values).any():
            rows.append([name, *(f"{x:.2f}%" for x in np.nanpercentile(values, [50, 90]))])
    return rows
