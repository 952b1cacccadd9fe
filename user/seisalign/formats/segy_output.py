"""Write SEG-Y in IEEE floating point, with the headers and the trace order of the input."""

from dataclasses import dataclass

import numpy as np

from seisalign.errors import require
from seisalign.formats import segy
from seisalign.formats.geometry import CDP, STANDARD
from seisalign.formats.header import Axis, Header
from seisalign.formats.raw import write_records
from seisalign.kernels.arrays import Array

IEEE_FLOAT = 5
REVISION, FIXED_LENGTH = 3501, 3503
LARGEST_WORD = 32767


@dataclass(frozen=True)
class SegyLayout:
    """`places` is the record of each position, or -1. `time_words` replace the input's."""

    header: Header
    start: bytes
    order: segy.Order
    places: Array | None
    time_words: dict[int, int]

    @staticmethod
    def of(header: Header, name: str, program: str) -> "SegyLayout":
        source = header.segy
        words = {}
        if source is None or source.starts is not None or not source.time.agrees(header.time):
            words = _time_words(header.time, name)
        if source is None or header.traces is None:
            require(
                len(header.shape) <= 3 and header.axes[-1].label != "Component",
                f"{name} cannot be SEG-Y, which has no place for axis {len(header.shape)} "
                f"({header.axes[-1].label or 'unnamed'}); use .rsf or .npy",
            )
            order: segy.Order = "big"
            start, places = bytearray(_text(header, program) + bytes(400)), None
            changes = {REVISION: 0x100, FIXED_LENGTH: 1}
        else:
            with open(source.path, "rb") as file:
                start = bytearray(file.read(source.offset))
            kept = np.sort(header.traces[header.traces >= 0])
            places = np.where(header.traces >= 0, np.searchsorted(kept, header.traces), -1)
            order, changes = source.order, {}
        changes[segy.FORMAT] = IEEE_FLOAT
        if words:
            changes |= {segy.INTERVAL: words[segy.TRACE_INTERVAL], segy.SAMPLES: header.time.n}
        for byte, value in changes.items():
            start[byte - 1 : byte + 1] = value.to_bytes(2, order)
        return SegyLayout(header, bytes(start), order, places, words)

    @property
    def body_size(self) -> int:
        length = self.header.time.n
        count = self.header.size // length if self.places is None else self.places.max() + 1
        return int(count) * (segy.TRACE_HEADER + 4 * length)

    def typed(self, kind: str) -> str:
        return (">" if self.order == "big" else "<") + kind

    def trace_headers(self, numbers: Array) -> Array:
        def put(byte: int, kind: str, values: Array | int) -> None:
            width = int(kind[-1])
            headers[:, byte - 1 : byte - 1 + width].view(self.typed(kind))[:, 0] = values

        header = self.header
        if header.segy is not None and header.traces is not None:
            headers = header.segy.headers(header.traces[numbers])
        else:
            headers = np.zeros((len(numbers), segy.TRACE_HEADER), np.uint8)
            across = header.axis(2).n
            put(1, "i4", numbers + 1)
            put(CDP, "i4", numbers + 1)
            put(segy.TRACE_KIND, "i2", 1)
            put(STANDARD[0], "i4", _line_numbers(header.axis(3))[numbers // across])
            put(STANDARD[1], "i4", _line_numbers(header.axis(2))[numbers % across])
        for byte, value in self.time_words.items():
            put(byte, "u2", value % 2**16)
        return headers


@dataclass(frozen=True)
class SegyTraces:
    path: str
    offset: int
    layout: SegyLayout

    def write(self, numbers: Array, traces: Array) -> None:
        layout = self.layout
        records = np.empty((len(traces), segy.TRACE_HEADER + traces[0].nbytes), np.uint8)
        records[:, : segy.TRACE_HEADER] = layout.trace_headers(numbers)
        records[:, segy.TRACE_HEADER :].view(layout.typed("f4"))[...] = traces
        places = numbers if layout.places is None else layout.places[numbers]
        write_records(self.path, self.offset, records, places)


def _time_words(time: Axis, name: str) -> dict[int, int]:
    """SEG-Y counts in microseconds; depths go there as millimetres, by custom."""
    interval, delay = time.d * time.milliseconds * 1000, time.o * time.milliseconds
    require(
        1 <= round(interval) <= LARGEST_WORD and abs(interval / round(interval) - 1) < 1e-5,
        f"{name} cannot be SEG-Y: d1={time.d:g} is not 1 to {LARGEST_WORD} whole microseconds",
    )
    require(time.n < 2**16, f"{name} cannot be SEG-Y: {time.n} samples a trace are too many")
    scalars = (s for s in (1, 10, 100, 1000) if abs(delay * s - round(delay * s)) < 1e-3)
    scalar = next(scalars, 0)
    require(
        scalar and abs(delay * scalar) <= LARGEST_WORD,
        f"{name} cannot be SEG-Y: o1={time.o:g} does not fit its start delay",
    )
    return {
        segy.TRACE_SAMPLES: time.n,
        segy.TRACE_INTERVAL: round(interval),
        segy.DELAY: round(delay * scalar),
        segy.TIME_SCALAR: 1 if scalar == 1 else -scalar,
    }


def _line_numbers(axis: Axis) -> Array:
    whole = (
        axis.stated
        and axis.d
        and all(x == round(x) and abs(x) < 2**31 for x in (axis.o, axis.d, axis.last))
    )
    return axis.values if whole else np.arange(1, axis.n + 1)


def _text(header: Header, program: str) -> bytes:
    lines = [f"Written by {program} of seisalign", "Inline at byte 189, crossline at byte 193"]
    for k, axis in enumerate(header.axes, 1):
        lines.append(f"Axis {k}: {axis.n} from {axis.o:g} by {axis.d:g} {axis.unit} {axis.label}")
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = (f"C{number:2} {line}"[:80].ljust(80) for number, line in enumerate(lines, 1))
    return "".join(cards).encode("cp037", "replace")
