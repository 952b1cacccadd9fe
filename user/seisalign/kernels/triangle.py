"""Triangle smoothing at a cost that does not depend on the radius.

H has weights (r - |k|) / r^2 for |k| < r along each axis, with the data mirrored about the half
sample beyond each end. It is symmetric, and r = 1 is the identity. It is two running sums of r
samples, so the shaping operator H H is four, on one copy of the line.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.strips import gather, over_strips, scatter


def triangle(image: Array, radii: Sequence[int], times: int = 1, out: Array | None = None) -> Array:
    """Apply H `times` times, with one radius for each axis. `out` may be `image`."""
    out = np.empty_like(image) if out is None else out
    source = image
    for axis in reversed(range(image.ndim)):
        length, radius = image.shape[axis], int(radii[axis])
        if radius > 1 and length > 1:
            work = partial(_smooth, source.ravel(), out.ravel(), length, radius, times)
            over_strips(work, image.shape, axis, length + 2 * times * (radius - 1))
            source = out
    if source is not out:
        out[...] = image
    return out


@kernel
def _smooth(
    source: Array,
    target: Array,
    length: int,
    radius: int,
    times: int,
    inner: int,
    buffer: Array,
    first: int,
    stop: int,
) -> None:
    margin = times * (radius - 1)
    for strip in range(first, stop):
        gather(source, length, inner, strip, buffer, margin)
        _mirror(buffer, length, margin)
        for done in range(1, times + 1):
            _running_means(buffer, length + 2 * margin - 2 * done * (radius - 1), radius)
        scatter(buffer, 0, target, length, inner, strip)


@helper
def _mirror(buffer: Array, length: int, margin: int) -> None:
    """Growing both ends together repeats the reflection when the margin exceeds the line."""
    end = margin + length
    for k in range(margin):
        store(buffer, (margin - 1 - k) * LANES, load(buffer, (margin + k) * LANES))
        store(buffer, (end + k) * LANES, load(buffer, (end - 1 - k) * LANES))


@helper
def _running_means(buffer: Array, count: int, width: int) -> None:
    """Twice, buffer[i] = mean(buffer[i : i + width]), which leaves `count` valid.

    The second sum trails the first in one loop, so that neither waits on its own additions.
    """
    scale, lag = splat(1 / width**2), (width - 1) * LANES
    first, second, old_sample, old_sum = splat(0), splat(0), splat(0), splat(0)
    for at in range(0, lag, LANES):
        first += load(buffer, at)
    for at in range(0, lag, LANES):
        first += load(buffer, at + lag) - old_sample
        old_sample = load(buffer, at)
        store(buffer, at, first)
        second += first
    for i in range(count):
        at = i * LANES
        first += load(buffer, at + 2 * lag) - old_sample
        old_sample = load(buffer, at + lag)
        store(buffer, at + lag, first)
        second += first - old_sum
        old_sum = load(buffer, at)
        store(buffer, at, second * scale)
