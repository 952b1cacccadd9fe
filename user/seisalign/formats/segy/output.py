"""Write SEG-Y and Seismic Unix in IEEE floats, with the headers and trace order of the input."""

import struct
import sys
from dataclasses import dataclass, replace

import numpy as np

from seisalign.core.errors import require
from seisalign.core.units import conversion
from seisalign.formats.axis import Axis
from seisalign.formats.coordinates import CDP_XY, RECEIVER_XY, SCALAR, SOURCE_XY, stated_places
from seisalign.formats.header import GATHER_LABELS, Header
from seisalign.formats.places import GEOGRAPHIC
from seisalign.formats.raw import write_records
from seisalign.formats.segy import layout as words
from seisalign.formats.segy.file import (
    DELAY,
    DEPTH_KIND,
    TIME_SCALAR,
    TRACE_KIND,
    WEIGHTING,
    scaled,
)
from seisalign.formats.segy.geometry import CDP, OFFSET, STANDARD
from seisalign.formats.segy.layout import FILE_HEADER, IEEE, TRACE_HEADER, Layout
from seisalign.formats.segy.reading import MARK, THOUSANDTHS, UNIX_DEPTH_KIND, UNIX_LINES
from seisalign.formats.segy.text import new_text, with_remarks
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.caching import cached_property

LARGEST_WORD = 32767
NATIVE = "<" if sys.byteorder == "little" else ">"  # Seismic Unix reads no other order
LONG_WORDS = [*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 241, 4)]
SHORT_WORDS = [*range(29, 37, 2), 69, 71, *range(89, 181, 2)]
SCALED_TIMES = range(95, 115, 2)  # the words to which the time scalar applies
EXTENSION_SAMPLES, EXTENSION_INTERVAL = TRACE_HEADER + 137, TRACE_HEADER + 145


@dataclass(frozen=True)
class Sampling:
    """An axis as headers hold it. `scalar` divides the `delay`."""

    interval: int
    delay: int
    scalar: int


