"""The correlation of a pair for every trial time shift, and how sure a path through it is."""

from dataclasses import dataclass
from math import ceil, floor, prod
from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import SILENCE, Radius
from seisalign.kernels.arrays import Array, quotient, ramp
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.scans import shift_scan
from seisalign.shifts.first_look import BALANCE_PERIODS
from seisalign.shifts.pair import Pair

TRIALS_A_PERIOD = 7  # fewer would miss the peak of the correlation
SCAN_CELL_TRACES = 2  # a flank can be no sharper than this
SCAN_COPIES = 7  # that a search holds at once

CYCLE_WINDOW = Radius(5.0, 4.0)  # over which cycles are compared; wider is surer, but less local
MATCH_WINDOW = Radius(14.0, 16.0)  # over which a pick must beat chance, since a shift persists
OTHER_CYCLES = 0.6, 1.6  # periods from a pick, between which the next cycle has its peak
CLEAR_LEAD = 0.115  # of a perfect match, by which a pick must beat chance and the other cycles
SILENT_VOTE = 0.02  # silence says next to nothing against a pick


class Trials(NamedTuple):
    """There are `reach` trials to each side of zero, `stride` / `fractions` samples apart."""

    reach: int
    stride: int
    fractions: int


@dataclass(frozen=True)
class CorrelationScan:
    """The mean product of two balanced images in each cell of a `grid`, for each trial (eq. 12).

    Attributes
    ----------
    trials : the shifts that were tried, in samples
    correlations : as (cells..., trial)
    monitor, base : the balanced images, which may be only some of the traces under the grid
    monitor_energy, base_energy : on the cells, what they had before they were balanced
    """

    grid: CoarseGrid
    period: float
    trials: Array
    correlations: Array
    monitor: Array
    base: Array
    monitor_energy: Array
    base_energy: Array

    @property
    def spacing(self) -> float:
        """The interval between trials, in periods."""
        return float((self.trials[1] - self.trials[0]) / self.period)

    @property
    def base_power(self) -> Array:
        return self.base_energy / _scan_grid(self.base.shape, self.period).counts

    def mean(self, fields: Array, window: Radius) -> Array:
        """Average over a window about each cell. The fields may have further axes in front."""
        leading = [0] * (fields.ndim - self.base.ndim)
        return gaussian_mean(fields, leading + self.grid.radii(window, self.period))

    def beside(self, path: Array, reach: int) -> Array:
        """Return the correlations within `reach` trials of a path, as (trial, cells...)."""
        trials = np.clip(path[..., None] + np.arange(-reach, reach + 1), 0, self.trials.size - 1)
        return np.moveaxis(np.take_along_axis(self.correlations, trials, -1), -1, 0)


