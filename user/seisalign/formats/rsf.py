"""Madagascar's format: a text header, with its samples behind it or in a file that it names."""

import codecs
import getpass
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from math import isfinite
from operator import itemgetter

import numpy as np

from seisalign import __version__
from seisalign.core.errors import InputError, require
from seisalign.formats.axis import Axis
from seisalign.formats.header import Header
from seisalign.formats.raw import RawTraces
from seisalign.formats.scratch import Scratch, size_text
from seisalign.formats.text import decoded

END_OF_HEADER = b"\x0c\x0c\x04"
MOST_AXES = 9
ORDERS = {"native": "=", "xdr": ">", "ascii": "="}
TYPES = {
    "float": "f4", "double": "f8", "long": "i8", "int": "i4", "short": "i2",
    "char": "i1", "uchar": "u1", "byte": "u1",
}  # fmt: skip
# A quoted value may hold anything. Around the = of an axis, people who edit headers leave spaces.
TOKEN = re.compile(
    r"""(?P<axis>[ndoNDO][1-9])[^\S\n]*=[^\S\n]+(?=[-+.\d])(?P<number>\S+)"""
    r"""|(?P<key>[^\s="]+)[^\S\n]*=(?P<value>"[^"\n]*"|'[^'\n]*'(?!\S)|\S*)"""
    r"""|"[^"\n]*"|\S+"""
)


def header_text(path: str) -> tuple[str, int | None] | None:
    """The header and where embedded samples start, or None if the file is not text."""
    data = b""
    with open(path, "rb") as file:
        while block := file.read(max(2**16, len(data))):
            data += block
            text, marker, _ = data.partition(END_OF_HEADER)
            if b"\0" in text and not data.startswith(codecs.BOM_UTF16):
                return None
            if marker:
                return _header_as_text(text, path), len(text) + len(marker)
    return _header_as_text(data, path), None


def _header_as_text(data: bytes, path: str) -> str:
    """Madagascar copies the bytes of a header as they are, so ours go through unchanged too."""
    return decoded(data, path) if b"\0" in data else data.decode("utf-8-sig", "surrogateescape")


def parse_keys(text: str) -> dict[str, str]:
    """Later keys override earlier ones."""
    keys = {}
    for match in TOKEN.finditer(text):
        key, value = match["axis"] or match["key"], match["number"] or match["value"]
        if key:
            quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
            keys[key] = value[1:-1] if quoted else value
    return keys


def open_rsf(
    text: str, embedded: int | None, path: str, name: str, scratch: Scratch,
    warn: Callable[[str], None],
) -> tuple[Header, RawTraces, str]:  # fmt: skip
    """The header, the samples, and the file that holds them."""
    text = re.sub(r"\r\n?", "\n", text)
    keys = parse_keys(text)
    axes = _axes(keys, name)
    form, sample_type = _sample_type(keys, name)
    if embedded is None:
        binary = _find_binary(keys.get("in", ""), path, name, warn)
        if os.path.samefile(binary, path):  # typed samples, with their header after them
            text = "".join(line for line in text.splitlines(True) if "=" in line)
    else:
        binary = path
    header = Header(axes, text, keys)
    if form == "ascii":
        return header, _from_ascii(binary, embedded or 0, header, name, scratch), binary
    held, needed = os.path.getsize(binary) - (embedded or 0), header.size * int(sample_type[-1])
    counts = " x ".join(map(str, reversed(header.shape)))
    sizes = f"{counts} samples need {needed} bytes"
    if needed > 10**6:
        sizes += f" ({size_text(needed)})"
    require(held >= needed, f"{name} is truncated: {sizes}, but it holds {held}")
    if held > needed:
        warn(f"{name} holds {held} bytes, but its {sizes}; the rest is ignored")
    return header, RawTraces(binary, embedded or 0, axes[0].n, sample_type), binary


def _axes(keys: Mapping[str, str], name: str) -> tuple[Axis, ...]:
    for key in keys:
        if re.fullmatch("[NDO][1-9]", key) and key.lower() not in keys:
            raise InputError(f"{name} has {key}= in its header; write it as {key.lower()}=")
    require(keys.get("n1"), f"{name} is not RSF, SEG-Y or .npy: it has no n1= in a header")

    def number(key: str, default: float) -> float:
        with suppress(ValueError):
            if isfinite(value := float(keys.get(key) or default)):
                return value
        raise InputError(f"{name} has {key}={keys[key]} in its header, which is not a number")

    axes = []
    for k in range(1, max(k for k in range(1, MOST_AXES + 1) if keys.get(f"n{k}")) + 1):
        n = number(f"n{k}", 1)
        require(n >= 1 and n == int(n), f"{name} has n{k}={n:g}; it must be a whole number above 0")
        words = keys.get(f"label{k}", ""), keys.get(f"unit{k}", "")
        place = number(f"o{k}", 0), number(f"d{k}", 1)
        axes.append(Axis(int(n), *place, *words, stated=bool(keys.get(f"d{k}"))))
    return tuple(axes)


