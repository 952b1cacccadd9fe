"""A regular axis, and the units that it may be in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.core.units import METRES, SECONDS, conversion, is_depth
from seisalign.formats.quantities import DEPTH_SHIFT, TIME_SHIFT, Quantity
from seisalign.kernels.arrays import Array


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
    def metres(self) -> float | None:
        """The unit in metres, if it is one of length."""
        return METRES.get(self.unit.lower())

    @property
    def is_depth(self) -> bool:
        return is_depth(self.label, self.unit)

    @property
    def in_time(self) -> "Axis":
        """The axis of this survey's wavelets and delays: itself, or seconds if it is in depth."""
        return Axis(self.n, 0.0, 0.004, "Time", "s", stated=False) if self.is_depth else self

    @property
    def shift(self) -> Quantity:
        """What a shift along axis 1 is, in the unit of that axis."""
        return (DEPTH_SHIFT if self.is_depth else TIME_SHIFT).in_unit(self.unit)

    @property
    def milliseconds(self) -> float:
        """The unit in ms. Without one, small intervals are in seconds; depths count as they are."""
        return self.seconds * 1000 if self.seconds else 1000.0 if self.d < 0.1 else 1.0

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def converted(self, unit: str) -> "Axis":
        """In another unit of its kind; unchanged if that is of another kind, or unknown."""
        factor = conversion(self.unit, unit)
        return replace(self, o=self.o * factor, d=self.d * factor, unit=unit) if factor else self

    def agrees(self, other: "Axis") -> bool:
        """Whether the samples coincide, but for the six digits that headers are written with."""
        slack = 1e-3 * abs(self.d) + 5e-6 * (abs(self.o) + abs(self.last - self.o))
        apart = max(abs(self.o - other.o), abs(self.last - other.last))
        return self.n == other.n and apart <= min(slack, 0.25 * abs(self.d) or slack)

    def quantity(self, value: float) -> str:
        return f"{value:.4g} {self.unit}".rstrip()


def described(axes: Sequence[Axis], region: Sequence[slice], first_axis: int = 1) -> str:
    """Where a region is, in the user's terms and time first. Both are in the order of NumPy."""
    places = []
    for number, (axis, part) in enumerate(zip(axes[::-1], region[::-1], strict=False), first_axis):
        first, last = axis.values[part][[0, -1]]
        name = axis.label.lower() or f"axis {number}"
        span = f"{first:.6g}" + f" to {last:.6g}" * bool(first != last)
        places.append(f"{name} {span} {axis.unit}".rstrip())
    return ", ".join(places)
