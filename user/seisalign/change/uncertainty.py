"""Standard errors of a strain (eq. 22).

The sparse prior is surest where it has shrunk a change to nothing. So the posterior is only one
term, and the others ask what the prior may have taken away.
"""

from itertools import pairwise

import numpy as np

from seisalign.change.fit import data_misfit
from seisalign.change.multiples import false_bed_strain
from seisalign.change.problem import TileProblem
from seisalign.change.response import Response
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.wavelets import taps_of
from seisalign.dsp.windows import Radius
from seisalign.inverse.curvature import Curvature
from seisalign.inverse.gauss_newton import Solution
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import convolve
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.slabs import tracewise

WITHIN_BED = Radius(1.5, 0.33)  # within which a bed may lie
BESIDE_BED = Radius(8.0, 0.0)  # over which it may go on
ABOUT_RESERVOIR = Radius(4.0, 0.7)  # within which the pressure and so Vs may have changed
HIDDEN_WINDOW = Radius(3.0, 0.5)  # in which the residual is searched for a change
RESIDUAL_DAMPING = 0.1  # of the plain inversion of the residual
# A posterior is summed over the bands between these frequencies, in radians a sample.
FREQUENCY_BANDS = 0, 0.03, 0.12, 0.4, 1.2, np.pi

# These were fitted, so that the errors cover the true ones of drawn earths.
FITTED_THIN_BEDS = 0.08  # the share of a bed's contrast that can be traded against its thickness
FITTED_SHRINKING = 0.1  # of the squared detectable strain, by which the prior may shrink a bed
FITTED_DELAY_FOCUS = 6.0  # the strain of a reservoir, over the smooth one that the registration has
FITTED_HIDDEN_FACTOR = 2.6  # the plain inversion lacks the low frequencies of a bed
FITTED_NOISE_MARGIN = 1.4  # times the usual power of that inversion, which noise reaches
FITTED_UNDER_NOISE = 0.25  # the share of that power which a change may have and still hide


def strain_variance(
    tile: TileProblem, solution: Solution, scale_errors: Array, lag_error: float
) -> Array:
    """Return the variance of each sample.

    The wavelet has a relative error of its scale at each time, and one of its lag in samples.
    """
    response, strain = tile.problem.response, solution.model["strain"] * tile.problem.forward.gate
    of_beds = _variance_of_beds(tile, strain, scale_errors) + misplacement(strain, lag_error)
    of_beds += _unknown_shear(tile, strain)
    hidden = _hidden_change(response, faded_residual(tile, solution))
    # Under a weaker wavelet than ours, a larger change could hide. This is its mean square.
    hidden *= np.exp(2 * scale_errors**2)
    return of_beds + hidden + _posterior_variance(solution.curvature("strain"), response.period)


def faded_residual(tile: TileProblem, solution: Solution) -> Array:
    """Return the whitened residual, faded out at mutes and ends, where the filters ring."""
    misfit = data_misfit(solution)
    return misfit.residual * misfit.weights * tile.variance


def _variance_of_beds(tile: TileProblem, strain: Array, scale_errors: Array) -> Array:
    """Return the part of the variance that grows with the beds that were found."""
    problem, response = tile.problem, tile.problem.response
    samples = CoarseGrid.of_traces(strain.shape)
    bed_power = gaussian_mean(strain**2, samples.radii(WITHIN_BED, response.period))

    # Where traces are dead or noisy, the beds beside them may go on.
    radii = samples.radii(BESIDE_BED, response.period)
    precision = problem.precision.max(-1, keepdims=True)
    usual_precision = gaussian_mean(precision, radii)
    blindness = np.maximum(1 - quotient(precision, usual_precision), 0) ** 2
    unseen = gaussian_mean(bed_power * precision, radii) * quotient(blindness, usual_precision)

    # What made the noise of a volume coherent has also blurred its bodies, which the model lacks.
    thin_beds = FITTED_THIN_BEDS * (response.noise.coherence if strain.ndim == 3 else 1)
    shrinking = FITTED_SHRINKING * response.detectable_strain**2 / response.noise.floor

    @tracewise
    def total(bed_power: Array, variance: Array, false_strain: Array, unseen: Array) -> Array:
        # A bed near the noise is shrunk by about its own size.
        near_noise = np.float32(shrinking) * variance
        share = quotient(near_noise, near_noise + bed_power)
        share += np.float32(thin_beds**2) + scale_errors**2
        # A bed that is no stronger than the multiples of those above it may be one of them.
        of_multiples = (false_strain / 2.5) ** 2  # the strongest is so many standard errors
        share += quotient(of_multiples, of_multiples + bed_power)
        return bed_power * share + unseen

    return total(bed_power, tile.variance, false_bed_strain(response.rock, strain), unseen)


