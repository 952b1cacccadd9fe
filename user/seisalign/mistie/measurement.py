"""Measure one tie from traces near a crossing.

The shift is the peak of the envelope of the cross-correlation, the phase is what remains there,
and the scale is the ratio of the RMS amplitudes. A window would cut the two lines at different
events, so line a is moved by each estimate and measured again.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import TIME_REACH, sinc_rows
from seisalign.mistie.correction import correct_mistie

ROUNDS = 4
SHORTEST_WINDOW = 16  # samples
PASS_BAND, STOP_BAND = 0.3, 0.38  # cycles a sample, within which resampling is exact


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


@dataclass(frozen=True)
class Measurement:
    """In milliseconds and degrees. `weight` is the squared peak of the normalized envelope."""

    shift: float
    scale: float
    phase: float
    weight: float


def measure_tie(
    a: Neighbours, b: Neighbours, gate: tuple[float, float], max_shift: float
) -> Measurement | None:
    """What turns `a` into `b` within the time gate. None if they have too little in common."""
    dt = max(a.interval, b.interval)
    (a_first, a_last), (b_first, b_last) = a.live_times(), b.live_times()
    first, last = max(a_first, b_first, gate[0]), min(a_last, b_last, gate[1])
    if last - first < SHORTEST_WINDOW * dt:
        return None
    max_shift = min(max_shift, (last - first) / 3)
    margin = max_shift + 4 * TIME_REACH * dt
    times = np.arange(first - margin, last + margin, dt)
    one, other = a.resampled(times), b.resampled(times)
    size = 2 ** int(np.ceil(np.log2(2 * times.size)))
    frequency = np.fft.rfftfreq(size)
    band = np.clip((STOP_BAND - frequency) / (STOP_BAND - PASS_BAND), 0, 1) * (frequency > 0)

    shift, scale, phase, match = 0.0, 1.0, 0.0, 0.0
    for turn in range(ROUNDS):
        moved = correct_mistie(one, dt=dt, shift=shift, phase=phase)
        start, stop = max(a_first + shift, b_first, gate[0]), min(a_last + shift, b_last, gate[1])
        ramp = np.clip(np.minimum(times - start, stop - times) / (0.15 * (stop - start)), 0, 1)
        taper = np.sin(ramp * np.pi / 2) ** 2
        spectra = [np.fft.rfft(_centred(x, taper), size) * band for x in (moved, other)]
        # Weights with no first moment make both sums the trace at the crossing, whatever the dip.
        sums = [n.weights @ spectrum for n, spectrum in zip((a, b), spectra, strict=True)]
        norm = np.linalg.norm(sums[0]) * np.linalg.norm(sums[1])
        if norm == 0:
            return None
        lag, peak = _envelope_peak(sums[1] * sums[0].conj(), 2 if turn else max_shift / dt)
        power = [
            n.weights @ np.sum(np.abs(x) ** 2, 1) for n, x in zip((a, b), spectra, strict=True)
        ]
        shift, phase = shift + lag * dt, phase + np.angle(peak, deg=True)
        scale, match = np.sqrt(power[1] / power[0]), abs(peak) / norm
    return Measurement(shift, float(scale), float((phase + 180) % 360 - 180), float(match**2))


def _centred(traces: Array, taper: Array) -> Array:
    """A constant has no phase to rotate, and would leak through the taper."""
    return (traces - (traces @ taper / taper.sum())[:, None]) * taper


def _envelope_peak(spectrum: Array, max_lag: float) -> tuple[float, complex]:
    """The lag, in samples, and the value of the analytic correlation with this spectrum."""
    size = 2 * (spectrum.size - 1)
    lags = np.arange(-int(max_lag), int(max_lag) + 1)
    lag = float(lags[np.argmax(np.abs(np.fft.ifft(spectrum, size)[lags]))])
    rate = 2j * np.pi * np.arange(spectrum.size) / size
    for _ in range(4):  # Newton steps on the squared envelope
        terms = spectrum * np.exp(rate * lag)
        value, slope, bend = (np.sum(terms * rate**order) for order in range(3))
        curvature = abs(slope) ** 2 + (value.conjugate() * bend).real
        if curvature < 0:
            lag -= float(np.clip((value.conjugate() * slope).real / curvature, -0.5, 0.5))
    return lag, complex(np.sum(spectrum * np.exp(rate * lag)))
