"""A wavelet from the logs of a well and the trace beside it.

trace = wavelet * reflectivity + noise, where the reflection coefficients are half the steps of
ln(velocity x density), on two-way times from the sonic and any check shots. The wavelet is the mean
of a Gaussian posterior: it is expected to be short, and it and the noise to have the trace's band.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisalign.change.rock import STEEPEST_ANGLE
from seisalign.change.well_times import Logs, calibrated_times, searched_times
from seisalign.core.checks import as_image, positive, within
from seisalign.core.errors import require
from seisalign.core.m8r_files import takes_m8r_files
from seisalign.dsp.spectra import dominant_period, power_spectrum
from seisalign.dsp.wavelets import Wavelet, reach_of
from seisalign.kernels.arrays import Array, floats

WAVELET_WIDTH = 1.2  # periods, of the Gaussian envelope that a wavelet is expected to have
WHITE_FLOOR = 1e-3  # of the noise, outside the band
SHARE_ROUNDS = 3  # of the wavelet, and of the share of the trace that it explains, in turn

LEAST_PERIODS = 8  # of trace beside the log, under which any log would fit
POOR_TIE = 0.65  # a correlation, after what chance gives is taken off
# Periods before time zero. A causal wavelet may come late, but none can come before its source.
EARLIEST_CENTRE = 0.2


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
    angle: float = 0.0,
    shear: ArrayLike | None = None,
) -> WellTie:
    """Estimate the wavelet of a survey, with its phase and its scale, at a well.

    Parameters
    ----------
    trace : that of the base at the well; for a deviated one, the samples along its path
    depth, velocity, density : the logs, in metres and m/s, with NaN in their gaps
        Where there is no density, Gardner's rule gives it.
    dt, t0 : the sample interval and the first time, in seconds
    checkshots : depths and their two-way times
        Without them the bulk time is searched for, and then trades against the phase.
    gate : the first and the last time to use
    angle : the effective angle of incidence of the stack, in degrees
    shear : the log of S velocity, which matters at an angle; the mudrock line fills its gaps

    Examples
    --------
    >>> from seisalign.synthetic import delivery
    >>> trace = delivery.base(1, 0.08)[delivery.WELL]
    >>> found = tie_well(trace, *delivery.logs(1), dt=0.004, checkshots=delivery.checkshots(1))
    >>> found.correlation > 0.9
    True
    """
    depth = np.asarray(depth, float)
    within(0, STEEPEST_ANGLE, angle=angle)
    logs = Logs.of(depth, velocity, density, shear, angle)
    return tie_wells([well_at_trace(trace, logs, depth, dt, t0, checkshots, gate)], dt)[0]


@dataclass(frozen=True)
class WellAtTrace:
    """The `reflectivity` of a well, on the samples of its `trace`.

    Attributes
    ----------
    is_used : marks the samples that lie beside the logs and within any gate
    times : the two-way time of each depth of the logs as they were given
    power, period : the spectrum of the trace there, and its dominant period in samples
    """

    trace: Array
    reflectivity: Array
    is_used: Array
    times: Array
    power: Array
    period: float
    has_checkshots: bool


def well_at_trace(
    trace: ArrayLike,
    logs: Logs,
    depth: Array,
    dt: float,
    t0: float,
    checkshots: tuple[ArrayLike, ArrayLike] | None,
    gate: tuple[float, float] | None,
) -> WellAtTrace:
    """Put the logs on the times of a trace."""
    trace = as_image(trace, "the trace").astype(float)
    require(trace.ndim == 1 and trace.any(), "a well is tied to one live trace")
    positive(dt=dt)

    sample_times = t0 + dt * np.arange(trace.size)
    is_used = np.zeros(trace.size, bool)
    first, last = np.flatnonzero(trace)[[0, -1]]
    is_used[first:last] = True
    if gate is not None:
        is_used &= (sample_times >= gate[0]) & (sample_times <= gate[1])
    require(is_used.any(), "the gate holds no live sample of the trace")
    period = dominant_period(floats(trace[None]))
    power = power_spectrum(floats(trace[None, is_used]), reach_of(period)).astype(float)

    if checkshots is None:
        times = searched_times(logs, trace * is_used, power, dt, t0)
    else:
        times = calibrated_times(logs, *checkshots)
    is_used &= (sample_times > times[0] + period * dt) & (sample_times < times[-1] - period * dt)
    require(
        is_used.sum() > LEAST_PERIODS * period,
        f"the logs, from {times[0]:.3g} to {times[-1]:.3g} s, have too few live samples of the "
        "trace beside them",
    )

    return WellAtTrace(
        trace=trace,
        reflectivity=logs.reflectivity((times - t0) / dt, trace.size),
        is_used=is_used,
        times=np.interp(depth, logs.depth, times, np.nan, np.nan),
        power=power,
        period=period,
        has_checkshots=checkshots is not None,
    )


def tie_wells(wells: Sequence[WellAtTrace], dt: float) -> list[WellTie]:
    """Fit one wavelet to all the wells, and return how it ties each of them."""
    fit = _fit_wavelet(wells)
    ends = np.cumsum([well.is_used.sum() for well in wells])
    ties = []
    for well, at_well in zip(wells, np.split(fit.synthetic, ends[:-1]), strict=True):
        synthetic = np.zeros(well.trace.size, np.float32)
        synthetic[well.is_used] = at_well
        correlation = _explained(well.trace[well.is_used], at_well, fit.by_chance) ** 0.5
        ties.append(
            WellTie(
                wavelet=Wavelet(floats(fit.wavelet), dt),
                synthetic=synthetic,
                times=well.times,
                correlation=correlation,
                warnings=_warnings(fit.wavelet, correlation, well, dt),
            )
        )
    return ties


class WaveletFit(NamedTuple):
    """A wavelet, its synthetic at the samples used, and the share of them it fits `by_chance`."""

    wavelet: Array
    synthetic: Array
    by_chance: float


def _fit_wavelet(wells: Sequence[WellAtTrace]) -> WaveletFit:
    period, power = wells[0].period, wells[0].power
    reach, data = reach_of(period), np.concatenate([well.trace[well.is_used] for well in wells])
    lags = np.arange(-reach, reach + 1)
    used = [np.flatnonzero(well.is_used) for well in wells]
    convolution = np.vstack(
        [
            np.pad(well.reflectivity, reach)[own[:, None] + reach - lags]
            for well, own in zip(wells, used, strict=True)
        ]
    )
    # The wells are laid end to end, so far apart that their noise is independent.
    apart = 2 * max(well.trace.size for well in wells) + reach
    samples = np.concatenate([own + number * apart for number, own in enumerate(used)])
    autocorrelation = np.fft.irfft(power / power.max() + WHITE_FLOOR)[: reach + 1]
    autocorrelation = np.append(autocorrelation / autocorrelation[0], 0)

    def band_covariance(places: Array) -> Array:
        return autocorrelation[np.minimum(np.abs(places[:, None] - places), reach + 1)]

    envelope = np.exp(-((lags / (WAVELET_WIDTH * period)) ** 2) / 2)
    wavelet_covariance = envelope[:, None] * band_covariance(lags) * envelope
    signal_covariance = convolution @ wavelet_covariance @ convolution.T
    require(np.trace(signal_covariance) > 0, "the logs are constant, and so have no reflections")
    noise_covariance = band_covariance(samples) + WHITE_FLOOR * np.eye(samples.size)

    explained = 0.5
    for _ in range(SHARE_ROUNDS):
        scale = explained / np.mean(np.diag(signal_covariance))
        data_covariance = scale * signal_covariance + (1 - explained) * noise_covariance
        estimator = scale * wavelet_covariance @ np.linalg.solve(data_covariance, convolution).T
        wavelet = estimator @ data
        synthetic = convolution @ wavelet
        # Each degree of freedom explains its share of the independent samples by chance.
        by_chance = np.trace(estimator @ noise_covariance @ convolution) / samples.size
        explained = _explained(data, synthetic, by_chance)
    return WaveletFit(wavelet, synthetic, by_chance)


def _explained(data: Array, synthetic: Array, by_chance: float) -> float:
    """Return the share of the power of the data that a synthetic explains, beyond chance."""
    residual_share = np.mean((data - synthetic) ** 2) / np.mean(data**2)
    return float(np.clip(1 - residual_share / max(1 - by_chance, 0.1), 0.02, 0.999))


def _warnings(wavelet: Array, correlation: float, well: WellAtTrace, dt: float) -> tuple[str, ...]:
    if correlation < POOR_TIE:
        return (
            f"the synthetic correlates with the trace by only {correlation:.2f}, so the "
            "wavelet may be too weak or have the wrong phase; check the place of the well and its "
            "times",
        )
    lags = np.arange(wavelet.size) - wavelet.size // 2
    lead = -np.average(lags, weights=wavelet**2)
    if well.has_checkshots and lead > EARLIEST_CENTRE * well.period:
        return (
            f"the wavelet's energy comes {1000 * dt * lead:.0f} ms before its time zero; check "
            "that the check shots and the survey have the same datum",
        )
    return ()
