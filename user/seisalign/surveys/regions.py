"""Regions of a survey that tiles have found in parts, and how the parts are joined."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.forks import loading
from seisalign.surveys.tiles import Tile, Window, in_cells

Part = TypeVar("Part")

SMALLEST_REGION = 30  # periods of trace; no window here resolves a smaller one


def connected_groups(parts: Sequence[Part], links: Iterable[tuple[int, int]]) -> list[list[Part]]:
    """Group the parts that `links` between their indices connect, directly or through others."""
    groups = np.arange(len(parts))
    for one, other in links:
        groups[groups == groups[one]] = groups[other]
    members: dict[int, list[Part]] = {}
    for group, part in zip(groups.tolist(), parts, strict=True):
        members.setdefault(group, []).append(part)
    return list(members.values())


def enclosing(boxes: Sequence[Window]) -> Window:
    """Return the least box that holds all of these."""
    return tuple(
        slice(min(side.start for side in sides), max(side.stop for side in sides))
        for sides in zip(*boxes, strict=True)
    )


class Region(NamedTuple):
    """A connected set of cells: its size in periods of trace, and its box in samples."""

    size: float
    box: Window


@dataclass(frozen=True)
class Flagged:
    """The regions that are flagged among cells of a `total` size."""

    total: float = 0.0
    parts: Sequence[Region] = ()

    @staticmethod
    def of(tile: Tile, steps: Sequence[int], length: int, sizes: Array, flags: Array) -> "Flagged":
        """Find those in the core of a tile, from fields on cells over its outer window."""
        core = in_cells(tile.crop, steps)
        sizes, flags = sizes[core], flags[core]
        if not flags.any():
            return Flagged(float(sizes.sum()))
        with loading:
            from scipy import ndimage  # it is slow to import, and a good pair never needs it

        labels, _ = ndimage.label(flags)
        region_sizes = np.bincount(labels[flags], sizes[flags])[1:].tolist()
        samples = (*tile.core, slice(0, length))

        def in_samples(cells: slice, step: int, within: slice) -> slice:
            stop = min(within.start + cells.stop * step, within.stop)
            return slice(within.start + cells.start * step, stop)

        boxes = [
            tuple(map(in_samples, box, steps, samples)) for box in ndimage.find_objects(labels)
        ]
        return Flagged(float(sizes.sum()), list(map(Region, region_sizes, boxes)))

    @staticmethod
    def joined(tiles: Sequence["Flagged"]) -> "Flagged":
        """Join the parts whose boxes touch, drop the smallest, and put the largest first."""
        parts = [part for tile in tiles for part in tile.parts]
        regions = [
            Region(sum(part.size for part in group), enclosing([part.box for part in group]))
            for group in connected_groups(parts, _touching([part.box for part in parts]))
        ]
        total = sum(tile.total for tile in tiles)
        kept = [region for region in regions if region.size > min(SMALLEST_REGION, total / 10)]
        return Flagged(total, sorted(kept, key=lambda region: -region.size))

    @property
    def share(self) -> float:
        return sum(part.size for part in self.parts) / self.total if self.total else 1.0

    @property
    def regions(self) -> tuple[Window, ...]:
        return tuple(part.box for part in self.parts)


def _touching(boxes: Sequence[Window]) -> Iterator[tuple[int, int]]:
    """Yield the indices of each two boxes that overlap or touch."""
    starts = np.array([[side.start for side in box] for box in boxes])
    stops = np.array([[side.stop for side in box] for box in boxes])
    for one in range(len(boxes)):
        touches = np.all((starts[:one] <= stops[one]) & (starts[one] <= stops[:one]), axis=1)
        yield from ((one, other) for other in np.flatnonzero(touches).tolist())
