"""Horizons as interpretation packages export them, put on the traces of a survey.

A row holds a position and a time. The position is an inline and a crossline number, x and y, or on
a line one number. Which columns those are is found by where they land.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats.axis import METRES, SECONDS, Axis, conversion
from seisalign.formats.tables.table import COMMENTS, decoded, is_null
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array, quotient

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
UNITS = "|".join(sorted([*SECONDS, *METRES], key=len, reverse=True))
REFERENCE = re.compile(rf"(.+?)(?::({UNITS}))?(?=[+-]|$)({NUMBER})?")  # top.txt:ms-0.02
CELL = re.compile(rf"(?<![^\s,;:|])({NUMBER}|nan|null|undef)(?![^\s,;|])", re.IGNORECASE)
STATED_UNIT = re.compile(
    rf"\b(?:z|time|twt|depth|tvd(?:ss)?)(?:[ _]?units?)?[\s_:=(\[]+({UNITS})\b", re.IGNORECASE
)
HEADING = re.compile(r"[^\W\d][\w-]*(?: *[(\[][^)\]]*[)\]])?")
PAIRED_HEADINGS = [
    (r"in?[_-]?l", r"(x|cross)[_-]?l"),
    (r"(cdp_?|utm_?)?x(?![_-]?l)|east", r"(cdp_?|utm_?)?y|north"),
]
PLANE_PICKS = 8  # the nearest ones, through which a plane is fitted

Tell = Callable[[str], None]


@dataclass(frozen=True)
class Horizons:
    """Reads the values of gate= and horizons= for one survey, whose times are on the axis `time`.

    `positions` gives the x and y of its traces, and is called only if they are needed.
    """

    volume: Volume
    time: Axis
    positions: Callable[[], Array]
    read_bytes: Callable[[str], bytes]
    note: Tell
    warn: Tell

    def times(self, word: str) -> Array:
        """One time, or one for each trace with NaN where the horizon has none."""
        if re.fullmatch(NUMBER, word.strip()):
            return np.array(float(word))
        found = REFERENCE.fullmatch(word)
        path, unit, offset = (
            (word, None, None) if os.path.isfile(word) or not found else found.groups()
        )
        require(os.path.isfile(path), f"{word} is neither a time nor a horizon file")
        text = decoded(self.read_bytes(path), path, None, self.warn)
        headings, rows = _numbers(text, path)
        named = [k for k, name in enumerate(headings) if re.match("(z|time|twt|depth|tvd)", name)]
        column = named[0] if named else rows.shape[1] - 1
        rows = rows[np.isfinite(rows[:, column]) & ~is_null(rows[:, column])]
        require(len(rows), f"{path} has no pick that is not a null")
        stated = STATED_UNIT.search(text[:10_000])
        values = self._in_unit(rows[:, column], unit or (stated[1] if stated else ""), path)
        places = np.delete(_in_usual_order(rows, headings), column, axis=1)
        return self._filled(self._on_traces(places, values, path), path) + float(offset or 0)

    def _in_unit(self, values: Array, unit: str, path: str) -> Array:
        time = self.time
        factor = conversion(unit, time.unit or ("s" if time.d < 0.1 else "ms")) if unit else 1.0
        require(factor, f"{path} is in {unit}, but {self.volume.name} is in {time.unit or 'time'}")
        values = values * factor
        if values.max() < 0 <= time.o:
            self.note(f"{path} counts downward in negative numbers; their signs are turned")
            values = -values
        # Seconds on an axis of milliseconds would all lie in its first sample.
        inside = (values > time.o + time.d * (not unit)) & (values <= time.last)
        require(
            inside.mean() > 0.5,
            f"{path} runs from {values.min():g} to {values.max():g}, but {self.volume.name} from "
            f"{time.o:g} to {time.quantity(time.last)}; if it is in another unit, name that, "
            f"as in {path}:ms",
        )
        return values

    def _on_traces(self, places: Array, values: Array, path: str) -> Array:
        """Line numbers are tried before coordinates."""
        axes, lateral = self.volume.header.axes[1:], self.volume.shape[:-1]
        best = max(
            self._by_numbers(places, axes[: len(lateral)]),
            key=lambda x: np.sum(x >= 0),
            default=np.full(1, -1),
        )
        if (best >= 0).any():
            sums, counts = (
                np.bincount(best[best >= 0], x, self.volume.count)
                for x in (values[best >= 0], None)
            )
            return np.where(counts > 0, quotient(sums, counts), np.nan).reshape(lateral)
        with suppress(InputError):
            xy = self.positions()
            for pair in pairwise(range(places.shape[1])):
                if np.isfinite(found := _by_coordinates(places[:, pair], values, xy)).any():
                    return found.reshape(lateral)
        if self.time is not self.volume.header.time:  # one of many lines may well lie outside it
            return np.full(lateral, np.nan)
        spans = [
            f"{a.label.lower() or 'numbers'} {a.o:g} to {a.last:g}" for a in axes[::-1] if a.n > 1
        ]
        raise InputError(
            f"no pick of {path}, such as that at {', '.join(f'{x:.9g}' for x in places[0])}, "
            "lies on "
            f"{self.volume.name}, which has {' and '.join(spans) or 'one trace'}"
        )

    def _by_numbers(self, places: Array, axes: tuple[Axis, ...]) -> Iterator[Array]:
        """For each reading of the columns, the trace of each pick, or -1."""
        known = [axis for axis in self.volume.header.axes[1:3] if axis.label.endswith("line")]
        readings = [axes, tuple(known)] if len(known) > len(axes) else [axes]
        for reading in readings:
            # Files give the inline first, which a single crossline has on axis 2.
            swapped = len(reading) == 2 and reading[0].label == "Inline"
            for first in range(places.shape[1] - len(reading) + 1) if reading else ():
                columns = places[:, first : first + len(reading)].T[:: 1 if swapped else -1]
                if len(reading) == 1 and places.shape[1] > 1 and (len(known) > 1 or first):
                    continue
                trace, inside, stride = (
                    np.zeros(len(places), np.intp),
                    np.ones(len(places), bool),
                    1,
                )
                for axis, numbers in zip(reading, columns, strict=True):
                    index = np.nan_to_num((numbers - axis.o) / axis.d, nan=-1).clip(-1, axis.n)
                    nearest = np.rint(index).astype(np.intp)
                    inside &= (np.abs(index - nearest) < 0.01) & (nearest >= 0) & (nearest < axis.n)
                    trace, stride = trace + stride * nearest, stride * axis.n
                yield np.where(inside, trace, -1)

    def _filled(self, times: Array, path: str) -> Array:
        """Gaps are bridged by straight lines or planes, and nothing is extrapolated."""
        gaps = np.isnan(times)
        if not gaps.any() or gaps.all():
            return times
        known = np.argwhere(~gaps)
        if np.linalg.matrix_rank(known - known[0]) < 2:
            flat, order = times.reshape(-1), np.flatnonzero(~gaps)
            if times.size == max(times.shape):
                flat[:] = np.interp(np.arange(flat.size), order, flat[order], np.nan, np.nan)
        else:
            from scipy import interpolate, ndimage

            rim = ndimage.binary_dilation(gaps, np.ones((3, 3)), 2) & ~gaps
            times[gaps] = interpolate.griddata(np.argwhere(rim), times[rim], np.argwhere(gaps))
        if bridged := np.count_nonzero(gaps & ~np.isnan(times)):
            self.note(f"{path} is interpolated at {bridged} traces that it has no pick for")
        if outside := np.count_nonzero(np.isnan(times)):
            self.warn(
                f"{path} does not reach {outside} traces of {self.volume.name}; a gate holds "
                "nothing there, and maps are zero"
            )
        return times


def _in_usual_order(rows: Array, headings: list[str]) -> Array:
    """With the inline before the crossline, and x before y."""
    order = list(range(rows.shape[1]))
    for patterns in PAIRED_HEADINGS:
        named = ([k for k, name in enumerate(headings) if re.match(p, name)] for p in patterns)
        for first, second in zip(*named, strict=False):
            order[min(first, second)], order[max(first, second)] = first, second
    return rows[:, order]


def _numbers(text: str, path: str) -> tuple[list[str], Array]:
    """The headings, if a row has one for each column, and the numbers of the rows of picks."""
    lines = re.sub(rf'"({NUMBER})"', r"\1", text.replace("\u2212", "-")).splitlines()
    if ";" in text and "." not in text:
        lines = [line.replace(",", ".") for line in lines]
    rows = [
        [] if line.lstrip().startswith(COMMENTS) else CELL.findall(re.sub('"[^"]*"', "", line))
        for line in lines
    ]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    require(widths, f"{path} is not a horizon: no row has a position and a time")
    width = widths.most_common(1)[0][0]
    first = next(k for k, row in enumerate(rows) if len(row) == width)
    names = (HEADING.findall(line.lower()) for line in reversed(lines[:first]))
    picks = [
        [x if x[-1] in "0123456789." else "nan" for x in row] for row in rows if len(row) == width
    ]
    return next((found for found in names if len(found) == width), []), np.array(picks, float)


def _by_coordinates(picks: Array, values: Array, xy: Array) -> Array:
    """At the traces that have a pick close by, from a plane through the nearest ones."""
    from scipy.spatial import KDTree

    found, present = np.full(len(xy), np.nan), np.flatnonzero(np.isfinite(xy).all(1))
    usable = np.isfinite(picks).all(1)
    picks, values = picks[usable], values[usable]
    if len(picks) < 2:
        return found
    tree, count = KDTree(picks), min(PLANE_PICKS, len(picks))
    spacing = float(np.median(tree.query(picks[:: len(picks) // 1000 + 1], 2)[0][:, 1]))
    for some in np.array_split(present, present.size // 100_000 + 1):
        distances, nearest = tree.query(xy[some], count)
        offsets = (picks[nearest] - xy[some, None]) / (spacing or 1)
        design = np.concatenate([np.ones((*nearest.shape, 1)), offsets], -1)
        weighted = design.swapaxes(1, 2) / (1e-4 + np.sum(offsets**2, -1))[:, None]
        normal = weighted @ design + np.diag([0, 1e-6, 1e-6])
        plane = np.linalg.solve(normal, weighted @ values[nearest, None])[:, 0, 0]
        found[some] = np.where(distances[:, 0] <= 0.75 * spacing, plane, np.nan)
    return found
