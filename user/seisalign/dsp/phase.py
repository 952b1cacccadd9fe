"""Phase rotations. A rotation multiplies the positive frequencies by exp(i phase)."""

from math import ceil

import numpy as np

from seisalign.dsp.spectra import frequencies
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs


def rotate_phase(image: Array, degrees: float, amplitude: Array | None = None) -> Array:
    """Rotate all traces alike, and shape them by an `amplitude` response from zero to Nyquist."""
    if amplitude is None and degrees % 180 == 0:
        return -image if degrees % 360 else image
    length = image.shape[-1]
    size = fast_length(length + max(32, length // 4))
    frequency = np.fft.rfftfreq(size)
    response = np.full(frequency.size, np.exp(1j * np.radians(degrees)), np.complex64)
    if amplitude is not None:
        response *= np.interp(frequency, frequencies(amplitude), amplitude)
    traces = image.reshape(-1, length)
    out = np.empty_like(traces)

    def fill(rows: slice) -> None:
        rotated = np.fft.irfft(np.fft.rfft(traces[rows], size) * response, size)[:, :length]
        out[rows] = without_mutes(rotated, traces[rows])

    each(fill, runs(len(traces), CACHED_SAMPLES // size))
    return out.reshape(image.shape)


def rotate_each_trace(image: Array, radians: Array) -> Array:
    """Rotate each trace by its own angle."""
    if not radians.any():
        return image
    cosine, sine = np.cos(radians)[..., None], np.sin(radians)[..., None]
    return floats(cosine * image + sine * rotate_phase(image, 90))


def analytic_signal(image: Array) -> Array:
    """Return the complex traces, whose magnitude is the envelope."""
    return image - 1j * rotate_phase(image, 90)


def wrapped_degrees(degrees: float) -> float:
    """Return the same angle within (-180, 180]."""
    return 180 - (180 - degrees) % 360


def fast_length(least: int) -> int:
    """Return an even length that is quick for an FFT."""
    return min(odd * 2 ** max(1, ceil(np.log2(least / odd))) for odd in (1, 3, 5))
