"""Where a change stands out of the noise, and the smallest one that would (eq. 23).

A weak change is significant if it is large enough. So bodies of several sizes are sought, each
against the noise that is left in a mean over that size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log, prod
from typing import NamedTuple

import numpy as np

from seisalign.change.layers import Width, mean_along_layers
from seisalign.change.response import Response
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean

SMALLEST_RADIUS, SMALLEST_PERIODS = 2.0, 0.25  # a bed about 15 traces wide, at its tuning thickness
LARGER_WIDTHS = Width(in_line=4, in_volume=2), Width(in_line=6, in_volume=4)
LARGER_PERIODS = 0.5, 2.0  # their thicknesses: one sand, and a whole reservoir
DELAY_PERIODS = 2.0  # of rock above and below a body, between which its delay is measured
BODY_EDGE = 0.3  # of the limit of detection, down to which a body reaches

# These were fitted on drawn earths.
FITTED_SURE_MARGIN = 1.0  # standard errors beyond the largest that noise gives
FITTED_OVER_ERROR = 0.7  # of its stated error, which side lobes and multiples seldom reach
FITTED_SIDE_LOBE = 0.5  # of the RMS change within a period, which a wrong wavelet leaves beside it


class Sensitivity(NamedTuple):
    """What each sample of one trace can show. These are fields of a tile, in a survey of a `shape`.

    Attributes
    ----------
    precision : one over the variance of the whitened noise
    delay_information : one over the variance of a delay, in samples, that the sample alone gives
    false_change : that which the multiples of the change above could imitate, in a body of any size
    """

    response: Response
    precision: Array
    delay_information: Array
    false_change: Array
    shape: Sequence[int]

    def limit(self, traces: float, periods: float) -> Array:
        """Return the weakest change of velocity that shows in a body of this size.

        The largest of n normal values is about sqrt(2 ln n), so a larger survey asks for more.
        """
        period, thickness = self.response.period, periods * self.response.period
        of_reflections = float(np.sum(self.response.bed_image(periods) ** 2))
        of_delay = thickness**2 * DELAY_PERIODS * period / 2
        information = of_reflections * self.precision + of_delay * self.delay_information
        places = prod(self.shape) / traces / max(thickness, period / 2)
        standard_errors = (2 * log(max(places, 2))) ** 0.5 + FITTED_SURE_MARGIN
        of_noise = standard_errors / self.response.rock.stretch / np.sqrt(traces * information)
        return floats(np.maximum(of_noise, self.false_change))

    def smallest_limit(self) -> Array:
        traces = (2 * np.pi**0.5 * SMALLEST_RADIUS) ** (len(self.shape) - 1)
        return self.limit(traces, SMALLEST_PERIODS)


@dataclass(frozen=True)
class Significance:
    """The `smooth` change, where it `is_significant`, and where it `may_belong` to such a body."""

    smooth: Array
    is_significant: Array
    may_belong: Array


def significance(
    change: Array, error: Array, sensitivity: Sensitivity, dips: Sequence[Array]
) -> Significance:
    period, lateral = sensitivity.response.period, change.ndim - 1
    smooth = gaussian_mean(change, [SMALLEST_RADIUS] * lateral + [period / 10])
    size, sign = np.abs(smooth), np.sign(smooth)
    # What the change about it could leave, as side lobes or multiples, is no body of its own.
    nearby = np.sqrt(gaussian_mean(smooth**2, [0] * lateral + [period]).clip(0))
    least_limit = np.maximum(FITTED_OVER_ERROR * error, FITTED_SIDE_LOBE * nearby)
    smallest_limit = np.maximum(sensitivity.smallest_limit(), least_limit)
    times_limit = size / (smallest_limit + np.float32(1e-30))

    # A strong body is already found, and must not lend its strength to the rock about it.
    weak_change = np.clip(change, -smallest_limit, smallest_limit)
    for width in LARGER_WIDTHS:
        along_layers = mean_along_layers(weak_change, dips, width)
        for periods in LARGER_PERIODS:
            mean = gaussian_mean(along_layers, [0] * lateral + [periods * period / 12**0.5])
            limit = np.maximum(sensitivity.limit(width.traces(lateral), periods), least_limit)
            times_limit = np.maximum(times_limit, np.minimum(sign * mean, size) / limit)
    return Significance(smooth, times_limit > 1, times_limit > BODY_EDGE)
