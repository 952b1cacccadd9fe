"""The phase of a wavelet as the sea floor shows it, where impedance rises from that of water."""

import numpy as np

from seisalign.inversion import constants
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.mutes import live_samples
from seisalign.refinement.wavelet import filtered


def sea_floor_phase(base: Array, period: float) -> complex:
    """That of the first event of each trace, as an angle.

    Its length is the share of the traces that agree on it, and have recorded quiet water above.
    """
    traces = base.reshape(-1, base.shape[-1])
    analytic, times = traces - 1j * filtered(traces, 90), np.arange(base.shape[-1])
    power = np.abs(analytic) ** 2
    onset = np.argmax(power > power.mean(-1, keepdims=True), -1)[:, None]
    peak = np.argmax(power * ((times >= onset) & (times < onset + period)), -1)[:, None]
    water = (times < peak - period) * live_samples(traces)
    event = np.take_along_axis(analytic, peak, -1)[:, 0]
    quiet = np.sum(power * water, -1) < constants.QUIET_WATER * np.abs(event) ** 2 * water.sum(-1)
    return complex(np.mean(quotient(quiet * event, np.abs(event))))
