"""The dips of the layers, and means that follow them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import Radius
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.dips import STEEPEST, along_dip
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.sinc import warp

DIP_WINDOW = Radius(4.0, 1.0)


def layer_dips(image: Array, axis: int, period: float) -> Array:
    """Find the dips that leave the least difference, by one Gauss-Newton step from zero."""
    radii = CoarseGrid.of_traces(image.shape).radii(DIP_WINDOW, period)
    flat = np.zeros_like(image)
    difference = along_dip(image, flat, axis)
    slope = (along_dip(image, flat + 1, axis) - along_dip(image, flat - 1, axis)) / 2
    dips = quotient(gaussian(-difference * slope, radii), gaussian(slope**2, radii))
    return np.clip(dips, -STEEPEST, STEEPEST)


class Width(NamedTuple):
    """A mean along the layers reaches 2^n traces to each side. A volume needs a smaller n."""

    in_line: int
    in_volume: int

    def doublings(self, lateral_axes: int) -> int:
        return self.in_volume if lateral_axes > 1 else self.in_line

    def traces(self, lateral_axes: int) -> float:
        """Return how many independent traces the mean is worth."""
        return float((1.5 * 2 ** self.doublings(lateral_axes)) ** lateral_axes)


def mean_along_layers(image: Array, dips: Sequence[Array], width: Width) -> Array:
    """Average the samples of each layer under a triangle. Traces outside the image count as zero.

    Each pass takes in the traces twice as far to either side as the last, so a few reach far.
    """
    for axis, along_axis in enumerate(dips):
        layer_times = np.moveaxis(np.cumsum(along_axis, axis) - along_axis, axis, 0)
        traces = np.moveaxis(image, axis, 0)
        for step in 2 ** np.arange(width.doublings(len(dips))):
            total = 2 * traces
            if step < len(traces):
                moves = layer_times[step:] - layer_times[:-step]
                total[:-step] += warp(traces[step:], [moves])
                total[step:] += warp(traces[:-step], [-moves])
            traces = total / 4
        image = floats(np.moveaxis(traces, 0, axis))
    return image
