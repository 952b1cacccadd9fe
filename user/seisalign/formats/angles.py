"""The stacks of a file of angle gathers, each as a volume of its own."""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.core.errors import require
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.caching import cached_property


@dataclass(frozen=True)
class _OneAngle:
    """Reads the traces of one angle. A SEG-Y header asks for a gather by its `first_traces`."""

    gathers: Volume
    number: int
    first_traces: Array | None

    def read(self, numbers: Array) -> Array:
        is_present = numbers >= 0
        if self.first_traces is not None:
            numbers = self._order[np.searchsorted(self.first_traces, numbers, sorter=self._order)]
        traces = self.gathers.traces(numbers.clip(0) * self.gathers.shape[-2] + self.number)
        return traces * is_present[:, None]

    @cached_property
    def _order(self) -> Array:
        return np.argsort(np.asarray(self.first_traces))


def stacks_of(gathers: Volume) -> list[Volume]:
    """Take apart a file whose axis 2 is the angle."""
    require(len(gathers.shape) > 1, f"{gathers.name} is one trace, and holds no angle gathers")
    header, shape = gathers.header.without_axis2(), (*gathers.shape[:-2], gathers.shape[-1])
    stores = [_OneAngle(gathers, number, header.traces) for number in range(gathers.shape[-2])]
    return [replace(gathers, header=header, store=x, shape=shape, resampling=None) for x in stores]