def correlation_scan(pair: Pair, flattening: Array, bound: float, skip: int) -> CorrelationScan:
    """Correlate every `skip`-th trace along each axis, for shifts of up to `bound` samples."""
    period = pair.period
    traces = (slice(skip // 2, None, skip),) * (pair.base.ndim - 1)
    sampled = _scan_grid(pair.base[traces].shape, period)
    monitor, monitor_energy = _balanced(pair.monitor[traces], flattening, sampled, period)
    base, base_energy = _balanced(pair.base[traces], flattening, sampled, period)

    reach, stride, fractions = _trials(period, bound)
    grid = CoarseGrid(
        size=(*(skip * count for count in base.shape[:-1]), base.shape[-1]),
        steps=(*(skip * step for step in sampled.steps[:-1]), sampled.steps[-1]),
    )
    return CorrelationScan(
        grid=grid,
        period=period,
        trials=np.arange(-reach, reach + 1) * stride / fractions,
        correlations=shift_scan(monitor, base, sampled.steps, reach, stride, fractions),
        monitor=monitor,
        base=base,
        monitor_energy=monitor_energy,
        base_energy=base_energy,
    )


def scan_bytes(period: float, ndim: int, bound: float) -> float:
    """Return the peak memory of a search, for each sample."""
    trials = 2 * _trials(period, bound).reach + 1
    return float(4 * SCAN_COPIES * trials / prod(_scan_grid((1,) * ndim, period).steps))


def _trials(period: float, bound: float) -> Trials:
    """Trials lie a whole number of samples apart, or a whole number of them fit into a sample."""
    fractions = max(1, ceil(TRIALS_A_PERIOD / period - 0.2))
    stride = max(1, floor(period / TRIALS_A_PERIOD))
    reach = floor(bound * fractions / stride) + 1  # a trial beyond it shows a pick that wants more
    return Trials(reach, stride, fractions)


def _scan_grid(size: tuple[int, ...], period: float) -> CoarseGrid:
    return CoarseGrid(size, (*[SCAN_CELL_TRACES] * (len(size) - 1), max(2, round(period))))


def _balanced(image: Array, taps: Array, grid: CoarseGrid, period: float) -> tuple[Array, Array]:
    """Return the filtered image at unit RMS, and the energy that it had in each cell."""
    silence = np.float32(100 * SILENCE)
    flat = without_mutes(Banded.correlation(taps, image.shape[-1]).along(-1, image), image)
    traces = grid.by_trace
    power = traces.moments(flat, flat)[0] / traces.counts
    level = gaussian_mean(power, traces.radii(Radius(0, BALANCE_PERIODS), period)) + silence
    gain = traces.expand(np.log(level) / -2)
    flat *= np.exp(gain, out=gain)
    return flat, grid.summed(power) + silence


def cycle_skip_risk(
    pair: Pair, scan: CorrelationScan, path: Array, live: Array
) -> tuple[Array, Array]:
    """Return the probability that a path is on a wrong cycle, and its share of a perfect match.

    A match counts as a share of what is attainable, so that a few events which match well are as
    convincing as many.
    """
    reflecting = pair.grid.onto(pair.reflecting, scan.grid).clip(0)
    votes = live * (reflecting + np.float32(SILENT_VOTE))
    evidence = _attainable_match(scan, path) * votes

    nearest, farthest = OTHER_CYCLES
    reach = ceil(farthest / scan.spacing)
    correlations = scan.mean(scan.beside(path, reach) * votes, CYCLE_WINDOW)
    matches = quotient(correlations, scan.mean(evidence, CYCLE_WINDOW))
    match = matches[reach]
    rival = matches[np.abs(np.arange(-reach, reach + 1) * scan.spacing) > nearest].max(0)
    wide_match = quotient(
        scan.mean(match * evidence, MATCH_WINDOW), scan.mean(evidence, MATCH_WINDOW)
    )

    chance = pair.noise.null_correlation
    is_contested = ramp(1 - (match - rival) / CLEAR_LEAD) * ramp((rival - chance) / CLEAR_LEAD)
    may_be_chance = ramp(1 - (wide_match - chance) / CLEAR_LEAD)
    return np.maximum(is_contested, may_be_chance) / 2, match


def _attainable_match(scan: CorrelationScan, path: Array) -> Array:
    """Return what the scan would reach along a path if the images had the same waveform there.

    It is less than one in the silence between events, and where their amplitudes differ.
    """
    *lateral_steps, step = steps = _scan_grid(scan.base.shape, scan.period).steps
    columns = CoarseGrid(scan.base.shape, (*lateral_steps, 1))
    _, monitor_power, base_power = columns.moments(scan.monitor, scan.base)
    length = scan.base.shape[-1]
    tops = np.arange(0, length, step)
    bottoms = np.minimum(tops + step, length)
    base_energy = np.add.reduceat(base_power, tops, axis=-1)

    running = np.cumsum(np.insert(monitor_power, 0, 0, axis=-1), axis=-1)
    lags = np.rint(scan.trials[path]).astype(np.intp)
    above = np.take_along_axis(running, np.clip(tops + lags, 0, length), -1)
    below = np.take_along_axis(running, np.clip(bottoms + lags, 0, length), -1)
    monitor_energy = below - above

    divisor = np.maximum((monitor_energy + base_energy) / 2, np.float32(prod(steps)))
    return np.sqrt(monitor_energy * base_energy) / divisor
