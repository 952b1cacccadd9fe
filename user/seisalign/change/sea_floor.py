"""What the sea floor shows of a wavelet, since impedance there rises from that of water."""

import numpy as np

from seisalign.dsp.phase import analytic_signal
from seisalign.kernels.arrays import Array, mean_square, quotient
from seisalign.kernels.mutes import live_samples

QUIET_WATER = 0.1  # of the power of a first event, which noise and the ringing of mutes stay under
RINGING = 0.007  # of that power, which its wavelet may have a period earlier
FIRST_LOBE = 0.55  # of a first event's peak: above a Ricker's side lobe, and under a causal break
PRECURSOR_PERIODS = 1.2, 0.3  # before that lobe, between which a causal wavelet is silent
NO_PRECURSOR = 0.02  # the RMS there over the lobe; a wavelet of constant phase has about 0.1


def is_under_water(monitor: Array, base: Array, period: float) -> bool:
    """Whether nothing but noise comes before the first event. Weak rock would repeat."""
    events, water = _first_events(base, period)
    repeated = np.sum((monitor * base).reshape(water.shape) * water)
    return bool(repeated < RINGING * np.mean(np.abs(events) ** 2) * water.sum())


def sea_floor_phase(base: Array, period: float) -> complex:
    """Return a complex number whose angle is the phase of the first event of each trace.

    Its magnitude is the share of the traces that agree on that, and have recorded quiet water.
    """
    events, water = _first_events(base, period)
    power = np.abs(analytic_signal(base.reshape(water.shape))) ** 2
    is_quiet = np.sum(power * water, -1) < QUIET_WATER * np.abs(events) ** 2 * water.sum(-1)
    return complex(np.mean(quotient(is_quiet * events, np.abs(events))))


def _first_events(base: Array, period: float) -> tuple[Array, Array]:
    """Return the analytic signal at the first peak of each trace, and a mask of what is above."""
    traces, times = base.reshape(-1, base.shape[-1]), np.arange(base.shape[-1])
    analytic = analytic_signal(traces)
    power = np.abs(analytic) ** 2
    onset = _onsets(power)
    peak = np.argmax(power * ((times >= onset) & (times < onset + period)), -1, keepdims=True)
    events = np.take_along_axis(analytic, peak, -1)[:, 0]
    return events, (times < peak - period) * live_samples(traces)


def causal_polarity(base: Array, period: float) -> int | None:
    """Return the sign of a causal first break, zero for any other, or None if none is recorded.

    A wavelet of any constant phase rings in the recorded water before its first strong lobe.
    """
    traces, length = base.reshape(-1, base.shape[-1]), base.shape[-1]
    onset = _onsets(np.abs(analytic_signal(traces)) ** 2)
    first_event = np.abs(traces) * (np.arange(length) < onset + period)
    lobe = np.argmax(first_event > FIRST_LOBE * first_event.max(-1, keepdims=True), -1)

    earliest, latest = PRECURSOR_PERIODS
    before = round(earliest * period)
    lags = np.arange(-before, round(period / 4) + 1)
    samples = np.clip(lobe[:, None] + lags, 0, length - 1)
    is_recorded = np.take_along_axis(live_samples(traces), samples, -1).all(-1) & (lobe >= before)
    if is_recorded.mean() < 0.5:
        return None
    stack = np.take_along_axis(traces, samples, -1)[is_recorded].mean(0)
    precursor = np.sqrt(mean_square(stack[lags <= -latest * period]))
    return int(np.sign(stack[before])) if precursor < NO_PRECURSOR * abs(stack).max() else 0


def _onsets(power: Array) -> Array:
    """Return the sample at which each trace first exceeds its mean power, on a last axis of one."""
    return np.argmax(power > power.mean(-1, keepdims=True), -1, keepdims=True)
