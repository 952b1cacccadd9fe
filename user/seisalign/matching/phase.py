"""A first estimate of the phase between two surveys, from traces that are not yet aligned.

A delay rotates the phase in proportion to frequency, and so moves the envelope of a correlation. A
phase rotation does not. The phase at the peak of that envelope therefore tells the two apart.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from seisalign.dsp.phase import wrapped_degrees
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.surveys.sampling import SAMPLED_SAMPLES, spaced

SEGMENT_PERIODS = 10  # a longer segment tells phase from delay better, but strain blurs it
MOST_SEGMENTS = 600
TRACE_GROUPS = 16  # of neighbouring traces, whose scatter gives the error of a phase

SIGNIFICANCE = 4.0  # standard errors, at which the data call for a further term of the model
# In degrees for 100 periods of trace, and more for fewer. A smaller phase would be fitted to what
# strain and interpolation leave.
SMALLEST_PHASE = 1.5


@dataclass(frozen=True)
class Segments:
    """The best match of each of many short segments of the base, whatever its phase.

    Attributes
    ----------
    lag : that of the match, in samples
    peak : the complex correlation there
    near_peak : the largest magnitude of the correlation at short lags
    """

    lag: Array
    peak: Array
    near_peak: Array


def match_segments(
    monitor: Array, base: Array, period: float, longest_lag: float, short_lag: float
) -> Segments:
    """Correlate segments of paired traces, which should be whitened and balanced."""
    reach = ceil(longest_lag) + 1
    correlations = _segment_correlations(monitor, base, period, reach)
    envelope = np.abs(correlations)

    best = 1 + np.argmax(envelope[:, 1:-1], 1)
    before, peak, after = (correlations[np.arange(best.size), best + k] for k in (-1, 0, 1))
    bend = 2 * np.abs(peak) - np.abs(before) - np.abs(after)
    fraction = np.clip(quotient(np.abs(after) - np.abs(before), 2 * bend), -0.5, 0.5)
    radians_a_sample = np.angle(after * peak.conj() + peak * before.conj())

    is_short = np.abs(np.arange(-reach, reach + 1)) <= short_lag
    return Segments(
        lag=best - reach + fraction,
        peak=peak * np.exp(1j * radians_a_sample * fraction),
        near_peak=envelope[:, is_short].max(1),
    )


def _segment_correlations(monitor: Array, base: Array, period: float, reach: int) -> Array:
    """Return the normalized analytic correlation as (segment, lag), for lags up to `reach`."""
    length = base.shape[-1]
    width = min(length, round(SEGMENT_PERIODS * period))
    starts = np.arange(0, length - width + 1, max(1, width // 2))
    most = min(MOST_SEGMENTS, SAMPLED_SAMPLES // (width + 2 * reach) + 1)
    traces, segments = np.divmod(spaced(len(base) * starts.size, most), starts.size)
    samples = starts[segments, None] + np.arange(width + 2 * reach)
    base_segments = base[traces[:, None], samples[:, :width]]
    monitor_segments = np.pad(monitor, [(0, 0), (reach, reach)])[traces[:, None], samples]
    taper = floats(np.minimum(2 * np.hanning(width + 2)[1:-1], 1))
    size = 2 ** ceil(np.log2(width + 2 * reach))

    def cross_spectrum(longer: Array, shorter: Array) -> Array:
        return np.fft.rfft(longer, size) * np.fft.rfft(shorter, size).conj()

    lags = slice(2 * reach + 1)
    analytic = 2 * np.fft.ifft(cross_spectrum(monitor_segments, base_segments * taper), size)
    monitor_energy = np.fft.irfft(cross_spectrum(monitor_segments**2, taper), size)[:, lags]
    # A quiet stretch of the monitor must not match by being scaled up.
    monitor_energy = np.maximum(monitor_energy, monitor_energy.max(1, keepdims=True) / 4)
    base_energy = (base_segments**2 @ taper)[:, None]
    return analytic[:, lags] * quotient(1, np.sqrt(base_energy * monitor_energy))


def rough_phase(segments: Segments, trace_periods: float) -> float:
    """Return the mean phase of the best matches in degrees, or zero if that could be chance."""
    votes = segments.peak * np.abs(segments.peak) ** 5
    total = votes.sum()
    groups = np.array([part.sum() for part in np.array_split(votes, min(TRACE_GROUPS, votes.size))])
    if groups.size < 3 or abs(total) <= 2 * np.linalg.norm(groups):
        # So few segments can show no more than a plain reversal.
        all_reversed = total.real < -0.8 * np.abs(votes).sum()
        return 180.0 if all_reversed and np.abs(segments.peak).max() > 0.9 else 0.0
    scatter = np.linalg.norm((groups * total.conjugate()).imag) / abs(total) ** 2
    error = 1.5 * np.degrees(scatter)
    return significant_phase(float(np.angle(total, deg=True)), error, trace_periods)


def significant_phase(degrees: float, error: float, trace_periods: float) -> float:
    """Return the phase if it differs from 0 and from 180 beyond doubt, and else the nearer one.

    The length of the traces matters beside the error, as all of them may show the same few events.
    """
    phase = wrapped_degrees(degrees)
    polarity = 180.0 if abs(phase) > 90 else 0.0
    least = max(SIGNIFICANCE * error, SMALLEST_PHASE * max(1.0, 100 / trace_periods) ** 0.5)
    return phase if abs(abs(phase) - polarity) > least else polarity
