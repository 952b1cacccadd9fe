"""Shift, scale and rotate traces (Harlan, eqs. 13 to 16)."""

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, positive
from seisalign.core.errors import require
from seisalign.core.m8r_files import takes_m8r_files
from seisalign.dsp.phase import fast_length
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.sinc import sinc_rows
from seisalign.mistie.rotation import rotation_functions


@takes_m8r_files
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

    Examples
    --------
    >>> correct_mistie([1, 0, 0], dt=4, shift=4, scale=2, phase=180).round(3).tolist()
    [0.0, -2.0, 0.0]

    References
    ----------
    Harlan, 2016, Solving for seismic mistie corrections in time, amplitude, and phase.
    """
    data = as_image(traces, "the traces")
    positive(dt=dt, scale=scale)
    require(np.isfinite([shift, phase]).all(), "the shift and the phase must be finite")
    length = data.shape[-1]
    rotated = _rotated(data, phase)
    positions = np.arange(length) - np.clip(shift / dt, -2 * length - 16, 2 * length + 16)
    return sinc_rows(np.round(positions, 9), length).along(-1, rotated * np.float32(scale))


def _rotated(traces: Array, degrees: float) -> Array:
    """Convolve with the rotation function, which is as long as any lag, so that nothing wraps."""
    if degrees % 180 == 0:
        return -traces if degrees % 360 else traces
    size = fast_length(2 * traces.shape[-1])
    function = rotation_functions(np.radians([degrees]), size)[0]
    response = np.fft.rfft(floats(np.fft.ifftshift(function)))
    return floats(np.fft.irfft(np.fft.rfft(traces, size) * response, size)[..., : traces.shape[-1]])
