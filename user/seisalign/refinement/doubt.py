"""What the posterior about one minimum does not know, and where a result may be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.refinement.cells import Cells
from seisalign.refinement.likelihood import NormalEquations
from seisalign.refinement.posterior import marginal_information
from seisalign.surveys import Surveys, Tile, Window, in_cells

NAMED_ZONES = 5
SMALLEST_ZONE = 30  # periods of trace; no window here resolves a smaller one
NOTABLE_AT_BOUND = 0.002  # share of a survey


@dataclass(frozen=True)
class Doubts:
    """Sums over the cells of a survey that hold reflections. `zones` have a sum and a box each."""

    total: float = 0.0
    pinned: float = 0.0
    zones: Sequence[tuple[float, Window]] = ()

    @staticmethod
    def of(
        tile: Tile,
        cells: Cells,
        period: float,
        weight: Array,
        doubtful: Array,
        pinned: Array | int = 0,
    ) -> "Doubts":
        """Of the core of a tile, from fields on the cells of its outer window."""
        crop, zones = in_cells(tile.crop, cells.steps), []
        weight = weight * cells.counts / period
        if doubtful[crop].any():
            from scipy import ndimage

            labels = ndimage.label(doubtful[crop])[0]
            sums = np.bincount(labels.ravel(), weight[crop].ravel())[1:].tolist()
            places = [*tile.core, slice(0, cells.size[-1])]
            for size, box in zip(sums, ndimage.find_objects(labels), strict=True):
                sides = zip(box, places, cells.steps, strict=True)
                zones.append(
                    (
                        size,
                        tuple(
                            slice(o.start + x.start * k, min(o.start + x.stop * k, o.stop))
                            for x, o, k in sides
                        ),
                    )
                )
        return Doubts(float(weight[crop].sum()), float((weight * pinned)[crop].sum()), zones)

    @staticmethod
    def joined(tiles: Sequence["Doubts"]) -> "Doubts":
        """Zones that touch become one, and the largest comes first."""
        zones: list[tuple[float, Window]] = []
        for size, box in (zone for tile in tiles for zone in tile.zones):
            for other in [zone for zone in zones if all(map(_touch, box, zone[1]))]:
                zones.remove(other)
                size, box = size + other[0], tuple(map(_span, box, other[1]))
            zones.append((size, box))
        total = sum(tile.total for tile in tiles)
        kept = [zone for zone in zones if zone[0] > min(SMALLEST_ZONE, total / 10)]
        return Doubts(total, sum(tile.pinned for tile in tiles), sorted(kept, key=lambda x: -x[0]))

    @property
    def at_bound(self) -> float:
        return self.pinned / self.total if self.total else 0.0

    @property
    def unmatched(self) -> float:
        return sum(size for size, _ in self.zones) / self.total if self.total else 1.0

    @property
    def regions(self) -> tuple[Window, ...]:
        return tuple(box for _, box in self.zones)

    def places(self, surveys: Surveys) -> str:
        """The largest zones, in the user's terms."""
        named, others = self.regions[:NAMED_ZONES], len(self.zones) - NAMED_ZONES
        more = f"; and {others} smaller zone{'s' * (others > 1)}" if others > 0 else ""
        return ("; ".join(map(surveys.describe, named)) or "all of it") + more

    def warnings(self, surveys: Surveys, phase: float, bound: str, beyond: bool) -> list[str]:
        """`bound` names the limit on the shifts, which windows of the surveys match `beyond`."""
        said = []
        if self.at_bound > NOTABLE_AT_BOUND:
            said.append(
                f"{self.at_bound:.1%} of the picks run along {bound}, so the shifts there may be "
                "larger; raise it"
            )
        elif beyond:
            said.append(f"parts of the surveys match best beyond {bound}; raise it")
        if self.unmatched:
            percent = float(f"{100 * self.unmatched:.2g}")
            said.append(
                f"{percent:g}% of the survey has no convincing match, so the shifts may be wrong "
                f"within {self.places(surveys)}"
            )
        if abs(phase) > 135:
            said.append(
                f"the monitor has reversed polarity (a phase of {phase:.0f} degrees), "
                "which it keeps"
            )
        return said


def _touch(one: slice, other: slice) -> bool:
    return bool(one.start <= other.stop and other.start <= one.stop)


def _span(one: slice, other: slice) -> slice:
    return slice(min(one.start, other.start), max(one.stop, other.stop))


def window_variances(
    cells: Cells, about: NormalEquations, sigmas: Sequence[float], bound: float
) -> Array:
    """Of shifts that were measured in Gaussian windows, and not refined."""
    radii = cells.in_cells(sigmas)
    count, near = prod(np.clip(3.5 * np.array(radii), 1, cells.shape)), [r / 2 for r in radii]
    variances = []
    for c, score in enumerate(about.score):
        local = marginal_information(gaussian_mean(about.information, [0, 0, *radii]), c)
        # What the data still ask for, close by, is the bias of the window.
        bias = quotient(
            gaussian_mean(score, near), gaussian_mean(about.information[c, c], near) + 1
        )
        variances.append(1 / (count * local + bound**-2) + gaussian_mean(bias**2, radii))
    return floats(variances)


def error_image(cells: Cells, errors: Array, images: Sequence[Array], guess: float) -> Array:
    """Standard errors at every sample, with that of a `guess` where an image has no data."""
    logarithm = np.log(errors)  # so that the cubics between cells stay positive
    image = np.exp(cells.by_trace.expand(logarithm))
    if not all(x.all() for x in images):
        dead = 1 - live_samples(images[0]) * live_samples(images[1])
        image = np.hypot(image, np.float32(guess) * dead)
    return image
