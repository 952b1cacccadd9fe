"""What is known about a file besides its samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from seisalign.kernels.arrays import Array

if TYPE_CHECKING:
    from seisalign.formats.segy import SegyFile

SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "second": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "us": 1e-6,
}


@dataclass(frozen=True)
class Axis:
    """`n` samples from `o`, `d` apart. Without `stated`, the file gave no interval."""

    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""
    stated: bool = True

    @property
    def values(self) -> Array:
        return self.o + self.d * np.arange(self.n)

    @property
    def last(self) -> float:
        return self.o + self.d * (self.n - 1)

    @property
    def seconds(self) -> float | None:
        """The unit in seconds, if it is one of time."""
        return SECONDS.get(self.unit.lower())

    @property
    def milliseconds(self) -> float:
        """The unit in ms. Without one, small intervals are in seconds; depths count as they are."""
        return self.seconds * 1000 if self.seconds else 1000.0 if self.d < 0.1 else 1.0

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def agrees(self, other: "Axis") -> bool:
        """Whether the samples coincide, but for the six digits that headers are written with."""
        slack = 1e-3 * abs(self.d) + 5e-6 * (abs(self.o) + abs(self.last - self.o))
        apart = max(abs(self.o - other.o), abs(self.last - other.last))
        return self.n == other.n and apart <= min(slack, 0.25 * abs(self.d) or slack)

    def quantity(self, value: float) -> str:
        return f"{value:.4g} {self.unit}".rstrip()


@dataclass(frozen=True)
class Header:
    """Axes are in the order of RSF, time first.

    `history` is the text of an RSF header, which carries all its keys, and `keys` are their
    values. `traces` numbers the trace of `segy` at each position, or is -1 where it has none.
    """

    axes: tuple[Axis, ...]
    history: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    added: Mapping[str, str] = field(default_factory=dict)
    segy: "SegyFile | None" = None
    traces: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """As in NumPy, with time last, and without the outer axes of length one."""
        counts = [axis.n for axis in self.axes]
        while len(counts) > 1 and counts[-1] == 1:
            counts.pop()
        return tuple(reversed(counts))

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def time(self) -> Axis:
        return self.axes[0]

    def axis(self, number: int) -> Axis:
        """Counting from one, as RSF does."""
        return self.axes[number - 1] if number <= len(self.axes) else Axis(1, stated=False)

    def with_axes(self, axes: Sequence[Axis]) -> "Header":
        """Another arrangement of traces, to which no SEG-Y trace headers belong."""
        return replace(self, axes=tuple(axes), segy=None, traces=None)

    def with_time(self, time: Axis) -> "Header":
        return replace(self, axes=(time, *self.axes[1:]))

    def without_axis2(self) -> "Header":
        """One trace for each gather, with the SEG-Y header of its first."""
        traces = self.traces
        if traces is not None:
            gathers = traces.reshape(-1, self.axis(2).n)
            traces = gathers[np.arange(len(gathers)), np.argmax(gathers >= 0, axis=1)]
        return replace(self, axes=(self.time, *self.axes[2:]), traces=traces)

    def holding(self, label: str, unit: str = "") -> "Header":
        """Name what the samples are, as Madagascar's scale bars expect."""
        return self.with_keys(label=label, unit=unit)

    def with_keys(self, **keys: str) -> "Header":
        return replace(self, added={**self.added, **keys})
