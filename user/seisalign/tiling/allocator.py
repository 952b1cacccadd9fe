"""Make the C library reuse memory. The first touch of a page costs more than a filter does.

The settings hold for a whole process, so a program makes them, and the library does not.
"""

import ctypes
from contextlib import suppress
from typing import NamedTuple

# These are glibc's numbers for its settings.
TRIM_THRESHOLD, TOP_PAD, MMAP_THRESHOLD, MMAP_MAX, ARENA_MAX = -1, -2, -3, -4, -8
USUAL_MMAP_MAX = 2**16
THREAD_HEAP = 2**26  # bytes; the memory of a thread with an arena of its own comes in such heaps


class Reuse(NamedTuple):
    """How many bytes of freed memory are `kept`, and the `largest` array that may use them."""

    kept: int
    largest: int | None

    def apply(self) -> None:
        _set(TRIM_THRESHOLD, self.kept)
        _set(MMAP_MAX, USUAL_MMAP_MAX if self.largest else 0)
        if self.largest:
            _set(MMAP_THRESHOLD, self.largest)
        _set(ARENA_MAX, 1)  # or every thread would keep freed memory of its own

    def apply_in_worker(self) -> None:
        """The threads of a Dask worker already have their arenas, which would drop empty heaps."""
        self.apply()
        _set(TOP_PAD, min(self.kept, THREAD_HEAP))


FRUGAL = Reuse(kept=2**24, largest=2**22)
GENEROUS = Reuse(kept=2**31 - 1, largest=2**25)
# This suits a job that makes many large arrays, whose demand counts the gaps between them.
COMPLETE = Reuse(kept=2**31 - 1, largest=None)


def _set(setting: int, value: int) -> None:
    with suppress(AttributeError, OSError):  # other C libraries have no such settings
        ctypes.CDLL(None).mallopt(setting, value)
