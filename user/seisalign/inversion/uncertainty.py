"""Standard errors of a strain (eq. 22).

The sparse prior is surest where it has shrunk a change to nothing. So the posterior is only one
term, and the others ask what the prior may have taken away.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from seisalign.inversion import constants, wavelets
from seisalign.inversion.calibration import Calibration
from seisalign.inversion.fit import Fit
from seisalign.inversion.forward import STATIC_SAMPLES, Physics, convolved
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.slabs import by_slabs
from seisalign.kernels.threads import CACHED_SAMPLES, each, runs
from seisalign.refinement.cells import Cells


def strain_variance(known: Calibration, fit: Fit, scale_error: float) -> Array:
    """`scale_error` is the share by which the wavelet may be wrong."""
    strain = fit.point.x * fit.rock
    samples = Cells(strain.shape, (1,) * strain.ndim)
    nearby = gaussian_mean(strain**2, samples.radii(constants.BED_WINDOW, known.period))
    # Thickness trades against contrast, and a bed near the noise has been shrunk by about its size.
    unit = np.float32(constants.SHRUNK * known.unit**2 / known.floor) * fit.noise
    # What made the noise of a volume coherent has also blurred its bodies, which the model lacks.
    thin = constants.THIN_BEDS * (known.coherence if strain.ndim == 3 else 1)
    variance = nearby * (np.float32(thin**2 + scale_error**2) + quotient(unit, unit + nearby))
    # What the beds above fail to transmit returns as multiples, which can pass for beds.
    variance += nearby * by_slabs(partial(_loss, known.physics), strain) ** 2
    # Where traces are dead or noisy, the beds beside them may go on.
    radii = samples.radii(constants.BESIDE_WINDOW, known.period)
    precision = fit.point.terms[0].weights.max(-1, keepdims=True)
    beside, usual = (gaussian_mean(x, radii) for x in (nearby * precision, precision))
    variance += quotient(beside, usual) * np.maximum(1 - quotient(precision, usual), 0) ** 2
    # Under a weaker wavelet than ours, a larger change could hide: this is its mean square.
    hidden = np.float32(np.exp(2 * scale_error**2)) * _hidden(known, fit, samples)
    return variance + hidden + _posterior(fit, known.period)


def _loss(physics: Physics, strain: Array) -> Array:
    """The share of an amplitude that is lost on the way down through the change and back."""
    impedance = np.log1p(-strain) * np.float32(physics.contrast / physics.stretch)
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
    reflections, lags = misfit.weights * model.contrast**2, np.arange(model.taps.size)
    own = values.weights + np.float32(1)  # no strain is larger than one
    own[..., :STATIC_SAMPLES] += ends.weights[..., :-1]

    def precision(frequency: float) -> Array:
        power = float(abs(model.taps @ np.exp(1j * frequency * lags)) ** 2)
        bend = float(2 * np.sin(frequency / 2)) ** 2
        return delays / bend + power * reflections + own + bend * steps.weights

    return local_variance(precision, [floats(sum(x.weights for x in breaks))] if breaks else [])


def local_variance(precision: Callable[[float], Array], links: Sequence[Array]) -> Array:
    """Of a field whose precision at each place is taken to hold everywhere (eq. 15).

    `precision` gives it for a frequency in time, in radians a sample, and the `links` weigh the
    differences between neighbours: one array for all lateral axes, or none for a single trace.
    """
    edges = 0, 0.03, 0.12, 0.4, 1.2, np.pi
    bands = [((low + high) / 2, (high - low) / np.pi) for low, high in pairwise(edges)]

    def across(own: Array, links: Sequence[Array]) -> Array:
        return 1 / (np.sqrt(own) * np.sqrt(own + 4 * links[0])) if links else 1 / own

    def of_band(own: Array) -> Array:
        wide = [np.broadcast_to(x, own.shape) for x in links]
        slabs = runs(len(own), CACHED_SAMPLES // 8 // own[0].size)
        return np.concatenate(each(lambda at: across(own[at], [x[at] for x in wide]), slabs))

    return floats(sum(share * of_band(precision(frequency)) for frequency, share in bands))
