"""A smooth PS time for a whole survey, from searches in groups of traces spread over it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, prod

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import each
from seisalign.shifts.converted.search import PHASES, Guide, Search

GROUP_TRACES = 16  # along a line; in a volume a group is 4 by 4
MOST_GROUPS = 48, 6  # along an axis of a line, and of a volume
CLOSE_CALL = 0.5  # of what is gained over one knot, by which a phase must beat the opposite ones


@dataclass(frozen=True)
class Start:
    """`times`, and their `spread` among plausible paths, are (groups..., knot) in PS samples.

    `gain` is that of the best paths, and `phase` that of the PP image against the PS image.
    """

    knots: Array
    groups: Cells
    times: Array
    spread: Array
    phase: float
    gain: float

    @staticmethod
    def of(
        search: Search,
        lateral: Sequence[int],
        read: Callable[[Array], tuple[Array, Array, list[Guide]]],
        most: int | None = None,
    ) -> "Start":
        """`read` gives the PS traces, the PP traces and the guides of some trace numbers."""
        limit = most or MOST_GROUPS[len(lateral) - 1]
        side = round(GROUP_TRACES ** (1 / len(lateral)))
        steps = [ceil(n / min(limit, ceil(n / side))) for n in lateral]
        groups = Cells(tuple(lateral), tuple(steps))
        numbers = np.arange(prod(lateral)).reshape(lateral)

        def searched(group: tuple[int, ...]) -> tuple[Array, Array]:
            places = zip(group, steps, lateral, strict=True)
            corner = (max(0, min(k * step + (step - side) // 2, n - side)) for k, step, n in places)
            ps, pp, guides = read(numbers[tuple(slice(k, k + side) for k in corner)].ravel())
            gains, paths = search.best(search.scores(ps, pp), guides)
            return gains, np.where(np.any(ps.any(-1) & pp.any(-1)), paths, np.nan)

        gains, paths = map(
            np.array, zip(*each(searched, list(np.ndindex(groups.shape))), strict=True)
        )
        alive = np.isfinite(paths[:, 0, 0])
        totals = gains[alive].mean(0) if alive.any() else np.zeros(PHASES.size)
        best = int(np.argmax(totals))
        other = int(
            np.argmax(np.where(np.cos(np.radians(PHASES - PHASES[best])) < -0.1, totals, -np.inf))
        )
        times, spread = _consensus(paths[:, best].reshape(*groups.shape, -1))
        if totals[best] - totals[other] < CLOSE_CALL:
            alternative = _consensus(paths[:, other].reshape(*groups.shape, -1))[0]
            spread = np.hypot(spread, (alternative - times) / 2**0.5)
        return Start(search.knots, groups, times, spread, float(PHASES[best]), float(totals[best]))

    def at(self, fields: Array, traces: Sequence[Array], length: int) -> Array:
        """The `times` or the `spread` at every PP sample of traces with these indices."""
        place = np.arange(length) / self.knots[1]
        low, share = place.astype(int), floats(place % 1)
        knotted = _across(fields, self.groups, traces)
        straight = knotted[..., low] * (1 - share) + knotted[..., low + 1] * share
        return floats(straight)


def _across(fields: Array, groups: Cells, traces: Sequence[Array]) -> Array:
    """Linear between the centres of the groups, and level beyond them."""
    places = [
        np.clip((index + 0.5) / step - 0.5, 0, n - 1)
        for index, step, n in zip(traces, groups.steps, groups.shape, strict=True)
    ]
    found = np.zeros((), np.float32)
    for corner in np.ndindex(*[2] * len(places)):
        sides = list(zip(places, corner, groups.shape, strict=True))
        weight = prod((1 - np.abs(x % 1 - k) for x, k, _ in sides), start=np.ones(()))
        nodes = tuple(np.minimum(x.astype(int) + k, n - 1) for x, k, n in sides)
        found = found + floats(weight)[..., None] * fields[nodes]
    return found


def _consensus(paths: Array) -> tuple[Array, Array]:
    """The median path of each group and its neighbours, and how far paths are from theirs."""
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
