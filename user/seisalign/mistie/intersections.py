"""Find where lines and volumes meet, through a spatial index."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from seisalign.core.errors import require
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.caching import cached_property

GAP = 10  # times the usual spacing of its traces, across which a line is broken
APART = 8  # traces between two ties of the same two lines
OVERLAP_TIES = 5  # for each line over a volume, and for each pair of volumes
PROBES = 20_000


@dataclass(frozen=True)
class Footprint:
    """Where the traces of a survey stand: (trace, 2) for a line, or (line, trace, 2) for a volume.

    Missing traces are NaN. A place in the survey is a fractional index for each lateral axis.
    """

    name: str
    positions: Array

    @property
    def is_line(self) -> bool:
        return self.positions.ndim == 2

    @cached_property
    def present(self) -> Array:
        return np.asarray(np.isfinite(self.positions).all(-1))

    @property
    def extent(self) -> str:
        (west, south), (east, north) = (
            f(self.positions[self.present], 0) for f in (np.min, np.max)
        )
        return f"{self.name} spans x {west:.9g} to {east:.9g} and y {south:.9g} to {north:.9g}"

    @cached_property
    def segments(self) -> Array:
        """The traces at the two ends of each piece of a line."""
        traces = np.flatnonzero(self.present)
        lengths = np.hypot(*np.diff(self.positions[traces], axis=0).T)
        require(lengths.any(), f"all traces of {self.name} have the same coordinates, or none")
        joined = (lengths > 0) & (lengths <= GAP * np.median(lengths[lengths > 0]))
        return np.column_stack([traces[:-1], traces[1:]])[joined]

    @cached_property
    def axes(self) -> Array:
        """For a volume, the rows of the map from (line, trace, 1) to (x, y)."""
        places = np.argwhere(self.present)
        places = places[:: max(1, len(places) // PROBES) | 1]
        for _ in range(2):  # a few traces may carry no coordinates
            design, xy = np.column_stack([places, np.ones(len(places))]), self.positions[*places.T]
            axes = np.linalg.lstsq(design, xy, rcond=None)[0]
            misfit = np.hypot(*(design @ axes - xy).T)
            places = places[misfit <= 5 * np.median(misfit) + 1e-6]
        bin_size = np.linalg.svd(axes[:2], compute_uv=False)
        require(
            bin_size[1] > 1e-3 * bin_size[0] > 1e-12 and np.median(misfit) < bin_size[0] / 2,
            f"the coordinates of {self.name} form no regular grid",
        )
        return axes

    @cached_property
    def spacing(self) -> float:
        if not self.is_line:
            return float(np.hypot(*self.axes[:2].T).max())
        return float(np.median(np.hypot(*np.diff(self.positions[self.segments], axis=1)[:, 0].T)))

    @cached_property
    def pieces(self) -> Array:
        """Shapes for the index: the segments of a line, or the outline of a volume."""
        if self.is_line:
            return shapely.linestrings(self.positions[self.segments])
        corners = np.array([[0, 0], [0, 1], [1, 1], [1, 0]]) * (np.array(self.present.shape) - 1)
        return np.array([shapely.Polygon(corners @ self.axes[:2] + self.axes[2])])

    def places_of(self, xy: Array) -> tuple[Array, Array]:
        """The places of points in a volume, and whether it has a trace there."""
        places = (xy - self.axes[2]) @ np.linalg.inv(self.axes[:2])
        inside = np.clip(places, 0, np.array(self.present.shape) - 1)
        covered = (np.abs(places - inside) < 0.05).all(1)
        return inside, covered & self.present[*np.rint(inside).astype(int).T]

    def places_along(self, xy: Array) -> Array:
        """The places of points on a line, and NaN for those more than a trace spacing from it."""
        found = shapely.STRtree(self.pieces).query_nearest(
            shapely.points(xy), self.spacing, all_matches=False
        )
        places = np.full(len(xy), np.nan)
        places[found[0]] = _along(self, found[1], xy[found[0]], beyond=1.0)
        return places

    def neighbours(self, place: Array, reach: int) -> tuple[Array, Array]:
        """The numbers of the traces near a place, and weights whose centre is that place."""
        numbers, weights = np.zeros((), np.intp), np.ones(())
        for at, n in zip(place, self.present.shape, strict=True):
            radius = max(1, min(reach, int(min(at, n - 1 - at)) + 1))
            near = np.arange(max(int(at) - radius + 1, 0), min(int(at) + radius + 1, n))
            numbers = numbers[..., None] * n + near
            weights = weights[..., None] * np.maximum(radius - np.abs(near - at), 0)
        used = (weights > 0) & self.present.ravel()[numbers]
        return numbers[used], weights[used] / max(weights[used].sum(), 1e-12)


@dataclass(frozen=True)
class Crossing:
    """Surveys `a` and `b`, by number, meet at `xy`, which is at `places` in each."""

    a: int
    b: int
    places: tuple[Array, Array]
    xy: Array


def find_crossings(surveys: Sequence[Footprint], tolerance: float | None) -> list[Crossing]:
    """A line end ties within `tolerance`, which by default is the usual spacing of traces."""
    if tolerance is None:
        tolerance = float(np.median([survey.spacing for survey in surveys]))
    pieces = np.concatenate([survey.pieces for survey in surveys])
    counts = [len(survey.pieces) for survey in surveys]
    owner, own = (
        np.repeat(np.arange(len(surveys)), counts),
        np.concatenate(list(map(np.arange, counts))),
    )
    near = shapely.STRtree(pieces).query(pieces, "dwithin", distance=tolerance * (1 + 1e-9) + 1e-9)
    near = near[:, owner[near[0]] < owner[near[1]]]
    near = near[:, np.lexsort((near[0], owner[near[1]], owner[near[0]]))]
    changes = np.flatnonzero(np.diff(owner[near]).any(0)) + 1
    crossings = []
    for group in np.split(near, changes, axis=1) if near.size else []:
        a, b = map(int, owner[group[:, 0]])
        one, other = surveys[a], surveys[b]
        if one.is_line and other.is_line:
            found = _line_meetings(one, other, own[group], tolerance)
        elif other.is_line:
            found = ((theirs, ours, xy) for ours, theirs, xy in _overlaps(other, one, tolerance))
        else:
            found = _overlaps(one, other, tolerance)
        crossings += [Crossing(a, b, (ours, theirs), xy) for ours, theirs, xy in found]
    return crossings


Meeting = tuple[Array, Array, Array]  # the place in each survey, and the coordinates


def _line_meetings(
    one: Footprint, other: Footprint, near: Array, tolerance: float
) -> Iterator[Meeting]:
    """Crossings first; then the ends that come close, where no crossing is at hand."""
    shapes = one.pieces[near[0]], other.pieces[near[1]]
    gaps = shapely.distance(*shapes)
    closest = shapely.get_coordinates(shapely.shortest_line(*shapes)).reshape(-1, 2, 2)
    lines = one, other
    places = np.column_stack([_along(lines[k], near[k], closest[:, k]) for k in (0, 1)])
    at_end = [np.abs(places[:, k, None] - _ends(lines[k])).min(1) < 1e-6 for k in (0, 1)]
    wanted = (gaps < 1e-6 * one.spacing) | at_end[0] | at_end[1]
    apart = APART + tolerance / np.array([one.spacing, other.spacing])
    kept: list[int] = []
    for k in sorted(np.flatnonzero(wanted).tolist(), key=lambda k: round(gaps[k] / one.spacing, 6)):
        along = np.abs(places[kept] - places[k]) > (APART if gaps[k] == 0 else apart)
        # A track that wanders or idles crosses one place again, many traces later.
        away = (
            np.hypot(*(closest[kept, 0] - closest[k, 0]).T)
            > APART * max(one.spacing, other.spacing) / 2
        )
        if np.all(along.any(1) & away):
            kept.append(k)
    return ((places[k, :1], places[k, 1:], closest[k].mean(0)) for k in sorted(kept))


def _ends(line: Footprint) -> Array:
    """The first and the last trace of each unbroken stretch."""
    traces, counts = np.unique(line.segments, return_counts=True)
    return traces[counts == 1]


def _along(line: Footprint, segments: Array, xy: Array, beyond: float = 0.0) -> Array:
    first, last = line.segments[segments].T
    start, step = line.positions[first], line.positions[last] - line.positions[first]
    share = np.sum((xy - start) * step, axis=1) / np.sum(step**2, axis=1)
    return first + np.clip(share, -beyond, 1 + beyond) * (last - first)


def _overlaps(survey: Footprint, volume: Footprint, tolerance: float) -> Iterator[Meeting]:
    """A few traces of a survey, spread over where it lies on a volume, or else its nearest end."""
    own = np.argwhere(survey.present)
    xy = survey.positions[*own.T]
    places, covered = volume.places_of(xy)
    over = np.flatnonzero(covered)
    count = min(OVERLAP_TIES, -(-over.size // APART))
    # Steps of the golden ratio keep the ties of two volumes from falling along one line.
    within = 0.5 if survey.is_line else (0.5 + 0.618 * np.arange(count)) % 1
    chosen = over[((np.arange(count) + within) * over.size / max(count, 1)).astype(int)]
    if not over.size:
        gaps = np.hypot(*(places @ volume.axes[:2] + volume.axes[2] - xy).T)
        chosen = np.argsort(gaps)[: int(gaps.min() <= tolerance * (1 + 1e-9))]
    return ((own[k].astype(float), places[k], xy[k]) for k in chosen)
