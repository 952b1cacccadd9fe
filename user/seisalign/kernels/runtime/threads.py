"""Share work between threads.

Every part writes its own results, and sums over parts are taken afterwards in a fixed order, so
no result depends on the number of threads.
"""

import os
import resource
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

from loky import cpu_count

Item = TypeVar("Item")
Result = TypeVar("Result")

SAMPLES_WORTH_A_THREAD = 100_000
# A long job is cut finer, so that a thread that is late or slow holds up no other.
LONG_SHARE, SHARES_A_THREAD = 2_000_000, 4
CACHED_SAMPLES = 2**18  # a slab that stays in the cache, yet outlasts the cost of a call
MOST_THREADS = 1024  # more than any one machine has cores
# Bytes under `ulimit -v`. A thread's stack and its buffer in the BLAS take 40 MB of addresses,
# and most of the limit must be left for the libraries and the data.
ADDRESSES_A_THREAD = 256 * 10**6

_granted: list[int] = []
_thread = threading.local()


def use_threads(count: int) -> None:
    """From now on, whatever the environment says."""
    _granted[:] = [count]


def thread_count() -> int:
    """Return `OMP_NUM_THREADS` if it is set, and else the cores that this process may use."""
    wanted = _granted[-1] if _granted else _asked() or _cores()
    addresses = resource.getrlimit(resource.RLIMIT_AS)[0]
    if addresses == resource.RLIM_INFINITY:
        return wanted
    return max(1, min(wanted, addresses // ADDRESSES_A_THREAD))


def _asked() -> int:
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(int(outermost), MOST_THREADS) if outermost.isdecimal() else 0


@cache
def _cores() -> int:
    """Count them within any quota of a container. A pinned thread would see one, so it is kept."""
    return int(cpu_count())


def each(
    work: Callable[[Item], Result], items: Sequence[Item], at_once: int = MOST_THREADS
) -> list[Result]:
    """Map `work` over `items` in parallel. Calls may nest, and then share the same threads.

    No more than `at_once` items are under way, and the other threads help within those.
    """
    _end_if_abandoned()
    if min(len(items), at_once) < 2 or thread_count() < 2:
        return [work(item) for item in items]
    return _pool(thread_count(), os.getpid()).finished(_Batch(work, items, at_once))


def spread(work: Callable[[int, int], object], count: int, samples: int) -> None:
    """Call `work(start, stop)` on shares of `range(count)`, a job of `samples` samples in all."""
    _end_if_abandoned()
    shares = min(count, samples // SAMPLES_WORTH_A_THREAD)
    if shares > 1:
        threads = thread_count()
        ready = 1 + _pool(threads, os.getpid()).idle if _current_batch() else threads
        finer = min(samples // LONG_SHARE, SHARES_A_THREAD * threads) if threads > 1 else 0
        shares = min(shares, max(ready, finer))
    if shares < 2:
        work(0, count)
        return
    edges = [count * share // shares for share in range(shares + 1)]
    each(lambda ends: work(*ends), list(pairwise(edges)))


def runs(stop: int, length: int, first: int = 0) -> list[slice]:
    """Cut `range(first, stop)` into consecutive slices of `length`, or of one if that is less."""
    length = max(1, length)
    return [slice(start, min(start + length, stop)) for start in range(first, stop, length)]


def start_if_allowed(thread: threading.Thread) -> None:
    """A batch system may limit threads, and ours only speed up what their caller can do alone."""
    thread.name = "seisalign"
    with suppress(RuntimeError):
        thread.start()


class _Abandoned(Exception):
    """Ends an item whose result is no longer wanted. The failure that caused it is raised."""


def _current_batch() -> "_Batch | None":
    return getattr(_thread, "batch", None)


def _end_if_abandoned() -> None:
    """A tile may take a minute, and neither Ctrl-C nor bad input in another should wait for it."""
    batch = _current_batch()
    while batch:
        if batch.failure:
            raise _Abandoned
        batch = batch.outer


class _Batch:
    """The items of one call, of which those from `taken` on still wait.

    `outer` is the batch within whose item the call was made, if there is one.
    """

    def __init__(self, work: Callable[[Any], Any], items: Sequence[Any], at_once: int) -> None:
        self.work, self.items, self.at_once = work, items, at_once
        self.outer = _current_batch()
        self.depth: int = self.outer.depth + 1 if self.outer else 1
        self.results: list[Any] = [None] * len(items)
        self.taken = self.running = 0
        self.failure: BaseException | None = None


class _Pool:
    """A caller works too, so a helper that is slow to wake holds nothing up.

    Once its own items are taken, it helps with calls that are nested deeper until they are done.
    """

    def __init__(self, threads: int) -> None:
        # Callers wait for any change, and helpers only for new items.
        lock, self.idle = threading.Lock(), 0
        self.changed, self.posted = threading.Condition(lock), threading.Condition(lock)
        self.batches: list[_Batch] = []
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        for number in range(1, threads):
            # Some schedulers wake all threads on one core. When we have them all, take one each.
            own = cores[number : number + 1] if threads == len(cores) else []
            start_if_allowed(threading.Thread(target=self._help, args=[own], daemon=True))

    def finished(self, batch: _Batch) -> list[Any]:
        with self.changed:
            self.batches.append(batch)
            self.posted.notify(len(batch.items) - 1)
            self.changed.notify_all()
        try:
            self._work(batch)
        except BaseException as interruption:
            with self.changed:
                self._fail(batch, interruption)
                self.changed.wait_for(lambda: not batch.running)
        if batch.failure:
            raise batch.failure
        return batch.results

    def _help(self, cores: Sequence[int]) -> None:
        if cores:
            with suppress(OSError):
                os.sched_setaffinity(0, cores)
        self._work(None)

    def _work(self, own: _Batch | None) -> None:
        while self._run_one(own):
            pass

    def _run_one(self, own: _Batch | None) -> bool:
        """Wait for an item and run it, unless the `own` batch is done."""
        with self.changed:
            while not (batch := self._next(own)):
                if own and not own.running:
                    return False
                self.idle += 1
                try:
                    (self.changed if own else self.posted).wait()
                finally:
                    self.idle -= 1
            number, batch.taken = batch.taken, batch.taken + 1
            if batch.taken == len(batch.items):
                self.batches.remove(batch)
            batch.running += 1
        outer, failure = _current_batch(), None
        try:
            _thread.batch = batch
            batch.results[number] = batch.work(batch.items[number])
        except BaseException as error:
            failure = error
        finally:
            with self.changed:
                _thread.batch = outer
                batch.running -= 1
                if failure:
                    self._fail(batch, failure)
                if not batch.running:
                    self.changed.notify_all()
        return True

    def _next(self, own: _Batch | None) -> _Batch | None:
        startable = [batch for batch in self.batches if batch.running < batch.at_once]
        if own in startable:
            return own
        if own and not own.running:
            return None
        return next((batch for batch in startable if not own or batch.depth > own.depth), None)

    def _fail(self, batch: _Batch, failure: BaseException) -> None:
        """The items that wait are dropped."""
        batch.failure = batch.failure or failure
        if batch in self.batches:
            self.batches.remove(batch)


@cache
def _pool(threads: int, process: int) -> _Pool:
    """`process` keys the cache, because a forked child inherits a pool but not its threads."""
    return _Pool(threads)
