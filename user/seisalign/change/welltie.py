"""A wavelet from the logs of a well and the trace beside it.

trace = wavelet * reflectivity + noise, where the reflection coefficients are half the steps of
ln(velocity x density), on two-way times from the sonic and any check shots. The wavelet is the mean
of a Gaussian posterior: it is expected to be short, and it and the noise to have the trace's band.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisalign.change.rock import GARDNER
from seisalign.core.checks import as_image, positive
from seisalign.core.errors import require
from seisalign.core.m8r_files import takes_m8r_files
from seisalign.core.units import DEEPEST_WELL
from seisalign.dsp.spectra import dominant_period, frequencies, power_spectrum
from seisalign.dsp.wavelets import Wavelet, reach_of
from seisalign.kernels.arrays import Array, floats

FINE = 16  # points a sample, on which the log is put before it is cut to the band
WATER_VELOCITY = 1450.0  # m/s; nothing above a log is much slower
DATUM_TIMES = np.array([-0.1, 0.05])  # s, since a log counts from its rig, and not from the datum
SHOT_ERROR = 0.001  # s
SONIC_ERROR, SONIC_WANDER = 0.05, 0.003  # its share off as a whole; and its drift in s after 1 s
MOST_SHOTS = 500  # a longer table, such as one with a row for each sample of the log, is averaged
STRETCHES = np.linspace(0.96, 1.06, 21)  # tried without shots; seismic waves are mostly the slower
WAVELET_WIDTH = 1.2  # periods, of the Gaussian envelope that a wavelet is expected to have
WHITE_FLOOR = 1e-3  # of the noise, outside the band
LEAST_PERIODS = 8  # of trace beside the log, under which any log would fit
# Periods before time zero. A causal wavelet may come late, but none can come before its source.
EARLIEST_CENTRE = 0.2
POOR_TIE = 0.65  # a correlation, after what chance gives is taken off


@dataclass(frozen=True)
class WellTie:
    """The result of `tie_well`. Times are in seconds.

    Attributes
    ----------
    wavelet : for `velocity_change`; in the unit of the trace, with time zero in its middle
    synthetic : on the times of the trace, and zero where the trace was not used
    times : the two-way time of each depth of the logs
    correlation : of the synthetic with the trace, less what the freedom of the wavelet gives
    warnings : sentences that say why the result may be wrong; none for a good tie
    """

    wavelet: Wavelet
    synthetic: Array
    times: Array
    correlation: float
    warnings: tuple[str, ...]


@takes_m8r_files
def tie_well(
    trace: ArrayLike,
    depth: ArrayLike,
    velocity: ArrayLike,
    density: ArrayLike | None = None,
    *,
    dt: float,
    t0: float = 0.0,
    checkshots: tuple[ArrayLike, ArrayLike] | None = None,
    gate: tuple[float, float] | None = None,
) -> WellTie:
    """Estimate the wavelet of a survey, with its phase and its scale, at a vertical well.

    Parameters
    ----------
    trace : that of the base at the well
    depth, velocity, density : the logs, in metres and m/s, with NaN in their gaps
        Where there is no density, Gardner's rule gives it.
    dt, t0 : the sample interval and the first time, in seconds
    checkshots : depths and their two-way times
        Without them the bulk time is searched for, and then trades against the phase.
    gate : the first and the last time to use

    Examples
    --------
    >>> from seisalign.synthetic import delivery
    >>> trace = delivery.base(1, 0.08)[delivery.WELL]
    >>> found = tie_well(trace, *delivery.logs(1), dt=0.004, checkshots=delivery.checkshots(1))
    >>> found.correlation > 0.9
    True
    """
    trace = as_image(trace, "the trace").astype(float)
    require(trace.ndim == 1 and trace.any(), "a well is tied to one live trace")
    positive(dt=dt)
    depth = np.asarray(depth, float)
    used, slowness, impedance = _filled(depth, velocity, density)
    sonic = 2 * np.cumsum(slowness * np.diff(used, prepend=used[0]))
    period, live = dominant_period(floats(trace[None])), np.zeros(trace.size, bool)
    live[slice(*np.flatnonzero(trace)[[0, -1]])] = True
    if gate is not None:
        live &= np.abs(t0 + dt * np.arange(trace.size) - np.mean(gate)) <= (gate[1] - gate[0]) / 2
    require(live.any(), "the gate holds no live sample of the trace")
    power = power_spectrum(floats(trace[None, live]), reach_of(period)).astype(float)

    if checkshots is None:
        tops = (
            2
            * used[0]
            * np.array([np.median(slowness[: used.size // 10 + 1]) / 1.1, 1 / WATER_VELOCITY])
        )
        tops = (np.maximum(np.sort(tops) + DATUM_TIMES, 0) - t0) / dt
        places = _searched(trace * live, sonic / dt, impedance, tops, power, period)
    else:
        places = (_calibrated(used, sonic, *checkshots) - t0) / dt
    samples = np.arange(trace.size)
    live &= (samples > places[0] + period) & (samples < places[-1] - period)
    require(
        live.sum() > LEAST_PERIODS * period,
        f"the logs, from {t0 + dt * places[0]:.3g} to {t0 + dt * places[-1]:.3g} s, have too few "
        "live samples of the trace beside them",
    )
    reflectivity, synthetic = _reflectivity(places, impedance, trace.size), np.zeros(trace.size)
    wavelet, synthetic[live], match = _estimated(trace, reflectivity, live, power, period)
    warnings = []
    if match < POOR_TIE:
        warnings.append(
            f"the synthetic correlates with the trace by only {match:.2f}, so the wavelet may be "
            "too weak or have the wrong phase; check the place of the well and its times"
        )
    elif checkshots is not None and (lead := -_centre_of(wavelet)) > EARLIEST_CENTRE * period:
        warnings.append(
            f"the wavelet's energy comes {1000 * dt * lead:.0f} ms before its time zero; check "
            "that the check shots and the survey have the same datum"
        )
    return WellTie(
        wavelet=Wavelet(floats(wavelet), dt),
        synthetic=floats(synthetic),
        times=np.interp(depth, used, t0 + dt * places, np.nan, np.nan),
        correlation=match,
        warnings=tuple(warnings),
    )


def _centre_of(wavelet: Array) -> float:
    """The mean lag of its energy, in samples."""
    lags = np.arange(wavelet.size) - wavelet.size // 2
    return float(np.average(lags, weights=wavelet**2))


def _filled(
    depth: Array, velocity: ArrayLike, density: ArrayLike | None
) -> tuple[Array, Array, Array]:
    """The depths that the sonic spans, with the slowness and ln impedance there."""
    logs = [np.asarray(np.nan * depth if x is None else x, float) for x in (velocity, density)]
    require(
        depth.ndim == 1 and depth.shape == logs[0].shape == logs[1].shape,
        "the logs differ in length",
    )
    known = np.isfinite(depth) & (logs[0] > 0) & np.isfinite(logs[0])
    require(known.sum() > 2, "the sonic log has no values")
    used, first = np.unique(depth[known], return_index=True)
    farthest = max(used[0], used[-1], key=abs)
    require(
        abs(farthest) <= DEEPEST_WELL, f"the logs have a depth of {farthest:g} m, as no well has"
    )
    speed, mass = (np.log(np.where(x > 0, x, np.nan)[known][first]) for x in logs)
    beyond = mass - GARDNER * speed  # which is bridged, so that a gap leaves no step
    logged = np.isfinite(beyond)
    beyond = np.interp(used, used[logged], beyond[logged]) if logged.any() else 0
    return used, np.exp(-speed), (1 + GARDNER) * speed + beyond


def _calibrated(depth: Array, sonic: Array, shots: ArrayLike, times: ArrayLike) -> Array:
    """The times of the sonic, with a smooth drift that is kriged from the check shots."""
    shots, times = np.asarray(shots, float), np.asarray(times, float)
    order = np.argsort(shots)
    inside = (shots >= depth[0]) & (shots <= depth[-1])
    if not inside.any():  # the time of the top is then all that they say
        require(shots.min() < depth[0] < shots.max(), "no check shot lies beside the logs")
        return np.asarray(sonic + np.interp(depth[0], shots[order], times[order]))
    at, times = np.interp(shots[inside], depth, sonic), times[inside]
    if at.size > MOST_SHOTS:
        groups = np.array_split(np.argsort(at), MOST_SHOTS)
        at, times = (np.array([x[group].mean() for group in groups]) for x in (at, times))
    if np.ptp(at) > 50 * SHOT_ERROR:
        ratio = np.polyfit(at, times, 1)[0]
        require(
            0.75 < ratio < 1.33,
            f"the check shots take {ratio:.2g} times as long as the sonic; they must be two-way",
        )

    def covariance(one: Array) -> Array:
        wander = SONIC_WANDER**2 * np.minimum.outer(one, at)
        return np.asarray(1 + SONIC_ERROR**2 * np.outer(one, at) + wander)

    weights = np.linalg.solve(covariance(at) + SHOT_ERROR**2 * np.eye(at.size), times - at)
    knots = np.linspace(0, sonic[-1], 200)
    return np.asarray(sonic + np.interp(sonic, knots, covariance(knots) @ weights))


def _reflectivity(places: Array, impedance: Array, length: int) -> Array:
    """Band-limited, on `length` samples. The log has its values at `places` among them."""
    edges = (np.arange(2 * length * FINE + 1) - 0.5) / FINE - length // 2
    steps = np.diff(np.interp(edges, places, impedance)) / 2
    return np.fft.irfft(np.fft.rfft(steps)[: length + 1])[length // 2 :][:length]


def _searched(
    trace: Array, sonic: Array, impedance: Array, tops: Array, power: Array, period: float
) -> Array:
    """The samples of a log whose top lies between `tops`, where its envelope correlates best."""
    length = int(sonic[-1] * STRETCHES[-1]) + 2
    size, amplitude = 2 * (trace.size + length), np.sqrt(power / power.max())
    frequency = np.fft.rfftfreq(size)
    band = np.interp(frequency, frequencies(power), amplitude)
    spectrum = np.fft.rfft(trace, size) * band / (band**2 + 0.05)
    first, last = np.rint(8 * tops.clip(-length, trace.size)).astype(int)  # in eighths of a sample
    lags, live = np.arange(first, last + 1), np.fft.rfft(trace != 0, size)

    def best(stretch: float) -> tuple[float, float, float]:
        own = np.fft.rfft(_reflectivity(stretch * sonic, impedance, length), size) * band
        envelope = np.abs(np.fft.ifft(spectrum * own.conj(), 8 * size))
        beside = np.fft.irfft(live * np.fft.rfft(np.fft.irfft(own) ** 2).conj(), 8 * size)
        match = envelope[lags] / np.sqrt(np.maximum(beside[lags], beside.max() / 20))
        return float(match.max()), stretch, lags[np.argmax(match)] / 8

    _, stretch, top = max(map(best, STRETCHES))
    return np.asarray(top + stretch * sonic)


def _estimated(
    trace: Array, reflectivity: Array, live: Array, power: Array, period: float
) -> tuple[Array, Array, float]:
    """The wavelet, the synthetic at the `live` samples, and their correlation beyond chance."""
    reach, samples, data = reach_of(period), np.flatnonzero(live), trace[live]
    lags = np.arange(-reach, reach + 1)
    design = np.pad(reflectivity, reach)[samples[:, None] + reach - lags]
    correlation = np.fft.irfft(power / power.max() + WHITE_FLOOR)[: reach + 1]

    def alike(places: Array) -> Array:
        apart = np.abs(places[:, None] - places)
        return np.append(correlation / correlation[0], 0)[np.minimum(apart, reach + 1)]

    envelope = np.exp(-((lags / (WAVELET_WIDTH * period)) ** 2) / 2)
    prior = envelope[:, None] * alike(lags) * envelope
    signal = design @ prior @ design.T
    require(np.trace(signal) > 0, "the logs are constant, and so have no reflections")
    noise, share = alike(samples) + WHITE_FLOOR * np.eye(samples.size), 0.5
    for _ in range(3):  # the share of the trace that the logs explain, and the wavelet, in turn
        gain = share / np.mean(np.diag(signal))
        inverse = gain * prior @ np.linalg.solve(gain * signal + (1 - share) * noise, design).T
        synthetic = design @ (wavelet := inverse @ data)
        # Each degree of freedom explains its share of the independent samples by chance.
        chance = np.trace(inverse @ noise @ design) / samples.size
        left = np.mean((data - synthetic) ** 2) / np.mean(data**2) / max(1 - chance, 0.1)
        share = float(np.clip(1 - left, 0.02, 0.999))
    return wavelet, synthetic, share**0.5
