"""What a report shows of a survey: sections or slices, and maps, gathered from its tiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import hypot
from typing import Any

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.formats.coordinates import stated_grid
from seisalign.formats.header import Header
from seisalign.formats.quantities import Quantity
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
    """`axes` are in the order of RSF, and `frame`, where a volume is cut, in that of NumPy.

    `bin_aspect` is the distance from one trace to the next along axis 3, over that along axis 2.
    """

    axes: Sequence[Axis]
    frame: Sequence[int]
    bin_aspect: float = 1.0

    @staticmethod
    def of(monitor: Volume, base: Volume) -> "Views":
        """Cut through the middle, and at the time where the surveys differ most."""
        samples = sample_traces(lambda some: [monitor.traces(some), base.traces(some)], base.shape)
        one, other = (x / (np.sqrt(mean_square(x)) or 1) for x in samples)
        axes = [
            replace(axis, label=axis.label or ("Time" if k == 1 else f"Axis {k}"))
            for k, axis in enumerate(monitor.header.axes[: len(base.shape)], 1)
        ]
        frame = [*(n // 2 for n in base.shape[:-1]), int(np.abs(one - other).mean(0).argmax())]
        return Views(axes, frame, _bin_aspect(base.header))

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
        self, parts: Sequence[Array], title: str, quantity: Quantity, **more: Any
    ) -> list[Layer]:
        """Of the slices of a field, in the unit in which it is shown."""
        kind = ("graph", "image", "cube")[len(self.axes) - 1]
        labels = [axis.title for axis in self.axes]
        style = Style(kind, labels, quantity.title, quantity.color, title, **more)
        if kind != "cube":
            return [Layer(style, parts[0], self._coordinates())]
        frame = [axis.values[at] for axis, at in zip(self.axes, self.frame[::-1], strict=True)]
        return [cube_layer(replace(style, frame=frame), parts, self._coordinates())]

    def maps(self, maps: Mapping[str, Array], quantity: Quantity) -> list[list[Layer]]:
        """Of one value for each trace, as it is shown: curves along a line, or maps of a volume."""
        labels, places = [axis.title for axis in self.axes[1:]], self._coordinates()[1:]
        low = 0 if quantity.color == "level" else None
        if not labels:
            return []
        if len(labels) == 1:
            legend = list(maps) if len(maps) > 1 else []
            style = Style("graph", labels, quantity.title, legend=legend, low=low)
            return [[Layer(style, np.array(list(maps.values())), places)]]
        style = Style(
            kind="image",
            labels=labels,
            quantity=quantity.title,
            color=quantity.color,
            low=low,
            transposed=True,
            aspect=self.bin_aspect * abs(self.axes[1].d / (self.axes[2].d or 1)) or None,
        )
        return [[Layer(replace(style, title=name), x, places)] for name, x in maps.items()]

    def _excerpts(self) -> tuple[list[excerpts.Excerpt], excerpts.Excerpt]:
        return excerpts.views(self.shape, self.frame), excerpts.Excerpt(
            excerpts.mesh([*self.shape[:-1], 1])
        )

    def _coordinates(self) -> list[Array]:
        indices = excerpts.mesh(self.shape)[::-1]
        return [axis.values[some] for axis, some in zip(self.axes, indices, strict=True)]


def _bin_aspect(header: Header) -> float:
    """By the coordinates or the axes of a volume. Without either, bins are taken to be square."""
    if len(header.shape) != 3:
        return 1.0
    along, across = header.axis(3), header.axis(2)
    sides = [abs(along.d) * (along.metres or 0), abs(across.d) * (across.metres or 0)]
    if grid := stated_grid(header):
        sides = [hypot(float(grid[f"dx{k}"]), float(grid[f"dy{k}"])) for k in (3, 2)]
    return sides[0] / sides[1] if all(sides) else 1.0


def nrms_table(maps: Mapping[str, Array]) -> list[list[str]]:
    rows = [["NRMS of the traces", "Median", "90th percentile"]]
    for name, values in maps.items():
        if np.isfinite(values).any():
            rows.append([name, *(f"{x:.2f}%" for x in np.nanpercentile(values, [50, 90]))])
    return rows
