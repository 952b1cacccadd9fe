"""What the formats that store a survey in bricks share: ZGY and MDIO."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from seisalign.core.errors import require
from seisalign.formats.axis import Axis
from seisalign.formats.coordinates import stated_places
from seisalign.formats.header import Header
from seisalign.formats.places import GEOGRAPHIC
from seisalign.formats.raw import RawTraces
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import runs
from seisalign.surveys.tiles import Window, trace_numbers

BRICK = 64  # samples along each axis


@dataclass(frozen=True)
class Stack:
    """A line or a volume that waits in a file of `traces`, to be written brick by brick.

    `axes` are in the order of NumPy, with time in ms. `xy` has the coordinates of each trace.
    """

    traces: RawTraces
    axes: Sequence[Axis]
    live: Array
    xy: Array | None
    xy_unit: str
    factor: float
    order: Sequence[int]

    @staticmethod
    def of(header: Header, traces: RawTraces) -> "Stack":
        time, shape = header.time, header.shape
        if not time.metres:
            ms = time.milliseconds
            time = replace(time, o=round(time.o * ms, 9), d=round(time.d * ms, 9), unit="ms")
        axes = [*header.axes[len(shape) - 1 : 0 : -1], time]
        order = [1, 0] if len(shape) == 3 and axes[1].label == "Inline" else range(len(shape) - 1)
        places = stated_places(header)
        live = np.ones(shape[:-1], bool) if header.traces is None else header.traces >= 0
        xy, unit = None, ""
        if places and places.unit != GEOGRAPHIC:
            xy, unit = places.xy.reshape(*shape[:-1], 2).transpose(*order, -1), places.unit
        seconds = header.time.milliseconds / 1000 if header.holds_times and not time.metres else 1
        live = live.reshape(shape[:-1]).transpose(order)
        return Stack(traces, [*(axes[k] for k in order), time], live, xy, unit, seconds, order)

    def columns(self) -> Iterator[tuple[Window, Array]]:
        """Of bricks, each with its samples. Shifts are in seconds."""
        shape = [self.axes[k].n for k in self.order]
        for window in product(*(runs(axis.n, BRICK) for axis in self.axes[:-1])):
            stored = tuple(window[k] for k in self.order)
            numbers = trace_numbers([*shape, 1], stored).transpose(self.order)
            samples = self.traces.read(numbers.ravel()).reshape(*numbers.shape, -1)
            yield window, samples * np.float32(self.factor)


def require_stack(header: Header, name: str, least: int) -> None:
    """`least` is the fewest axes that the format has."""
    plain = not (header.gathered or header.is_map or header.axes[-1].label == "Component")
    what = "a stacked volume" if least == 3 else "a stacked line or volume"
    require(plain and least <= len(header.shape) <= 3, f"{name} can hold only {what}; use .rsf")


def read_by_bricks(
    numbers: Array, shape: Sequence[int], side: int, read: Callable[[Window], Array]
) -> Array:
    """Traces by their numbers, from one window for each column of bricks that holds any."""
    out = np.zeros((len(numbers), shape[-1]), np.float32)
    wanted = np.flatnonzero(numbers >= 0)
    places = np.array(np.unravel_index(numbers[wanted], shape[:-1]))
    columns = np.ravel_multi_index(tuple(places // side), shape[:-1])
    for column in np.unique(columns):
        own = places[:, columns == column]
        low, high = own.min(1), own.max(1) + 1
        box = read(tuple(map(slice, low.tolist(), high.tolist())))
        out[wanted[columns == column]] = box[tuple(own - low[:, None])]
    return out
