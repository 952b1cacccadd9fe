"""Standard errors of a strain (eq. 22).

The sparse prior is surest where it has shrunk a change to nothing. So the posterior is only one
term, and the others ask what the prior may have taken away.
"""

from itertools import pairwise

import numpy as np

from seisalign.change import constants
from seisalign.change.fit import Fit
from seisalign.change.forward import STATIC_SAMPLES, Physics, convolved
from seisalign.change.noise import Calibration
from seisalign.dsp import wavelets
from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.runtime.threads import both


def strain_variance(known: Calibration, fit: Fit, scale_error: float) -> Array:
    """`scale_error` is the share by which the wavelet may be wrong."""
    strain = fit.point.x * fit.rock
    samples = Cells(strain.shape, (1,) * strain.ndim)
    nearby = gaussian_mean(strain**2, samples.radii(constants.BED_WINDOW, known.period))
    # Where traces are dead or noisy, the beds beside them may go on.
    radii = samples.radii(constants.BESIDE_WINDOW, known.period)
    precision = fit.point.terms[0].weights.max(-1, keepdims=True)
    beside, usual = (gaussian_mean(x, radii) for x in (nearby * precision, precision))
    lacking = quotient(np.maximum(1 - quotient(precision, usual), 0) ** 2, usual)
    # What made the noise of a volume coherent has also blurred its bodies, which the model lacks.
    thin = constants.THIN_BEDS * (known.coherence if strain.ndim == 3 else 1)

    def of_beds(strain: Array, nearby: Array, noise: Array, beside: Array, lacking: Array) -> Array:
        # Thickness trades against contrast, and a bed near the noise is shrunk by about its size.
        unit = np.float32(constants.SHRUNK * known.unit**2 / known.floor) * noise
        share = np.float32(thin**2 + scale_error**2) + quotient(unit, unit + nearby)
        # What the beds above fail to transmit returns as multiples, which can pass for beds.
        return nearby * (share + _loss(known.physics, strain) ** 2) + beside * lacking

    variance = by_slabs(of_beds, strain, nearby, fit.noise, beside, lacking)
    hidden, posterior = both(
        lambda: _hidden(known, fit, samples), lambda: _posterior(fit, known.period)
    )
    # Under a weaker wavelet than ours, a larger change could hide: this is its mean square.
    return variance + np.float32(np.exp(2 * scale_error**2)) * hidden + posterior


def _loss(physics: Physics, strain: Array) -> Array:
    """The share of an amplitude that is lost on the way down through the change and back."""
    impedance = np.log(1 - strain) * np.float32(physics.contrast / physics.stretch)
    reflections = np.diff(impedance, prepend=impedance[..., :1]) / 2
    return np.asarray(1 - np.exp(-np.cumsum(reflections**2, -1)))


def _hidden(known: Calibration, fit: Fit, samples: Cells) -> Array:
    """The square of the change that the residual still shows, with no prior, beyond noise."""
    bed = known.bed * known.whitening
    inverse = bed.conj() / (np.abs(bed) ** 2 + (constants.DAMPING * np.abs(bed).max()) ** 2)
    left = gaussian_mean(
        convolved(fit.residual, wavelets.taps_of(inverse, known.period)),
        samples.radii((constants.HIDDEN_WINDOW[0], 0), 1),
    )
    power = gaussian_mean(left**2, samples.radii(constants.HIDDEN_WINDOW, known.period))
    noise = np.median(power[..., :: max(1, round(known.period / 2))], -1, keepdims=True)
    return (
        constants.HIDDEN_GAIN * np.maximum(power - constants.NOISE_MARGIN * noise, 0)
        + constants.UNDER_NOISE * noise
    )


def _posterior(fit: Fit, period: float) -> Array:
    """As if the weights about each sample held everywhere."""
    (misfit, ends, values, steps, *breaks), model = fit.point.terms, fit.derivative
    delays = gaussian_mean(misfit.weights * model.slope**2, [0] * (model.slope.ndim - 1) + [period])
    lags, edges = np.arange(model.taps.size), (0, 0.03, 0.12, 0.4, 1.2, np.pi)
    bands = [((low + high) / 2, (high - low) / np.pi) for low, high in pairwise(edges)]

    def of_traces(
        delays: Array,
        weights: Array,
        contrast: Array,
        own: Array,
        steps: Array,
        ends: Array,
        *across: Array,
    ) -> Array:
        """Equation 15, over a few bands of frequency in time, in radians a sample."""
        reflections, links, variance = weights * contrast**2, 4 * sum(across), np.zeros_like(own)
        own = own + np.float32(1)  # no strain is larger than one
        own[..., :STATIC_SAMPLES] += ends[..., :-1]
        for frequency, share in bands:
            power = float(abs(model.taps @ np.exp(1j * frequency * lags)) ** 2)
            bend = float(2 * np.sin(frequency / 2)) ** 2
            precision = delays / bend + power * reflections + own + bend * steps
            variance += share / (np.sqrt(precision) * np.sqrt(precision + links))
        return variance

    fields = (x.weights for x in (values, steps, ends, *breaks))
    return by_slabs(of_traces, delays, misfit.weights, model.contrast, *fields)
