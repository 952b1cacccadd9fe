"""Open SEG-Y and Seismic Unix: what the trace headers say of times, weights and dead traces."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.formats.axis import Axis
from seisalign.formats.header import Header
from seisalign.formats.segy import geometry
from seisalign.formats.segy.domain import stated_domain
from seisalign.formats.segy.file import (
    DELAY,
    DEPTH_KIND,
    LAG_A,
    LAG_B,
    TIME_SCALAR,
    TRACE_KIND,
    WEIGHTING,
    SegyFile,
    long_words,
    read_word_sets,
    read_words,
    scaled,
)
from seisalign.formats.segy.layout import IEEE, LENGTH_UNIT, TRACE_INTERVAL, Layout
from seisalign.formats.segy.text import stored_keys, text_cards
from seisalign.kernels.arrays import Array

NOT_SEISMIC = range(2, 9)  # dead, dummy, and auxiliary traces from time break to water break
UNIX_DEPTH_KIND, UNIX_INTERVAL, UNIX_ORIGIN = 130, 181, 185
# Seismic Unix has no words for line numbers. We keep them, and then a mark, in unassigned ones.
UNIX_LINES, UNIX_MARK, MARK = (229, 233, 237), 237, 0x5E15A1
LEGAL_SCALARS = [0, 1, 10, 100, 1000, 10000]
HEAVIEST_WEIGHTING = 100  # powers of two, beyond which float32 would hold nothing
THOUSANDTHS = 250  # a depth interval this large is in thousandths of its unit, as is the custom
LONGEST_SPREAD = 20  # trace lengths over which the start times of one file may range

Tell = Callable[[str], None]


@dataclass(frozen=True)
class SegyOptions:
    """What the user knows better than the headers."""

    line_bytes: geometry.LineBytes = (None, None)
    domain: str | None = None


def open_segy(
    layout: Layout, name: str, options: SegyOptions, note: Tell, warn: Tell
) -> tuple[Header, SegyFile]:
    short = dict.fromkeys([TRACE_KIND, LAG_A, LAG_B, DELAY, WEIGHTING, TIME_SCALAR], "i2")
    long = long_words({*geometry.wanted_bytes(options.line_bytes), *UNIX_LINES})
    words, numbers = read_word_sets(layout, [short | {TRACE_INTERVAL: "u2"}, long])
    if not layout.start and options.line_bytes == (None, None):
        for byte in [byte for byte in numbers if byte > 180]:  # Seismic Unix keeps floats there
            numbers[byte] *= bool(np.abs(numbers[byte], dtype=float).max() < 2**24)
        if (numbers[UNIX_MARK] == MARK).all():
            numbers |= {a: numbers[b] for a, b in zip(geometry.STANDARD, UNIX_LINES, strict=False)}
    dead = np.isin(words[TRACE_KIND], NOT_SEISMIC)
    blank = _blank(layout, numbers, dead)
    dead |= blank
    live = ~dead if not dead.all() else dead
    if dead.any():
        note(f"{name} has {dead.sum()} dead, dummy or auxiliary traces; they are read as zeros")
    scalars = _time_scalars(layout, words, name, warn)
    sampling = _sampling(layout, words, live, name, options.domain, note, warn)
    delays = scaled(words[DELAY], scalars) * (0.001 if sampling.seconds else 1) + sampling.o
    time, starts = _common_axis(sampling, delays, live, name)
    placed = np.flatnonzero(~blank)
    grid = geometry.find_grid(
        {k: v[placed] for k, v in numbers.items()}, options.line_bytes, name, note
    )
    lag_a, lag_b = (float(np.median(scaled(words[byte], scalars)[live])) for byte in (LAG_A, LAG_B))
    file = SegyFile(
        layout, (time, *grid.axes), (lag_a, lag_b), starts,
        dead if dead.any() else None, _weights(words[WEIGHTING] * live, name, note, warn),
        scalars if (np.abs(scalars) > 1).any() else None, options.line_bytes,
    )  # fmt: skip
    traces = np.where(grid.traces < 0, -1, placed[grid.traces])
    return Header(
        file.axes, keys=stored_keys(layout.start), segy=file, traces=traces, numbered=grid.numbered
    ), file


def _blank(layout: Layout, numbers: dict[int, Array], dead: Array) -> Array:
    """Dead or silent traces whose headers give no place, among others whose headers do."""
    places = [numbers[byte] for byte in (*geometry.STANDARD, geometry.CDP)]
    blank = ~np.any(places, axis=0)
    if blank.all() or not blank.any():
        return np.zeros_like(dead)
    for trace in np.flatnonzero(blank & ~dead):
        blank[trace] = not layout.coded(layout.records(np.array([trace]))).any()
    return blank


def _time_scalars(layout: Layout, words: dict[int, Array], name: str, warn: Tell) -> Array:
    stated, delays = words[TIME_SCALAR], words[DELAY]
    legal = np.isin(np.abs(stated), LEGAL_SCALARS)
    used = legal & bool(layout.revision)
    if not layout.revision and layout.start and layout.code == IEEE:
        # Outputs of format version 1 use it for a fractional start, under any input's revision.
        used = legal & (stated < 0) & (delays % np.maximum(np.abs(stated), 1) != 0)
    doubtful = (legal != bool(layout.revision)) & (np.abs(stated) > 1) & (delays != 0)
    if layout.start and doubtful.any():
        k = int(np.argmax(doubtful))
        why = "which revision 0 does not assign" if legal[k] else "which is not a power of ten"
        warn(
            f"{name} has a time scalar of {stated[k]} at byte {TIME_SCALAR}, {why}; its delay of "
            f"{delays[k]} is read {'with' if used[k] else 'without'} it"
        )
    return np.where(used, stated, 1)


def _sampling(
    layout: Layout,
    words: dict[int, Array],
    live: Array,
    name: str,
    domain: str | None,
    note: Tell,
    warn: Tell,
) -> Axis:
    """The samples of a trace that has no delay."""
    own = np.unique(words[TRACE_INTERVAL][live])
    interval = layout.interval or float(own[-1])
    others = [x for x in own.tolist() if x and abs(x - interval) >= 1 and interval < 2**16]
    if others:
        where = "its binary header" if layout.interval else "some trace headers"
        warn(
            f"{name} has a sample interval of {interval:g} in {where} but {others[0]} in trace "
            f"headers; the first is used"
        )
    kinds = words[TRACE_KIND][live]
    depth = np.mean(kinds == (DEPTH_KIND if layout.start else UNIX_DEPTH_KIND)) > 0.5
    stated = stated_domain(text_cards(layout.start)[0], interval)
    if stated and stated.is_depth and not (depth or domain):
        note(f"{name} is read as depth, since its text header says {stated.card!r}")
        depth = True
    if domain == "time" or not (depth or domain):
        require(
            interval, f"{name} gives no sample interval, in its binary header or a trace header"
        )
        return Axis(layout.samples, 0, interval / 1e6, "Time", "s")
    unit = "ft" if layout.stated(LENGTH_UNIT) == 2 or (stated and stated.in_feet) else "m"
    if not layout.start:
        found = read_words(layout, {UNIX_INTERVAL: "f4", UNIX_ORIGIN: "f4"}, np.arange(1))
        step, origin = (float(values[0]) for values in found.values())
        if 1e-6 < step < 1e6:
            return Axis(layout.samples, origin, step, "Depth", unit)
    require(interval, f"{name} gives no sample interval, in its binary header or a trace header")
    return Axis(
        layout.samples, 0, interval / (1000 if interval >= THOUSANDTHS else 1), "Depth", unit
    )


def _common_axis(
    sampling: Axis, delays: Array, live: Array, name: str
) -> tuple[Axis, Array | None]:
    """One axis that holds every live trace, and the sample of it at which each starts."""
    origin = float(delays[live].min())
    starts = np.where(live, delays - origin, 0) / sampling.d
    odd = np.flatnonzero(
        (np.abs(starts - np.rint(starts)) > 1e-3) | (starts > LONGEST_SPREAD * sampling.n)
    )
    if odd.size:
        how = (
            "far from" if starts[odd[0]] > LONGEST_SPREAD * sampling.n else "between the samples of"
        )
        raise InputError(
            f"trace {odd[0] + 1} of {name} starts at {sampling.quantity(delays[odd[0]])}, {how} "
            f"others that start at {sampling.quantity(origin)}; resample them to common times"
        )
    whole = np.rint(starts).astype(np.intp)
    axis = Axis(sampling.n + int(whole.max()), origin, sampling.d, sampling.label, sampling.unit)
    return axis, whole if whole.any() else None


def _weights(powers: Array, name: str, note: Tell, warn: Tell) -> Array | None:
    """The least bit of a sample is worth 2^-N."""
    if not powers.any():
        return None
    illegal = powers[(powers < 0) | (powers > HEAVIEST_WEIGHTING)]
    if illegal.size:
        warn(
            f"{name} has {illegal[0]} for a weighting factor, at byte {WEIGHTING}; all are ignored"
        )
        return None
    note(f"{name} has trace weighting factors at byte {WEIGHTING}, which are applied")
    return np.asarray(np.ldexp(np.float32(1), -powers))
