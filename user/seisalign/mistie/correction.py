"""Shift, scale and rotate traces (Harlan, eqs. 13 to 16)."""

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_image, positive
from seisalign.errors import require
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.sinc import sinc_rows


def correct_mistie(
    traces: ArrayLike,
    *,
    dt: float = 1.0,
    shift: float = 0.0,
    scale: float = 1.0,
    phase: float = 0.0,
) -> Array:
    """Delay by `shift`, in the unit of `dt`, multiply by `scale`, and rotate by `phase` degrees.

    A rotation turns cos(w t) into cos(w t + phase).
    """
    data = as_image(traces, "the traces")
    positive(dt=dt, scale=scale)
    require(np.isfinite([shift, phase]).all(), "the shift and the phase must be finite")
    length, angle = data.shape[-1], np.radians(phase)
    rotated = data * np.float32(np.cos(angle))
    if phase % 180:
        rotated -= np.float32(np.sin(angle)) * hilbert(data)
    positions = np.arange(length) - np.clip(shift / dt, -2 * length - 16, 2 * length + 16)
    return sinc_rows(np.round(positions, 9), length).along(-1, rotated * np.float32(scale))


def hilbert_taps(lags: Array) -> Array:
    """The sampled form of 1 / (pi t)."""
    return np.where(lags % 2 == 1, 2 / (np.pi * np.where(lags, lags, 1)), 0)


def hilbert(traces: Array) -> Array:
    """Of traces that are zero beyond their ends: nothing wraps around."""
    length = traces.shape[-1]
    size = 2 ** int(np.ceil(np.log2(2 * length)))
    response = np.fft.rfft(floats(hilbert_taps(np.fft.fftfreq(size, 1 / size).round())))
    return floats(np.fft.irfft(np.fft.rfft(traces, size) * response, size)[..., :length])
