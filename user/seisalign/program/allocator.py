"""Make the C library reuse memory. The first touch of a page costs more than a filter does."""

import ctypes
from contextlib import suppress

TRIM_THRESHOLD, MMAP_THRESHOLD, ARENA_MAX = -1, -3, -8  # glibc's numbers for these settings
# In bytes: the freed memory that is kept, and the size from which an array is given back at once.
GENEROUS, FRUGAL = (2**31 - 1, 2**25), (2**24, 2**22)


def reuse_memory(bounded: bool) -> None:
    """This holds for a whole process, so a program does it, and the library does not."""
    kept, given_back = FRUGAL if bounded else GENEROUS
    with suppress(AttributeError, OSError):  # other C libraries have no such settings
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(TRIM_THRESHOLD, kept)
        mallopt(MMAP_THRESHOLD, given_back)
        mallopt(ARENA_MAX, 1)  # or every thread would keep freed memory of its own
