"""Shift, scale and rotate traces (Harlan, eqs. 13 to 16)."""

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, positive
from seisalign.core.errors import require
from seisalign.core.m8r_files import takes_m8r_files
from seisalign.dsp.phase import rotate_phase
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import sinc_rows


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
    rotated = rotate_phase(data, phase, keep_mutes=False)
    positions = np.arange(length) - np.clip(shift / dt, -2 * length - 16, 2 * length + 16)
    return sinc_rows(np.round(positions, 9), length).along(-1, rotated * np.float32(scale))
