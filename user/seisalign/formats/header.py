"""What is known about a file besides its samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.formats.places import Places
from seisalign.formats.quantities import Quantity
from seisalign.formats.segy.file import SegyFile
from seisalign.kernels.arrays import Array

GATHER_LABELS = "Offset", "Angle"


@dataclass(frozen=True)
class Header:
    """Axes are in the order of RSF, time first.

    `history` is the text of an RSF header, which carries all its keys, and `keys` are their
    values. `traces` numbers the stored trace at each position, or is -1 where there is none.
    Values are in the unit of the time axis if the file `holds_times`. A map has the header of its
    `survey`. `places` are those of the stored traces, in a format that lists them. Traces are
    `numbered` if the file gives each its line numbers, by which two surveys can be matched.
    """

    axes: tuple[Axis, ...]
    history: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)
    added: Mapping[str, str] = field(default_factory=dict)
    segy: SegyFile | None = None
    traces: Array | None = None
    holds_times: bool = False
    survey: "Header | None" = None
    places: Places | None = None
    numbered: bool = False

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

    @property
    def is_map(self) -> bool:
        return self.survey is not None

    @property
    def gathered(self) -> bool:
        """Whether axis 2 is known to run through gathers."""
        by_rank = self.segy is not None and len(self.axes) > 2 and self.axes[1].label == "Trace"
        return by_rank or self.axis(2).label in GATHER_LABELS

    def axis(self, number: int) -> Axis:
        """Counting from one, as RSF does."""
        return self.axes[number - 1] if number <= len(self.axes) else Axis(1, stated=False)

    def with_axes(self, axes: Sequence[Axis]) -> "Header":
        """Another arrangement of traces, to which no SEG-Y trace headers belong."""
        return replace(self, axes=tuple(axes), segy=None, traces=None, places=None, numbered=False)

    def with_time(self, time: Axis) -> "Header":
        return replace(self, axes=(time, *self.axes[1:]))

    def without_axis2(self) -> "Header":
        """One trace for each gather, with the SEG-Y header of its first."""
        traces = self.traces
        if traces is not None:
            gathers = traces.reshape(-1, self.axis(2).n)
            traces = gathers[np.arange(len(gathers)), np.argmax(gathers >= 0, axis=1)]
        elif self.places:
            traces = np.arange(0, self.size // self.time.n, self.axis(2).n)
        return replace(self, axes=(self.time, *self.axes[2:]), traces=traces)

    def as_map(self) -> "Header":
        """One value for each trace."""
        return replace(self.with_axes(self.axes[1:] or [Axis(1)]), survey=self)

    def of_vectors(self, *more: Axis) -> "Header":
        """With one more axis for the components, which a SEG-Y file cannot have."""
        ndim = len(self.shape)
        return self.with_axes([*self.axes[:ndim], Axis(ndim, 1, 1, "Component"), *more])

    def holding(self, what: Quantity | str, unit: str = "") -> "Header":
        """Name what the samples are, as Madagascar's scale bars expect."""
        if isinstance(what, Quantity):
            return self.with_keys(label=what.name, unit=what.unit)
        return self.with_keys(label=what, unit=unit)

    def holding_times(self, label: str) -> "Header":
        return replace(self.holding(label, self.time.unit), holds_times=True)

    def with_keys(self, **keys: str) -> "Header":
        return replace(self, added={**self.added, **keys})
