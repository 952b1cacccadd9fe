"""Read SEG-Y. segyio decodes the samples; `geometry` finds where the traces stand.

Header words are named by their first byte, counting from one, as in the standard.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats import geometry
from seisalign.formats.header import Axis, Header
from seisalign.formats.raw import consecutive, read_records
from seisalign.kernels.arrays import Array
from seisalign.kernels.threads import runs

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240
INTERVAL, SAMPLES, FORMAT, EXTENDED_TEXTS = 3217, 3221, 3225, 3505
TRACE_KIND, DELAY, TRACE_SAMPLES, TRACE_INTERVAL, TIME_SCALAR = 29, 109, 115, 117, 215
SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
DEAD = 2

Order = Literal["big", "little"]


def word(header: bytes, byte: int, order: Order, signed: bool = False) -> int:
    return int.from_bytes(header[byte - 1 : byte + 1], order, signed=signed)


def byte_order(start: bytes) -> Order | None:
    """Of a file that begins so, or None if that is no SEG-Y."""
    orders: tuple[Order, ...] = ("big", "little")
    plausible = (order for order in orders if 1 <= word(start, FORMAT, order) <= 16)
    return next(plausible, None) if len(start) >= FILE_HEADER else None


def scaled(values: Array, scalar: Array) -> Array:
    """A negative scalar divides, and zero means one."""
    size = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.where(scalar < 0, values / size, values * size)


@dataclass(frozen=True)
class SegyFile:
    """`starts` is the sample of the common time axis at which each trace begins."""

    path: str
    order: Order
    offset: int
    record: int
    count: int
    samples: int
    time: Axis
    starts: Array | None = None
    dead: Array | None = None
    numbered: bool = False

    def words(self, long: Iterable[int], short: Iterable[int] = ()) -> dict[int, Array]:
        """Words of four bytes and of two from every trace header, in one pass."""
        sign = ">" if self.order == "big" else "<"
        types = dict.fromkeys(long, sign + "i4") | dict.fromkeys(short, sign + "i2")
        found = {byte: np.empty(self.count, kind[1:]) for byte, kind in types.items()}
        for some in runs(self.count, 2**22 // self.record):
            headers = self.headers(np.arange(some.start, some.stop))
            for byte, kind in types.items():
                found[byte][some] = headers[:, byte - 1 : byte - 1 + int(kind[-1])].view(kind)[:, 0]
        return found

    def headers(self, numbers: Array) -> Array:
        record = np.dtype((np.uint8, (self.record,)))
        return read_records(self.path, self.offset, record, numbers)[:, :TRACE_HEADER]

    def read(self, numbers: Array) -> Array:
        import segyio

        if self.dead is not None:
            numbers = np.where(self.dead[numbers], -1, numbers)
        out = np.zeros((len(numbers), self.time.n), np.float32)
        with segyio.open(self.path, ignore_geometry=True, endian=self.order) as file:
            for first, places in consecutive(numbers):
                stop = first + len(numbers[places])
                out[places, : self.samples] = file.trace.raw[first:stop].reshape(-1, self.samples)
        if self.starts is not None:
            for start in np.unique(self.starts[numbers]):
                late = self.starts[numbers] == start
                out[late] = np.roll(out[late], start, axis=1)
        return out


def open_segy(
    path: str, name: str, line_bytes: geometry.LineBytes, note: Callable[[str], None]
) -> tuple[Header, SegyFile]:
    file = _layout(path, name)
    words = file.words(geometry.wanted_bytes(line_bytes), [TRACE_KIND, DELAY, TIME_SCALAR])
    dead = words[TRACE_KIND] == DEAD
    delays = scaled(words[DELAY], words[TIME_SCALAR]) / 1000
    time, starts = _time_axis(file.samples, file.time.d, delays, dead, name)
    if dead.any():
        note(f"{name} flags {dead.sum()} of its traces as dead; they are read as zeros")
    grid = geometry.find_grid(words, line_bytes, name, note)
    file = replace(
        file, time=time, starts=starts, dead=dead if dead.any() else None, numbered=grid.numbered
    )
    return Header((time, *grid.axes), segy=file, traces=grid.traces), file


def _layout(path: str, name: str) -> SegyFile:
    with open(path, "rb") as file:
        start = file.read(FILE_HEADER)
        order = byte_order(start) or "big"
        texts = word(start, EXTENDED_TEXTS, order, signed=True)
        require(texts >= 0, f"{name} does not count its extended text headers, at byte 3505")
        offset = FILE_HEADER + TEXT * texts
        file.seek(offset)
        first = file.read(TRACE_HEADER)
    code, samples = word(start, FORMAT, order), word(start, SAMPLES, order)
    require(code in SAMPLE_BYTES, f"{name} has SEG-Y sample format {code}, which is not supported")
    require(samples, f"{name} gives no number of samples, at byte {SAMPLES} of its binary header")
    record, size = TRACE_HEADER + samples * SAMPLE_BYTES[code], os.path.getsize(path)
    require(size != offset, f"{name} is empty: it has SEG-Y headers but no trace")
    count = max(1, -(-(size - offset) // record))
    if size != offset + count * record:
        raise InputError(
            f"{name} is cut short, or its traces vary in length: {count} traces of {samples} "
            f"samples need {offset + count * record} bytes, but it has {size}"
        )
    interval = word(start, INTERVAL, order) or word(first, TRACE_INTERVAL, order)
    require(interval, f"{name} gives no sample interval, at byte {INTERVAL} or in a trace header")
    return SegyFile(path, order, offset, record, count, samples, Axis(samples, 0, interval / 1e6))


def _time_axis(
    samples: int, interval: float, delays: Array, dead: Array, name: str
) -> tuple[Axis, Array | None]:
    """One axis that holds every live trace."""
    origin = float(delays[~dead].min() if not dead.all() else delays[0])
    starts = np.where(dead, 0, delays - origin) / interval
    odd = np.flatnonzero(np.abs(starts - np.rint(starts)) > 1e-3)
    if odd.size:
        raise InputError(
            f"trace {odd[0] + 1} of {name} starts at {delays[odd[0]]:g} s, between the samples of "
            f"others that start at {origin:g} s; resample them to common times"
        )
    whole = np.rint(starts).astype(np.intp)
    time = Axis(samples + int(whole.max()), origin, interval, "Time", "s")
    return time, whole if whole.any() else None
