"""What differs between two surveys and is not the earth: wavelet, gain, position and noise.

It is measured once, on traces that depend on the survey alone and not on its tiles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.dsp import phase as wavelet
from seisalign.dsp import spectra
from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, floats, mean_square
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.kriging import bridged
from seisalign.kernels.mutes import live_samples, without_mutes
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.sinc import sinc_rows
from seisalign.shifts import constants
from seisalign.shifts.pair import Pair
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import sample_traces

MOST_CELLS = 1024  # along an axis, because the prior is diagonalized there
WIDEST_BOUND = 24.0  # periods; keeps the time linear in the length of a trace
CLEAR_MATCH = 0.8  # a correlation that one window seldom reaches by chance


@dataclass(frozen=True)
class Acquisition:
    """Lengths are in samples. Pairs of values are for the monitor, then the base.

    `of` reads single traces. What needs aligned images has a default until `calibrated` sets it.
    """

    period: float
    steps: tuple[int, ...]  # of the cells
    levels: tuple[float, float]  # RMS amplitudes
    search_taps: Array
    brightening: Array  # at each time, the usual log ratio of their energies in the search's band
    phase: float  # in degrees
    bound: float  # the largest shift worth seeking
    reach: float  # the shift that a tenth of the clearly matching windows exceed
    match: float  # the median correlation of windows at their best lag
    bands: wavelet.Bands | None = None  # responses that leave the band that both have
    offset: tuple[float, ...] = ()  # of the monitor, in traces along each lateral axis
    phase_error: float = 0.0
    drifting: bool = False  # whether the phase varies along the survey
    offset_drifts: bool = False
    taps: Sequence[Array] = ()  # of the whitening filter, along the last axes
    noise: float = 0.0  # RMS, over that of the signal
    floor: float = 0.0  # the power of the noise where the surveys match, over that of the survey
    incoherent: float = 0.0  # this and the next two are as in `Pair`
    chance: float = 0.0
    redundancy: float = 1.0

    @staticmethod
    def of(surveys: Surveys, dt: float = 1.0, period: float | None = None) -> "Acquisition":
        """Of the first two surveys. The `period`, in the unit of `dt`, is measured unless given."""
        size = surveys.shapes[0]
        monitor, base = sample_traces(surveys.traces, size)[:2]
        shared = live_samples(monitor) * live_samples(base)
        if shared.mean() > 0.1:  # what only one survey recorded would pass for another band
            monitor, base = shared * monitor, shared * base
        lateral_steps = [min(4, 1 + n // (120 if len(size) == 2 else 30)) for n in size[:-1]]
        length = size[-1]
        one, other = (float(np.sqrt(mean_square(x))) or 1.0 for x in (monitor, base))
        monitor, base = monitor / np.float32(one), base / np.float32(other)
        both = np.concatenate([monitor, base])
        period = (period or as_printed(spectra.dominant_period(both) * dt)) / dt
        taps = spectra.search_filter(both, period)
        white = without_mutes(Banded.correlation(taps, length).along(-1, both), both)
        energies = (
            gaussian_mean(np.array(np.split(white**2, 2)), [0, 0, period]) + constants.SILENCE
        )
        white = spectra.balanced(white, constants.BALANCE_PERIODS * period)
        widest = min(WIDEST_BOUND * period, length / 4)
        segments = wavelet.match_segments(white[: len(base)], white[len(base) :], period, widest)
        strength = np.abs(segments.peak)
        usual, lags = constants.USUAL_BOUND * period, np.abs(segments.lag)
        # A lone event matches any other, so a long lag counts only if it is clearly the better one.
        better = 1 - strength < (1 - segments.nearby) / 2
        clear = np.where(better | (lags <= usual), lags, 0)[strength > CLEAR_MATCH]
        if np.count_nonzero(clear > usual) > 0.01 * strength.size:
            usual = 1.3 * float(np.quantile(clear[clear > usual], 0.9)) + period
        return Acquisition(
            period,
            (*lateral_steps, max(2, round(period / 2))),
            (one, other),
            taps,
            np.median(np.log(energies[0] / energies[1]), axis=0) * (len(base) > 4),
            wavelet.rough_phase(segments, length / period),
            as_printed(min(usual, widest) * dt) / dt,
            float(np.quantile(clear, 0.9)) if clear.size >= 10 else 0.0,
            float(np.median(strength[strength > 0])) if strength.any() else 1.0,
        )

    @property
    def halos(self) -> list[int]:
        """How many traces away the data still move a fitted shift noticeably."""
        lateral = self.steps[:-1]
        return [(24 if len(lateral) == 1 else 6) * step for step in lateral]

    def cells(self, size: tuple[int, ...]) -> Cells:
        steps = (max(step, -(-n // MOST_CELLS)) for step, n in zip(self.steps, size, strict=True))
        return Cells(size, tuple(steps))

    def matched(self, monitor: Array, base: Array) -> Pair:
        """At unit RMS, with lone dead traces filled, and with one wavelet and one position."""
        monitor, base = each(
            lambda x: bridged(x[0] / np.float32(x[1])),
            [*zip((monitor, base), self.levels, strict=True)],
        )
        one, other = self.bands or (None, None)
        monitor, base = wavelet.filtered(monitor, 0, one), wavelet.filtered(base, self.phase, other)
        pair = Pair.of(monitor, base, self.cells(base.shape), self.period)
        return replace(
            pair, monitor=moved_across(monitor, self.offset), drifting=self.drifting,
            incoherent=self.incoherent, chance=self.chance, redundancy=self.redundancy,
        )  # fmt: skip

    def in_phase_of_base(self, monitor: Array, base: Array, drift: Array) -> tuple[Array, Array]:
        """Matched too, but so that a wavelet of the base still holds. `drift` is in radians."""
        (one, other), levels = self.bands or (None, None), floats(self.levels)
        monitor = wavelet.turned(wavelet.filtered(monitor / levels[0], -self.phase, one), -drift)
        return moved_across(monitor, self.offset), wavelet.filtered(base / levels[1], 0, other)

    def like_monitor(self, image: Array, drift: Array) -> Array:
        """Undoes that, as far as the band of the monitor was kept."""
        image = wavelet.turned(moved_across(image, [-x for x in self.offset]), drift)
        restored = self.bands and self.bands[0] / (self.bands[0] ** 2 + 1e-3)
        return wavelet.filtered(image, self.phase, restored) * np.float32(self.levels[0])

    def like_base(self, monitor: Array) -> Array:
        """With the phase and the level of the base."""
        return wavelet.filtered(monitor, -self.phase) * np.float32(self.levels[1] / self.levels[0])

    def band(self, count: int) -> Array:
        """The response, on `count` frequencies, that cuts the base to the band that both have."""
        response = (self.bands or np.ones((2, 2)))[1]
        return np.interp(np.linspace(0, 0.5, count), spectra.frequencies(response), response)


def moved_across(image: Array, offset: Sequence[float]) -> Array:
    """The image at `offset` traces farther along each lateral axis. Mutes stay."""
    if not any(offset):
        return image
    places = zip(offset, image.shape, strict=False)
    moves = [sinc_rows(np.clip(np.arange(n) + x, 0, n - 1), n) for x, n in places]
    return without_mutes(separable(image, [*moves, None]), image)


def as_printed(value: float) -> float:
    """To the digits that a program prints, so that giving them back repeats the run."""
    return float(f"{value:.3g}")
