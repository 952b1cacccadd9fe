"""Run tiles on Dask distributed. Only tasks and small results travel; workers open the files."""

import logging
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from seisalign.core.errors import InputError, require
from seisalign.core.identity import identity
from seisalign.kernels.runtime.threads import thread_count, use_threads
from seisalign.surveys.tiles import Tile
from seisalign.tiling.memory import DEFAULT_SHARE, free_memory
from seisalign.tiling.tasks import Advance, Task

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30  # for a first worker, or for one to replace the last
POLL_SECONDS = 1.0
# Each worker runs one tile at a time, on all its threads, and so within one memsize.
_ONE_TILE = threading.Lock()


class Cluster:
    """The scheduler at `address`, or for "local" one worker process for each core."""

    def __init__(self, address: str) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise InputError("scheduler= needs Dask; install seisalign's cluster extra") from None
        for name in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.distributed: Any = distributed
        self.address, self.resources = address, ExitStack()
        self.checked: set[str] = set()
        self.resources.enter_context(warnings.catch_warnings(action="ignore"))
        target = address
        if address == "local":
            local = self.distributed.LocalCluster(
                n_workers=thread_count(), threads_per_worker=1, host="127.0.0.1", memory_limit=0,
                dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )  # fmt: skip
            target = self.resources.enter_context(local)
        self.resources.enter_context(
            dask.config.set({"distributed.comm.timeouts.connect": CONNECT_SECONDS})
        )
        try:
            client = self.distributed.Client(target, timeout=CONNECT_SECONDS)
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {address}") from None
        self.client = self.resources.enter_context(client)

    @property
    def memory(self) -> float:
        """In bytes: a share of what the smallest worker has."""
        with self._explained():
            limits = [worker["memory_limit"] for worker in self._workers().values()]
            if not all(limits):  # those without a limit share what their machine has free
                hosts = [address.rpartition(":")[0] for address in self.checked]
                free = self.client.run(free_memory, workers=sorted(self.checked)).values()
                limits = [*filter(None, limits), min(free) / max(map(hosts.count, hosts))]
        return float(DEFAULT_SHARE * min(limits))

    def run(self, task: Task, tiles: Sequence[Tile], at_once: int, advance: Advance) -> list[Any]:
        """Give each worker one tile at a time, however many would fit in its memory."""
        results: list[Any] = [None] * len(tiles)
        with self._explained():
            free = deque(self._workers())
            shared = self.client.submit(_identity, task, pure=False)  # sent once, and recoverable
            waiting = deque(enumerate(tiles))
            running: dict[Any, tuple[int, str]] = {}
            checked = time.monotonic()
            try:
                while waiting or running:
                    # Left to Dask, tiles would queue on the threads of the worker with `shared`.
                    while waiting and free:
                        number, tile = waiting.popleft()
                        worker = free.popleft()
                        running[self._submit(shared, tile, worker)] = number, worker
                    time.sleep(0.005)
                    for future in [future for future in running if future.done()]:
                        number, worker = running.pop(future)
                        free.append(worker)
                        results[number] = future.result()
                        advance()
                    if (waiting or running) and time.monotonic() - checked > POLL_SECONDS:
                        busy = {worker for _, worker in running.values()}
                        free = deque(set(self._workers()) - busy)
                        checked = time.monotonic()
            finally:
                if self.client.status == "running":
                    self.client.cancel(list(running))
        return results

    def _submit(self, task: Any, tile: Tile, worker: str) -> Any:
        return self.client.submit(
            _run, task, tile, identity(), pure=False, workers=[worker], allow_other_workers=True
        )

    def close(self) -> None:
        with suppress(OSError, TimeoutError, CancelledError):
            self.resources.close()

    def _workers(self) -> dict[str, Any]:
        """At least one. The scheduler and each new worker must have this very seisalign."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (workers := self.client.run_on_scheduler(_described_workers())):
            logging.getLogger("seisalign").warning("waiting for a worker at %s", self.address)
            require(
                time.monotonic() < deadline,
                f"the Dask scheduler at {self.address} has no workers; start some",
            )
            time.sleep(POLL_SECONDS / 4)
        if new := sorted(set(workers) - self.checked):
            if not self.checked:
                _require_same(
                    f"the scheduler at {self.address}", self.client.run_on_scheduler(_probe())
                )
            for address, theirs in self.client.run(
                _probe(), workers=new, on_error="ignore"
            ).items():
                _require_same(f"the worker at {address}", theirs)
            self.checked.update(new)
        self.checked &= set(workers)
        return dict(workers)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self.distributed.KilledWorker:
            raise InputError("workers died on one tile again and again; lower memsize=") from None
        except FileNotFoundError as error:
            raise InputError(f"a worker cannot see {error.filename}; use shared storage") from None
        except InputError:
            raise
        except Exception as error:
            closed = isinstance(error, CancelledError | self.distributed.comm.CommClosedError)
            if closed or self.client.status != "running":
                raise InputError(
                    f"the Dask scheduler at {self.address} was lost; nothing was written"
                ) from None
            raise


def _probe() -> Callable[[], str]:
    """A local function travels whole, so it runs where seisalign is missing or different."""

    def probe() -> str:
        try:
            from seisalign.core.identity import identity
        except ImportError:
            from importlib.util import find_spec

            return "an older seisalign" if find_spec("seisalign") else "no seisalign"
        return identity()

    return probe


def _described_workers() -> Callable[..., dict[str, Any]]:
    def described(dask_scheduler: Any) -> dict[str, Any]:
        return {
            address: {"memory_limit": w.memory_limit}
            for address, w in dask_scheduler.workers.items()
        }

    return described


def _require_same(place: str, theirs: str) -> None:
    require(
        theirs == identity(),
        f"{place} has {theirs}, but this is {identity()}; install the same one there",
    )


def _identity(task: Task) -> Task:
    return task


def _run(task: Task, tile: Tile, client: str) -> Any:
    """Dask sets OMP_NUM_THREADS=1, but a tile should use all the threads that its worker has."""
    from distributed import get_worker

    worker = get_worker()
    require(identity() == client, f"the worker at {worker.address} has {identity()}, not {client}")
    with _ONE_TILE:
        use_threads(worker.state.nthreads)
        task.reuse.apply_in_worker()
        return task(tile)