@dataclass(frozen=True)
class SegyOutput:
    """`layout` is of the new file, and `places` has the record of each position, or -1.

    The `sampling` replaces the input's, unless it is None.
    """

    header: Header
    layout: Layout
    places: Array | None
    sampling: Sampling | None
    trailer: bytes
    xy: Array | None  # of the traces of another format

    @staticmethod
    def of(header: Header, name: str, program: str, unix: bool) -> "SegyOutput":
        source, time, trailer = header.segy, _in_file_unit(header.time), b""
        same = source and source.starts is None and source.axes[0].agrees(time)
        converted = bool(source) and unix != (not (source and source.layout.start))
        sampling = None if same and not converted else _sampling(time, name, unix)
        count, places, xy = header.size // time.n, None, None
        if source is None or header.traces is None:
            require(
                len(header.shape) <= 3 + header.gathered and header.axes[-1].label != "Component",
                f"{name} cannot be SEG-Y, which has no place for axis {len(header.shape)} "
                f"({header.axes[-1].label or 'unnamed'}); use .rsf or .npy",
            )
            old = Layout("", b"", ">", 0, TRACE_HEADER, time.n, IEEE)
            if (stated := stated_places(header)) and stated.unit != GEOGRAPHIC:
                unit = _in_file_unit(header.time).unit if header.time.metres else "m"
                xy = stated.xy * (conversion(stated.unit, unit) or 1)
        else:
            kept = np.sort(header.traces[header.traces >= 0])
            places = np.where(header.traces >= 0, np.searchsorted(kept, header.traces), -1)
            old, count = source.layout, kept.size
        start = b""
        if old.start and not unix:
            with open(old.path, "rb") as file:
                start = with_remarks(file.read(old.offset), header.with_time(time), program)
                file.seek(old.offset + old.count * old.record)
                trailer = file.read()
        elif not unix:
            start = new_text(header.with_time(time), program) + bytes(400)
        head = TRACE_HEADER if unix else old.head
        layout = Layout(
            "",
            start,
            NATIVE if unix else old.order if old.start else ">",
            len(start),
            head,
            time.n,
            IEEE,
            count,
        )
        if start:
            layout = replace(layout, start=_binary_header(layout, header, sampling, not old.start))
        return SegyOutput(header, layout, places, sampling, trailer, xy)

    @cached_property
    def xy_scalar(self) -> int:
        """Hundredths, unless they would overflow."""
        largest = np.nanmax(np.abs(np.asarray(self.xy)), initial=0)
        return 100 if largest < 2**31 / 100 else 1

    @property
    def body_size(self) -> int:
        return self.layout.count * self.layout.record + len(self.trailer)

    def write(self, numbers: Array, traces: Array) -> None:
        """Shifts go into the unit in which the file will be read."""
        layout, header = self.layout, self.header
        records = np.zeros((len(traces), layout.record), np.uint8)
        self._fill_headers(records, numbers)
        layout.coded(records)[...] = traces
        if header.holds_times:
            layout.coded(records)[...] *= _in_file_unit(header.time).d / header.time.d
        places = numbers if self.places is None else self.places[numbers]
        write_records(layout.path, layout.offset, records, places)

    def _fill_headers(self, records: Array, numbers: Array) -> None:
        layout, header, sampling = self.layout, self.header, self.sampling

        def put(byte: int, kind: str, values: Array | float) -> None:
            layout.column(records, byte, kind)[:] = values

        source, scalars = header.segy, np.ones(len(records))
        if source is not None and header.traces is not None:
            traces = header.traces[numbers]
            old = source.layout.records(traces)
            records[:, : layout.head] = old[:, : layout.head]
            if layout.order != source.layout.order:
                for kind, places in ("i4", LONG_WORDS), ("i2", SHORT_WORDS):
                    for byte in places:
                        put(byte, kind, source.layout.column(old, byte, kind))
            if not layout.start:
                _as_unix(records, layout, old, source.layout)
            elif not source.layout.start:
                _lines_back(records, layout)
            scalars = scalars if source.scalars is None else source.scalars[traces]
            if source.weights is not None:
                put(WEIGHTING, "i2", 0)
        else:
            put(1, "i4", numbers + 1)
            put(CDP, "i4", numbers + 1)
            put(TRACE_KIND, "i2", 1)
            lines, rest = STANDARD if layout.start else UNIX_LINES, numbers
            for byte, axis in _numbered_axes(header, *lines[:2]):
                rest, index = np.divmod(rest, axis.n)
                put(byte, "i4", _line_numbers(axis)[index])
            if self.xy is not None:
                put(SCALAR, "i2", -self.xy_scalar)
                for pair in [CDP_XY] if layout.start else [SOURCE_XY, RECEIVER_XY]:
                    for byte, values in zip(pair, self.xy[numbers].T, strict=True):
                        put(byte, "i4", np.rint(np.nan_to_num(values) * self.xy_scalar))
            if not layout.start:
                put(UNIX_LINES[2], "i4", MARK)
        if sampling is None:
            return
        if header.time.metres:
            kinds = layout.column(records, TRACE_KIND, "i2")
            kinds[(kinds < 2) | (kinds > 8)] = DEPTH_KIND if layout.start else UNIX_DEPTH_KIND
        for byte in SCALED_TIMES:
            times = scaled(layout.column(records, byte, "i2"), scalars) * sampling.scalar
            put(byte, "i2", np.rint(times).clip(-LARGEST_WORD, LARGEST_WORD))
        put(DELAY, "i2", sampling.delay)
        put(TIME_SCALAR, "i2", 1 if sampling.scalar == 1 else -sampling.scalar)
        put(words.TRACE_SAMPLES, "u2", layout.samples)
        put(words.TRACE_INTERVAL, "u2", sampling.interval)
        if layout.head > TRACE_HEADER:  # zeros there defer to the standard header
            put(EXTENSION_SAMPLES, "u4", 0)
            put(EXTENSION_INTERVAL, "f8", 0)


def _numbered_axes(header: Header, inline: int, crossline: int) -> list[tuple[int, Axis]]:
    """The byte for the numbers of each lateral axis: by its label, or else by its place."""
    named = {"Crossline": crossline, "Inline": inline, "CDP": CDP}
    named |= dict.fromkeys(GATHER_LABELS, OFFSET)
    axes = header.axes[1 : len(header.shape)]
    if axes and all(axis.label in named for axis in axes):
        return [(named[axis.label], axis) for axis in axes]
    return [(crossline, header.axis(2)), (inline, header.axis(3))]


