"""NumPy's own format. It has no axes, so its samples are one unit apart from zero."""

import io
import os

import numpy as np
from numpy.lib import format as npy_format

from seisalign.core.errors import InputError, require
from seisalign.formats.axis import Axis
from seisalign.formats.header import Header
from seisalign.formats.raw import RawTraces
from seisalign.formats.scratch import Scratch

MAGIC = npy_format.MAGIC_PREFIX


def open_npy(path: str, name: str, scratch: Scratch) -> tuple[Header, RawTraces]:
    with open(path, "rb") as file:
        try:
            early = npy_format.read_magic(file) == (1, 0)
            read = npy_format.read_array_header_1_0 if early else npy_format.read_array_header_2_0
            shape, fortran, dtype = read(file)
        except ValueError:
            raise InputError(f"{name} has a broken .npy header") from None
        offset = file.tell()
    require(dtype.kind in "fiub", f"{name} must hold real numbers, not {dtype}")
    require(shape and all(shape), f"{name} is empty: its shape is {shape}")
    header = Header(tuple(Axis(n, stated=False) for n in reversed(shape)))
    held, needed = os.path.getsize(path) - offset, header.size * dtype.itemsize
    require(held >= needed, f"{name} is truncated: it needs {needed} bytes, but holds {held}")
    if fortran and len(shape) > 1:
        copy, copy_path = scratch.create()
        for part in np.memmap(path, dtype, "r", offset, shape, order="F"):
            copy.write(part.tobytes())
        copy.flush()
        path, offset = copy_path, 0
    return header, RawTraces(path, offset, shape[-1], dtype.str)


def render(header: Header) -> bytes:
    text = io.BytesIO()
    shape = tuple(axis.n for axis in reversed(header.axes)) if not header.keys else header.shape
    facts = {"descr": np.dtype("f4").str, "fortran_order": False, "shape": shape}
    npy_format.write_array_header_1_0(text, facts)
    return text.getvalue()
