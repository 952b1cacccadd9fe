"""Where the traces of a SEG-Y or Seismic Unix file lie, and how their samples are coded.

Header words are named by their first byte, counting from one, as in the standard. A word is read
only if the file's revision assigns it and its value is legal. The size of the file breaks ties.
"""

import os
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import isfinite
from typing import Any

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.formats.raw import read_records
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.ibm import decode_ibm

TEXT, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240
PER_ENSEMBLE, INTERVAL, SAMPLES, FORMAT, LENGTH_UNIT = 3213, 3217, 3221, 3225, 3255
REVISION, FIXED_LENGTH, EXTENDED_TEXTS = 3501, 3503, 3505
# Revision 2 added these.
LONG_SAMPLES, LONG_INTERVAL, ORDER_MARK, EXTENSIONS = 3269, 3273, 3297, 3507
TRACE_COUNT, FIRST_TRACE, TRAILERS = 3513, 3521, 3529
TRACE_SAMPLES, TRACE_INTERVAL = 115, 117
IBM, IEEE = 1, 5
SAMPLE_TYPES = {
    IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2",
    12: "u8", 16: "u1",
}  # fmt: skip
MOST_STANZAS = 200  # text blocks that a file has not counted


@dataclass(frozen=True)
class Layout:
    """`start` is the file header, and is empty for Seismic Unix. `order` is > or <.

    Each of the `count` traces from byte `offset` has `head` bytes of headers before its samples.
    """

    path: str
    start: bytes
    order: str
    offset: int
    head: int
    samples: int
    code: int
    count: int = 0

    @property
    def revision(self) -> int:
        """The major number, which writers have put in either of its two bytes."""
        stated = self.start[REVISION - 1 : REVISION + 1].hex()
        return {"0100": 1, "0001": 1, "0200": 2, "0201": 2, "0002": 2, "0102": 2}.get(stated, 0)

    @property
    def record(self) -> int:
        return self.head + self.samples * int(SAMPLE_TYPES[self.code][1])

    def stated(self, byte: int, kind: str = "H", since: int = 0) -> Any:
        """A word of the binary header, by its `struct` code; zero before revision `since`."""
        if not self.start or self.revision < since:
            return 0
        return struct.unpack_from(self.order + kind, self.start, byte - 1)[0]

    @property
    def interval(self) -> float:
        """As the binary header has it, in microseconds or a unit of depth; zero if it has none."""
        long = self.stated(LONG_INTERVAL, "d", since=2)
        return float(long if isfinite(long) and 1e-6 < long < 1e9 else self.stated(INTERVAL))

    def records(self, numbers: Array) -> Array:
        return read_records(self.path, self.offset, np.dtype((np.uint8, (self.record,))), numbers)

    def column(self, records: Array, byte: int, kind: str) -> Array:
        """One word of every record, by its NumPy code. It is a view, and can be assigned to."""
        return records[:, byte - 1 : byte - 1 + int(kind[1])].view(self.order + kind)[:, 0]

    def coded(self, records: Array) -> Array:
        return records[:, self.head :].view(self.order + SAMPLE_TYPES[self.code])

    def decoded(self, records: Array) -> Array:
        with np.errstate(over="ignore"):
            return (decode_ibm if self.code == IBM else floats)(self.coded(records))

    def trace_counts(self) -> set[int]:
        """The numbers of samples that the first two traces and the last one claim."""
        with open(self.path, "rb") as file:
            places = (
                self.offset + k * self.record for k in {0, min(1, self.count - 1), self.count - 1}
            )
            words = [os.pread(file.fileno(), 2, at + TRACE_SAMPLES - 1) for at in places]
        return {struct.unpack(self.order + "H", word.ljust(2, b"\0"))[0] for word in words}


def byte_order(start: bytes) -> str | None:
    """Of a file that begins so, or None if that is no SEG-Y."""
    if len(start) < FILE_HEADER:
        return None
    return next(
        (o for o in "><" if 1 <= struct.unpack_from(o + "H", start, FORMAT - 1)[0] <= 16), None
    )


def is_text(block: bytes) -> bool:
    """Whether these bytes are mostly EBCDIC or ASCII, beside any zeros that pad them."""
    used = block.replace(b"\0", b"")
    letters = (
        sum(" " <= c <= "~" for c in used.decode(code, "replace")) for code in ("cp037", "ascii")
    )
    return max(letters) > 0.9 * len(used) > 0


