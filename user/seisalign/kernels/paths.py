"""Dynamic programming through panels of trial values."""

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread


def cheapest_paths(cost: Array, starts: Array | int, slope: float, gate: int) -> Array:
    """The trial, to a fraction, at each time on the cheapest path through (..., time, trial).

    A step of k trials, |k| < `gate`, has length hypot(k, slope) and pays the mean cost at its
    ends for each unit of length. `starts` is the trial that the path leaves, for all panels or
    for each.
    """
    times, trials = cost.shape[-2:]
    panels = floats(cost).reshape(-1, times, trials)
    firsts = np.broadcast_to(starts, cost.shape[:-2]).astype(np.intp).ravel()
    paths = np.empty((len(panels), times), np.float32)
    reach = min(gate, trials) - 1
    lengths = np.hypot(np.arange(trials), slope)

    def share(first: int, stop: int) -> None:
        some = slice(first, stop)
        scratch = np.zeros((2, trials)), np.zeros(2 * trials + 1), np.zeros((times, trials))
        _trace_paths(panels[some], firsts[some], lengths, reach, *scratch, paths[some])

    spread(share, len(panels), panels.size * (2 * reach + 1))
    return paths.reshape(cost.shape[:-1])


@helper
def _least(values: Array, count: int) -> int:
    best = 0
    for i in range(1, count):
        if values[i] < values[best]:
            best = i
    return best


@helper
def _lowest(values: Array, count: int) -> tuple[float, float]:
    """Where values[:count] is least, and its value, by a parabola through the neighbours."""
    best = _least(values, count)
    if count >= 3:
        middle = min(max(best, 1), count - 2)
        slope = (values[middle + 1] - values[middle - 1]) / 2
        curvature = values[middle + 1] + values[middle - 1] - 2 * values[middle]
        if curvature > 0 and abs(slope) <= curvature:
            return middle - slope / curvature, values[middle] - slope * slope / (2 * curvature)
    return float(best), values[best]


@kernel
def _trace_paths(
    panels: Array,
    starts: Array,
    lengths: Array,
    reach: int,
    totals: Array,
    options: Array,
    origins: Array,
    paths: Array,
) -> None:
    _, times, trials = panels.shape
    for panel in range(len(panels)):
        cost, start = panels[panel], starts[panel]
        for trial in range(trials):
            totals[0, trial] = abs(trial - start)
        for time in range(1, times):
            before, now = totals[(time - 1) % 2], totals[time % 2]
            for trial in range(trials):
                if time == 1:  # the first step may be of any length
                    now[trial] = lengths[abs(trial - start)] * (cost[1, trial] + cost[0, start]) / 2
                    origins[time, trial] = start
                    continue
                low, high = max(trial - reach, 0), min(trial + reach + 1, trials)
                for source in range(low, high):
                    mean = (cost[time, trial] + cost[time - 1, source]) / 2
                    options[source - low] = before[source] + lengths[abs(source - trial)] * mean
                place, now[trial] = _lowest(options, high - low)
                origins[time, trial] = low + place
        place = float(_least(totals[(times - 1) % 2], trials))
        for time in range(times - 1, -1, -1):
            paths[panel, time] = place
            below = min(int(place), trials - 1)
            above, fraction = min(below + 1, trials - 1), place - below
            place = (1 - fraction) * origins[time, below] + fraction * origins[time, above]
