"""Files that are not yet outputs, and the ways in which they become one."""

import fcntl
import os
import shutil
import stat
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

from seisalign.formats.raw import write_at


@dataclass(frozen=True)
class Draft:
    """`start` goes in last, so that until then the file is of no format at all.

    A draft is renamed to `target`, or with `streamed` copied into it; None is standard output.
    A `pointer` is an RSF header, which must not appear before its binary.
    """

    path: str
    start: bytes
    target: str | None
    streamed: bool
    pointer: bool


def hidden_beside(path: str) -> str:
    folder, last = os.path.split(path)
    return os.path.join(folder, f".{last[:100]}.{os.urandom(4).hex()}.partial")


def rename_over(draft: str, target: str) -> None:
    """A folder cannot be renamed over another, so the old one steps aside first."""
    old = hidden_beside(target)
    if os.path.isdir(draft) and os.path.exists(target):
        os.replace(target, old)
    os.replace(draft, target)
    remove(old)


def remove(path: str) -> None:
    with suppress(FileNotFoundError):
        (shutil.rmtree if os.path.isdir(path) else os.remove)(path)


def is_pipe(name: str | None) -> bool:
    mode = os.stat(name or sys.stdout.fileno()).st_mode
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def stream(draft: Draft) -> None:
    with (
        open(draft.path, "rb") as source,
        open(draft.target or sys.stdout.fileno(), "wb", closefd=bool(draft.target)) as target,
    ):
        source.seek(0)
        if draft.start and _rewritable(target):
            source.seek(len(draft.start))
            target.seek(len(draft.start))
            shutil.copyfileobj(source, target, 2**20)
            target.flush()
            write_at(target.fileno(), draft.start, 0)
        else:
            shutil.copyfileobj(source, target, 2**20)


def _rewritable(file: BinaryIO) -> bool:
    """Whether this is a new file on disk, into which the header can go last."""
    status = os.fstat(file.fileno())
    appending = fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND
    return stat.S_ISREG(status.st_mode) and status.st_size == 0 and not appending
