"""A wavelet from the logs of a well and the trace beside it.

trace = wavelet * reflectivity + noise, where the reflection coefficients are half the steps of
ln(velocity x density), on two-way times from the sonic and any check shots. The wavelet is the mean
of a Gaussian posterior: it is expected to be short, and it and the noise to have the trace's band.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisalign.change.well_times import Logs, calibrated_times, searched_times
from seisalign.core.checks import as_image, positive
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
    logs = Logs.of(depth, velocity, density)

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

    reflectivity = logs.reflectivity((times - t0) / dt, trace.size)
    fit = _fit_wavelet(trace, reflectivity, is_used, power, period)
    synthetic = np.zeros(trace.size, np.float32)
    synthetic[is_used] = fit.synthetic
    return WellTie(
        wavelet=Wavelet(floats(fit.wavelet), dt),
        synthetic=synthetic,
        times=np.interp(depth, logs.depth, times, np.nan, np.nan),
        correlation=fit.correlation,
        warnings=_warnings(fit, period, dt, has_checkshots=checkshots is not None),
    )


class WaveletFit(NamedTuple):
    """A wavelet, its synthetic at the samples used, and their correlation beyond chance."""

    wavelet: Array
    synthetic: Array
    correlation: float


def _fit_wavelet(
    trace: Array, reflectivity: Array, is_used: Array, power: Array, period: float
) -> WaveletFit:
    reach, samples, data = reach_of(period), np.flatnonzero(is_used), trace[is_used]
    lags = np.arange(-reach, reach + 1)
    convolution = np.pad(reflectivity, reach)[samples[:, None] + reach - lags]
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
        residual_share = np.mean((data - synthetic) ** 2) / np.mean(data**2)
        explained = float(np.clip(1 - residual_share / max(1 - by_chance, 0.1), 0.02, 0.999))
    return WaveletFit(wavelet, synthetic, correlation=explained**0.5)


def _warnings(fit: WaveletFit, period: float, dt: float, has_checkshots: bool) -> tuple[str, ...]:
    if fit.correlation < POOR_TIE:
        return (
            f"the synthetic correlates with the trace by only {fit.correlation:.2f}, so the "
            "wavelet may be too weak or have the wrong phase; check the place of the well and its "
            "times",
        )
    lags = np.arange(fit.wavelet.size) - fit.wavelet.size // 2
    lead = -np.average(lags, weights=fit.wavelet**2)
    if has_checkshots and lead > EARLIEST_CENTRE * period:
        return (
            f"the wavelet's energy comes {1000 * dt * lead:.0f} ms before its time zero; check "
            "that the check shots and the survey have the same datum",
        )
    return ()
