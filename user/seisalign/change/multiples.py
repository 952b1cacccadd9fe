"""The transmission losses and the internal multiples that a change itself makes (eq. 18).

Each sample is a layer, and Kennett's recursion runs from the bottom up. The reflections of the base
are weak beside those of the change, so each of them reflects once, from above.
"""

import numpy as np

from seisalign.change.forward import Primaries
from seisalign.change.response import Response
from seisalign.change.rock import Rock
from seisalign.dsp.phase import fast_length
from seisalign.dsp.spectra import frequencies
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs
from seisalign.kernels.sinc import warp
from seisalign.kernels.strains import advance, reflecting

WEAKEST_REFLECTION = 0.01  # the losses of a reflection coefficient are its square
OUT_OF_BAND = 1e-3  # of the peak of the wavelet's spectrum
WAVELET_LEAD = 1.5  # periods by which a wavelet starts before its time
FITTED_SHARPER = 1.3  # thin beds come out smoother than they are, which understates their loss
SPREAD_TRACES = 4.0  # the radius over which multiples reach beyond the change that makes them


def multiples_of(strain: Array, forward: Primaries, response: Response, wavelet: Array) -> Array:
    """Return what the multiples of a strain add to its primaries, for the spectrum of a wavelet."""
    delayed = warp(forward.base, [advance(strain)])
    log_impedance = response.rock.log_impedance(reflecting(strain, forward.gate)[0])
    return reverberations(delayed, log_impedance, wavelet, round(WAVELET_LEAD * response.period))


def reverberations(delayed: Array, log_impedance: Array, wavelet: Array, lead: int) -> Array:
    """Return what to add to the primaries of a `delayed` base and of a change of ln impedance.

    `wavelet` is a spectrum from zero to Nyquist, of a wavelet that starts `lead` samples early.
    """
    length = delayed.shape[-1]
    reflectivity = np.diff(log_impedance, prepend=log_impedance[..., :1]).reshape(-1, length) / 2
    is_strong = np.abs(reflectivity) > WEAKEST_REFLECTION
    traces, times = np.flatnonzero(is_strong.any(1)), np.flatnonzero(is_strong.any(0))
    added = np.zeros_like(reflectivity)
    if not traces.size:
        return added.reshape(delayed.shape)

    top, bottom = max(times[0] - lead, 0), times[-1] + 1
    size = fast_length(2 * (length - top))
    frequency = np.fft.rfftfreq(size)
    source = np.interp(frequency, frequencies(wavelet), wavelet)
    count = np.flatnonzero(np.abs(source) > OUT_OF_BAND * np.abs(source).max())[-1] + 1
    one_sample = np.exp(-2j * np.pi * frequency[:count]).astype(np.complex64)
    source = source[:count] * np.exp(1j * np.pi * frequency[:count])  # an interface tops its sample

    def spectrum(samples: Array) -> Array:
        return np.fft.rfft(samples, size)[:, :count]

    def add_batch(batch: slice) -> None:
        base = delayed.reshape(-1, length)[traces[batch]]
        layers = reflectivity[traces[batch], top:bottom]
        of_base, of_change = _kennett(
            np.tanh(layers), base[:, top:bottom], spectrum(base[:, bottom:]), one_sample
        )
        whole = of_base + source * (of_change - spectrum(layers)) - spectrum(base[:, top:])
        added[traces[batch], top:] = np.fft.irfft(whole, size)[:, : length - top]

    each(add_batch, runs(traces.size, CACHED_SAMPLES // 16 // count))
    return floats(added.reshape(delayed.shape))


def _kennett(
    coefficients: Array, base: Array, base_beneath: Array, one_sample: Array
) -> tuple[Array, Array]:
    """Pass up through layers, given as (trace, layer), with the samples of the `base` among them.

    Return two spectra at the top: of the base through the layers, and of the layers' own response.
    """
    of_base = base_beneath.astype(np.complex64)
    of_change = np.zeros_like(of_base)
    for layer in reversed(range(coefficients.shape[1])):
        r = coefficients[:, layer, None]
        of_change *= one_sample
        reverberation = 1 / (1 + r * of_change)
        of_base = (base[:, layer, None] + of_base * one_sample) * (1 - r * r) * reverberation**2
        of_change = (r + of_change) * reverberation
    return of_base, of_change


def false_bed_strain(rock: Rock, strain: Array) -> Array:
    """Return how strong a bed the multiples that no model has could imitate, at each sample.

    They bounce between the change and other reflectors, and one of them may return all that the
    change has lost.
    """
    strongest_above = np.maximum.accumulate(np.abs(strain), -1)
    returned = FITTED_SHARPER * rock.transmission_loss(strain) * strongest_above
    return np.maximum(returned, gaussian_mean(returned, [SPREAD_TRACES] * (strain.ndim - 1) + [0]))
