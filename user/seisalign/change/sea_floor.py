"""What the sea floor shows of a wavelet, since impedance there rises from that of water."""

import numpy as np

from seisalign.change import constants
from seisalign.dsp.phase import filtered
from seisalign.kernels.arrays import Array, mean_square, quotient
from seisalign.kernels.mutes import live_samples


def sea_floor_phase(base: Array, period: float) -> complex:
    """That of the first event of each trace, as an angle.

    Its length is the share of the traces that agree on it, and have recorded quiet water above.
    """
    traces, times = base.reshape(-1, base.shape[-1]), np.arange(base.shape[-1])
    analytic, onset = _first_events(traces)
    power = np.abs(analytic) ** 2
    peak = np.argmax(power * ((times >= onset) & (times < onset + period)), -1)[:, None]
    water = (times < peak - period) * live_samples(traces)
    event = np.take_along_axis(analytic, peak, -1)[:, 0]
    quiet = np.sum(power * water, -1) < constants.QUIET_WATER * np.abs(event) ** 2 * water.sum(-1)
    return complex(np.mean(quotient(quiet * event, np.abs(event))))


def causal_polarity(base: Array, period: float) -> int:
    """The sign of the first break if the wavelet is causal, and else zero.

    A wavelet of any constant phase rings in the recorded water before its first strong lobe.
    """
    traces = base.reshape(-1, base.shape[-1])
    size = np.abs(traces) * (np.arange(base.shape[-1]) < _first_events(traces)[1] + period)
    lobe = np.argmax(size > constants.FIRST_LOBE * size.max(-1, keepdims=True), -1)
    far, near = constants.PRECURSOR_PERIODS
    lags = np.arange(-round(far * period), round(period / 4) + 1)
    places = np.clip(lobe[:, None] + lags, 0, base.shape[-1] - 1)
    recorded = np.take_along_axis(live_samples(traces), places, -1).all(-1) & (lobe >= -lags[0])
    if recorded.mean() < 0.5:
        return 0
    stack = np.take_along_axis(traces, places, -1)[recorded].mean(0)
    precursor = np.sqrt(mean_square(stack[lags <= -near * period]))
    return int(np.sign(stack[-lags[0]]) * (precursor < constants.NO_PRECURSOR * abs(stack).max()))


def _first_events(traces: Array) -> tuple[Array, Array]:
    """The analytic traces, and the sample at which each first exceeds its mean power."""
    analytic = traces - 1j * filtered(traces, 90)
    power = np.abs(analytic) ** 2
    return analytic, np.argmax(power > power.mean(-1, keepdims=True), -1)[:, None]
