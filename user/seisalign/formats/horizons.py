"""Times that bound a gate."""

from collections.abc import Sequence
from math import ceil, floor

from seisalign.errors import require
from seisalign.formats.axis import Axis


def gate_of(times: Sequence[float], axis: Axis) -> slice:
    """The samples from one time to another."""
    require(len(times) == 2 and times[0] < times[1], "gate= needs two increasing times")
    first, last = sorted((time - axis.o) / (axis.d or 1) for time in times)
    gate = slice(max(ceil(first - 1e-4), 0), min(floor(last + 1e-4) + 1, axis.n))
    require(gate.start < gate.stop, f"gate= misses the traces, {axis.o:g} to {axis.last:g}")
    return gate