def unix_layout(path: str) -> Layout | None:
    """Of a file that is nothing but traces of one length, each under a header that says so."""
    size, fitting = os.path.getsize(path), []
    for order in "<>":
        layout = Layout(path, b"", order, 0, TRACE_HEADER, 0, IEEE, 1)
        layout = replace(layout, samples=layout.trace_counts().pop())
        layout = replace(layout, count=size // layout.record)
        if (
            layout.samples
            and size % layout.record == 0
            and layout.trace_counts() == {layout.samples}
        ):
            fitting.append(layout)

    def absurdity(layout: Layout) -> float:
        """In the wrong order, the exponents of floats are all over the place."""
        exponents = layout.coded(layout.records(np.arange(min(layout.count, 50)))).view(
            layout.order + "u4"
        )
        return float(np.std(exponents[exponents > 0] >> 23 & 255)) if exponents.any() else 0.0

    return min(fitting, key=absurdity, default=None)


def segy_layout(path: str, name: str, warn: Callable[[str], None]) -> Layout:
    with open(path, "rb") as file:
        start = file.read(FILE_HEADER)
    bare = Layout(path, start, byte_order(start) or ">", FILE_HEADER, TRACE_HEADER, 0, IEEE, 1)
    code, size = bare.stated(FORMAT), os.path.getsize(path)
    require(code in SAMPLE_TYPES, f"{name} has SEG-Y sample format {code}, which is not supported")
    swapped = start[ORDER_MARK - 1 : ORDER_MARK + 3] == b"\2\1\4\3"
    require(not swapped, f"{name} has its bytes swapped in pairs, which is not supported")
    candidates = list(_candidates(replace(bare, code=code), size))
    require(
        candidates, f"{name} gives no number of samples, at byte {SAMPLES} or in a trace header"
    )
    fitting = []
    for rank, (layout, end) in enumerate(candidates):
        count, rest = divmod(end - layout.offset, layout.record)
        if count > 0 and rest == 0:
            claims = (layout := replace(layout, count=count)).trace_counts()
            # Trace headers that repeat their claim are where this layout puts them.
            if layout.samples == candidates[0][0].samples or claims == {layout.samples}:
                fitting.append((len(claims - {0}) != 1 or 0 in claims, rank, layout))
    if not fitting:
        raise _misfit(*candidates[0], name)
    layout = min(fitting, key=lambda each: each[:2])[2]
    if (
        bare.stated(SAMPLES) not in (0, layout.samples)
        and layout.samples != candidates[0][0].samples
    ):
        warn(
            f"{name} has {bare.stated(SAMPLES)} samples a trace in its binary header but "
            f"{layout.samples} in its trace headers, which fit its size and are used"
        )
    if layout.stated(TRACE_COUNT, "Q", since=2) not in (0, layout.count):
        warn(f"{name} claims {layout.stated(TRACE_COUNT, 'Q')} traces, but holds {layout.count}")
    return _with_true_floats(layout, name, warn)


def _candidates(bare: Layout, size: int) -> Iterator[tuple[Layout, int]]:
    """Readings of the headers, the most literal first, each with the byte at which traces end."""
    # Revision 2.0 counts extension headers in four bytes, and 2.1 in the first two of them.
    extensions = [n for kind in "hi" if 0 < (n := bare.stated(EXTENSIONS, kind, since=2)) < 100]
    stanzas = bare.stated(TRAILERS, "i", since=2)
    trailers = range(MOST_STANZAS) if stanzas == -1 else [max(stanzas, 0), 0]
    for offset in dict.fromkeys(_offsets(bare, size)):
        own = replace(bare, offset=offset).trace_counts().pop()
        counts = (bare.stated(LONG_SAMPLES, "i", since=2), bare.stated(SAMPLES), own)
        choices = ([n for n in counts if n > 0], [*extensions, 0], trailers)
        for samples, extra, trailer in product(*map(dict.fromkeys, choices)):
            head = TRACE_HEADER * (1 + extra)
            yield replace(bare, offset=offset, head=head, samples=samples), size - TEXT * trailer


def _offsets(bare: Layout, size: int) -> Iterator[int]:
    if FILE_HEADER <= (first := bare.stated(FIRST_TRACE, "Q", since=2)) < size:
        yield first
    texts = bare.stated(EXTENDED_TEXTS, "h")
    with open(bare.path, "rb") as file:
        file.seek(FILE_HEADER)
        blocks = [file.read(TEXT) for _ in range(MOST_STANZAS if texts == -1 else 1)]
    if texts == -1:
        for count, block in enumerate(blocks, 1):
            if any(
                "endtext" in block.decode(code, "replace").lower() for code in ("cp037", "ascii")
            ):
                yield FILE_HEADER + TEXT * count
    # Revision 0 lacks the count, but some of its writers use it all the same.
    elif 0 < texts <= size // TEXT and (bare.revision or is_text(blocks[0]) or not any(blocks[0])):
        yield FILE_HEADER + TEXT * texts
    yield FILE_HEADER


def _misfit(layout: Layout, end: int, name: str) -> InputError:
    size = os.path.getsize(layout.path)
    if end == layout.offset:
        return InputError(f"{name} is empty: it has SEG-Y headers but no trace")
    count = max(1, -(-(end - layout.offset) // layout.record))
    return InputError(
        f"{name} is cut short, or its traces vary in length: {count} traces of {layout.samples} "
        f"samples need {layout.offset + count * layout.record + size - end} bytes, but it has "
        f"{size}"
    )


def _with_true_floats(layout: Layout, name: str, warn: Callable[[str], None]) -> Layout:
    """The four bits after the first byte tell IBM from IEEE floats, whatever the code says.

    In IBM they lead the fraction, so each value is rarer than the one before, and zero is rare or
    absent. In IEEE their first bit ends the exponent, so 0 to 7 are as common as 8 to 15.
    """
    if layout.code not in (IBM, IEEE):
        return layout
    some = np.unique(np.linspace(0, layout.count - 1, 2**16 // layout.samples + 1).astype(np.intp))
    words = layout.coded(layout.records(some)).view(layout.order + "u4")
    words = words[words << 1 > 0]
    digits = np.bincount(words >> 20 & 15, minlength=16)
    varied = np.unique(words >> 24 & 127).size > 1
    rise = digits[8:10].sum() - digits[6:8].sum()
    ieee = rise > 3 * digits[6:10].sum() ** 0.5 and digits[8] / 3 < digits[0] < 3 * digits[8]
    signed = 0.3 < np.mean(words >> 31) < 0.7 if words.size else False
    ibm = signed and digits[0] == 0 and digits[1] > max(200, 1.2 * digits[3]) and digits[1:].all()
    if not varied or not (ieee if layout.code == IBM else ibm):
        return layout
    stated, found = ("IBM", "IEEE") if layout.code == IBM else ("IEEE", "IBM")
    warn(f"{name} has the format code of {stated} floats, but its samples are {found}, and read so")
    return replace(layout, code=IBM + IEEE - layout.code)
