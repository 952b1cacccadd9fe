"""A smooth PS time for a whole survey, from searches in groups of traces spread over it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, prod
from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import each
from seisalign.shifts.converted.search import SEARCH_PHASES, Guide, Search

GROUP_TRACES = 16  # along a line; in a volume a group is 4 by 4
MOST_GROUPS_IN_LINE, MOST_GROUPS_IN_VOLUME = 48, 6  # along each axis
CLOSE_CALL = 0.5  # of what is gained over one knot, by which a phase must beat the opposite ones


class Group(NamedTuple):
    """Neighbouring traces of both images, and what guides the search in them."""

    ps: Array
    pp: Array
    guides: list[Guide]


@dataclass(frozen=True)
class RoughTimes:
    """The PS times that the searches agree on.

    Attributes
    ----------
    knot_step : the PP samples from one knot to the next
    groups : the grid whose cells each have one group of traces
    times, spread : as (groups..., knot) in PS samples; the spread is that among plausible paths
    phase : of the PP image against the PS image, in degrees
    gain : what the best paths gain
    """

    knot_step: int
    groups: CoarseGrid
    times: Array
    spread: Array
    phase: float
    gain: float

    def times_at(self, traces: Sequence[Array], length: int) -> Array:
        """Interpolate the times to every PP sample of the traces with these indices."""
        return self._interpolated(self.times, traces, length)

    def spread_at(self, traces: Sequence[Array], length: int) -> Array:
        return self._interpolated(self.spread, traces, length)

    def _interpolated(self, field: Array, traces: Sequence[Array], length: int) -> Array:
        at_knots = _between_groups(field, self.groups, traces)
        place = np.arange(length) / self.knot_step
        knot, share = place.astype(int), floats(place % 1)
        return floats(at_knots[..., knot] * (1 - share) + at_knots[..., knot + 1] * share)


def smooth_times(
    search: Search,
    lateral: Sequence[int],
    read: Callable[[Array], Group],
    most_groups: int | None = None,
) -> RoughTimes:
    """Search in each group, which `read` gives by its trace numbers, and take their consensus."""
    most = most_groups or (MOST_GROUPS_IN_LINE if len(lateral) == 1 else MOST_GROUPS_IN_VOLUME)
    side = round(GROUP_TRACES ** (1 / len(lateral)))
    steps = [ceil(count / min(most, ceil(count / side))) for count in lateral]
    groups = CoarseGrid(tuple(lateral), tuple(steps))
    numbers = np.arange(prod(lateral)).reshape(lateral)

    def search_cell(cell: tuple[int, ...]) -> tuple[Array, Array]:
        middles = np.multiply(cell, steps) + np.subtract(steps, side) // 2
        corner = np.maximum(np.minimum(middles, np.subtract(lateral, side)), 0)
        group = read(numbers[tuple(slice(first, first + side) for first in corner)].ravel())
        gains, paths = search.best(search.scores(group.ps, group.pp), group.guides)
        is_live = np.any(group.ps.any(-1) & group.pp.any(-1))
        return gains, np.where(is_live, paths, np.nan)

    searched = each(search_cell, list(np.ndindex(groups.shape)))
    gains = np.array([gains for gains, _ in searched])  # (group, phase)
    paths = np.array([paths for _, paths in searched])  # (group, phase, knot)
    is_live = np.isfinite(paths[:, 0, 0])
    gains = gains[is_live].mean(0) if is_live.any() else np.zeros(SEARCH_PHASES.size)

    best = int(np.argmax(gains))
    is_opposite = np.cos(np.radians(SEARCH_PHASES - SEARCH_PHASES[best])) < -0.1
    rival = int(np.argmax(np.where(is_opposite, gains, -np.inf)))
    times, spread = _consensus(paths[:, best].reshape(*groups.shape, -1))
    if gains[best] - gains[rival] < CLOSE_CALL:
        rival_times, _ = _consensus(paths[:, rival].reshape(*groups.shape, -1))
        spread = np.hypot(spread, (rival_times - times) / 2**0.5)
    return RoughTimes(
        knot_step=search.knot_step,
        groups=groups,
        times=times,
        spread=spread,
        phase=float(SEARCH_PHASES[best]),
        gain=float(gains[best]),
    )


def _between_groups(field: Array, groups: CoarseGrid, traces: Sequence[Array]) -> Array:
    """Interpolate linearly between the centres of the groups, and stay level beyond them."""
    places = [
        np.clip((index + 0.5) / step - 0.5, 0, count - 1)
        for index, step, count in zip(traces, groups.steps, groups.shape, strict=True)
    ]
    total = np.zeros((), np.float32)
    for corner in np.ndindex(*[2] * len(places)):
        weight, nodes = np.ones(()), []
        for place, side, count in zip(places, corner, groups.shape, strict=True):
            weight = weight * (1 - np.abs(place % 1 - side))
            nodes.append(np.minimum(place.astype(int) + side, count - 1))
        total = total + floats(weight)[..., None] * field[tuple(nodes)]
    return total


def _consensus(paths: Array) -> tuple[Array, Array]:
    """Return the median path of each group and its neighbours, and how far paths are from it."""
    lateral = paths.ndim - 1
    usual = np.nanmedian(paths.reshape(-1, paths.shape[-1]), 0) if np.isfinite(paths).any() else 0
    paths = np.where(np.isnan(paths), usual, paths)
    padded = np.pad(paths, [(1, 1)] * lateral + [(0, 0)], "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(
        padded, (3,) * lateral, tuple(range(lateral))
    )
    median = floats(np.median(windows.reshape(*paths.shape, -1), -1))
    spread = gaussian_mean(np.abs(paths - median), [1.0] * lateral + [0])
    # Rises are whole trials, so their smoothed sum is nearer the truth than a path is.
    rises = gaussian_mean(np.diff(median), [0.6] * lateral + [1.0])
    smooth = np.cumsum(np.concatenate([median[..., :1], rises], -1), -1)
    return smooth + gaussian_mean(median - smooth, [0.6] * lateral + [2.0]), spread
