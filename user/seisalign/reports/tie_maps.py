"""The maps in the QC report of `sfmistiesolve`. A table of ties shows a line only at its ties."""

from collections.abc import Mapping

import numpy as np

from seisalign.formats.tables.ties import TieTable
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, Style, joined_paths, marks
from seisalign.plotting.panels import map_labels

DRAWN_LINES = 2000  # more would cover the map
NAME_WIDTH, NAME_HEIGHT = 0.03, 0.06  # as shares of the map; the width is that of one letter
WIDEST_LINE = 0.3  # of its length; ties that spread wider are those of a volume


def tie_maps(
    ties: TieTable, misties: Mapping[str, Mapping[str, Array]], worst_first: Array
) -> tuple[list[list[Layer]], str]:
    """Return a map of each kind of mistie at each stage, and the text that explains them."""
    is_placed = np.isfinite(ties.xy[0]) & np.isfinite(ties.xy[1])
    if not is_placed.any():
        return [], "The table has no x and y columns, so there are no maps."
    worst = next(tie for tie in worst_first if is_placed[tie])
    shared = [*_lines(ties, is_placed, worst), marks("rings", ties.xy.T[[worst]])]

    maps = []
    for title, stages in misties.items():
        for stage, values in stages.items():
            style = Style("map", map_labels(ties.xy_unit), title, "signed", stage)
            maps.append([Layer(style, values[is_placed], list(ties.xy[:, is_placed])), *shared])
    text = (
        "The ties before and after, on one scale. Grey lines join the ties of each line. The ring "
        f"marks the tie that fits worst afterwards, {ties.line_a[worst]} to {ties.line_b[worst]} "
        f"in row {ties.rows[worst]}."
    )
    return maps, text


def _lines(ties: TieTable, is_placed: Array, worst: int) -> list[Layer]:
    """Return the courses of the lines, and names. The lines of the `worst` tie get theirs first."""
    points: dict[str, list[Array]] = {ties.line_a[worst]: [], ties.line_b[worst]: []}
    for tie in np.flatnonzero(is_placed):
        for line in ties.line_a[tie], ties.line_b[tie]:
            points.setdefault(line, []).append(ties.xy[:, tie])
    if len(points) > DRAWN_LINES:
        return []

    courses = {line: _in_order(np.array(own)) for line, own in points.items()}
    drawn = [course for course in courses.values() if _is_line(course)]
    names = _names(courses, extent=float(np.ptp(ties.xy[:, is_placed], axis=1).max()))
    return [marks("lines", joined_paths(drawn)), names] if drawn else [names]


def _names(courses: Mapping[str, Array], extent: float) -> Layer:
    """Name each line a little beyond its last tie, unless another name stands there."""
    places: dict[str, Array] = {}
    for line, course in courses.items():
        place = course[-1] + (course[-1] - course.mean(0)) / 8
        room = extent * np.array([NAME_WIDTH * (len(line) + 1), NAME_HEIGHT])
        if not any(np.all(np.abs(place - other) < room) for other in places.values()):
            places[line] = place
    return marks("names", np.array(list(places.values())), list(places))


def _in_order(points: Array) -> Array:
    """Sort them from west to east or from south to north, whichever way they spread farther."""
    return points[np.argsort(points[:, np.argmax(np.ptp(points, axis=0))])]


def _is_line(points: Array) -> bool:
    spreads = np.linalg.svd(points - points.mean(0), compute_uv=False)
    return len(points) > 1 and bool(spreads[-1] <= WIDEST_LINE * spreads[0])
