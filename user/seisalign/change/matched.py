"""A pair of surveys whose differences of gain, phase, band and position have been removed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisalign.change import constants
from seisalign.change.forward import STATIC_SAMPLES
from seisalign.change.prior import layer_dips
from seisalign.core.gates import gate_mask
from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, floats, quotient, ramp, weighted_median
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.mutes import live_samples, without_mutes
from seisalign.kernels.runtime.threads import both, each
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.matching.gains import trace_gains
from seisalign.shifts.constants import GAIN_WINDOW
from seisalign.shifts.estimator import Measurement
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import sample_traces
from seisalign.surveys.tiles import Tile


@dataclass(frozen=True)
class Matched:
    """Images at about unit RMS, and fields on the monitor's times.

    strain : where the fit starts, with the static in its first sample
    delay : that of the registration
    fixed : its strain, which holds where the rock is not free
    overlap : from 1 where both images have data, to 0 at a mute or an end
    free : 1 where the rock may change
    layered : 1 for the traces that have events beyond those of a reservoir
    dips : of the layers, along each lateral axis
    gains, drift : of each trace of the monitor, as they were removed; the drift in radians
    """

    monitor: Array
    base: Array
    strain: Array
    delay: Array
    fixed: Array
    overlap: Array
    free: Array
    gains: Array
    drift: Array
    layered: Array
    dips: Sequence[Array]

    @property
    def delayed(self) -> Array:
        """The base under the delay of the registration, where both have data."""
        return self.overlap * warp(self.base, [-self.delay])

    @property
    def difference(self) -> Array:
        return self.overlap * self.monitor - self.delayed

    @property
    def loudest(self) -> int:
        """The sample of the base at which the free rock leaves the most difference."""
        energy = warp((self.difference * self.free) ** 2, [self.delay])
        return int(energy.reshape(-1, energy.shape[-1]).sum(0).argmax())

    def part(self, traces: tuple[slice | int, ...]) -> "Matched":
        *fields, dips = vars(self).values()
        kept = [
            floats(x[traces] * (part.step or 1))
            for x, part in zip(dips, traces, strict=True)
            if isinstance(part, slice)
        ]
        parts: list[Any] = [*(floats(x[traces]) for x in fields), kept]
        return Matched(*parts)


@dataclass(frozen=True)
class Matcher:
    """What the registration knows of a pair, the monitor's `gain` at each time, the `ends` of any
    gate in samples, and the filter that gives any `echo` that the monitor has beyond the base's.
    """

    measured: Measurement
    gain: Array
    ends: Array | None
    echo: Banded | None = None

    @staticmethod
    def of(surveys: Surveys, measured: Measurement, ends: Array | None) -> "Matcher":
        known = measured.acquisition
        traces = sample_traces(surveys.traces, surveys.shapes[0])
        pair = replace(known, offset=(), steps=(1, 1)).matched(traces[0], traces[1])
        return Matcher(measured, _gain_in_time(pair.monitor, pair.base, known.period), ends)

    def matched(self, tile: Tile, monitor: Array, base: Array) -> Matched:
        known, (shifts, errors, (_, drift)) = self.measured.acquisition, self.measured.at(tile)
        cells, period = known.cells(base.shape).by_trace, known.period
        delay = -inverse_shift(cells.expand(shifts[0]))
        shaped, common = known.in_phase_of_base(monitor, base, drift)
        shaped = shaped / self.gain
        if self.echo:
            shaped -= without_mutes(self.echo.along(-1, shaped), monitor)
        alive = live_samples(monitor) * warp(live_samples(base), [np.rint(-delay)])
        overlap = ramp(3 * gaussian(alive, [0] * (base.ndim - 1) + [period]) - 2) * alive
        delayed = overlap * warp(common, [-delay])
        layered = _layered(overlap * shaped, delayed, period)
        gains = trace_gains(overlap * shaped, delayed, period) ** layered
        shaped /= gains
        start, dips = both(
            lambda: _start(delay, overlap * shaped - delayed, delayed, errors[0], cells, period),
            lambda: each(lambda axis: layer_dips(shaped, axis, period), range(base.ndim - 1)),
        )
        strain = np.diff(delay, prepend=np.float32(0))
        statics, strain[..., 0] = strain[..., 0].copy(), 0
        fixed, free = np.zeros_like(strain), np.ones_like(strain)
        if self.ends is not None:
            inside = floats(gate_mask(self.ends[:, *tile.outer], base.shape[-1]))
            free = warp(inside, [np.rint(-delay)], hold=True)
            fixed, start = (np.where(free, x, strain) for x in (fixed, start))
            start[..., 0] = statics
        # With no overburden to show it, a static is only the reservoir's delay, extrapolated.
        bulk = np.median(statics)
        fixed[..., 0] = bulk + (statics - bulk) * layered[..., 0]
        free[..., :STATIC_SAMPLES] = 0
        return Matched(
            shaped, common, start, delay, fixed, overlap, free, gains, drift, layered, dips
        )

    def like_monitor(self, image: Array, images: Matched) -> Array:
        """From the wavelet and the amplitudes of the matched base, back to those of the monitor."""
        if self.echo:
            image = image + self.echo.along(-1, image)
        return self.measured.acquisition.like_monitor(
            image * images.gains * self.gain, images.drift
        )


def _layered(monitor: Array, base: Array, period: float) -> Array:
    """For each trace, 1 if it has enough events to tell its gain from the change in a reservoir."""
    lateral = base.ndim - 1
    moments = Cells(base.shape, (*[1] * lateral, round(period))).moments(monitor, base)
    cross, one, other = gaussian_mean(moments, [0, *[2.0] * lateral, 0])
    events = (cross > (one + other) / 5) & (cross > constants.FAINT * cross.max(-1, keepdims=True))
    count = gaussian_mean(floats(events.sum(-1, keepdims=True)), [3.0] * lateral + [0])
    return ramp(count / constants.FEWEST_EVENTS - 1)


def _gain_in_time(monitor: Array, base: Array, period: float) -> Array:
    """A slow trend through the usual ratio of amplitudes, which no one reservoir can bend."""
    cells = Cells(base.shape, (1, round(constants.GAIN_PERIODS * period)))
    shared = live_samples(monitor) * live_samples(base)
    one, other = cells.moments(monitor * shared, base * shared)[1:].astype(float)
    weights = np.minimum(np.minimum(one, other), other.mean() / 4)
    ratios = weighted_median(np.log((one + 1e-30) / (other + 1e-30)) / 2, weights, 0)
    weights, times = weights.sum(0) ** 2, cells.centres(-1)
    used = np.flatnonzero(weights > 0.05 * weights.max())
    if not used.size:
        return np.ones(base.shape[-1], np.float32)
    ratios, times, trust = ratios[used], times[used], np.ones(used.size)
    for _ in range(8):  # toward the least absolute misfit
        trend = np.polynomial.Polynomial.fit(
            times, ratios, min(3, used.size // 4), w=trust, domain=[0, base.shape[-1]]
        )
        trust = (np.abs(ratios - trend(times)) + 1e-3) ** -0.5
    return floats(np.exp(trend(np.clip(np.arange(base.shape[-1]), times[0], times[-1]))))


def _start(
    delay: Array, left: Array, base: Array, errors: Array, cells: Cells, period: float
) -> Array:
    """The strain of a delay that is bridged where new reflections have misled the registration.

    `left` is what the delayed `base` leaves of the monitor.
    """
    radii = cells.radii(constants.START_WINDOW, period)
    _, new, old = cells.moments(left, base)
    ratio = quotient(
        gaussian_mean(new, cells.radii(GAIN_WINDOW, period)), gaussian_mean(old, radii)
    )
    variance = errors**2 + (constants.START_ERROR * period) ** 2
    weights = floats(1 / variance / (1 + np.minimum(ratio, 100)) ** 4)
    terms = np.array([weights * cells.means(delay), weights])
    bridged = np.divide(*gaussian_mean(terms, [0] * delay.ndim + radii[-1:]))
    return np.diff(cells.expand(bridged), prepend=np.float32(0))
