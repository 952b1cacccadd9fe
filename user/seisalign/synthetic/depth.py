"""Images in depth, as a migration with a known velocity would give them."""

import numpy as np

from seisalign.dsp.depth import TimeDepth, two_way_times
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean

DZ = 5.0  # metres
FAST_LAYER, FAST_FACTOR = (0.72, 0.9), 1.6  # its top and its base, as shares of the trace


def velocity_with_fast_layer(shape: tuple[int, ...]) -> Array:
    """Return a velocity in m/s that rises with depth, and a little along the last lateral axis."""
    depths = DZ * np.arange(shape[-1])
    top, base = np.multiply(FAST_LAYER, depths[-1])
    trace = (2100 + 0.5 * depths) * np.where((depths > top) & (depths < base), FAST_FACTOR, 1)
    along_line = np.linspace(0.98, 1.02, shape[-2])[:, None]
    return floats(np.broadcast_to(gaussian_mean(floats(trace), [4]) * along_line, shape))


def migration(velocity: Array, dt: float) -> TimeDepth:
    """Return the relation that takes traces with samples `dt` seconds apart to depth."""
    return TimeDepth(floats(two_way_times(velocity, DZ) / dt))
