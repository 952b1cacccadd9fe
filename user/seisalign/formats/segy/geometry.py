"""Arrange SEG-Y traces on a grid by the numbers in their headers, never by their order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.formats.axis import Axis
from seisalign.kernels.arrays import Array

LineBytes = tuple[int | None, int | None]  # of the inline and crossline numbers, if given

STANDARD = (189, 193)
CUSTOMARY = [(9, 21), (221, 21), (5, 21), (17, 25)]
CDP, IN_ENSEMBLE, OFFSET = 21, 25, 37
LEAST_FILL = 0.01  # emptier than this, stated numbers are no grid
LEAST_GUESSED_FILL = 0.3
LEAST_FOLD = 4 / 3  # on average; a stack with a few duplicates has less


@dataclass(frozen=True)
class Grid:
    """Axes in the order of RSF, and the trace at each position or -1."""

    axes: tuple[Axis, ...]
    traces: Array
    numbered: bool = True


def wanted_bytes(given: LineBytes) -> set[int]:
    stated = {byte for byte in given if byte is not None}
    for byte in stated:
        require(1 <= byte <= 237, f"line numbers must start at a byte from 1 to 237, not {byte}")
    return {
        *STANDARD,
        CDP,
        IN_ENSEMBLE,
        OFFSET,
        *(byte for pair in CUSTOMARY for byte in pair),
        *stated,
    }


def find_grid(
    words: Mapping[int, Array], given: LineBytes, name: str, note: Callable[[str], None]
) -> Grid:
    """A volume, a line or gathers of either; failing those, a list of traces."""
    offsets, count = words[OFFSET], len(words[OFFSET])
    inline, crossline = (words[byte or usual] for byte, usual in zip(given, STANDARD, strict=True))
    lines = {"Crossline": crossline, "Inline": inline}
    if count == 1 and not (inline.any() or crossline.any()):
        return _listed(count)
    if count == 1 or given != (None, None) or np.ptp(inline) or np.ptp(crossline):
        where = f"bytes {given[0] or STANDARD[0]} and {given[1] or STANDARD[1]} of {name}"
        require(
            count == 1 or np.ptp(inline) or np.ptp(crossline),
            f"{where} are the same in every trace; name the line numbers with iline= and xline=",
        )
        if not np.ptp(crossline):
            lines = {"Inline": inline, "Crossline": crossline}
        if _fill(list(lines.values())) >= LEAST_FILL and not _is_track(inline, crossline):
            return _arrange(lines, words, name, note)
        return _by_cdp(words, name, note, f"the line numbers at {where} fill no grid")
    cdp = words[CDP]
    # Even without offsets, traces of one CDP under running numbers are a gather.
    counted = np.mean((np.diff(cdp) == 0) & (np.diff(words[IN_ENSEMBLE]) == 1)) > 0.4
    gathers = np.unique(cdp).size < count and (np.ptp(offsets) or counted)
    for first, second in CUSTOMARY:
        pair = [words[second], words[first]]
        bins = pair[0].astype(np.int64) << 32 | pair[1].view(np.uint32)
        distinct = np.unique(bins).size
        enough = not gathers and _fill(pair) >= LEAST_GUESSED_FILL and distinct > 0.9 * count
        # Gathers of a volume: the traces of a bin follow each other, and CDPs recur in each inline.
        enough |= bool(
            second == CDP
            and count >= 2 * distinct >= 4 * np.unique(cdp).size
            and np.count_nonzero(np.diff(bins)) < distinct
            and _fill(pair) * distinct / count >= LEAST_GUESSED_FILL
        )
        if enough and all(map(np.ptp, pair)) and not _is_track(*pair):
            note(f"{name} has its line numbers at bytes {first} and {second}")
            return _arrange(dict(zip(lines, pair, strict=True)), words, name, note)
    return _by_cdp(words, name, note, f"{name} has no line numbers")


def _by_cdp(words: Mapping[int, Array], name: str, note: Callable[[str], None], why: str) -> Grid:
    """A line or its gathers, or else a list."""
    cdp = words[CDP]
    fold = cdp.size / np.unique(cdp).size
    gathers = fold >= LEAST_FOLD and (np.ptp(words[OFFSET]) or np.mean(np.diff(cdp) == 0) > 0.4)
    filled = _fill([cdp]) >= (LEAST_FILL if gathers else LEAST_GUESSED_FILL)
    if np.ptp(cdp) and filled and (gathers or fold == 1):
        return _arrange({"CDP": cdp}, words, name, note)
    note(
        f"{why}, so it is read as a list of {cdp.size} traces; for a volume, see iline= and xline="
    )
    return _listed(cdp.size)


def _listed(count: int) -> Grid:
    return Grid((Axis(count, 1, 1, "Trace", stated=False),), np.arange(count), numbered=False)


def _is_track(inline: Array, crossline: Array) -> bool:
    """Whether these are a line that wanders across a survey: each trace has a number of its own."""
    counts = np.unique(inline).size, np.unique(crossline).size
    return min(counts) > 1 and max(counts) == inline.size


def regular_axis(label: str, values: Array) -> tuple[Axis, Array]:
    """The coarsest regular axis through these numbers, and the place of each on it."""
    steps = values.astype(np.int64) - values.min()
    step = int(np.gcd.reduce(steps)) or 1
    return Axis(
        int(steps.max()) // step + 1, float(values.min()), float(step), label
    ), steps // step


def _fill(numbers: Sequence[Array]) -> float:
    return numbers[0].size / prod(regular_axis("", values)[0].n for values in numbers)


def _arrange(
    numbers: Mapping[str, Array], words: Mapping[int, Array], name: str, note: Callable[[str], None]
) -> Grid:
    offsets = words[OFFSET]
    axes, places = zip(*(regular_axis(*item) for item in numbers.items()), strict=True)
    place = np.ravel_multi_index(places[::-1], [axis.n for axis in axes[::-1]])
    order = np.lexsort((offsets, place))
    again = np.diff(place[order]) == 0
    if again.any():
        twins = np.flatnonzero(again & (np.diff(offsets[order]) == 0))
        # Without offsets, only their order or their numbers tell gathers from a repeated stack.
        together = (
            np.mean(np.diff(place) == 0) > 0.4 or np.diff(words[IN_ENSEMBLE][order])[again].all()
        )
        unmarked = twins.size == again.sum()
        if again.mean() < 1 - 1 / LEAST_FOLD or (unmarked and not together):
            at = (twins if twins.size else np.flatnonzero(again))[0]
            first, second = sorted(order[at : at + 2])
            position = ", ".join(f"{k.lower()} {v[first]}" for k, v in [*numbers.items()][::-1])
            raise InputError(
                f"{name} has duplicate positions, {again.sum()} in all: traces {first + 1} and "
                f"{second + 1} are both at {position}"
            )
        if unmarked:
            note(
                f"{name} has several traces at each position and no offsets; they are read as "
                "gathers"
            )
        fold, within = _gather_axis(place, offsets, order)
        axes, place = (fold, *axes), place * fold.n + within
    traces = np.full(prod(axis.n for axis in axes), -1, np.intp)
    traces[place] = np.arange(place.size)
    return Grid(axes, traces)


def _gather_axis(place: Array, offsets: Array, order: Array) -> tuple[Axis, Array]:
    """The offsets if they are regular, else the rank of each trace's offset in its gather."""
    rank = np.empty_like(order)
    rank[order] = np.arange(order.size) - np.searchsorted(place[order], place[order])
    axis, within = regular_axis("Offset", offsets)
    if axis.n == rank.max() + 1 and np.unique(place * axis.n + within).size == place.size:
        return axis, within
    return Axis(int(rank.max()) + 1, 1, 1, "Trace"), rank
