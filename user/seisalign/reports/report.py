"""What the reports on a pair of surveys share."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from seisalign.formats.axis import described
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.reports import explorer
from seisalign.reports.explorer import Explored, Layers, Place
from seisalign.reports.record import Record
from seisalign.reports.views import Views
from seisalign.surveys import Tile, Window

if TYPE_CHECKING:
    from seisalign.reports.pages import Section

LINKED_ZONES = 5  # as many as a warning names


@dataclass(frozen=True)
class Report:
    """`collect`, in each kind of report, keeps a tile's part, and `write` makes the page."""

    views: Views
    monitor: str
    base: str
    sample_bytes = 40  # what a report adds to the memory of a tile

    @classmethod
    def of(cls, monitor: Volume, base: Volume) -> Self:
        return cls(Views.of(monitor, base), *(os.path.basename(x.name) for x in (monitor, base)))

    def in_time(self, label: str, values: Array) -> dict[str, Array]:
        """An overlay of times, in milliseconds."""
        factor, title = self.views.shown(replace(self.views.axes[0], label=label))
        return {title: factor * values}

    def explored(
        self, tile: Tile, trace: Place, zones: Sequence[Window], images: Layers, overlays: Layers
    ) -> Explored:
        """With sections through a `trace` and through the `zones` of the warnings."""
        places = [self._through(trace), *map(explorer.centre_of, zones[:LINKED_ZONES])]
        return Explored.of(tile, tuple(self.views.shape), places, images, overlays)

    def page(
        self,
        path: str,
        title: str,
        record: Record,
        sections: Sequence["Section"],
        tiles: Sequence[Explored],
        trace: Place = (),
        zones: Sequence[Window] = (),
    ) -> None:
        from seisalign.reports.pages import Viewer, write_page

        axes = self.views.axes[::-1]
        links = {described(axes, zone): explorer.centre_of(zone) for zone in zones[:LINKED_ZONES]}
        data = explorer.viewer_data(tiles, axes, self._through(trace))
        viewer = Viewer(data, explorer.kept_text(tiles[0].selection, axes), links)
        write_page(path, title, record, sections, viewer)

    def _through(self, trace: Place) -> Place:
        return (*trace, *self.views.frame[len(trace) :])
