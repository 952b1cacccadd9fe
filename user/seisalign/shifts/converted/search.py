"""The PS time of each PP time, roughly, by dynamic programming over interval Vp/Vs (eq. 24).

A path is straight between knots two PP periods apart. It gains the correlation of a few traces
along it, and pays for each change of slope. PP and PS times are each in their own samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from seisalign.dsp.filters import flattening_filter
from seisalign.dsp.phase import rotate_phase
from seisalign.dsp.spectra import balanced, dominant_period, frequencies, power_spectrum
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.sinc import sinc_rows
from seisalign.shifts.first_look import BALANCE_PERIODS

KNOT_PERIODS = 2.0  # shorter follows thinner layers, and more of what is chance
TRIALS_A_PS_PERIOD = 10  # of the PS image
SEARCH_PHASES = np.arange(0, 360, 45)
BEND_PENALTY = 1.4  # for a change of slope by a factor of e, against a perfect match over one knot


@dataclass(frozen=True)
class Band:
    """The RMS of one image, its period, its power spectrum, and the taps that flatten that."""

    level: np.float32
    period: float
    power: Array
    taps: Array

    @staticmethod
    def of(traces: Array) -> "Band":
        level = np.float32(np.sqrt(mean_square(traces)) or 1)
        traces = traces / level
        period = dominant_period(traces)
        power = power_spectrum(balanced(traces, 2 * period), ceil(4 * period))
        return Band(level, period, quotient(power, power.max()), flattening_filter(traces, period))

    def flattened(self, frequency: Array) -> Array:
        """Return the power that `balanced` traces have at these frequencies."""
        response = np.abs(np.fft.rfft(self.taps, 2 * self.power.size - 2)) ** 2
        return np.interp(frequency, frequencies(self.power), self.power * response, right=0)

    def balanced(self, traces: Array) -> Array:
        white = Banded.correlation(self.taps, traces.shape[-1]).along(-1, traces / self.level)
        return balanced(without_mutes(white, traces), BALANCE_PERIODS * self.period)


@dataclass(frozen=True)
class Guide:
    """A PS `time` that a path should have at a PP time `at`, and by how much it may miss."""

    at: float
    time: float
    error: float


@dataclass(frozen=True)
class Search:
    """The search for a path. `slopes` bound its slope, and `first` its PS time at the top."""

    ps: Band
    pp: Band
    ps_length: int
    pp_length: int
    slopes: tuple[float, float]
    first: tuple[float, float]

    @property
    def knot_step(self) -> int:
        """The PP samples from one knot to the next."""
        return max(4, round(KNOT_PERIODS * self.pp.period))

    @cached_property
    def rises(self) -> Array:
        """The trials by which a path may rise from knot to knot."""
        low, high = np.multiply(self.slopes, self.knot_step / self.spacing)
        return np.arange(max(1, floor(low)), ceil(high) + 1)

    @property
    def spacing(self) -> float:
        return self.ps.period / TRIALS_A_PS_PERIOD

    @cached_property
    def trials(self) -> Array:
        """The PS times that are tried. Those beyond the record are there for a path to end in."""
        last = max(self.ps_length, self.first[1]) + self.spacing * self.rises[-1]
        return np.arange(self.first[0] - self.ps.period, last, self.spacing)

    def scores(self, ps: Array, pp: Array) -> Array:
        """Return the complex correlation along each piece of a path, as (knot, rise, trial)."""
        step, count = self.knot_step, self.trials.size
        to_trials, balanced_ps = sinc_rows(self.trials, self.ps_length), self.ps.balanced(ps)
        in_quadrature = rotate_phase(balanced_ps, 90)
        analytic = to_trials.along(-1, balanced_ps) - 1j * to_trials.along(-1, in_quadrature)
        analytic *= (self.trials >= 0) & (self.trials <= self.ps_length - 1)

        # The product of every PP sample with every trial is averaged over the live traces.
        live_count = max(1, int(np.count_nonzero(ps.any(-1) & pp.any(-1))))
        averaged = self.pp.balanced(pp).T @ analytic / np.float32(live_count * step)
        padding = (0, -self.pp_length % step), (0, self.rises[-1])
        products = np.pad(averaged.astype(np.complex64), padding)
        pieces = products.reshape(-1, step, products.shape[-1])
        scores = np.zeros((len(pieces), self.rises.size, count), np.complex64)
        for k, rise in enumerate(self.rises):
            for sample, lag in enumerate(np.rint(rise * np.arange(step) / step).astype(int)):
                scores[:, k] += pieces[:, sample, lag : lag + count]
        return scores / self.null_correlations[:, None]

    @cached_property
    def null_correlations(self) -> Array:
        """For each rise, the size of a chance correlation, which grows as the bands meet."""
        frequency = np.linspace(0, 0.5, 257)
        pp_power = self.pp.flattened(frequency)
        slopes = self.rises[:, None] * self.spacing / self.knot_step
        ps_power = self.ps.flattened(frequency / slopes) / slopes
        overlaps = ps_power @ pp_power + 1e-30
        return floats(np.sqrt(np.maximum(overlaps / overlaps.max(), 0.2)))

    def best(self, scores: Array, guides: Sequence[Guide]) -> tuple[Array, Array]:
        """Return for each phase what the best path gains, and its PS times at the knots."""
        rotations = np.exp(-1j * np.radians(SEARCH_PHASES)).astype(np.complex64)
        # A bend costs the difference between the levels of the rises before and after it.
        levels = floats(BEND_PENALTY * np.log(self.rises))
        off_top = np.maximum(self.first[0] - self.trials, self.trials - self.first[1]).clip(0)

        # What the best path has gained on its way to a knot is kept as (rise, phase, trial).
        gained = np.zeros((self.rises.size, SEARCH_PHASES.size, self.trials.size), np.float32)
        gained -= (2 * off_top / self.ps.period) ** 2
        history = []
        for knot, score in enumerate(scores):
            of_piece = (score[:, None] * rotations[:, None]).real
            history.append(gained + of_piece - self._guide_penalty(knot, guides))
            gained = self._at_next_knot(history[-1], levels)

        phases = range(SEARCH_PHASES.size)
        paths = [self._traced([gains[:, phase] for gains in history], levels) for phase in phases]
        return history[-1].max((0, 2)), np.array(paths)

    def _at_next_knot(self, gained: Array, levels: Array) -> Array:
        """Move each path on by its rise, and then let it bend to any other rise."""
        moved = np.full_like(gained, -np.inf)
        for k, rise in enumerate(self.rises):  # the last trial stands for all later ones
            moved[k, :, rise:] = gained[k, :, :-rise]
            moved[k, :, -1] = gained[k, :, -rise - 1 :].max(-1)
        bends = np.diff(levels)
        for k in range(bends.size):
            np.maximum(moved[k + 1], moved[k] - bends[k], out=moved[k + 1])
        for k in reversed(range(bends.size)):
            np.maximum(moved[k], moved[k + 1] - bends[k], out=moved[k])
        return moved

    def _guide_penalty(self, knot: int, guides: Sequence[Guide]) -> Array:
        """Return the penalty for missing the guides after a knot, as (rise, 1, trial)."""
        penalty, step = np.zeros((), np.float32), self.knot_step
        for guide in guides:
            if 0 <= (share := guide.at / step - knot) < 1 and guide.time < self.ps_length:
                times = self.trials + share * self.spacing * self.rises[:, None, None]
                penalty = penalty + floats(((times - guide.time) / guide.error) ** 2)
        return penalty

    def _traced(self, history: list[Array], levels: Array) -> Array:
        """Trace the best path back from the last knot, by what each (rise, trial) had gained."""
        rise, trial = np.unravel_index(np.argmax(history[-1]), history[-1].shape)
        rises = [rise]
        last, every_rise = self.trials.size - 1, np.arange(self.rises.size)
        for gained in history[-2::-1]:
            before = trial - self.rises
            if trial == last:
                beyond = np.arange(last + 1) >= before[:, None]
                before = np.argmax(np.where(beyond, gained, -np.inf), axis=1)
            values = np.where(before >= 0, gained[every_rise, before], -np.inf)
            rise = np.argmax(values - np.abs(levels - levels[rise]))
            trial = before[rise]
            rises.append(rise)
        return self.trials[trial] + self.spacing * np.cumsum([0, *self.rises[rises[::-1]]])
