"""Make the C library reuse memory. The first touch of a page costs more than a filter does."""

import ctypes
from contextlib import suppress

TRIM_THRESHOLD, MMAP_THRESHOLD, MMAP_MAX, ARENA_MAX = -1, -3, -4, -8  # glibc's numbers for them
# In bytes: the freed memory that is kept, and the size from which an array is given back at once.
GENEROUS, FRUGAL = (2**31 - 1, 2**25), (2**24, 2**22)


def reuse_memory(bounded: bool) -> None:
    """This holds for a whole process, so a program does it, and the library does not."""
    kept, given_back = FRUGAL if bounded else GENEROUS
    _set(TRIM_THRESHOLD, kept)
    _set(MMAP_THRESHOLD, given_back)
    _set(ARENA_MAX, 1)  # or every thread would keep freed memory of its own


def reuse_large_arrays() -> None:
    """Of any size. That suits a job which makes many, though it leaves gaps between them."""
    _set(MMAP_MAX, 0)


def _set(setting: int, value: int) -> None:
    with suppress(AttributeError, OSError):  # other C libraries have no such settings
        ctypes.CDLL(None).mallopt(setting, value)
