"""Which columns of a horizon hold its positions: those so named, or that land on traces."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisalign.core.errors import InputError
from seisalign.formats.axis import Axis
from seisalign.formats.horizons.picks import Picks
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array


@dataclass(frozen=True)
class Numbers:
    """Columns of line or trace numbers, and the trace of each pick, or -1."""

    roles: dict[str, int]
    traces: Array


def numbers_of(picks: Picks, volume: Volume) -> Numbers | None:
    """The reading of the columns that puts the most picks on traces, if any does."""
    readings = [
        Numbers({role: column for role, column, _ in reading}, _traces(picks, reading))
        for reading in _readings(picks, volume)
    ]
    best = max(readings, key=lambda x: np.count_nonzero(x.traces >= 0), default=None)
    return best if best and (best.traces >= 0).any() else None


def coordinates_of(
    picks: Picks, taken: Sequence[int], positions: Callable[[], Array]
) -> tuple[dict[str, int], Array] | None:
    """The columns of x and y, and those of the traces. Unnamed ones must reach the survey."""
    named = {"x", "y"} <= picks.roles.keys()
    free = [k for k in range(len(picks.columns)) if k not in (*taken, *picks.roles.values())]
    if not named and len(free) < 2 + ("z" not in picks.roles):
        return None
    try:
        xy = positions()
    except InputError:
        return None
    if named:
        return {role: picks.roles[role] for role in "xy"}, xy
    low, high = np.nanmin(xy, 0), np.nanmax(xy, 0)
    slack = np.max(high - low) / 10
    for pair in pairwise(free):
        places = picks.columns[list(pair)].T
        if np.all((places > low - slack) & (places < high + slack), axis=1).any():
            return dict(zip("xy", pair, strict=True)), xy
    return None


def _readings(picks: Picks, volume: Volume) -> Iterator[list[tuple[str, int, Axis]]]:
    """Each has a role and a column for the axes of the survey, from axis 2."""
    axes, roles = list(volume.header.axes[1 : len(volume.shape)]), picks.roles
    lines = [axis for axis in volume.header.axes[1:3] if axis.label.endswith("line")]
    axes = lines if len(lines) > len(axes) else axes
    free = [k for k in range(len(picks.columns)) if k not in roles.values()]
    free = free[: len(free) - ("z" not in roles)]  # one is left for the time
    if len(axes) == 2:
        order = ["inline", "crossline"][:: 1 if axes[0].label == "Inline" else -1]
        pairs = [(roles["inline"], roles["crossline"])] if set(order) <= roles.keys() else []
        for inline, crossline in pairs or pairwise(free):
            columns = {"inline": inline, "crossline": crossline}
            yield [(role, columns[role], axis) for role, axis in zip(order, axes, strict=True)]
    elif len(axes) == 1:
        named = [roles[role] for role in ("cdp", "crossline") if role in roles]
        for column in named[:1] or free[:1]:
            yield [("cdp", column, axes[0])]


def _traces(picks: Picks, reading: Sequence[tuple[str, int, Axis]]) -> Array:
    trace, inside, stride = np.zeros((), np.intp), np.ones((), bool), 1
    for _, column, axis in reading:
        index = np.nan_to_num((picks.columns[column] - axis.o) / axis.d, nan=-1).clip(-1, axis.n)
        nearest = np.rint(index).astype(np.intp)
        inside = inside & (np.abs(index - nearest) < 0.01) & (nearest >= 0) & (nearest < axis.n)
        trace, stride = trace + stride * nearest, stride * axis.n
    return np.where(inside, trace, -1)
