"""Make the C library reuse memory. The first touch of a page costs more than a filter does."""

import ctypes
from contextlib import suppress

TRIM_THRESHOLD, MMAP_THRESHOLD, MMAP_MAX, ARENA_MAX = (
    -1,
    -3,
    -4,
    -8,
)  # glibc's numbers for these settings
# In bytes, under a bound: the freed memory that is kept, and the size of array that is given back.
KEPT, GIVEN_BACK = 2**24, 2**22


def reuse_memory(bounded: bool) -> None:
    """This holds for a whole process, so a program does it, and the library does not."""
    settings = {TRIM_THRESHOLD: 2**31 - 1, MMAP_MAX: 0}  # which keep all
    if bounded:
        settings = {TRIM_THRESHOLD: KEPT, MMAP_THRESHOLD: GIVEN_BACK}
    settings[ARENA_MAX] = 1  # or every thread would keep freed memory of its own
    with suppress(AttributeError, OSError):  # other C libraries have no such settings
        for setting in settings.items():
            ctypes.CDLL(None).mallopt(*setting)
