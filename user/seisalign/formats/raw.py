"""Traces stored back to back, and the reading and writing of records of one size."""

import errno
import fcntl
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisalign.core.errors import InputError
from seisalign.kernels.arrays import Array, floats


def consecutive(numbers: Array) -> Iterator[tuple[int, slice | Array]]:
    """Runs of consecutive records: the first one, and where in `numbers` they stand.

    Negative numbers, which stand for missing traces, are left out.
    """
    if numbers.size and numbers[0] >= 0 and (np.diff(numbers) == 1).all():
        yield int(numbers[0]), slice(None)
        return
    order = np.argsort(numbers, kind="stable")
    order = order[numbers[order] >= 0]
    firsts = np.flatnonzero(np.diff(numbers[order], prepend=-2) != 1)
    stops = np.append(firsts, order.size)[1:]
    jumps = np.cumsum(np.diff(order, prepend=0) != 1)
    runs = numbers[order[firsts]], order[firsts], firsts, stops, jumps[firsts] == jumps[stops - 1]
    for number, place, first, stop, together in np.transpose(runs).tolist():
        yield number, slice(place, place + stop - first) if together else order[first:stop]


def read_records(path: str, offset: int, record: np.dtype, numbers: Array) -> Array:
    out = np.zeros(len(numbers), record)
    with open(path, "rb") as file:
        for first, places in consecutive(numbers):
            block = out[places]
            file.seek(offset + first * record.itemsize)
            if file.readinto(block.reshape(-1).view(np.uint8).data) != block.nbytes:
                raise InputError(f"{path} became shorter while it was being read")
            if not isinstance(places, slice):
                out[places] = block
    return out


def write_records(path: str, offset: int, records: Array, numbers: Array) -> None:
    """Under a lock. NFS caches whole pages, so two machines that write neighbouring records could
    otherwise undo each other's work. Taking a lock renews that cache, and freeing it flushes it.
    """
    descriptor = os.open(path, os.O_WRONLY)
    try:
        _lock(descriptor)
        for first, places in consecutive(numbers):
            block = np.ascontiguousarray(records[places])
            write_at(
                descriptor, block.reshape(-1).view(np.uint8).data, offset + first * block[0].nbytes
            )
    finally:
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    """Storage without locks is safe only if it keeps its caches coherent, as a local disk does."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL):
            raise


def write_at(descriptor: int, data: bytes | memoryview, position: int) -> None:
    """One call may write only a part."""
    rest = memoryview(data)
    while rest:
        done = os.pwrite(descriptor, rest, position)
        rest, position = rest[done:], position + done


@dataclass(frozen=True)
class RawTraces:
    """Traces of `length` samples in a file, from byte `offset`."""

    path: str
    offset: int
    length: int
    sample_type: str = "=f4"

    def read(self, numbers: Array) -> Array:
        record = np.dtype((self.sample_type, (self.length,)))
        with np.errstate(over="ignore"):
            return floats(read_records(self.path, self.offset, record, numbers))

    def write(self, numbers: Array, traces: Array) -> None:
        write_records(self.path, self.offset, floats(traces), numbers)
