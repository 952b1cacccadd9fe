"""Share work between threads.

Every part writes its own results, and sums over parts are taken afterwards in a fixed order, so
no result depends on the number of threads.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

SAMPLES_WORTH_A_THREAD = 100_000
CACHED_SAMPLES = 2**18  # a slab that stays in the cache, yet outlasts the cost of a call

_granted: list[int] = []
_thread = threading.local()


def use_threads(count: int) -> None:
    """From now on, whatever the environment says."""
    _granted[:] = [count]


def thread_count() -> int:
    """`OMP_NUM_THREADS` if it is set, else the cores that this process may use."""
    if _granted:
        return _granted[-1]
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Map `work` over `items` in parallel. Calls nested in it run in their own thread.

    The caller works too, so a helper that is slow to wake holds nothing up.
    """
    if len(items) < 2 or _available() < 2:
        return [work(item) for item in items]
    waiting, results = deque(range(len(items))), {}

    def drain() -> None:
        _thread.busy = True
        try:
            while (number := _next(waiting)) is not None:
                results[number] = work(items[number])
        finally:
            waiting.clear()  # after a failure, the others stop too
            _thread.busy = False

    pool = _pool(thread_count() - 1, os.getpid())
    helpers = [pool.submit(drain) for _ in range(min(thread_count(), len(items)) - 1)]
    try:
        drain()
    finally:
        started = wait([helper for helper in helpers if not helper.cancel()]).done
    for helper in started:
        helper.result()
    return [results[number] for number in range(len(items))]


def spread(work: Callable[[int, int], object], count: int, samples: int) -> None:
    """Call `work(start, stop)` on shares of `range(count)`, a job of `samples` samples in all."""
    shares = max(1, min(_available(), count, samples // SAMPLES_WORTH_A_THREAD))
    edges = [count * share // shares for share in range(shares + 1)]
    each(lambda ends: work(*ends), list(pairwise(edges)))


def runs(stop: int, length: int, first: int = 0) -> list[slice]:
    """Cut `range(first, stop)` into consecutive slices of `length`, or of one if that is less."""
    length = max(1, length)
    return [slice(start, min(start + length, stop)) for start in range(first, stop, length)]


def _next(waiting: deque[int]) -> int | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


def _available() -> int:
    return 1 if getattr(_thread, "busy", False) else thread_count()


@cache
def _pool(helpers: int, process: int) -> ThreadPoolExecutor:
    """`process` keys the cache, because a forked child inherits a pool but not its threads."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []

    def settle() -> None:
        """Some schedulers wake all threads on one core. When we have them all, take one each."""
        with suppress(OSError):
            os.sched_setaffinity(0, [cores.pop()])

    return ThreadPoolExecutor(helpers, "seisalign", settle if helpers + 1 == len(cores) else None)
