"""What is known of the noise of a pair of surveys as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array


@dataclass(frozen=True)
class SurveyNoise:
    """The noise of two matched images. The defaults are for a pair that has not been measured.

    Attributes
    ----------
    ratio : its RMS over that of the signal
    floor : its power where the surveys match, over that of a survey
    whitening : the taps of the filter that whitens it, for each of the last few axes
    variance_inflation : how many samples of the whitened noise count as one
    decorrelation : the share of its power in which a usual event differs between the surveys
    null_correlation : the match that a search reaches between such images if they are unrelated
    """

    ratio: float = 0.0
    floor: float = 0.0
    whitening: Sequence[Array] = ()
    variance_inflation: float = 1.0
    decorrelation: float = 0.0
    null_correlation: float = 0.0

    def whitening_spectrum(self, count: int) -> Array:
        """Return the amplitude of the whitening in time, on `count` frequencies up to Nyquist."""
        return np.abs(np.fft.rfft(self.whitening[-1], 2 * (count - 1)))
