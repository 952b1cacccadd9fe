"""The traces and trace headers of a SEG-Y or Seismic Unix file that has been opened."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.formats.segy.layout import Layout
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import each, runs

TRACE_KIND, LAG_A, LAG_B, DELAY, WEIGHTING, TIME_SCALAR = 29, 105, 107, 109, 169, 215
DEPTH_KIND = 25
READ_AT_ONCE = 2**21  # bytes, which stay in the cache while they are decoded


def scaled(values: Array, scalar: Array) -> Array:
    """A negative scalar divides, and zero means one."""
    size = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.where(scalar < 0, values / size, values * size)


def read_words(
    layout: Layout, kinds: dict[int, str], numbers: Array | None = None
) -> dict[int, Array]:
    """Words of the trace headers, by their bytes and NumPy codes."""
    return read_word_sets(layout, [kinds], numbers)[0]


def read_word_sets(
    layout: Layout, sets: Sequence[dict[int, str]], numbers: Array | None = None
) -> list[dict[int, Array]]:
    """In one pass. Two sets may read one byte as different types."""
    traces = np.arange(layout.count) if numbers is None else numbers
    found = [{byte: np.empty(traces.size, kind) for byte, kind in kinds.items()} for kinds in sets]

    def fill(some: slice) -> None:
        records = layout.records(traces[some])
        for kinds, columns in zip(sets, found, strict=True):
            for byte, kind in kinds.items():
                columns[byte][some] = layout.column(records, byte, kind)

    each(fill, runs(traces.size, READ_AT_ONCE // layout.record))
    return found


def long_words(first_bytes: Iterable[int]) -> dict[int, str]:
    return dict.fromkeys(first_bytes, "i4")


@dataclass(frozen=True)
class SegyFile:
    """`axes` are those of the file itself, time first.

    The arrays have a value for each trace, and are None where all are alike: the sample of the time
    axis at which it `starts`, whether it is `dead`, the `weights` of its samples, and the `scalars`
    that apply to its times. `lags` are the usual lag times A and B.
    """

    layout: Layout
    axes: tuple[Axis, ...]
    lags: tuple[float, float]
    starts: Array | None = None
    dead: Array | None = None
    weights: Array | None = None
    scalars: Array | None = None
    line_bytes: tuple[int | None, int | None] = (None, None)  # as the user gave them

    def read(self, numbers: Array) -> Array:
        layout = self.layout
        if self.dead is not None:
            numbers = np.where(self.dead[numbers], -1, numbers)
        out = np.zeros((len(numbers), self.axes[0].n), np.float32)

        def fill(some: slice) -> None:
            out[some, : layout.samples] = layout.decoded(layout.records(numbers[some]))

        each(fill, runs(len(numbers), READ_AT_ONCE // layout.record))
        if self.weights is not None:
            out *= self.weights[numbers, None]
        if self.starts is not None:
            for start in np.unique(self.starts[numbers]):
                late = self.starts[numbers] == start
                out[late] = np.roll(out[late], start, axis=1)
        return out
