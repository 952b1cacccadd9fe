"""A file of any format, opened for reading by windows."""

import os
import stat
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Protocol

import numpy as np

from seisalign.core.checks import first_nonfinite
from seisalign.core.errors import InputError, require
from seisalign.core.units import conversion
from seisalign.formats.header import Header
from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import Banded
from seisalign.surveys.tiles import Window, trace_numbers


class Traces(Protocol):
    def read(self, numbers: Array) -> Array: ...


@dataclass(frozen=True)
class Volume:
    """Samples as an array of `shape`, whose first `whole` axes no window cuts.

    `ending` is the usual one of its format. `resampling` brings stored traces to the time axis of
    the header.
    """

    name: str
    header: Header
    store: Traces
    files: tuple[str, ...]
    ending: str
    shape: tuple[int, ...]
    whole: int = 0
    resampling: Banded | None = None

    def viewed(self, shape: Sequence[int], whole: int = 0) -> "Volume":
        return replace(self, shape=tuple(shape), whole=whole)

    def title(self, piped: str) -> str:
        """The name of its file, for a reader who did not see the command."""
        path = path_of(0) if self.name == "standard input" else self.name
        return os.path.basename(path.rstrip("/")) if path else piped

    @property
    def count(self) -> int:
        return prod(self.shape[:-1])

    @property
    def dt(self) -> float:
        step = self.header.time.d
        require(step > 0, f"{self.name} has d1={step:g}; time must increase")
        return step

    @property
    def spacing(self) -> list[float]:
        """The sample interval of each axis, in the order of NumPy's."""
        steps = [axis.d for axis in reversed(self.header.axes[: len(self.shape)])]
        require(all(steps), f"{self.name} has a sample interval of zero")
        return steps

    @property
    def times_ms(self) -> tuple[float, float]:
        """The first time and the sample interval, in milliseconds."""
        time = self.header.time
        require(time.stated, f"{self.name} states no sample interval")
        return time.o * time.milliseconds, self.dt * time.milliseconds

    @property
    def to_time_unit(self) -> float:
        """For a file of shifts: the factor from the unit of its values to that of its axis 1."""
        own, wanted = self.header.keys.get("unit", ""), self.header.time.unit
        return conversion(own, wanted) or 1.0

    def read(self, window: Window = ()) -> Array:
        numbers = trace_numbers(self.shape, (slice(None),) * self.whole + window)
        return self.traces(numbers.ravel()).reshape(*numbers.shape, -1)

    def traces(self, numbers: Array) -> Array:
        table = self.header.traces
        traces = self.store.read(numbers if table is None else table[numbers])
        if (where := first_nonfinite(traces)) is not None:
            value = "NaN" if np.isnan(traces[where]) else "infinite"
            place = self._describe(int(numbers[where[0]]), where[1])
            raise InputError(f"{self.name} is {value} at {place}; replace such samples")
        return traces if self.resampling is None else self.resampling.along(-1, traces)

    def _describe(self, trace: int, sample: int) -> str:
        places = []
        for number, axis in enumerate(self.header.axes, 1):
            trace, index = (trace, sample) if number == 1 else divmod(trace, axis.n)
            known = axis.stated and (number > 1 or self.resampling is None)
            value = f"{axis.label.lower()} {axis.o + axis.d * index:g} {axis.unit}".strip()
            if axis.n > 1 or number == 1:
                places.append(f"index {index} of axis {number}" + f" ({value})" * known)
        return ", ".join(places)


def path_of(descriptor: int) -> str | None:
    """The name of the regular file that a shell opened for us, if it can be found."""
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode):
        return None

    def same(path: str) -> bool:
        return os.path.isfile(path) and os.path.samestat(os.stat(path), status)

    linked = os.path.realpath(f"/proc/self/fd/{descriptor}")
    found = linked if same(linked) else next(filter(same, os.listdir()), None)
    return found and os.path.abspath(found)
