"""What may be wrong with a result, and where. Each program words its own advice."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.regions import connected
from seisalign.surveys.access import Surveys
from seisalign.surveys.tiles import Tile, Window, in_cells

NAMED_REGIONS = 5
SMALLEST_REGION = 30  # periods of trace; no window here resolves a smaller one


class Kind(Enum):
    AT_BOUND = auto()  # shifts run along the largest that was sought
    BEYOND_BOUND = auto()  # single windows match best beyond it
    UNMATCHED = auto()  # the error of the shift is a fair part of a period
    REVERSED = auto()  # the polarity; the size is the phase in degrees
    OFF_GRID = auto()  # the size is the lateral offset in bins
    OFFSET_DRIFTS = auto()
    UNEXPLAINED = auto()  # a model leaves much of the difference
    SCALE = auto()  # of a wavelet; the size is the factor by which it may be off
    PHASE = auto()  # of a wavelet; the size is its error in degrees
    CAUSAL = auto()  # a wavelet was taken to be of minimum phase


@dataclass(frozen=True)
class Finding:
    """The `size` is a share of the survey, unless its kind says otherwise."""

    kind: Kind
    size: float = 0.0
    regions: tuple[Window, ...] = ()


def worded(
    findings: Iterable[Finding], advice: Mapping[Kind, str], surveys: Surveys, **names: str
) -> tuple[str, ...]:
    """Those that have `advice`, in which {size}, {percent}, {places} and the `names` are filled."""
    said = []
    for finding in (x for x in findings if x.kind in advice):
        others = len(finding.regions) - NAMED_REGIONS
        places = "; ".join(map(surveys.describe, finding.regions[:NAMED_REGIONS])) or "all of it"
        places += f"; and {others} smaller zone{'s' * (others > 1)}" * (others > 0)
        percent = f"{float(f'{100 * finding.size:.2g}'):g}%"
        words = {"size": finding.size, "percent": percent, "places": places, **names}
        said.append(advice[finding.kind].format(**words))
    return tuple(said)


@dataclass(frozen=True)
class Flagged:
    """Connected sets of cells, each as its size and its box. Sizes are in periods of trace."""

    total: float = 0.0
    parts: Sequence[tuple[float, Window]] = ()

    @staticmethod
    def of(tile: Tile, steps: Sequence[int], length: int, sizes: Array, flags: Array) -> "Flagged":
        """Of the core of a tile, from fields on cells of `steps` samples over its outer window."""
        crop, parts = in_cells(tile.crop, steps), []
        if flags[crop].any():
            labels, boxes = connected(flags[crop])
            sums = np.bincount(labels, sizes[crop][flags[crop]]).tolist()
            places = [*tile.core, slice(0, length)]
            for size, box in zip(sums, boxes, strict=True):
                sides = zip(box, places, steps, strict=True)
                ends = (
                    (o.start + x.start * k, min(o.start + x.stop * k, o.stop)) for x, o, k in sides
                )
                parts.append((size, tuple(slice(*each) for each in ends)))
        return Flagged(float(sizes[crop].sum()), parts)

    @staticmethod
    def joined(tiles: Sequence["Flagged"]) -> "Flagged":
        """Parts whose boxes touch become one, and the largest comes first."""
        parts: list[tuple[float, Window]] = []
        for size, box in (part for tile in tiles for part in tile.parts):
            for other in [part for part in parts if all(map(_touch, box, part[1]))]:
                parts.remove(other)
                size, box = size + other[0], tuple(map(_span, box, other[1]))
            parts.append((size, box))
        total = sum(tile.total for tile in tiles)
        kept = [part for part in parts if part[0] > min(SMALLEST_REGION, total / 10)]
        return Flagged(total, sorted(kept, key=lambda x: -x[0]))

    @property
    def share(self) -> float:
        return sum(size for size, _ in self.parts) / self.total if self.total else 1.0

    @property
    def regions(self) -> tuple[Window, ...]:
        return tuple(box for _, box in self.parts)

    def findings(self, kind: Kind, least: float = 0.0) -> list[Finding]:
        return [Finding(kind, self.share, self.regions)] * (self.share > least)


def _touch(one: slice, other: slice) -> bool:
    return bool(one.start <= other.stop and other.start <= one.stop)


def _span(one: slice, other: slice) -> slice:
    return slice(min(one.start, other.start), max(one.stop, other.stop))
