"""The polarity and the scale of a wavelet, from the delays that the new reflections must explain.

With too small a wavelet, the beds that fit the amplitudes delay too much, and the inversion puts a
halo of the other sign about them. With too large a one, the halo has their own sign (eq. 20).
"""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.inversion import constants
from seisalign.inversion.calibration import Calibration
from seisalign.inversion.matched import Matched
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.refinement.constants import SIGNIFICANCE

TRIAL_STEPS = 5
TRIAL_RATIO = 2.0  # of the scales tried to either side of the prior's


@dataclass(frozen=True)
class Scale:
    """A signed `factor` on the wavelet, and the standard `error` of its logarithm."""

    factor: float = 1.0
    error: float = 0.0
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(known: Calibration, section: Matched) -> "Scale":
        def inverted(factor: float) -> tuple[float, Array]:
            objective = replace(known, bed=factor * known.bed).objective(section)
            point = objective.minimum(section.strain, TRIAL_STEPS)
            return point.value, (point.strain - section.background)[..., 2:]

        (upright, one), (turned, other) = inverted(1), inverted(-1)
        sign, beds = (1, one) if upright <= turned else (-1, other)
        if np.sum((beds / known.unit) ** 2) < 100 * SIGNIFICANCE:  # nothing has changed
            return Scale(sign, constants.SCALE_SPREAD)
        low, high = (inverted(sign * TRIAL_RATIO**k)[1] for k in (-1, 1))
        halos = [_halo(x, known.period) for x in (low, beds, high)]
        slope = max(halos[2] - halos[0], 0) / (2 * np.log(TRIAL_RATIO))
        precision = (slope / constants.HALO_SPREAD) ** 2 + constants.SCALE_SPREAD**-2
        logarithm = -np.mean(halos) * slope / constants.HALO_SPREAD**2 / precision
        error, said = float(precision**-0.5), []
        if error > 0.9 * constants.SCALE_SPREAD:
            said.append(
                "the shifts hardly calibrate the amplitudes, so the size of the change is poorly "
                f"known, to a factor of {np.exp(error):.1f}; give wavelet="
            )
        if abs(upright - turned) < SIGNIFICANCE**2:
            said.append("either polarity fits, so beds may have the wrong sign; give wavelet=")
        return Scale(sign * float(np.exp(logarithm)), error, tuple(said))


def _halo(strain: Array, period: float) -> float:
    """The delay in what surrounds the beds, as a share of the delay in the beds themselves."""
    lateral = strain.ndim - 1
    strain = gaussian(strain, [1.0] * strain.ndim)
    level = np.sqrt(gaussian(strain**2, [3.0] * lateral + [2 * period]))
    beds = strain * (np.abs(strain) > 0.8 * level + 0.02 * np.abs(strain).max())
    inside, around = (gaussian(x, [3.0] * lateral + [period]) for x in (beds, strain - beds))
    return float(quotient(np.vdot(inside, around), np.vdot(inside, inside)))
