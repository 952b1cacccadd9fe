"""Measure one tie, and its standard errors, from traces near a crossing.

The shift is the peak of the envelope of the cross-correlation, and the phase is what remains there.
Each frequency counts by its coherence (Knapp and Carter, 1976), which also gives the errors. A
window would cut the two lines at different events, so line a is moved by each estimate and measured
again.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.sinc import TIME_REACH, sinc_rows
from seisalign.mistie.correction import correct_mistie

ROUNDS = 4  # the first two weigh all frequencies alike, since coherence needs aligned traces
SHORTEST_WINDOW = 16  # samples
PASS_BAND, STOP_BAND = 0.3, 0.38  # cycles a sample, within which resampling is exact
SMOOTHED_BINS = 16  # independent frequencies in an estimate of coherence
HIGHEST_COHERENCE = 0.995  # beyond it, tapers and interpolation set the error
LEVEL_SLOPE = 0.1  # of the log ratio of two spectra by log frequency, within their shared band


@dataclass(frozen=True)
class Neighbours:
    """Traces (trace, time) around a crossing, their weights, and their times in milliseconds."""

    traces: Array
    weights: Array
    start: float
    interval: float

    def live_times(self) -> tuple[float, float]:
        live = np.flatnonzero(self.traces.any(axis=0))
        first, last = (live[0], live[-1]) if live.size else (0, 0)
        return self.start + first * self.interval, self.start + last * self.interval

    def resampled(self, times: Array) -> Array:
        positions = np.round((times - self.start) / self.interval, 9)
        stretch = (times[1] - times[0]) / self.interval
        return sinc_rows(positions, self.traces.shape[-1], stretch).along(-1, self.traces)

    @property
    def has_phase(self) -> bool:
        """Envelopes and other attributes that are never negative have none."""
        return bool(-self.traces.min() > 0.02 * self.traces.max())


@dataclass(frozen=True)
class Measurement:
    """Shift in milliseconds, scale, and phase in degrees; and the standard error of each.

    `weight` is the squared peak of the normalized correlation, and `chance` the probability that
    unrelated traces would reach it. What was not fitted has NaN for an error.
    """

    values: tuple[float, float, float]
    errors: tuple[float, float, float]
    weight: float
    chance: float


@dataclass(frozen=True)
class Spectra:
    """The spectra of both lines, as (trace, frequency), and of their sums at the crossing.

    `independent` is the share of the frequencies that are independent of their neighbours.
    """

    traces: list[Array]
    sums: list[Array]
    independent: float

    @property
    def cross(self) -> Array:
        return np.asarray(self.sums[1] * self.sums[0].conj())

    def smoothed(self, values: Array) -> Array:
        reach = min(round(SMOOTHED_BINS / self.independent / 1.5), values.size // 4)
        return np.convolve(values, np.hanning(2 * reach + 3)[1:-1] / (reach + 1), "same")

    def coherence(self) -> Array:
        """Squared, less what chance gives, and zero where either line has next to no energy."""
        one, other = (self.smoothed(np.abs(x) ** 2) for x in self.sums)
        raw = quotient(np.abs(self.smoothed(self.cross)) ** 2, one * other)
        strong = (one > 1e-4 * one.max()) & (other > 1e-4 * other.max())
        return np.clip(1 - (1 - raw) / (1 - 1 / SMOOTHED_BINS), 1e-3, HIGHEST_COHERENCE) * strong


def measure_tie(
    a: Neighbours, b: Neighbours, gate: tuple[float, float], max_shift: float, fit: Collection[str]
) -> Measurement | None:
    """What turns `a` into `b` within the time gate. None if they have too little in common."""
    dt = max(a.interval, b.interval)
    (a_first, a_last), (b_first, b_last) = a.live_times(), b.live_times()
    first, last = max(a_first, b_first, gate[0]), min(a_last, b_last, gate[1])
    if last - first < SHORTEST_WINDOW * dt:
        return None
    max_shift = min(max_shift, (last - first) / 3) * ("shift" in fit)
    margin = max_shift + 4 * TIME_REACH * dt
    times = np.arange(first - margin, last + margin, dt)
    one, other = a.resampled(times), b.resampled(times)
    size = 2 ** int(np.ceil(np.log2(2 * times.size)))
    frequency = np.fft.rfftfreq(size)
    band = np.clip((STOP_BAND - frequency) / (STOP_BAND - PASS_BAND), 0, 1) * (frequency > 0)

    shift = phase = 0.0
    for turn in range(ROUNDS):
        moved = correct_mistie(one, dt=dt, shift=shift, phase=phase)
        start, stop = max(a_first + shift, b_first, gate[0]), min(a_last + shift, b_last, gate[1])
        ramp = np.clip(np.minimum(times - start, stop - times) / (0.15 * (stop - start)), 0, 1)
        taper = np.sin(ramp * np.pi / 2) ** 2
        traces = [np.fft.rfft(_centred(x, taper), size) * band for x in (moved, other)]
        # Weights with no first moment make both sums the trace at the crossing, whatever the dip.
        sums = [n.weights @ spectrum for n, spectrum in zip((a, b), traces, strict=True)]
        if not (sums[0].any() and sums[1].any()):
            return None
        spectra = Spectra(traces, sums, float(np.sum(taper)) / size)
        cross, coherence = spectra.cross, spectra.coherence()
        information = coherence / (1 - coherence)
        if turn >= ROUNDS // 2:
            cross = cross * quotient(information, np.abs(spectra.smoothed(cross)))
        lag, peak = _peak(cross, min(2, max_shift) if turn else max_shift / dt, "phase" in fit)
        shift, phase = shift + lag * dt, phase + np.angle(peak, deg=True) * ("phase" in fit)

    powers = [np.abs(x) ** 2 for x in sums]
    match = min(abs(spectra.cross.sum()) ** 2 / (powers[0].sum() * powers[1].sum()), 1.0)
    chance = _chance(sums, match, 2 * max_shift / dt)
    shift_error, phase_error = _errors(2 * spectra.independent * information, frequency, fit)
    scale, scale_error = (
        _scale(spectra, (a.weights, b.weights)) if "scale" in fit else (1.0, np.nan)
    )
    values = float(shift), scale, float((phase + 180) % 360 - 180)
    return Measurement(values, (shift_error * dt, scale_error, phase_error), float(match), chance)


def _centred(traces: Array, taper: Array) -> Array:
    """A constant has no phase to rotate, and would leak through the taper."""
    return (traces - (traces @ taper / taper.sum())[:, None]) * taper


def _peak(spectrum: Array, max_lag: float, any_phase: bool) -> tuple[float, complex]:
    """The lag, in samples, and the value of the analytic correlation with this spectrum.

    It is the peak of the envelope for `any_phase`, and otherwise that of the real part.
    """
    size = 2 * (spectrum.size - 1)
    lags = np.arange(-int(max_lag), int(max_lag) + 1)
    correlation = np.fft.ifft(spectrum, size)[lags]
    lag = float(lags[np.argmax(np.abs(correlation) if any_phase else correlation.real)])
    rate = 2j * np.pi * np.arange(spectrum.size) / size
    for _ in range(4 if max_lag else 0):  # Newton steps
        terms = spectrum * np.exp(rate * lag)
        value, slope, bend = (np.sum(terms * rate**order) for order in range(3))
        rise, curvature = slope.real, bend.real
        if any_phase:
            rise = (value.conjugate() * slope).real
            curvature = abs(slope) ** 2 + (value.conjugate() * bend).real
        if curvature < 0:
            lag -= float(np.clip(rise / curvature, -0.5, 0.5))
    return lag, complex(np.sum(spectrum * np.exp(rate * lag)))


def _chance(sums: list[Array], match: float, lags: float) -> float:
    """Unrelated traces have a squared correlation above r with probability (1 - r)^N, where N is
    their duration times their bandwidth; and each independent lag is one more try.
    """
    size = 2 * (sums[0].size - 1)

    def extent(one: Array, other: Array, radius: int) -> float:
        """The number of samples over which two energies overlap."""
        one, other = (np.convolve(x, np.hanning(2 * radius + 3), "same") for x in (one, other))
        return float(one.sum() * other.sum() / (one @ other + 1e-300))

    bandwidth = extent(np.abs(sums[0]) ** 2, np.abs(sums[1]) ** 2, size // 64) / size
    one, other = (np.abs(np.fft.ifft(x, size)) ** 2 for x in sums)
    duration = extent(one, other, min(round(3 / bandwidth), size // 4))
    return float(min(1.0, max(1.0, lags * bandwidth) * (1 - match) ** (duration * bandwidth)))


def _errors(information: Array, frequency: Array, fit: Collection[str]) -> tuple[float, float]:
    """Return the errors of the shift in samples and of the phase in degrees."""
    fitted = np.array(["shift" in fit, "phase" in fit])
    design = np.array([2 * np.pi * frequency, np.full(frequency.size, np.pi / 180)])[fitted]
    errors = np.full(2, np.nan)
    normal = design * information @ design.T + 1e-12 * np.eye(len(design))
    errors[fitted] = np.sqrt(np.diag(np.linalg.inv(normal)))
    return float(errors[0]), float(errors[1])


def _scale(spectra: Spectra, weights: tuple[Array, Array]) -> tuple[float, float]:
    """The ratio of the signal amplitudes in the band that both lines share, and its error.

    Signal is what neighbouring traces have in common. The shared band is where the ratio is level.
    """
    coherence, signals = spectra.coherence(), []
    for traces, weight in zip(spectra.traces, weights, strict=True):
        power = spectra.smoothed(weight @ np.abs(traces) ** 2)
        share = np.sqrt(coherence)
        if len(traces) > 1:
            common = np.abs(spectra.smoothed(np.mean(traces[1:] * traces[:-1].conj(), 0)))
            lateral = quotient(common, spectra.smoothed(np.mean(np.abs(traces) ** 2, 0)))
            # Dips lower that too, but lines that agree with each other have no noise to remove.
            share = np.clip(lateral, coherence**3, 1)
        signals.append(np.log(power * share + 1e-300))
    ratio = (signals[1] - signals[0]) / 2
    information = coherence / (1 - coherence)
    slope = np.gradient(ratio) * np.arange(ratio.size)
    slope = quotient(spectra.smoothed(slope * coherence), spectra.smoothed(coherence))
    weight = coherence**2 / (1 + (slope / LEVEL_SLOPE) ** 2) + 1e-300
    mean = np.average(ratio, weights=weight)
    noise = (
        np.sum(weight**2 * quotient(1, 2 * spectra.independent * information)) / weight.sum() ** 2
    )
    scatter = np.average((ratio - mean) ** 2, weights=weight)
    return float(np.exp(mean)), float(np.exp(mean) * np.sqrt(noise + scatter / 4))
