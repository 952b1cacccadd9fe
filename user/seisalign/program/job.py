"""One run of a program: its parameters, files, tiles and messages."""

import logging
import sys
from collections.abc import Iterable, Mapping, Sequence
from math import ceil, floor
from types import TracebackType
from typing import Any, TypeVar

from seisalign.errors import require
from seisalign.formats.datapath import find_datapath
from seisalign.formats.header import Axis, Header
from seisalign.formats.matching import onto_times, share_traces
from seisalign.formats.outputs import Outputs, Sink
from seisalign.formats.scratch import Scratch
from seisalign.formats.volume import Volume, open_volume
from seisalign.kernels.threads import thread_count
from seisalign.program.arguments import Arguments
from seisalign.program.declaration import Program
from seisalign.program.main import say
from seisalign.tiling.memory import DEFAULT_SHARE, MB, free_memory
from seisalign.tiling.plan import Demand, Tile, plan_tiles
from seisalign.tiling.tasks import InProcess, Runner, Task, Work

Item = TypeVar("Item")


class Job:
    """Messages wait until the work succeeds or turns long, so that a refusal is a single line."""

    def __init__(self, program: Program, arguments: Arguments) -> None:
        self.program, self.values, self.given = program, arguments.values, arguments.given
        self.files = arguments.files
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._waiting: list[str] = []
        self._runner: Runner | None = None
        self._announcer = _Announcer(program.name)
        datapath = find_datapath(self.values.get("datapath"))
        self.scratch = Scratch(datapath if self.values.get("scheduler") else None)
        self.outputs = Outputs(program.name, self.scratch, datapath)
        for warning in arguments.warnings:
            self.warn(warning)

    def __enter__(self) -> "Job":
        if self["verb"]:
            logging.getLogger("seisalign").addHandler(self._announcer)
            logging.getLogger("seisalign").setLevel(logging.INFO)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if self._runner:
                self._runner.close()
            if error is None:
                self.outputs.commit()
                self._flush()
        finally:
            logging.getLogger("seisalign").removeHandler(self._announcer)
            self.outputs.discard()
            self.scratch.close()

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def per_axis(self, prefix: str, ndim: int) -> list[Any]:
        """The values of prefix1, prefix2, ... in the order of NumPy's axes."""
        return [self.values.get(f"{prefix}{k}", 1) for k in range(ndim, 0, -1)]

    def listed(self, key: str, ndim: int) -> Any:
        """A comma list by RSF axis, in the order of NumPy's axes. One value stands alone."""
        values = self[key]
        if values is None or len(values) == 1:
            return values and values[0]
        require(len(values) == ndim, f"{key}= has {len(values)} values for {ndim} axes")
        return values[::-1]

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self._waiting += [message] * self["verb"]

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._waiting.append(f"warning: {message}")

    def open(self, key: str = "input") -> Volume:
        return self.open_file(self[key])

    def open_file(self, name: str | None) -> Volume:
        line_bytes = self.values.get("iline"), self.values.get("xline")
        volume = open_volume(name, self.scratch, line_bytes, self.note, self.warn)
        self.outputs.protect(*volume.files)
        return volume

    def pair(self, key: str = "other", tolerant: bool = False) -> tuple[Volume, Volume]:
        """The input and another file on one grid, with the times of the other.

        Programs that replace Madagascar's are `tolerant` of lateral origins and intervals.
        """
        tolerate = self.warn if tolerant else None
        first, second = share_traces(self.open(), self.open(key), self.note, tolerate)
        return onto_times(first, second, self.note), second

    def create(
        self, key: str, header: Header, shape: Sequence[int] | None = None, whole: int = 0
    ) -> dict[str, Sink]:
        """The sink for an output parameter, by its name; nothing if it was not asked for."""
        if key != "output" and self[key] is None:
            return {}
        out = self["out"] if key == "output" else None
        return {key: self.outputs.volume(self[key], header, shape or header.shape, whole, out)}

    @property
    def memory(self) -> float:
        """In bytes, for one process."""
        if self.values.get("memsize"):
            return float(self["memsize"] * MB)
        sharing = thread_count() if self.values.get("scheduler") == "local" else 1
        return DEFAULT_SHARE * free_memory() / sharing

    def tiles(self, demand: Demand) -> list[Tile]:
        return plan_tiles(demand, self.memory)

    def map(
        self,
        work: Work,
        tiles: Sequence[Tile],
        inputs: Sequence[Volume],
        sinks: Mapping[str, Sink] | None = None,
        returned: Sequence[str] = (),
        stage: str = "working",
    ) -> list[dict[str, Any]]:
        """Run `work` on every tile, write the results that have sinks, and return some others."""
        task = Task(work, inputs, sinks or {}, returned)
        finished = self.progress(self.runner.run(task, tiles), len(tiles), stage)
        return [results for _, results in sorted(finished, key=lambda each: each[0])]

    def progress(self, items: Iterable[Item], count: int, stage: str) -> Iterable[Item]:
        """On a terminal, show a bar with the time left once the work has lasted a moment."""
        if count < 2 or not (self["verb"] and sys.stderr.isatty()):
            return items
        from tqdm import tqdm

        self._flush()
        return tqdm(items, f"{self.program.name}: {stage}", count, leave=False, unit="", delay=0.5)

    @property
    def runner(self) -> Runner:
        if self._runner is None and self.values.get("scheduler"):
            from seisalign.tiling.cluster import Cluster

            self._runner = Cluster(self["scheduler"])
        self._runner = self._runner or InProcess()
        return self._runner

    def _flush(self) -> None:
        while self._waiting:
            say(self.program.name, self._waiting.pop(0))


def sample_interval(volume: Volume) -> float:
    step = volume.header.time.d
    require(step > 0, f"{volume.name} has d1={step:g}; time must increase")
    return step


def sample_spacing(volume: Volume) -> list[float]:
    """The sample interval of each axis, in the order of NumPy's."""
    steps = [axis.d for axis in reversed(volume.header.axes[: len(volume.shape)])]
    require(all(steps), f"{volume.name} has a sample interval of zero")
    return steps


def milliseconds(volume: Volume) -> float:
    """The unit of a volume's times."""
    require(volume.header.time.stated, f"{volume.name} states no sample interval")
    sample_interval(volume)
    return volume.header.time.milliseconds


def gate_of(times: Sequence[float], axis: Axis) -> slice:
    """The samples from one time to another."""
    require(len(times) == 2 and times[0] < times[1], "gate= needs two increasing times")
    first, last = sorted((time - axis.o) / (axis.d or 1) for time in times)
    gate = slice(max(ceil(first - 1e-4), 0), min(floor(last + 1e-4) + 1, axis.n))
    require(gate.start < gate.stop, f"gate= misses the traces, {axis.o:g} to {axis.last:g}")
    return gate


class _Announcer(logging.Handler):
    """Says once, and at once, what the library logs: that it is compiling."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.program = name
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.said:
            self.said.add(record.getMessage())
            say(self.program, record.getMessage())
