"""Where two aligned images are less alike than they usually are, as in rock that has changed."""

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import SILENCE, Radius
from seisalign.kernels.arrays import Array, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean, gaussian_rows
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.shifts.misfit import LEAST_SIGNAL
from seisalign.shifts.pair import Moments, Pair

COLUMN_WINDOW = Radius(1.5, 4.0)  # narrow enough for a chimney, and long enough to average noise


def decorrelation(pair: Pair, correlation: Array, window: Radius) -> Array:
    """Return 0 where a correlation is within its scatter of the usual, and 1 where it is zero."""
    usual = max(1 - pair.noise.decorrelation, LEAST_SIGNAL)
    scatter = (1 - usual**2) / pair.independent_samples(window) ** 0.5
    return np.clip(np.float32(1 - 2 * scatter / usual) - correlation / np.float32(usual), 0, 1)


def column_decorrelation(pair: Pair, moments: Moments) -> Array:
    """Return the `decorrelation` of narrow columns of traces, on the trace cells."""
    grid = pair.grid.by_trace
    *across, down = grid.radii(COLUMN_WINDOW, pair.period)
    one_period = grid.radii(Radius(0, 1), pair.period)
    # So long a window is needed at only a few places down each trace.
    places = CoarseGrid.of_traces(grid.shape, max(1, int(down / 2)))
    window = gaussian_rows(down, places.centres(-1), grid.shape[-1]).normalized()

    @tracewise
    def sums_down_traces(reflecting: Array, *products: Array) -> tuple[Array, ...]:
        # Each period has one vote, or an event that still matches would hide all that do not.
        _, monitor_energy, base_energy = products
        level = gaussian_mean(monitor_energy + base_energy, one_period) + np.float32(SILENCE)
        votes = np.maximum(reflecting, 0) / level
        return tuple(window.along(-1, votes * product) for product in products)

    @tracewise
    def from_sums(cross: Array, monitor_energy: Array, base_energy: Array) -> Array:
        correlation = quotient(cross, np.sqrt(monitor_energy * base_energy))
        has_votes = ramp(5 * (monitor_energy + base_energy))
        at_places = decorrelation(pair, correlation, COLUMN_WINDOW) * has_votes
        return places.down_traces(at_places).clip(0, 1)

    sums = sums_down_traces(pair.grid.to_traces(pair.reflecting), *moments.products)
    return from_sums(*(gaussian_mean(total, [*across, 0]) for total in sums))
