"""How much memory a job may use."""

import os
import resource
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from seisalign.kernels.arrays import Array

MB = 10**6
INTERPRETER = 150 * MB  # Python, NumPy and the kernels, before any data
DEFAULT_SHARE = 0.5
PROC, GROUPS = Path("/proc"), Path("/sys/fs/cgroup")


class FirstTouch(threading.Thread):
    """Touches memory on an idle core and frees it, for the program's allocator to use again.

    The first touch of a page costs more than a filter does, and a job starts with serial work.
    """

    BLOCK, PAGE = 2**24, 2**12  # bytes

    def __init__(self, size: float) -> None:
        super().__init__(daemon=True)
        self.size = size

    def run(self) -> None:
        blocks: list[Array] = []
        with suppress(MemoryError):
            while (len(blocks) + 1) * self.BLOCK <= self.size:
                blocks.append(np.empty(self.BLOCK, np.uint8))
                blocks[-1][:: self.PAGE] = 0

    def stop(self) -> None:
        self.size = 0
        if self.is_alive():
            self.join()


def free_memory() -> int:
    """In bytes: what the system can give without swapping, within any limit on this job."""
    return min([_available(), *_group_limits(), *_process_limits()])


def _available() -> int:
    with suppress(OSError, IndexError):
        return 1024 * int((PROC / "meminfo").read_text().split("MemAvailable:")[1].split()[0])
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _group_limits() -> list[int]:
    """Those of a container or a batch job, which hold for its control group and any above it."""
    memberships: list[str] = []
    with suppress(OSError):
        memberships = (PROC / "self/cgroup").read_text().splitlines()
    files = []
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            if not controllers:  # version 2 has one tree for all of them
                files.append(GROUPS / folder / "memory.max")
            elif "memory" in controllers.split(","):
                files.append(GROUPS / "memory" / folder / "memory.limit_in_bytes")
    limits = []
    for file in files:
        with suppress(OSError, ValueError):  # a group without a limit has no file, or says "max"
            limits.append(int(file.read_text()))
    return limits


def _process_limits() -> list[int]:
    """Those of `ulimit -v` and `ulimit -d`."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return [limit for limit in limits if limit != resource.RLIM_INFINITY]


def room_for_arrays(total: float) -> float:
    """What is left beside the interpreter, which no setting can shrink."""
    return max(total - INTERPRETER, total / 2)


def total_for(arrays: float) -> float:
    """The inverse of `room_for_arrays`."""
    return min(arrays + INTERPRETER, 2 * arrays)
