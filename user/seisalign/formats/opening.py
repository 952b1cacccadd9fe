"""Recognise a file of any format by its content, and open it."""

import os
import shutil
import sys
from collections.abc import Callable
from typing import BinaryIO

from seisalign.core.errors import InputError, require
from seisalign.formats import npy, rsf
from seisalign.formats.scratch import Scratch
from seisalign.formats.segy.layout import (
    FILE_HEADER,
    TEXT,
    Layout,
    byte_order,
    is_text,
    segy_layout,
    unix_layout,
)
from seisalign.formats.segy.reading import SegyOptions, open_segy
from seisalign.formats.volume import Traces, Volume, path_of

ZGY_MAGIC = b"VBS\0"


def open_volume(
    name: str | None,
    scratch: Scratch,
    options: SegyOptions = SegyOptions(),  # noqa: B008  (it is frozen)
    note: Callable[[str], None] = lambda _: None,
    warn: Callable[[str], None] = lambda _: None,
) -> Volume:
    """Recognise a file by its content. Without a `name`, read standard input."""
    shown = name or "standard input"
    store: Traces
    if name and _is_mdio(name):
        from seisalign.formats.mdio import open_mdio

        path = os.path.realpath(name)
        header, store = open_mdio(path, shown, os.stat(path).st_ctime)
        return Volume(shown, header, store, (path,), ".mdio", header.shape)
    path = _seekable(name, scratch)
    with open(path, "rb") as file:
        start = file.read(FILE_HEADER)
    require(start.strip(), f"{shown} is empty")
    binary, ending = path, ".rsf"
    if start.startswith(npy.MAGIC):
        ending, (header, store) = ".npy", npy.open_npy(path, shown, scratch)
    elif start.startswith(ZGY_MAGIC):
        from seisalign.formats.zgy import open_zgy

        ending, (header, store) = ".zgy", open_zgy(path, shown, options.domain)
    elif (text := rsf.header_text(path)) and ("=" in text[0] or not byte_order(start)):
        header, store, binary = rsf.open_rsf(*text, path, shown, scratch, warn)
    elif unix := _unix_layout(path, start):
        ending, (header, store) = ".su", open_segy(unix, shown, options, note, warn)
    elif byte_order(start):
        layout = segy_layout(path, shown, warn)
        ending, (header, store) = ".sgy", open_segy(layout, shown, options, note, warn)
    else:
        raise InputError(f"{shown} is not RSF, SEG-Y, Seismic Unix, ZGY or .npy, or is cut short")
    return Volume(shown, header, store, (path, binary), ending, header.shape)


def is_survey(path: str, arrays: bool = False) -> bool:
    """Whether a file holds traces, by its content; with `arrays`, .npy counts too."""
    if not os.path.isfile(path) or path.endswith("@"):
        return _is_mdio(path)
    with open(path, "rb") as file:
        start = file.read(FILE_HEADER)
    if start.startswith(npy.MAGIC):
        return arrays
    if start.startswith(ZGY_MAGIC):
        return True
    if (text := rsf.header_text(path)) and "=" in text[0]:
        return {"n1", "in"} <= rsf.parse_keys(text[0]).keys()
    # A SEG-Y file that is broken must be refused, and not passed over.
    return bool(_unix_layout(path, start) or (byte_order(start) and _has_text_header(start)))


def _is_mdio(path: str) -> bool:
    """A folder of Zarr, or one that is named as if it were."""
    marked = any(os.path.exists(os.path.join(path, x)) for x in ("zarr.json", ".zgroup"))
    return os.path.isdir(path) and (marked or path.rstrip("/").lower().endswith(".mdio"))


def _has_text_header(start: bytes) -> bool:
    return is_text(start[:TEXT]) or not any(start[:TEXT])


def _unix_layout(path: str, start: bytes) -> Layout | None:
    return None if byte_order(start) and _has_text_header(start) else unix_layout(path)


def _seekable(name: str | None, scratch: Scratch) -> str:
    """A path to the content. A pipe is spooled to disk, so that it can be read in any order."""

    def spooled(pipe: BinaryIO) -> str:
        file, path = scratch.create()
        shutil.copyfileobj(pipe, file, 2**20)
        file.flush()
        return path

    if name is None:
        require(
            sys.stdin and not sys.stdin.isatty(), "no input: redirect one with <, or give input="
        )
        return path_of(sys.stdin.fileno()) or spooled(sys.stdin.buffer)
    with open(name, "rb") as file:
        return os.path.realpath(name) if os.path.isfile(name) else spooled(file)