def _sample_type(keys: Mapping[str, str], name: str) -> tuple[str, str]:
    stated = keys.get("data_format") or ("ascii_float" if keys.get("esize") == "0" else "")
    require(
        stated or keys.get("esize", "4") == "4",
        f"{name} has esize={keys.get('esize')} but no data_format= to say what its samples are",
    )
    form, _, kind = (stated or "native_float").lower().partition("_")
    require(kind != "complex", f"{name} holds complex samples; take their real part with sfreal")
    require(form in ORDERS and kind in TYPES, f"{name} has an unknown data_format={stated}")
    return form, ORDERS[form] + TYPES[kind]


def _find_binary(stated: str, path: str, name: str, warn: Callable[[str], None]) -> str:
    require(stated, f"{name} has no samples: its header names no binary file with in=")
    require(stated not in ("stdin", "stdout"), f"{name} is truncated: it ends before its samples")
    folder = os.path.dirname(path)
    if found := list(filter(os.path.isfile, (os.path.join(folder, stated), stated))):
        if not os.path.samefile(found[0], found[-1]):
            warn(
                f"in={stated} of {name} names one file beside the header and another in the "
                "working "
                "folder; the first is read, but Madagascar would read the second"
            )
        return os.path.abspath(found[0])
    moved = os.path.join(folder, re.split(r"[/\\]", stated)[-1])
    require(os.path.isfile(moved), f"the binary file {stated} of {name} does not exist")
    warn(f"the binary file {stated} of {name} does not exist; reading {moved} beside the header")
    return moved


def _from_ascii(binary: str, offset: int, header: Header, name: str, scratch: Scratch) -> RawTraces:
    def numbers() -> Iterator[float]:
        with open(binary, "rb") as file:
            file.seek(offset)
            text = decoded(file.read(), name)
        for word in map(itemgetter(0), re.finditer(r"\S+", text)):
            if "=" in word:
                return
            try:
                yield float(word)
            except ValueError:
                raise InputError(f"{name} has {word!r} among its samples") from None

    file, path = scratch.create()
    wanted, found = islice(numbers(), min(header.size, 2**62)), 0
    while (block := np.fromiter(islice(wanted, 2**16), np.float64)).size:
        found += file.write(block.tobytes()) // block.itemsize
    file.flush()
    require(found == header.size, f"{name} is truncated: it has {found} of {header.size} samples")
    return RawTraces(path, 0, header.time.n, "=f8")


def render(header: Header, program: str, binary: str | None) -> bytes:
    """The history with this program's entry. Without `binary`, the samples are to follow."""
    keys = {}
    for k in range(1, MOST_AXES + 1):
        if k > len(header.axes) and f"n{k}" not in header.keys:
            continue
        axis = header.axis(k)
        keys[f"n{k}"] = str(axis.n)
        if axis.stated or f"d{k}" in header.keys or axis.o:
            keys.update({f"o{k}": f"{axis.o:.12g}", f"d{k}": f"{axis.d:.12g}"})
        for key, words in ((f"label{k}", axis.label), (f"unit{k}", axis.unit)):
            if words != header.keys.get(key, ""):
                keys[key] = _quoted(words)
    keys.update({key: _quoted(words) for key, words in header.added.items()})
    require(
        not re.search(r'["\x00-\x1f]', binary or ""),
        f"an RSF header cannot name {binary!r}: it has a quote or a control character in it",
    )
    keys.update({"data_format": '"native_float"', "esize": "4", "in": f'"{binary or "stdin"}"'})
    entry = "".join(f"\t{key}={value}\n" for key, value in keys.items())
    text = f"{header.history.rstrip()}\n\n{_signature(program)}\n\n{entry}\n".lstrip()
    return text.encode(errors="surrogateescape") + (b"" if binary else END_OF_HEADER)


def _quoted(words: str) -> str:
    return '"' + re.sub(r"[\x00-\x1f]", " ", words).replace('"', "'") + '"'


def _signature(program: str) -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container may run as a user without a name
        user = "unknown"
    parts = os.path.basename(os.getcwd()) + ":", f"{user}@{os.uname().nodename}"
    plain = (re.sub(r"""[\s="']""", "_", part) for part in parts)
    return "\t".join([f"seisalign-{__version__}", program, *plain, time.ctime()])
