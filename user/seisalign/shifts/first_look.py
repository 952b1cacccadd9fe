"""What single traces show before anything is aligned: the period, and how large the shifts are.

The traces depend on the survey alone, and not on its tiles.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from seisalign.dsp.filters import flattening_filter
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.spectra import balanced, dominant_period
from seisalign.dsp.windows import SILENCE
from seisalign.kernels.arrays import Array, mean_square
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples, without_mutes
from seisalign.matching.corrections import Matching
from seisalign.matching.phase import Segments, match_segments, rough_phase
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import sample_traces

USUAL_BOUND = 3.0  # periods that are searched unless the data ask for more
WIDEST_BOUND = 24.0  # periods; this keeps the time of a search linear in the length of a trace
BALANCE_PERIODS = 4.0  # the radius of the gain that lets no strong event lead
CLEAR_MATCH = 0.8  # a correlation that one segment seldom reaches by chance

WIDEST_CELL = 4  # traces
TRACES_A_STEP_IN_LINE, TRACES_A_STEP_IN_VOLUME = 120, 30  # so many more widen the cells by one
MOST_CELLS = 1024  # along an axis, because the prior is diagonalized there
REACH_CELLS_IN_LINE, REACH_CELLS_IN_VOLUME = 24, 6  # over which data still move a smooth shift
HALO_IN_VOLUME = 8  # traces; two radii of the widest window in which the images' noise is measured


@dataclass(frozen=True)
class FirstLook:
    """Facts of a pair of surveys that need no alignment. Lengths are in samples.

    Attributes
    ----------
    steps : the size of the cells on which the shifts are sought
    matching : the levels of the two surveys, and a rough phase
    flattening : the taps of the filter under which the search correlates
    brightening : at each time, the usual log ratio of the monitor's energy to the base's
    bound : the largest shift that is worth seeking
    reach : the shift that a tenth of the clearly matching segments exceed
    match : the median correlation of the segments at their best lags
    """

    period: float
    steps: tuple[int, ...]
    matching: Matching
    flattening: Array
    brightening: Array
    bound: float
    reach: float
    match: float

    @property
    def smooth_reach(self) -> list[int]:
        """How many traces away, along each axis, the data still move a smooth shift noticeably."""
        lateral = self.steps[:-1]
        cells = REACH_CELLS_IN_LINE if len(lateral) == 1 else REACH_CELLS_IN_VOLUME
        return [cells * step for step in lateral]

    @property
    def halos(self) -> list[int]:
        """How many traces of the images a tile needs about it. In a line they cost little."""
        reach = self.smooth_reach
        return reach if len(reach) == 1 else [min(traces, HALO_IN_VOLUME) for traces in reach]

    def grid(self, size: tuple[int, ...]) -> CoarseGrid:
        """Return the cells of an image of this size."""
        axes = zip(self.steps, size, strict=True)
        return CoarseGrid(size, tuple(max(step, ceil(count / MOST_CELLS)) for step, count in axes))


def first_look(surveys: Surveys, dt: float = 1.0, period: float | None = None) -> FirstLook:
    """Look at the first two surveys. A `period` may be given, in the unit of `dt`."""
    *lateral, length = size = surveys.shapes[0]
    monitor, base = sample_traces(surveys.traces, size)[:2]
    shared = live_samples(monitor) * live_samples(base)
    if shared.mean() > 0.1:  # what only one survey recorded would pass for another band
        monitor, base = shared * monitor, shared * base
    monitor_level = float(np.sqrt(mean_square(monitor))) or 1.0
    base_level = float(np.sqrt(mean_square(base))) or 1.0
    traces = np.concatenate([monitor / np.float32(monitor_level), base / np.float32(base_level)])

    period = (period or as_printed(dominant_period(traces) * dt)) / dt
    flattening = flattening_filter(traces, period)
    flat = without_mutes(Banded.correlation(flattening, length).along(-1, traces), traces)
    monitor_energy, base_energy = np.split(gaussian_mean(flat**2, [0, period]) + SILENCE, 2)
    brightening = np.median(np.log(monitor_energy / base_energy), axis=0)
    if len(base) <= 4:  # so few traces cannot tell what is usual from what has changed
        brightening[:] = 0

    widest = min(WIDEST_BOUND * period, length / 4)
    monitor, base = np.split(balanced(flat, BALANCE_PERIODS * period), 2)
    segments = match_segments(monitor, base, period, widest, short_lag=USUAL_BOUND * period)
    bound, reach = _bound_and_reach(segments, period)
    matches = np.abs(segments.peak)

    traces_a_step = TRACES_A_STEP_IN_LINE if len(lateral) == 1 else TRACES_A_STEP_IN_VOLUME
    lateral_steps = [min(WIDEST_CELL, 1 + count // traces_a_step) for count in lateral]
    return FirstLook(
        period=period,
        steps=(*lateral_steps, max(2, round(period / 2))),
        matching=Matching(monitor_level, base_level, phase=rough_phase(segments, length / period)),
        flattening=flattening,
        brightening=brightening,
        bound=as_printed(min(bound, widest) * dt) / dt,
        reach=reach,
        match=float(np.median(matches[matches > 0])) if matches.any() else 1.0,
    )


def _bound_and_reach(segments: Segments, period: float) -> tuple[float, float]:
    """Return the largest shift worth seeking, and the one that few clear matches exceed."""
    bound, lags, matches = USUAL_BOUND * period, np.abs(segments.lag), np.abs(segments.peak)
    # A lone event matches any other, so a long lag counts only if it is clearly the better one.
    is_better = 1 - matches < (1 - segments.near_peak) / 2
    clear_lags = np.where(is_better | (lags <= bound), lags, 0)[matches > CLEAR_MATCH]
    long_lags = clear_lags[clear_lags > bound]
    if long_lags.size > 0.01 * matches.size:
        bound = 1.3 * float(np.quantile(long_lags, 0.9)) + period
    return bound, float(np.quantile(clear_lags, 0.9)) if clear_lags.size >= 10 else 0.0


def as_printed(value: float) -> float:
    """Round to the digits that a program prints, so that giving them back repeats the run."""
    return float(f"{value:.3g}")
