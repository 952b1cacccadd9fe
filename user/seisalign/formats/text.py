"""Decode text as editors and spreadsheets save it."""

import codecs
import os

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zeros of UTF-16 betray."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:64]
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if (
            len(start) > 3
            and start[zeros::2].count(0) > 0.4 * len(start)
            and all(start[letters::2])
        ):
            return encoding
    return None


def read_settings(path: str) -> str:
    """A small file of key=value words, whose file names must come through byte for byte."""
    with open(path, "rb") as file:
        data = file.read()
    encoding = marked_encoding(data)
    return data.decode(encoding, "replace") if encoding else os.fsdecode(data)
