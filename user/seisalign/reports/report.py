"""What the reports on a pair of surveys share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisalign.formats.axis import described
from seisalign.formats.quantities import Quantity
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.reports import explorer
from seisalign.reports.explorer import Explored, Image, Images, Overlay, Overlays, Place
from seisalign.reports.pages import Section, Viewer, write_page
from seisalign.reports.record import Record
from seisalign.reports.views import Views
from seisalign.surveys.tiles import Tile, Window

LINKED_ZONES = 5  # as many as a warning names
KEPT_PLACES = 7  # more would leave a large survey only coarse sections


def flickering(images: Mapping[str, Array], monitor: str = "") -> dict[Image, Array]:
    """Name some images for the viewer."""
    return {Image(label, monitor): values for label, values in images.items()}


def laid_over(fields: Mapping[Quantity, Array], monitor: str = "") -> dict[Overlay, Array]:
    """Name some fields for the viewer, and take them to the units in which they are shown."""
    return {Overlay(quantity, monitor): quantity.factor * x for quantity, x in fields.items()}


@dataclass(frozen=True)
class Report:
    """`collect`, in each kind of report, keeps a tile's part, and `write` makes the page."""

    views: Views
    monitor: str
    base: str
    pictures: bool = True  # whether fixed ones follow the viewer
    sample_bytes = 40  # what a report adds to the memory of a tile

    @classmethod
    def of(cls, monitor: Volume, base: Volume, pictures: bool = True) -> Self:
        titles = monitor.title("the monitor"), base.title("the base")
        return cls(Views.of(monitor, base), *titles, pictures)

    @property
    def shift(self) -> Quantity:
        return self.views.axes[0].shift

    def explored(
        self,
        tile: Tile,
        place: Place,
        zones: Sequence[Window],
        images: Images,
        overlays: Overlays,
        largest: Array | None = None,
    ) -> Explored:
        """With sections through a `place` and through the `zones`.

        A tile that is the whole survey opens where the field `largest` has its extreme instead.
        """
        places = [(*place, *self.views.frame[len(place) :]), *map(explorer.centre_of, zones)]
        if largest is not None and list(largest.shape) == self.views.shape:
            peak = np.unravel_index(np.argmax(np.abs(largest)), largest.shape)
            places.insert(0, tuple(map(int, peak)))
        return Explored.of(tile, tuple(self.views.shape), places[:KEPT_PLACES], images, overlays)

    def page(
        self,
        path: str,
        title: str,
        record: Record,
        sections: Sequence[Section],
        tiles: Sequence[Explored],
        zones: Sequence[Window] = (),
        others: Sequence[Window] = (),
    ) -> None:
        """The `zones` are those of warnings. Sections may link to them, and on to the `others`."""
        axes = self.views.axes[::-1]
        links = [described(axes, zone) for zone in zones[:LINKED_ZONES]]
        data = explorer.viewer_data(tiles, axes, [*zones, *others], self.views.bin_aspect)
        viewer = Viewer(data, explorer.kept_text(tiles[0].selection), links)
        write_page(path, title, record, sections, viewer)
