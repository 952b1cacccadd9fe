"""The ratio of the amplitudes of two surveys: as a trend in time, and for each trace.

A reservoir changes amplitudes too. So each gain is a robust mean over many short windows, in which
those of a reservoir are outliers.
"""

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats, quotient, ramp, weighted_median
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.slabs import by_slabs

TREND_PERIODS = 3  # the length of the windows through which a trend in time is fitted
TREND_DEGREE = 3  # a higher one could bend about a reservoir
TREND_REWEIGHTINGS = 8

TRACE_GAIN_PERIODS = 2  # the length of the windows among which a trace's gain is the mean
OUTLIER_SPREADS = 5  # median deviations, at which a window has lost all its weight
BEST_MATCH = 0.95  # no window counts as better than this, or one would outweigh the rest

FAINT_EVENT = 1e-3  # of the peak energy of a trace
FEWEST_EVENTS = 6  # periods with events, which a reservoir alone could fill


def gain_in_time(monitor: Array, base: Array, period: float) -> Array:
    """Fit a slow trend through the usual ratio of amplitudes. The traces need not be aligned."""
    length = base.shape[-1]
    windows = CoarseGrid.of_traces(base.shape, round(TREND_PERIODS * period))
    shared = live_samples(monitor) * live_samples(base)
    _, monitor_energy, base_energy = windows.moments(monitor * shared, base * shared).astype(float)
    # A loud window counts no more than a usual one.
    weights = np.minimum(np.minimum(monitor_energy, base_energy), base_energy.mean() / 4)
    log_ratios = np.log((monitor_energy + 1e-30) / (base_energy + 1e-30)) / 2
    log_ratios = weighted_median(log_ratios, weights, axis=0)

    support = weights.sum(0) ** 2
    used = np.flatnonzero(support > 0.05 * support.max())
    if not used.size:
        return np.ones(length, np.float32)
    log_ratios, times = log_ratios[used], windows.centres(-1)[used]
    degree, fit_weights = min(TREND_DEGREE, used.size // 4), np.ones(used.size)
    for _ in range(TREND_REWEIGHTINGS):  # toward the least absolute misfit
        trend = np.polynomial.Polynomial.fit(
            times, log_ratios, degree, w=fit_weights, domain=[0, length]
        )
        fit_weights = (np.abs(log_ratios - trend(times)) + 1e-3) ** -0.5
    return floats(np.exp(trend(np.clip(np.arange(length), times[0], times[-1]))))


def trace_gains(monitor: Array, base: Array, period: float) -> Array:
    """Return the gain of each trace of an aligned monitor, on a last axis of one.

    Both surveys are correlated with the neighbours of a trace, whose noise is not its own, so that
    the noise of neither biases the ratio.
    """
    if base.ndim == 1:
        return np.ones(1, np.float32)
    if base.ndim == 3:  # each line of a volume is treated alone
        return by_slabs(_line_gains, monitor, base, period)
    return _line_gains(monitor, base, period)


def _line_gains(monitor: Array, base: Array, period: float) -> Array:
    total = base + monitor
    pilot = _neighbours_sum(total) + np.float32(0.1) * total  # a lone trace is its own pilot
    windows = CoarseGrid.of_traces(base.shape, round(TRACE_GAIN_PERIODS * period))
    monitor_cross, monitor_energy, pilot_energy = windows.moments(monitor, pilot).astype(float)
    base_cross, base_energy, _ = windows.moments(base, pilot).astype(float)
    match = quotient(
        monitor_cross * base_cross, pilot_energy * np.sqrt(monitor_energy * base_energy)
    )
    match = match.clip(0, BEST_MATCH)
    log_ratios = np.log(np.where(match > 0, quotient(np.abs(monitor_cross), np.abs(base_cross)), 1))

    # By its own match, a window would count most where its noise happens to add to the signal.
    match_beside = _neighbours_sum(match) / 2 if match.shape[-2] > 1 else match
    match = np.where(match > 0, np.maximum(match_beside, 0.01), 0)
    audible = np.minimum(base_energy / (0.01 * windows.steps[-1]), 1)
    weights = match**2 / (1 - match) * audible

    # Tukey's biweight leaves out the windows that lie far from the median.
    deviations = log_ratios - weighted_median(log_ratios, weights, axis=-1)[..., None]
    spread = weighted_median(np.abs(deviations), weights, axis=-1)[..., None] + 1e-4
    weights *= np.maximum(1 - (deviations / (OUTLIER_SPREADS * spread)) ** 2, 0) ** 2
    return floats(np.exp(quotient(np.sum(weights * log_ratios, -1), weights.sum(-1))))[..., None]


def _neighbours_sum(traces: Array) -> Array:
    """Add the traces on either side of each one, along the last lateral axis."""
    total = np.zeros_like(traces)
    total[..., 1:, :] += traces[..., :-1, :]
    total[..., :-1, :] += traces[..., 1:, :]
    return total


def layering(monitor: Array, base: Array, period: float) -> Array:
    """Return for each trace 1 if it has repeated events beyond those of a reservoir, and else 0.

    Without such events, nothing tells the gain or the static of a trace from a change in the rock.
    """
    lateral = base.ndim - 1
    moments = CoarseGrid.of_traces(base.shape, round(period)).moments(monitor, base)
    cross, monitor_energy, base_energy = gaussian_mean(moments, [0, *[2.0] * lateral, 0])
    repeats = cross > (monitor_energy + base_energy) / 5
    is_audible = cross > FAINT_EVENT * cross.max(-1, keepdims=True)
    events = floats(np.sum(repeats & is_audible, -1, keepdims=True))
    return ramp(gaussian_mean(events, [3.0] * lateral + [0]) / FEWEST_EVENTS - 1)
