"""The two-way times of a well's logs, from its sonic and either check shots or the seismic."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisalign.change.rock import GARDNER
from seisalign.core.errors import require
from seisalign.core.units import DEEPEST_WELL
from seisalign.dsp.spectra import frequencies
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.caching import cached_property

# Facts of rocks and wells
WATER_VELOCITY = 1450.0  # m/s; nothing above a log is much slower
DATUM_TIMES = np.array([-0.1, 0.05])  # s, since a log counts from its rig, and not from the datum
SOFTEST_VS_OVER_VP = 0.2  # of shallow mud, for which the mudrock line is too low
SHOT_ERROR = 0.001  # s
SONIC_ERROR = 0.05  # the share by which a sonic may be off as a whole
SONIC_WANDER = 0.003  # s, by which it may drift in one second
SONIC_STRETCHES = np.linspace(
    0.96, 1.06, 21
)  # tried without shots; seismic waves are mostly slower

MOST_SHOTS = 500  # a longer table, such as one with a row for each sample of the log, is averaged
DRIFT_KNOTS = 200
LOG_POINTS = 16  # in a sample, on which the log is put before it is cut to the band
LAG_FRACTIONS = 8  # of a sample, to which the top of a log is sought


@dataclass(frozen=True)
class Logs:
    """The logs over the depths that the sonic spans, without gaps."""

    depth: Array
    slowness: Array
    log_impedance: Array

    @staticmethod
    def of(
        depth: Array,
        velocity: ArrayLike,
        density: ArrayLike | None,
        shear: ArrayLike | None = None,
        angle: float = 0.0,
    ) -> "Logs":
        """Drop the gaps in the sonic, and fill those in the other logs by the usual rules.

        The impedance is the elastic one at an `angle` of incidence, in degrees.
        """
        velocity, density, shear = (
            np.full(depth.shape, np.nan) if log is None else np.asarray(log, float)
            for log in (velocity, density, shear)
        )
        same_length = depth.shape == velocity.shape == density.shape == shear.shape
        require(depth.ndim == 1 and same_length, "the logs differ in length")
        has_sonic = np.isfinite(depth) & np.isfinite(velocity) & (velocity > 0)
        require(has_sonic.sum() > 2, "the sonic log has no values")
        depth, rows = np.unique(depth[has_sonic], return_index=True)
        farthest = max(depth[0], depth[-1], key=abs)
        require(
            abs(farthest) <= DEEPEST_WELL,
            f"the logs have a depth of {farthest:g} m, as no well has",
        )

        velocity, density, shear = (log[has_sonic][rows] for log in (velocity, density, shear))
        density = _bridged(depth, density, velocity**GARDNER)
        shear = _bridged(depth, shear, mudrock_shear(velocity))
        return Logs(depth, 1 / velocity, _log_elastic_impedance(velocity, shear, density, angle))

    @cached_property
    def sonic_times(self) -> Array:
        """The two-way time from the top of the logs, by the sonic alone."""
        return 2 * np.cumsum(self.slowness * np.diff(self.depth, prepend=self.depth[0]))

    def reflectivity(self, places: Array, length: int) -> Array:
        """Return it band-limited on `length` samples, among which the logs lie at `places`."""
        edges = (np.arange(2 * length * LOG_POINTS + 1) - 0.5) / LOG_POINTS - length // 2
        coefficients = np.diff(np.interp(edges, places, self.log_impedance)) / 2
        padded = np.fft.irfft(np.fft.rfft(coefficients)[: length + 1])
        return padded[length // 2 : length // 2 + length]


def mudrock_shear(velocity: Array) -> Array:
    """Return the S velocity of wet clastic rock (Castagna, Batzle and Eastwood, 1985), in m/s."""
    return np.maximum(0.862 * velocity - 1172, SOFTEST_VS_OVER_VP * velocity)


def _bridged(depth: Array, log: Array, usual: Array) -> Array:
    """Fill the gaps of a log with the `usual` values, scaled so that they leave no step."""
    is_logged = np.nan_to_num(log) > 0
    if not is_logged.any():
        return usual
    excess = np.interp(depth, depth[is_logged], np.log(log[is_logged] / usual[is_logged]))
    return np.asarray(usual * np.exp(excess))


def _log_elastic_impedance(vp: Array, vs: Array, density: Array, angle: float) -> Array:
    """Sum twice the reflection coefficients of Aki and Richards, each with its own Vs/Vp."""
    sine_squared = np.sin(np.radians(angle)) ** 2
    of_vp, of_vs, of_density = (np.diff(np.log(log)) for log in (vp, vs, density))
    shear = 4 * sine_squared * ((vs[1:] + vs[:-1]) / (vp[1:] + vp[:-1])) ** 2
    steps = of_vp / (1 - sine_squared) - 2 * shear * of_vs + (1 - shear) * of_density
    return np.append(0, np.cumsum(steps))


def calibrated_times(logs: Logs, shot_depths: ArrayLike, shot_times: ArrayLike) -> Array:
    """Return the times of the sonic, plus a smooth drift that is kriged from the check shots."""
    depths, times = np.asarray(shot_depths, float), np.asarray(shot_times, float)
    sonic, top = logs.sonic_times, logs.depth[0]
    is_beside_logs = (depths >= top) & (depths <= logs.depth[-1])
    if not is_beside_logs.any():  # the time of the top is then all that they say
        require(depths.min() < top < depths.max(), "no check shot lies beside the logs")
        order = np.argsort(depths)
        return np.asarray(sonic + np.interp(top, depths[order], times[order]))

    at_shots, times = np.interp(depths[is_beside_logs], logs.depth, sonic), times[is_beside_logs]
    if at_shots.size > MOST_SHOTS:
        groups = np.array_split(np.argsort(at_shots), MOST_SHOTS)
        at_shots = np.array([at_shots[group].mean() for group in groups])
        times = np.array([times[group].mean() for group in groups])
    if np.ptp(at_shots) > 50 * SHOT_ERROR:
        ratio = np.polyfit(at_shots, times, 1)[0]
        require(
            0.75 < ratio < 1.33,
            f"the check shots take {ratio:.2g} times as long as the sonic; they must be two-way",
        )

    def covariance_with_shots(sonic_times: Array) -> Array:
        """The drift is a free constant, a trend and a random walk."""
        trend = SONIC_ERROR**2 * np.outer(sonic_times, at_shots)
        return np.asarray(1 + trend + SONIC_WANDER**2 * np.minimum.outer(sonic_times, at_shots))

    among_shots = covariance_with_shots(at_shots) + SHOT_ERROR**2 * np.eye(at_shots.size)
    weights = np.linalg.solve(among_shots, times - at_shots)
    knots = np.linspace(0, sonic[-1], DRIFT_KNOTS)
    return np.asarray(sonic + np.interp(sonic, knots, covariance_with_shots(knots) @ weights))


def searched_times(logs: Logs, trace: Array, power: Array, dt: float, t0: float) -> Array:
    """Return the times at which the logs best match a trace that has this `power` spectrum.

    The envelope of the correlation decides, since the phase of the wavelet is not yet known.
    """
    sonic = logs.sonic_times / dt
    length = int(sonic[-1] * SONIC_STRETCHES[-1]) + 2
    size = 2 * (trace.size + length)
    band = np.interp(np.fft.rfftfreq(size), frequencies(power), np.sqrt(power / power.max()))
    whitened = np.fft.rfft(trace, size) * band / (band**2 + 0.05)
    live = np.fft.rfft(trace != 0, size)
    tops = ((_possible_tops(logs) - t0) / dt).clip(-length, trace.size)
    first, last = np.rint(LAG_FRACTIONS * tops).astype(int)
    lags = np.arange(first, last + 1)

    def best_match(stretch: float) -> tuple[float, float, float]:
        synthetic = np.fft.rfft(logs.reflectivity(stretch * sonic, length), size) * band
        envelope = np.abs(np.fft.ifft(whitened * synthetic.conj(), LAG_FRACTIONS * size))
        synthetic_power = np.fft.rfft(np.fft.irfft(synthetic) ** 2)
        energy_beside_trace = np.fft.irfft(live * synthetic_power.conj(), LAG_FRACTIONS * size)
        energy = np.maximum(energy_beside_trace[lags], energy_beside_trace.max() / 20)
        match = envelope[lags] / np.sqrt(energy)
        return float(match.max()), stretch, lags[np.argmax(match)] / LAG_FRACTIONS

    _, stretch, top = max(map(best_match, SONIC_STRETCHES))
    return np.asarray(t0 + dt * (top + stretch * sonic))


def _possible_tops(logs: Logs) -> Array:
    """Return the earliest and the latest time at which the top of the logs could lie."""
    # The rock above is hardly faster than the top of the log, and no slower than water.
    fastest = np.median(logs.slowness[: logs.depth.size // 10 + 1]) / 1.1
    times = 2 * logs.depth[0] * np.array([fastest, 1 / WATER_VELOCITY])
    return np.maximum(np.sort(times) + DATUM_TIMES, 0)
