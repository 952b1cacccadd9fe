"""The cyclic search exactly as Hale gives it in section 4 of his report.

Every sample has its own window, and the highest peak gives its shift, however weak that peak is.
Shifts are in samples, and the components of a displacement run from time outward.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from seisalign.displacement.correlation import correlator
from seisalign.displacement.whitening import whiten
from seisalign.displacement.window import GaussianWindow
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.sinc import warp


def hale_search(
    monitor: Array, base: Array, sigmas: Sequence[float], max_lags: Sequence[int], cycles: int
) -> Iterator[Array]:
    """Whiten and smooth both images, then yield the displacement after each search."""
    window = GaussianWindow.at_every_sample(base.shape, sigmas)
    monitor, base = whiten(monitor, window), whiten(base, window)
    displacement = np.zeros((base.ndim, *base.shape), np.float32)
    for _ in range(cycles):
        for component, axis in enumerate(reversed(range(base.ndim))):
            shift = peak_shift(monitor, base, sigmas, axis, max_lags[axis])
            along_axis = [shift if k == component else None for k in range(base.ndim)]
            monitor = warp(monitor, along_axis)
            # Section 4.3: the earlier displacement moves with the image before the shift is added.
            displacement = np.array([warp(u, along_axis, hold=True) for u in displacement])
            displacement[component] += shift
            yield displacement


def peak_shift(
    monitor: Array, base: Array, sigmas: Sequence[float], axis: int, max_lag: int
) -> Array:
    """The lag of the highest correlation peak along one axis, or zero where there is no peak.

    Only three lags of equation 4 are held at a time. Equation 5 places a peak between them.
    """
    shift = np.zeros_like(base)
    if max_lag == 0:
        return shift
    unit_lag = (np.arange(base.ndim) == axis).astype(int)
    correlate = correlator(monitor, base, sigmas, ((max_lag + 1) * unit_lag).tolist())
    highest = np.full_like(base, -np.inf)
    before, here = correlate(-(max_lag + 1) * unit_lag), correlate(-max_lag * unit_lag)
    for lag in range(-max_lag, max_lag + 1):
        after = correlate((lag + 1) * unit_lag)
        curvature = 2 * here - before - after
        offset = quotient(after - before, 2 * curvature)
        height = here + offset * (after - before) / 4
        is_peak = (here >= before) & (here >= after) & (curvature > 0)
        higher = is_peak & (height > highest)
        shift = np.where(higher, lag + offset, shift)
        highest = np.where(higher, height, highest)
        before, here = here, after
    return shift
