"""Dynamic programming through panels of trial values."""

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.threads import spread


def cheapest_paths(cost: Array, start: float | None, slope: float, gate: int) -> Array:
    """The trial, to a fraction, at each time on the cheapest path through (..., time, trial).

    A step of k trials, |k| < `gate`, has length hypot(k, slope) and pays the mean cost at its
    ends for each unit of length. The path leaves trial `start`, or any trial if that is None.
    """
    times, trials = cost.shape[-2:]
    panels = floats(cost).reshape(-1, times, trials)
    paths = np.empty((len(panels), times), np.float32)
    reach = min(gate, trials) - 1
    lengths = np.hypot(np.arange(-reach, reach + 1), slope)
    first_step = np.zeros(0) if start is None else np.hypot(np.arange(trials) - start, slope)

    def share(first: int, stop: int) -> None:
        scratch = np.zeros((2, trials)), np.zeros(2 * trials + 1), np.zeros((times, trials))
        _trace_paths(
            panels[first:stop], lengths, first_step, start or 0.0, *scratch, paths[first:stop]
        )

    spread(share, len(panels), panels.size * lengths.size)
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
    lengths: Array,
    first_step: Array,
    start: float,
    totals: Array,
    options: Array,
    origins: Array,
    paths: Array,
) -> None:
    _, times, trials = panels.shape
    reach = lengths.size // 2
    for panel in range(len(panels)):
        cost = panels[panel]
        for trial in range(trials):
            totals[0, trial] = 0 if first_step.size == 0 else abs(trial - start)
        for time in range(1, times):
            before, now = totals[(time - 1) % 2], totals[time % 2]
            for trial in range(trials):
                if time == 1 and first_step.size:
                    now[trial] = (
                        first_step[trial] * (cost[1, trial] + cost[0, int(start + 0.5)]) / 2
                    )
                    origins[time, trial] = start
                    continue
                low, high = max(trial - reach, 0), min(trial + reach + 1, trials)
                for source in range(low, high):
                    mean = (cost[time, trial] + cost[time - 1, source]) / 2
                    options[source - low] = before[source] + lengths[source - trial + reach] * mean
                place, now[trial] = _lowest(options, high - low)
                origins[time, trial] = low + place
        place = float(_least(totals[(times - 1) % 2], trials))
        for time in range(times - 1, -1, -1):
            paths[panel, time] = place
            below = min(int(place), trials - 1)
            above, fraction = min(below + 1, trials - 1), place - below
            place = (1 - fraction) * origins[time, below] + fraction * origins[time, above]
