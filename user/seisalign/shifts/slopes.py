"""The derivatives of an aligned image by each field of the model, as sums of their products."""

from typing import NamedTuple

import numpy as np

from seisalign.dsp.filters import DERIVATIVE, derivative
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.phase import rotate_phase
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.residuals import residual_sums
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.kernels.runtime.threads import each
from seisalign.shifts.misfit import LocalNoise
from seisalign.shifts.pair import Aligned


class SlopeProducts(NamedTuple):
    """Sums over each cell, for the slopes by time, by gain, by each lateral axis and by any phase.

    Attributes
    ----------
    scores : as (slope, cells...), the products of each slope with the residual
    total : as (slope, slope, cells...), the products of the slopes of the mean image
    shared : the products of the monitor's slopes with the base's, to which noise adds nothing
    """

    scores: Array
    total: Array
    shared: Array


def slope_products(
    grid: CoarseGrid, images: Aligned, noise: LocalNoise, lateral_axes: int, with_phase: bool
) -> SlopeProducts:
    """Form the weighted products, for so many lateral axes from time outward."""
    axes = range(-2, -2 - lateral_axes, -1)
    extra_count = lateral_axes + with_phase

    @tracewise
    def halved(base: Array, monitor: Array, gain: Array) -> tuple[Array, Array, Array]:
        half_difference = (base - monitor * grid.down_traces(gain)) / 2
        mean = base - half_difference
        return mean, half_difference, floats(np.sqrt(mean_square(mean, -1)))[..., None]

    mean, half_difference, level = halved(images.base, images.monitor, grid.to_traces(noise.gain))
    # The side of a survey or of a hole does not move, so the slope of the traces' level is removed.
    level_slopes = np.zeros((extra_count, *level.shape), np.float32)
    for level_slope, axis in zip(level_slopes, axes, strict=False):
        level_slope[:] = quotient(derivative(level, axis), level)

    def products(image: Array, rows: slice, target: Array | None) -> tuple[Array, Array]:
        """Return the scores against a target, and the upper triangle of the products."""
        slab, weights = image[rows], noise.weights[rows]
        slopes = np.empty((extra_count, *slab.shape), np.float32)
        for slope, axis in zip(slopes, axes, strict=False):
            derivative(image, axis, rows, out=slope)
        if with_phase:
            slopes[-1] = rotate_phase(slab, -90)
        _, scores, triangle = residual_sums(
            (target, slab),
            (weights, weights),
            grid.down_time,
            grid.steps[-1],
            DERIVATIVE,
            (slopes, level_slopes[:, rows]),
        )
        return scores, triangle

    def of_slab(rows: slice) -> tuple[Array, Array, Array]:
        summed = CoarseGrid(mean[rows].shape, grid.steps).summed
        scores, of_mean = products(mean, rows, images.base[rows] + half_difference[rows])
        _, of_difference = products(half_difference, rows, None)
        total = summed(of_mean)
        return summed(scores), total, total - summed(of_difference)

    slabs = each(of_slab, grid.slabs())
    scores, total, shared = (np.concatenate(parts, 1) for parts in zip(*slabs, strict=True))
    return SlopeProducts(scores, _symmetric(total, len(scores)), _symmetric(shared, len(scores)))


def _symmetric(triangle: Array, size: int) -> Array:
    """Fill a symmetric matrix of fields from its upper triangle."""
    entries, upper = np.empty((size, size), int), np.triu_indices(size)
    entries[upper] = entries.T[upper] = np.arange(len(triangle))
    return triangle[entries]
