"""Stretch traces between depth and two-way time, with the velocity that migrated them.

A monitor is migrated with the velocity of its base. So a delay shows as a move in depth that grows
with the local velocity, and the wavelet stretches with it too. In time, neither does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image
from seisalign.core.errors import InputError, require
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.sinc import inverse_shift, warp


def as_velocity(values: ArrayLike, shape: Sequence[int]) -> Array:
    """Check a number, one trace or a whole image, and spread it over a survey of this shape."""
    given = as_image(np.atleast_1d(values), "the velocity")
    require(given.min() > 0, f"the velocity must be positive, not {given.min():g}")
    try:
        return np.broadcast_to(given, shape)
    except ValueError:
        raise InputError(
            f"the velocity has shape {given.shape}, but the surveys have shape {tuple(shape)}"
        ) from None


def two_way_times(velocity: Array, dz: float) -> Array:
    """Return the time from the first sample to each, for interval velocities on depths."""
    slowness = 1 / np.asarray(velocity, float)
    return np.asarray(dz * (2 * np.cumsum(slowness, -1) - slowness - slowness[..., :1]))


def interpolated(fields: Array, places: Array) -> Array:
    """Evaluate each trace at its own `places`, in samples, along straight lines.

    Beyond either end the line through the last two samples goes on.
    """
    below = np.clip(np.nan_to_num(places), 0, fields.shape[-1] - 2).astype(np.intp)
    upper, lower = (np.take_along_axis(fields, below + k, -1) for k in (0, 1))
    return np.asarray(upper + (lower - upper) * (places - below.astype(places.dtype)))


@dataclass(frozen=True)
class TimeDepth:
    """The relation of time to depth in some traces, which have as many samples in both.

    `times` has the time of each sample of depth. All times and depths are in samples.
    """

    times: Array

    @cached_property
    def depths(self) -> Array:
        """The depth of each sample of time."""
        return inverse_shift(self.times - self._samples) + self._samples

    def image_in_time(self, image: Array) -> Array:
        return self._resampled(image, self.depths)

    def image_in_depth(self, image: Array) -> Array:
        return self._resampled(image, self.times)

    def field_in_depth(self, field: Array) -> Array:
        """Take a property of the rock to depth, without the ringing that an image may have."""
        return floats(interpolated(field, self.times.clip(0, field.shape[-1] - 1)))

    def shift_in_depth(self, shift: Array) -> Array:
        """Return the move in depth that a shift in time gives to each sample of depth."""
        later = self.times + self.field_in_depth(shift)
        moved = interpolated(self.depths, later)
        # The depths were interpolated twice. One Newton step makes them agree with the times.
        slowness = interpolated(np.gradient(self.times, axis=-1), moved)
        moved += (later - interpolated(self.times, moved)) / slowness
        return floats(moved - self._samples)

    def error_in_depth(self, error: Array) -> Array:
        """Convert the error of a shift by the local velocity."""
        return floats(self.field_in_depth(error) / np.gradient(self.times, axis=-1))

    @cached_property
    def _samples(self) -> Array:
        return np.arange(self.times.shape[-1], dtype=np.float32)

    def _resampled(self, image: Array, places: Array) -> Array:
        moves = places - self._samples
        return warp(image, [moves]) * warp(live_samples(image), [np.rint(moves)])