def _as_unix(records: Array, layout: Layout, old: Array, source: Layout) -> None:
    """Without SEG-Y's words where Seismic Unix has d1 to f2."""
    ends = {byte: source.column(old, byte, "i4") for byte in range(181, 241, 4)}
    lines = [ends[byte] for byte in STANDARD]
    # Floats are large as integers. Files of format version 2 have line numbers there too.
    numbered = np.any(lines) and np.abs(lines, dtype=float).max() < 2**24
    if source.start or numbered:
        if not np.any([source.column(old, byte, "i4") for byte in range(73, 89, 4)]):
            for byte in range(73, 89, 4):  # the CDP stands in for the source and the receiver
                layout.column(records, byte, "i4")[:] = ends[181 + (byte - 73) % 8]
        ends = dict.fromkeys(ends, 0 * lines[0])
        ends |= dict(zip(UNIX_LINES, [*lines, 0 * lines[0] + MARK], strict=True))
    for byte, values in ends.items():
        layout.column(records, byte, "i4")[:] = values


def _lines_back(records: Array, layout: Layout) -> None:
    """From the words in which our Seismic Unix keeps line numbers, to those of SEG-Y."""
    *lines, mark = (layout.column(records, byte, "i4") for byte in UNIX_LINES)
    for byte, numbers in zip(STANDARD, lines, strict=True):
        layout.column(records, byte, "i4")[mark == MARK] = numbers[mark == MARK]


def _binary_header(layout: Layout, header: Header, sampling: Sampling | None, new: bool) -> bytes:
    """The input's, made to agree with what is written."""
    start = bytearray(layout.start)

    def put(byte: int, value: float, kind: str = "H", only_if_stated: bool = False) -> None:
        if not only_if_stated or layout.stated(byte, kind, since=2):
            struct.pack_into(layout.order + kind, start, byte - 1, value)

    put(words.FORMAT, IEEE)
    put(words.TRACE_COUNT, layout.count, "Q", only_if_stated=True)
    if layout.samples < 2**16:
        put(words.SAMPLES, layout.samples)
    if sampling:
        put(words.INTERVAL, sampling.interval)
        put(words.LONG_SAMPLES, layout.samples, "i", only_if_stated=True)
        put(words.LONG_INTERVAL, sampling.interval, "d", only_if_stated=True)
        if header.time.metres:
            put(words.LENGTH_UNIT, 2 if _in_file_unit(header.time).unit == "ft" else 1)
    if new or (sampling and sampling.scalar > 1 and not layout.revision):
        start[words.REVISION - 1 : words.REVISION + 1] = 1, 0
        put(words.FIXED_LENGTH, 1)
        put(words.EXTENDED_TEXTS, (layout.offset - FILE_HEADER) // words.TEXT)
    if (source := header.segy) and (stated := layout.stated(words.PER_ENSEMBLE)):
        stacked = len(header.axes) < len(source.axes)
        counts = {
            source.layout.count: layout.count,
            source.axes[1].n: 1 if stacked else header.axis(2).n,
        }
        put(words.PER_ENSEMBLE, counts.get(stated, stated))
    return bytes(start)


def _in_file_unit(axis: Axis) -> Axis:
    """Seconds, metres or feet."""
    if axis.metres:
        return axis.converted("ft" if axis.unit.lower() in ("ft", "feet", "foot") else "m")
    factor = axis.milliseconds / 1000
    return replace(axis, o=axis.o * factor, d=axis.d * factor, unit="s")


def _sampling(time: Axis, name: str, unix: bool) -> Sampling:
    """SEG-Y counts in microseconds; depths go there as thousandths, by custom."""
    interval, delay = (time.d * 1000, time.o) if time.metres else (time.d * 1e6, time.o * 1000)
    least, unit = (THOUSANDTHS, "thousandths") if time.metres else (1, "microseconds")
    require(
        least <= round(interval) <= LARGEST_WORD and abs(interval / round(interval) - 1) < 1e-5,
        f"{name} cannot be SEG-Y: d1={time.d:g} is not {least} to {LARGEST_WORD} whole {unit}",
    )
    require(time.n < 2**16, f"{name} cannot be SEG-Y: {time.n} samples a trace are too many")
    scalars = [1] if unix else [1, 10, 100, 1000]
    scalar = next((s for s in scalars if abs(delay * s - round(delay * s)) < 1e-3), 0)
    require(
        scalar and abs(delay * scalar) <= LARGEST_WORD,
        f"{name} cannot be SEG-Y: o1={time.o:g} does not fit its start delay",
    )
    return Sampling(round(interval), round(delay * scalar), scalar)


def _line_numbers(axis: Axis) -> Array:
    whole = (
        axis.stated
        and axis.d
        and all(x == round(x) and abs(x) < 2**31 for x in (axis.o, axis.d, axis.last))
    )
    return axis.values if whole else np.arange(1, axis.n + 1)
