"""The error of a shift that only the last event of a trace shows.

The image of a thin bed is the derivative of the wavelet, and so is the effect of a small delay. So
a new thin bed on an old reflector passes for a delay, unless a deeper event shows otherwise.
"""

import numpy as np

from seisalign.kernels.arrays import Array, quotient, ramp
from seisalign.shifts.pair import EVENT_WINDOW, Pair, Shifts

EVENT_PERIODS = 3.0  # over which a lone event exceeds the noise
FAINT_EVENT = 0.05  # of the mean energy of a trace; under it lie the tails of stronger events
SPARSE_FILL, DENSE_FILL = 0.4, 0.7  # shares of a trace with events; dense ones confirm each other
FALSE_SHARE = 0.5  # of the shift that the last event adds, so that two errors cover all of it
LARGEST_ERROR = 0.1  # periods; a new reflection can imitate no more than a quarter of one


def last_event_variance(pair: Pair, shifts: Shifts) -> Array:
    """Return the variance on the trace cells, within the last event and beneath it."""
    grid = pair.grid
    energy = pair.mean(grid.moments(pair.base, pair.base)[0], EVENT_WINDOW)
    relative_energy = quotient(energy, energy.mean(-1, keepdims=True))
    reflecting = pair.reflecting * ramp(relative_energy / FAINT_EVENT)
    cells_an_event = EVENT_PERIODS * pair.period / grid.steps[-1]
    events_beneath = np.cumsum(reflecting[..., ::-1], -1)[..., ::-1] / np.float32(cells_an_event)
    is_last = ramp(3 - 2 * events_beneath)
    is_the_one_above = (1 - is_last) * (events_beneath < 2.5)

    def mean_of(values: Array, weights: Array) -> Array:
        return quotient(np.vecdot(values, weights), weights.sum(-1))[..., None]

    shift = grid.averaged(shifts.sharp(grid))
    rise = mean_of(shift, is_last * reflecting) - mean_of(shift, is_the_one_above * reflecting)
    error = np.minimum(FALSE_SHARE * np.abs(rise), np.float32(LARGEST_ERROR * pair.period))
    fill = mean_of(reflecting, grid.averaged(pair.shared))
    is_sparse = ramp((DENSE_FILL - fill) / (DENSE_FILL - SPARSE_FILL))
    return grid.to_traces(is_sparse * is_last * error**2).clip(0)
