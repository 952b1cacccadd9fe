"""The corrections that make two surveys comparable. Every method applies them through this."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.dsp.phase import rotate_each_trace, rotate_phase
from seisalign.dsp.spectra import frequencies
from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.kriging import bridged
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.sinc import sinc_rows
from seisalign.matching.bands import Bands
from seisalign.matching.shaping import ShapingFilter

LEAST_RESTORED = 1e-3  # of the peak power; a band that was cut deeper than this stays cut


@dataclass(frozen=True)
class Matching:
    """How a monitor differs from its base. Any difference that was not measured is left alone.

    The corrected images have about unit RMS, the phase and the positions of the base, and the band
    that both surveys share.

    Attributes
    ----------
    monitor_level, base_level : the RMS amplitudes
    phase : of the monitor's wavelet against that of the base, in degrees
    bands : the responses that cut each survey to the band that both have
    shaping : a filter for the phase, the band and the gain together, which varies with time
    offset : where the monitor has what the base has at zero, in traces along each lateral axis
    gain_in_time : the monitor's amplitude over that of the base, at each sample
    water_layer : the filter that predicts the multiple that the monitor has beyond the base's
    """

    monitor_level: float
    base_level: float
    phase: float = 0.0
    bands: Bands | None = None
    shaping: ShapingFilter | None = None
    offset: tuple[float, ...] = ()
    gain_in_time: Array | None = None
    water_layer: Banded | None = None

    def monitor(self, image: Array, drift: Array | None = None, fill_dead: bool = False) -> Array:
        """Correct a monitor. `drift` is a further phase of each trace, in radians.

        With `fill_dead`, lone dead traces are interpolated from their neighbours.
        """
        matched = image / np.float32(self.monitor_level)
        if fill_dead:
            matched = bridged(matched)
        matched = rotate_phase(matched, -self.phase, self.bands.monitor if self.bands else None)
        if self.shaping:
            matched = without_mutes(self.shaping.monitor(matched), image)
        if drift is not None:
            matched = rotate_each_trace(matched, -drift)
        matched = _moved_across(matched, self.offset)
        if self.gain_in_time is not None:
            matched /= self.gain_in_time
        if self.water_layer:
            matched -= without_mutes(self.water_layer.along(-1, matched), image)
        return matched

    def base(self, image: Array, fill_dead: bool = False) -> Array:
        """Scale a base, and cut it to the band that the monitor has too."""
        matched = image / np.float32(self.base_level)
        if fill_dead:
            matched = bridged(matched)
        matched = rotate_phase(matched, 0, self.bands.base if self.bands else None)
        if self.shaping:
            matched = without_mutes(self.shaping.base(matched), image)
        return matched

    def restored(self, matched: Array, drift: Array) -> Array:
        """Undo `monitor`, but for any shaping filter, so that a prediction looks like the data."""
        image = matched
        if self.water_layer:
            image = image + self.water_layer.along(-1, image)
        if self.gain_in_time is not None:
            image = image * self.gain_in_time
        image = _moved_across(image, [-traces for traces in self.offset])
        image = rotate_each_trace(image, drift)
        inverse = None
        if self.bands:
            inverse = self.bands.monitor / (self.bands.monitor**2 + LEAST_RESTORED)
        return rotate_phase(image, self.phase, inverse) * np.float32(self.monitor_level)

    def base_response(self, count: int) -> Array:
        """Return the response with which `base` cuts the band, on `count` frequencies."""
        if not self.bands:
            return np.ones(count)
        return np.interp(np.linspace(0, 0.5, count), frequencies(self.bands.base), self.bands.base)


def _moved_across(image: Array, offset: Sequence[float]) -> Array:
    """Sample an image `offset` traces farther along each lateral axis. Its mutes stay."""
    if not any(offset):
        return image
    moves = [
        sinc_rows(np.clip(np.arange(count) + traces, 0, count - 1), count)
        for traces, count in zip(offset, image.shape, strict=False)
    ]
    return without_mutes(separable(image, [*moves, None]), image)
