"""Stacks of many traces along the layers, which have far less noise than one trace."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.layers import Width, mean_along_layers
from seisalign.change.matched import MatchedImages
from seisalign.kernels.arrays import Array, floats, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.sinc import inverse_shift, warp

STACK = Width(in_line=5, in_volume=3)  # about 50 traces in a line, and 150 in a volume
BETWEEN_STACKS = Width(in_line=4, in_volume=2)  # half of that reach, so that they overlap
LEAST_FOLD = 0.5  # the share of its traces that must be live for a stack to count


def stack_spacing(lateral_axes: int) -> int:
    """Return the number of traces from one stack to the next."""
    return int(2 ** BETWEEN_STACKS.doublings(lateral_axes))


@dataclass(frozen=True)
class Stacking:
    """Goes from the traces of a tile to stacks along its `dips`, and back.

    The tile must start on a multiple of the `spacing`, in a survey of this `survey_shape`.
    """

    dips: Sequence[Array]
    survey_shape: Sequence[int]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dips[0].shape

    @property
    def spacing(self) -> int:
        return stack_spacing(len(self.dips))

    def of_images(self, images: MatchedImages) -> MatchedImages:
        """Stack the base and the registered difference, which both lie on the same layers."""
        delay, live_share = self.of_field(images.delay), self.of_field(images.overlap)
        fold = np.maximum(live_share, LEAST_FOLD)
        delayed = self._of_image(images.delayed) / fold
        return replace(
            images,
            monitor=delayed + self._of_image(images.difference) / fold,
            base=warp(delayed, [inverse_shift(-delay)]),
            delay=delay,
            overlap=ramp((live_share - LEAST_FOLD) / (1 - LEAST_FOLD)),
            gate=floats(images.gate[self._centres]),
            start=self.of_field(images.start),
            fixed_strain=self.of_field(images.fixed_strain),
            dips=[],  # from one stack to the next, they are too steep for the prior to follow
            layering=self.of_field(images.layering),
            spacing=self.spacing,
        )

    def of_field(self, field: Array) -> Array:
        """Average a smooth field about each stack, with no regard to the layers."""
        radius = 2 ** STACK.doublings(len(self.dips)) / 6**0.5  # that of the stack's triangle
        return floats(gaussian_mean(floats(field), [radius] * len(self.dips) + [0])[self._centres])

    def to_traces(self, stacks: Array) -> Array:
        """Interpolate along the layers."""
        traces = np.zeros(self.shape, np.float32)
        traces[self._centres] = stacks
        is_centre = np.zeros((*self.shape[:-1], 1), np.float32)
        is_centre[self._centres] = 1
        spread = mean_along_layers(traces, self.dips, BETWEEN_STACKS)
        return spread / self._flat_mean(is_centre, BETWEEN_STACKS)

    def _of_image(self, image: Array) -> Array:
        inside = self._flat_mean(np.ones((*self.shape[:-1], 1), np.float32), STACK)
        return mean_along_layers(image, self.dips, STACK)[self._centres] / inside[self._centres]

    def _flat_mean(self, weights: Array, width: Width) -> Array:
        return mean_along_layers(weights, [0 * weights] * len(self.dips), width)

    @cached_property
    def _centres(self) -> tuple[slice, ...]:
        return tuple(
            slice((count - 1) % self.spacing // 2, None, self.spacing)
            for count in self.survey_shape[:-1]
        )
