"""The PS time of each PP time, roughly, by dynamic programming over interval Vp/Vs (eq. 23).

A path is straight between knots two PP periods apart. It gains the correlation of a few traces
along it, and pays for each change of slope. PP and PS times are each in their own samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from seisalign.dsp import spectra
from seisalign.dsp.phase import filtered
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.sinc import sinc_rows
from seisalign.shifts.constants import BALANCE_PERIODS

KNOT_PERIODS = 2.0  # shorter follows thinner layers, and more of what is chance
TRIALS_A_PERIOD = 10  # of the PS image
PHASES = np.arange(0, 360, 45)
BEND_PRICE = 1.4  # for a change of slope by a factor of e, against a perfect match over one knot


@dataclass(frozen=True)
class Band:
    """Of one image: its RMS, its period, its power spectrum, and the taps that flatten that."""

    level: np.float32
    period: float
    power: Array
    taps: Array

    @staticmethod
    def of(traces: Array) -> "Band":
        level = np.float32(np.sqrt(mean_square(traces)) or 1)
        traces = traces / level
        period = spectra.dominant_period(traces)
        power = spectra.power_spectrum(spectra.balanced(traces, 2 * period), ceil(4 * period))
        return Band(
            level, period, quotient(power, power.max()), spectra.search_filter(traces, period)
        )

    def flattened(self, frequency: Array) -> Array:
        """The power that `balanced` traces have."""
        response = np.abs(np.fft.rfft(self.taps, 2 * self.power.size - 2)) ** 2
        return np.interp(frequency, spectra.frequencies(self.power), self.power * response, right=0)

    def balanced(self, traces: Array) -> Array:
        white = Banded.correlation(self.taps, traces.shape[-1]).along(-1, traces / self.level)
        return spectra.balanced(without_mutes(white, traces), BALANCE_PERIODS * self.period)


@dataclass(frozen=True)
class Guide:
    """A PS `time` that a path should have at a PP time `at`, and by how much it may miss."""

    at: float
    time: float
    error: float


@dataclass(frozen=True)
class Search:
    """`slopes` bound those of a path, and `first` the PS time of the first PP sample."""

    ps: Band
    pp: Band
    lengths: tuple[int, int]
    slopes: tuple[float, float]
    first: tuple[float, float]

    @cached_property
    def knots(self) -> Array:
        step = max(4, round(KNOT_PERIODS * self.pp.period))
        return step * np.arange(ceil(self.lengths[1] / step) + 1)

    @cached_property
    def rises(self) -> Array:
        """The trials by which a path may rise from knot to knot."""
        low, high = np.multiply(self.slopes, self.knots[1] / self.spacing)
        return np.arange(max(1, floor(low)), ceil(high) + 1)

    @property
    def spacing(self) -> float:
        return self.ps.period / TRIALS_A_PERIOD

    @cached_property
    def trials(self) -> Array:
        """PS times. Those beyond the record are there for a path to end in."""
        last = max(self.lengths[0], self.first[1]) + self.spacing * self.rises[-1]
        return np.arange(self.first[0] - self.ps.period, last, self.spacing)

    def scores(self, ps: Array, pp: Array) -> Array:
        """The complex correlation along each piece of a path, as (knot, rise, trial)."""
        step, count = self.knots[1], self.trials.size
        inside = (self.trials >= 0) & (self.trials <= self.lengths[0] - 1)
        rows, white = sinc_rows(self.trials, self.lengths[0]), self.ps.balanced(ps)
        analytic = (rows.along(-1, white) - 1j * rows.along(-1, filtered(white, 90))) * inside
        products = np.zeros((self.knots[-1], count + self.rises[-1]), np.complex64)
        live = max(1, np.count_nonzero(ps.any(-1) & pp.any(-1)))
        products[: pp.shape[-1], :count] = (
            self.pp.balanced(pp).T @ analytic / np.float32(live * step)
        )
        pieces = products.reshape(-1, step, products.shape[-1])
        scores = np.zeros((len(pieces), self.rises.size, count), np.complex64)
        for k, rise in enumerate(self.rises):
            for sample, lag in enumerate(np.rint(rise * np.arange(step) / step).astype(int)):
                scores[:, k] += pieces[:, sample, lag : lag + count]
        return scores / self.chances[:, None]

    @cached_property
    def chances(self) -> Array:
        """For each rise, the size of a chance correlation, which grows as the bands meet."""
        frequency = np.linspace(0, 0.5, 257)
        early = self.pp.flattened(frequency)
        slopes = self.rises[:, None] * self.spacing / self.knots[1]
        late = self.ps.flattened(frequency / slopes) / slopes
        overlaps = late @ early + 1e-30
        return floats(np.sqrt(np.maximum(overlaps / overlaps.max(), 0.2)))

    def best(self, scores: Array, guides: Sequence[Guide]) -> tuple[Array, Array]:
        """For each of the `PHASES`: what the best path gains, and its PS times at the knots."""
        turns, count = np.exp(-1j * np.radians(PHASES)).astype(np.complex64), self.trials.size
        prices = floats(BEND_PRICE * np.log(self.rises))
        missed = np.maximum(self.first[0] - self.trials, self.trials - self.first[1]).clip(0)
        total = np.zeros((self.rises.size, PHASES.size, count), np.float32)
        total -= (2 * missed / self.ps.period) ** 2
        history = []
        for knot, score in enumerate(scores):
            gained = total + (score[:, None] * turns[:, None]).real - self._missed(knot, guides)
            history.append(gained)
            total = np.full_like(gained, -np.inf)
            for k, rise in enumerate(self.rises):  # the last trial stands for all later ones
                total[k, :, rise:] = gained[k, :, :-rise]
                total[k, :, -1] = gained[k, :, -rise - 1 :].max(-1)
            for k in range(1, self.rises.size):
                np.maximum(total[k], total[k - 1] - (prices[k] - prices[k - 1]), out=total[k])
            for k in range(self.rises.size - 2, -1, -1):
                np.maximum(total[k], total[k + 1] - (prices[k + 1] - prices[k]), out=total[k])
        paths = [
            self._traced([x[:, phase] for x in history], prices) for phase in range(PHASES.size)
        ]
        return history[-1].max((0, 2)), np.array(paths)

    def _missed(self, knot: int, guides: Sequence[Guide]) -> Array:
        """The price of the guides between a knot and the next, as (rise, 1, trial)."""
        price, step = np.zeros((), np.float32), self.knots[1]
        for guide in guides:
            if 0 <= (share := guide.at / step - knot) < 1 and guide.time < self.lengths[0]:
                times = self.trials + share * self.spacing * self.rises[:, None, None]
                price = price + floats(((times - guide.time) / guide.error) ** 2)
        return price

    def _traced(self, history: list[Array], prices: Array) -> Array:
        """From what paths have gained by each (rise, trial), back from the last knot."""
        rise, trial = np.unravel_index(np.argmax(history[-1]), history[-1].shape)
        rises, last, every = [rise], self.trials.size - 1, np.arange(self.rises.size)
        for gained in history[-2::-1]:
            before = trial - self.rises
            if trial == last:
                beyond = np.arange(last + 1) >= before[:, None]
                before = np.argmax(np.where(beyond, gained, -np.inf), axis=1)
            values = np.where(before >= 0, gained[every, before], -np.inf)
            rise = np.argmax(values - np.abs(prices - prices[rise]))
            trial = before[rise]
            rises.append(rise)
        return self.trials[trial] + self.spacing * np.cumsum([0, *self.rises[rises[::-1]]])
