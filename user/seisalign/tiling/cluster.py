"""Run tiles on Dask distributed. Only tasks and small results travel; workers open the files."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from seisalign.errors import InputError
from seisalign.kernels.threads import thread_count
from seisalign.surveys import Tile
from seisalign.tiling.tasks import Task

CONNECT_SECONDS = 10


class Cluster:
    """The scheduler at `address`, or for "local" one worker process for each core."""

    def __init__(self, address: str) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise InputError("scheduler= needs Dask; install seisalign's cluster extra") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self.distributed: Any = distributed
        self.resources = ExitStack()
        target = address
        if address == "local":
            settings = {"distributed.nanny.pre-spawn-environ.OMP_NUM_THREADS": 1}
            self.resources.enter_context(dask.config.set(settings))
            local = self.distributed.LocalCluster(
                n_workers=thread_count(), threads_per_worker=1, host="127.0.0.1", memory_limit=0,
                dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )  # fmt: skip
            target = self.resources.enter_context(local)
        try:
            client = self.distributed.Client(target, timeout=CONNECT_SECONDS)
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {address}") from None
        self.client = self.resources.enter_context(client)

    def run(self, task: Task, tiles: Sequence[Tile]) -> Iterator[tuple[int, Any]]:
        shared = self.client.submit(_identity, task, pure=False)  # sent once, and recoverable
        futures = [self.client.submit(_run, shared, tile, pure=False) for tile in tiles]
        numbers = {future.key: number for number, future in enumerate(futures)}
        try:
            for future in self.distributed.as_completed(futures):
                yield numbers[future.key], future.result()
        except self.distributed.KilledWorker:
            raise InputError("workers died on one tile again and again; lower memsize=") from None
        except FileNotFoundError as error:
            raise InputError(f"a worker cannot see {error.filename}; use shared storage") from None
        finally:
            self.client.cancel(futures)

    def close(self) -> None:
        self.resources.close()


def _identity(task: Task) -> Task:
    return task


def _run(task: Task, tile: Tile) -> Any:
    return task(tile)
