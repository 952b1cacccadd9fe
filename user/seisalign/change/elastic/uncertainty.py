"""The standard error of any mixture of the changes of the frame and of the fluid (eq. 27)."""

from dataclasses import dataclass

import numpy as np

from seisalign.change.elastic.rock import ElasticRock, Mixture
from seisalign.change.uncertainty import misplacement
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import Radius
from seisalign.inverse.terms import Fields
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian_mean

WITHIN_RESERVOIR = Radius(2.0, 0.4)  # within which a bed may lie
USUAL_CHANGE = 0.1  # of either unknown, which bounds its error where the angles tell little

# These were fitted, so that the errors cover the true ones of drawn reservoirs.
FITTED_UNRESOLVED = 0.45  # the share of a change that lies in beds too thin to be resolved
FITTED_CROSSTALK = 0.5  # the share of a change of P impedance that may be given to the wrong cause
FITTED_NOISE_SHARE = 0.18  # of the error of a step in one trace, which its neighbours leave


@dataclass(frozen=True)
class ElasticErrors:
    """What the errors of a `model` depend on.

    Attributes
    ----------
    information : that of one usual trace on a step of the unknowns, as a matrix
    loudness : the amplitude of the noise at each sample, over the usual one
    scale_errors : the relative error of all the wavelets together, at each time
    ratio_error : the relative error of the farthest one, against the nearest
    lag_error : the samples by which all may be early or late
    """

    rock: ElasticRock
    model: Fields
    period: float
    information: Array
    loudness: Array
    scale_errors: Array
    ratio_error: float
    lag_error: float

    def of(self, mixture: Mixture) -> Array:
        """Return the standard error of a mixture, as a logarithm."""
        values, factors = mixture.of(self.model), np.array([mixture.frame, mixture.fluid], float)
        variance = (FITTED_UNRESOLVED**2 + self.scale_errors**2) * self._power(values)
        variance += misplacement(values, self.lag_error)

        # A near stack cannot see this trade of the fluid for the frame. Only the far ones do.
        impedance = self.rock.p_impedance
        by_trade = float(factors @ [1, -impedance.frame / impedance.fluid])
        crosstalk = by_trade**2 * (FITTED_CROSSTALK**2 + (2 * self.ratio_error) ** 2)
        variance += np.float32(crosstalk) * self._power(impedance.of(self.model))

        precision = self.information / FITTED_NOISE_SHARE**2 + np.eye(2) / USUAL_CHANGE**2
        of_noise = np.float32(factors @ np.linalg.solve(precision, factors))
        return np.sqrt(variance + of_noise * self.loudness**2)

    def _power(self, values: Array) -> Array:
        radii = CoarseGrid.of_traces(values.shape).radii(WITHIN_RESERVOIR, self.period)
        return gaussian_mean(values**2, radii).clip(0)
