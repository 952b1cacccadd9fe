"""The difference between the wavelets of two surveys: phase, polarity and band.

A phase is in degrees, and multiplies the positive frequencies of the base by exp(i phase) to give
those of the monitor. A delay turns phase in proportion to frequency, which tells the two apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from seisalign.dsp.spectra import (
    balanced,
    frequencies,
    power_spectrum,
)
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, both, each, runs
from seisalign.shifts import constants
from seisalign.surveys.sampling import SAMPLED_SAMPLES, spaced

MOST_SEGMENTS = 600
SEGMENT_PERIODS = 10  # longer tells phase from delay better, but strain blurs it
GROUPS = 16  # of neighbouring traces, whose scatter gives the error of a phase
SPECTRAL_FLOOR = 1e-6  # of the peak power; below it lie the errors of interpolation
BAND_SHARE = 0.1  # of the residual; a smaller difference of band is lost in that of the noise

Bands = tuple[Array, Array]


@dataclass(frozen=True)
class Segments:
    """The best match of windows of the base, whatever its phase. One value for each window."""

    lag: Array  # in samples
    peak: Array  # complex correlation there
    nearby: Array  # the highest magnitude within the usual bound


def match_segments(monitor: Array, base: Array, period: float, bound: float) -> Segments:
    """From the envelope of the cross-correlation of paired, whitened and balanced traces."""
    length, reach = base.shape[-1], ceil(bound) + 1
    width = min(length, round(SEGMENT_PERIODS * period))
    starts = np.arange(0, length - width + 1, max(1, width // 2))
    most = min(MOST_SEGMENTS, SAMPLED_SAMPLES // (width + 2 * reach) + 1)
    rows, columns = np.divmod(spaced(len(base) * starts.size, most), starts.size)
    places = starts[columns, None] + np.arange(width + 2 * reach)
    taper = floats(np.minimum(2 * np.hanning(width + 2)[1:-1], 1))
    near = base[rows[:, None], places[:, :width]]
    far = np.pad(monitor, [(0, 0), (reach, reach)])[rows[:, None], places]
    size = 2 ** ceil(np.log2(far.shape[-1]))

    def correlated(back: Callable[..., Array], long: Array, short: Array) -> Array:
        cross = np.fft.rfft(long, size) * np.fft.rfft(short, size).conj()
        return back(cross, size)[:, : 2 * reach + 1]

    analytic, power = both(
        lambda: 2 * correlated(np.fft.ifft, far, near * taper),
        lambda: correlated(np.fft.irfft, far**2, taper),
    )
    own = (near**2 @ taper)[:, None]
    analytic *= quotient(1, np.sqrt(own * np.maximum(power, power.max(1, keepdims=True) / 4)))
    envelope = np.abs(analytic)
    best = 1 + np.argmax(envelope[:, 1:-1], 1)
    low, top, high = (analytic[np.arange(best.size), best + k] for k in (-1, 0, 1))
    bend = 2 * np.abs(top) - np.abs(low) - np.abs(high)
    fraction = np.clip(quotient(np.abs(high) - np.abs(low), 2 * bend), -0.5, 0.5)
    turn = np.angle(high * top.conj() + top * low.conj())
    usual = np.abs(np.arange(-reach, reach + 1)) <= constants.USUAL_BOUND * period
    peak = top * np.exp(1j * turn * fraction)
    return Segments(best - reach + fraction, peak, envelope[:, usual].max(1))


def rough_phase(segments: Segments, periods: float) -> float:
    """The mean phase of the best matches, if it is beyond chance."""
    votes = segments.peak * np.abs(segments.peak) ** 5
    total = votes.sum()
    groups = np.array([part.sum() for part in np.array_split(votes, min(GROUPS, votes.size))])
    if groups.size < 3 or abs(total) <= 2 * np.linalg.norm(groups):
        agreed = total.real < -0.8 * np.abs(votes).sum() and np.abs(segments.peak).max() > 0.9
        return 180.0 if agreed else 0.0
    across = np.linalg.norm((groups * total.conjugate()).imag) / abs(total) ** 2
    return significant(float(np.angle(total, deg=True)), 1.5 * np.degrees(across), periods)


def significant(phase: float, error: float, periods: float) -> float:
    """Within (-180, 180], and exactly 0 or 180 unless it differs from both beyond doubt.

    `periods` is the length of the traces. All of them may show the same few events.
    """
    phase = 180 - (180 - phase) % 360
    polarity = 180.0 if abs(phase) > 90 else 0.0
    least = max(
        constants.SIGNIFICANCE * error,
        constants.SMALLEST_PHASE * max(1.0, 100 / periods) ** 0.5,
    )
    return phase if abs(abs(phase) - polarity) > least else polarity


def band_responses(
    monitor: Array, base: Array, period: float, applied: Bands | None
) -> Bands | None:
    """Amplitude responses that cut each of two aligned surveys down to the band that both have.

    They include those already `applied`, and are those unless the bands still differ.
    """
    even = balanced(np.reshape([monitor, base], (2, -1, base.shape[-1])), 4 * period, True)
    spectra = (power_spectrum(x, ceil(4 * period)) for x in (*even, even[0] - even[1]))
    one, other, left = (x.astype(float) for x in spectra)
    slopes, mean = frequencies(one) ** 2, np.sqrt(one * other)
    if not mean @ slopes > 0:
        return applied
    ratio = np.log((one / one.max() + SPECTRAL_FLOOR) / (other / other.max() + SPECTRAL_FLOOR)) / 2
    ratio -= np.average(ratio, weights=mean * slopes)
    unlike = (left - (one**0.5 - other**0.5) ** 2) @ slopes / (mean @ slopes)
    if np.average(ratio**2, weights=mean * slopes) < BAND_SHARE * (unlike + 100 * SPECTRAL_FLOOR):
        return applied
    ratio += 0 if applied is None else np.log(applied[1] / applied[0])
    return np.exp(-np.maximum(ratio, 0)), np.exp(np.minimum(ratio, 0))


def filtered(image: Array, phase: float, amplitude: Array | None = None) -> Array:
    """Rotated, and shaped by an `amplitude` response from zero to Nyquist. Mutes stay."""
    if amplitude is None and phase % 180 == 0:
        return -image if phase % 360 else image
    length = image.shape[-1]
    size = fast_length(length + max(32, length // 4))
    frequency = np.fft.rfftfreq(size)
    response = np.full(frequency.size, np.exp(1j * np.radians(phase)), np.complex64)
    if amplitude is not None:
        response *= np.interp(frequency, frequencies(amplitude), amplitude)
    traces = image.reshape(-1, length)
    out = np.empty_like(traces)

    def fill(rows: slice) -> None:
        moved = np.fft.irfft(np.fft.rfft(traces[rows], size) * response, size)
        out[rows] = without_mutes(moved[:, :length], traces[rows])

    each(fill, runs(len(traces), CACHED_SAMPLES // size))
    return out.reshape(image.shape)


def fast_length(least: int) -> int:
    return min(odd * 2 ** max(1, ceil(np.log2(least / odd))) for odd in (1, 3, 5))


def turned(image: Array, radians: Array) -> Array:
    """With the phase of each trace turned."""
    if not radians.any():
        return image
    cosine, sine = np.cos(radians)[..., None], np.sin(radians)[..., None]
    return floats(cosine * image + sine * filtered(image, 90))