def _unknown_shear(tile: TileProblem, strain: Array) -> Array:
    """Return the variance from a change of Vs, which one stack cannot tell from that of Vp.

    It may cancel the reflections of a bed, which then shows only in the delays of the registration.
    """
    response = tile.problem.response
    if not response.rock.shear_error:
        return np.zeros((), np.float32)
    radii = CoarseGrid.of_traces(strain.shape).radii(ABOUT_RESERVOIR, response.period)
    of_delays = FITTED_DELAY_FOCUS * tile.problem.mean_strain
    power = gaussian_mean(strain**2 + of_delays**2, radii).clip(0)
    return np.float32(response.rock.shear_error**2) * power


def misplacement(strain: Array, lag_error: float) -> Array:
    """Return the mean square by which a strain differs from itself under a Gaussian lag."""
    radii = [0] * (strain.ndim - 1) + [lag_error]
    mean, mean_square = gaussian_mean(strain, radii), gaussian_mean(strain**2, radii)
    return np.maximum(mean_square - 2 * strain * mean + strain**2, 0)


def _hidden_change(response: Response, residual: Array) -> Array:
    """Return the square of the change that the residual shows without a prior, or may hide."""
    period, samples = response.period, CoarseGrid.of_traces(residual.shape)
    bed = response.bed_spectrum * response.noise.whitening
    inverse = bed.conj() / (np.abs(bed) ** 2 + (RESIDUAL_DAMPING * np.abs(bed).max()) ** 2)
    strain = convolve(residual, taps_of(inverse, period))
    strain = gaussian_mean(strain, samples.radii(Radius(HIDDEN_WINDOW.traces, 0), period))
    power = gaussian_mean(strain**2, samples.radii(HIDDEN_WINDOW, period))
    trend, sampled = response.noise.trend**2, np.s_[..., :: max(1, round(period / 2))]
    noise = trend * np.median(power[sampled] / trend[sampled], -1, keepdims=True)
    beyond_noise = np.maximum(power - FITTED_NOISE_MARGIN * noise, 0)
    return FITTED_HIDDEN_FACTOR * beyond_noise + FITTED_UNDER_NOISE * noise


def _posterior_variance(curvature: Curvature, period: float) -> Array:
    """Return the posterior variance as if the weights about each sample held everywhere.

    The Hessian is then diagonal in frequency, and the mean of its inverse over the wavenumbers has
    a closed form. The mean over frequency is taken in a few bands.
    """
    ((of_reflections, taps),) = curvature.filtered
    time_axis, lags = of_reflections.ndim - 1, np.arange(taps.size)
    of_delays = gaussian_mean(floats(curvature.running_sum), [0] * time_axis + [period])
    across = [weights for axis, weights in curvature.links.items() if axis != time_axis]

    @tracewise
    def of_traces(
        delays: Array, reflections: Array, diagonal: Array, in_time: Array, *across: Array
    ) -> Array:
        diagonal = diagonal + np.float32(1)  # no strain is larger than one
        variance, lateral = np.zeros_like(delays), 4 * sum(across)
        for low, high in pairwise(FREQUENCY_BANDS):
            frequency = (low + high) / 2
            wavelet_power = float(abs(taps @ np.exp(1j * frequency * lags)) ** 2)
            difference_power = float(2 * np.sin(frequency / 2)) ** 2
            precision = delays / difference_power + wavelet_power * reflections
            precision += diagonal + difference_power * in_time
            variance += (high - low) / np.pi / (np.sqrt(precision) * np.sqrt(precision + lateral))
        return variance

    in_time = curvature.links[time_axis]
    return of_traces(of_delays, of_reflections, floats(curvature.diagonal), in_time, *across)
