"""How much memory a job may use."""

import os
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from seisalign.kernels.arrays import Array

MB = 10**6
INTERPRETER = 150 * MB  # Python, NumPy and the kernels, before any data
DEFAULT_SHARE = 0.5
# The limit of a container or a batch job, under control groups 2 and 1.
GROUP_LIMITS = ["memory.max", "memory/memory.limit_in_bytes"]


class FirstTouch(threading.Thread):
    """Touches memory on an idle core and frees it, for the program's allocator to use again.

    The first touch of a page costs more than a filter does, and a job starts with serial work.
    """

    BLOCK, PAGE = 2**24, 2**12  # bytes

    def __init__(self, size: float) -> None:
        super().__init__(name="seisalign", daemon=True)
        self.size = size

    def run(self) -> None:
        blocks: list[Array] = []
        with suppress(MemoryError):
            while (len(blocks) + 1) * self.BLOCK <= self.size:
                blocks.append(np.empty(self.BLOCK, np.uint8))
                blocks[-1][:: self.PAGE] = 0

    def stop(self) -> None:
        self.size = 0
        self.join()


def free_memory() -> int:
    """In bytes: what the system can give without swapping, within any limit on this job."""
    free = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, IndexError):
        free = 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    folders = [Path("/sys/fs/cgroup")]
    with suppress(OSError, IndexError):
        own = Path("/proc/self/cgroup").read_text().split("0::/")[1].splitlines()[0]
        folders += [folders[0] / part for part in (Path(own), *Path(own).parents)]
    for limit in (folder / name for folder in folders for name in GROUP_LIMITS):
        with suppress(OSError, ValueError):
            free = min(free, int(limit.read_text()))
    return free


def room_for_arrays(total: float) -> float:
    """What is left beside the interpreter, which no setting can shrink."""
    return max(total - INTERPRETER, total / 2)


def total_for(arrays: float) -> float:
    """The inverse of `room_for_arrays`."""
    return min(arrays + INTERPRETER, 2 * arrays)
