"""The transmission losses and the internal multiples that a change itself makes (eq. 18).

Each sample is a layer, and Kennett's recursion runs from the bottom up. The reflections of the base
are weak beside those of the change, so each of them reflects once, from above.
"""

import numpy as np

from seisalign.dsp.phase import fast_length
from seisalign.dsp.spectra import frequencies
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs

WEAKEST = 0.01  # a reflection coefficient, whose losses are its square
OUT_OF_BAND = 1e-3  # of the peak of the wavelet's spectrum


def reverberations(delayed: Array, impedance: Array, wavelet: Array, reach: int) -> Array:
    """What to add to the primaries of a `delayed` base and of a change of ln `impedance`.

    `wavelet` is a spectrum from zero to Nyquist, of a wavelet that starts `reach` samples early.
    """
    length = delayed.shape[-1]
    steps = np.diff(impedance, prepend=impedance[..., :1]).reshape(-1, length) / 2
    strong, out = np.abs(steps) > WEAKEST, np.zeros_like(steps)
    traces, times = np.flatnonzero(strong.any(1)), np.flatnonzero(strong.any(0))
    if not traces.size:
        return out.reshape(delayed.shape)
    top, bottom = max(times[0] - reach, 0), times[-1] + 1
    size = fast_length(2 * (length - top))
    frequency = np.fft.rfftfreq(size)
    source = np.interp(frequency, frequencies(wavelet), wavelet)
    band = np.flatnonzero(np.abs(source) > OUT_OF_BAND * np.abs(source).max())[-1] + 1
    delay = np.exp(-2j * np.pi * frequency[:band]).astype(np.complex64)
    source = source[:band] * np.exp(1j * np.pi * frequency[:band])  # an interface tops its sample

    def fill(some: slice) -> None:
        base, linear = delayed.reshape(-1, length)[traces[some]], steps[traces[some], top:bottom]
        passed = np.fft.rfft(base[:, bottom:], size)[:, :band].astype(np.complex64)
        total = np.zeros_like(passed)
        for r, weak in zip(
            np.tanh(linear).T[::-1, :, None], base[:, top:bottom].T[::-1, :, None], strict=True
        ):
            total *= delay
            echoes = 1 / (1 + r * total)
            passed = (weak + passed * delay) * (1 - r * r) * echoes**2
            total = (r + total) * echoes
        added = passed + source * (total - np.fft.rfft(linear, size)[:, :band])
        added -= np.fft.rfft(base[:, top:], size)[:, :band]
        out[traces[some], top:] = np.fft.irfft(added, size)[:, : length - top]

    each(fill, runs(traces.size, CACHED_SAMPLES // 16 // band))
    return floats(out.reshape(delayed.shape))
