"""SEG-Y put together byte by byte from the standard, so that any habit of a writer can be tried."""

import struct
from pathlib import Path

import numpy as np

INLINE, CROSSLINE = np.indices((4, 5))
GRID = {(189, "i"): 10 + INLINE, (193, "i"): 50 + CROSSLINE}
CUBE = np.rint(300 * np.random.default_rng(0).standard_normal((4, 5, 60)))
REVISION_0 = {(3501, "H"): 0}
REVISION_2 = {(3501, "H"): 0x200, (3297, "i"): 0x01020304}


def text_block(text=""):
    return text.ljust(3200).encode("cp037")


def write(
    path, samples=CUBE, trace=GRID, binary=(), *, coded=None, order=">", before=b"", after=b""
):
    """Words are keyed by (byte, struct code). With `binary=None` it is Seismic Unix."""
    traces = np.reshape(samples, (-1, samples.shape[-1]))
    count, length = traces.shape
    data = bytearray()
    if binary is not None:
        data += text_block("C 1") + bytes(400)
        usual = {(3217, "H"): 4000, (3221, "H"): length, (3225, "h"): 5, (3501, "H"): 0x100}
        for (byte, code), value in (usual | dict(binary)).items():
            struct.pack_into(order + code, data, byte - 1, value)
    data += before
    words = {(29, "h"): 1, (115, "H"): length, (117, "H"): 4000} | trace
    for number, values in enumerate(traces):
        header = bytearray(240)
        for (byte, code), column in words.items():
            value = np.broadcast_to(np.ravel(column), count)[number].item()
            struct.pack_into(order + code, header, byte - 1, value if code == "f" else round(value))
        data += header + (coded(values) if coded else values.astype(order + "f4").tobytes())
    Path(path).write_bytes(data + after)


def word(path, byte, code):
    return struct.unpack_from(">" + code, Path(path).read_bytes(), byte - 1)[0]
