"""Time-lapse registration: find u with base(t) = gain(t) monitor(t + u(t)), and remove it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_pair, per_axis, positive
from seisalign.errors import require
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import warp
from seisalign.refinement.fit import (
    Lesson,
    Tuning,
    Wishes,
    fit_shifts,
    fitted_errors,
    pooled_tuning,
    window_errors,
)
from seisalign.refinement.pair import Character, Pair
from seisalign.refinement.spectra import sample_of
from seisalign.timelapse.search import Pick, scan_bytes, scan_radii, search

SHORTEST_TRACE = 8
USUAL_PERIODS = 3.0  # the first search reaches this far
DOUBTFUL_SIMILARITY = 0.7  # a wider search is tried if the pick has less
FIT_BYTES, SEARCH_BYTES, CELL_BYTES = 44, 24, 250
NOTABLE_SHARE = 0.002  # of picks at the bound


@dataclass(frozen=True)
class Registration:
    """The result of `register`. Times are in the unit of its `dt`.

    Attributes
    ----------
    registered : the monitor on the times of the base, with its own amplitudes
    shift : u, positive where the monitor is later
    uncertainty : one standard error of the shift
    period, noise, radius, max_shift : as given, or as chosen from the data
    at_bound : the share of the image whose pick ran along `max_shift`
    """

    registered: Array
    shift: Array
    uncertainty: Array
    period: float
    noise: float
    radius: tuple[float, ...]
    max_shift: float
    at_bound: float


def register(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    dt: float = 1.0,
    max_shift: float | None = None,
    period: float | None = None,
    noise: float | None = None,
    radius: float | Sequence[float | None] | None = None,
    refine: bool = True,
) -> Registration:
    """Measure the time shifts between two surveys, and remove them from the monitor.

    Scans local similarity, picks with lateral continuity (Fomel and Jin, 2009), then refines the
    pick below the sample. Every option that is None is taken from the data.

    Parameters
    ----------
    monitor, base : a trace, a line or a volume each, with time last
    dt : the sample interval
    max_shift : the largest shift sought, in the unit of `dt`
    period : the dominant period, in the unit of `dt`
    noise : RMS of the noise in each image over that of the signal
    radius : in samples, for time alone or for each axis
        The correlation length of the shifts; without `refine`, the radius of the scan.
    refine : False stops after the pick, which is the method of the paper
    """
    moving, fixed = as_pair(monitor, base, ("the monitor", "the base"))
    samples = sample_of(moving), sample_of(fixed)
    plan = Registrar.of(*samples, fixed.shape, dt, max_shift, period, noise, radius, refine)
    return plan.register(moving, fixed)


@dataclass(frozen=True)
class Registrar:
    """The choices for a survey, so that its tiles are all registered alike. Times in samples."""

    character: Character
    wishes: Wishes
    dt: float
    scan_radii: list[float]
    refine: bool
    may_widen: bool
    tuning: Tuning | None = None

    @staticmethod
    def of(
        monitor: Array,
        base: Array,
        size: tuple[int, ...],
        dt: float,
        max_shift: float | None,
        period: float | None,
        noise: float | None,
        radius: float | Sequence[float | None] | None,
        refine: bool,
    ) -> "Registrar":
        """From sampled traces of a survey of `size`, and the options of `register`."""
        length = size[-1]
        require(len(size) <= 3, f"registration takes up to 3 axes, not {len(size)}")
        require(length >= SHORTEST_TRACE, f"traces need {SHORTEST_TRACE} samples, not {length}")
        positive(dt=dt, max_shift=max_shift, period=period, noise=noise)
        require(
            period is None or 2 * dt <= period <= length * dt,
            f"period must lie between two samples and the trace, {2 * dt:g} to {length * dt:g}",
        )
        require(
            max_shift is None or max_shift < length * dt,
            f"the largest shift must be under the length of the trace, {length * dt:g}",
        )
        lengths = per_axis(radius, len(size), "radius", None)
        for value in lengths:
            positive(radius=value)
        character = Character.of(monitor, base, size, period and period / dt)
        bound = max_shift / dt if max_shift else min(USUAL_PERIODS * character.period, length / 4)
        radii = scan_radii(character.period, size)
        if not refine:
            radii = [asked or usual for asked, usual in zip(lengths, radii, strict=True)]
        wishes = Wishes(bound, noise, lengths)
        return Registrar(character, wishes, dt, radii, refine, may_widen=max_shift is None)

    @property
    def halos(self) -> list[int]:
        if self.refine:
            return self.character.halos
        return [round(6 * radius) for radius in self.scan_radii[:-1]]

    def sample_bytes(self, length: int) -> float:
        """Peak memory for each sample of a tile whose traces have this length."""
        bound = length / 4 if self.may_widen else self.wishes.bound
        period, steps = self.character.period, self.character.steps
        fitting = FIT_BYTES + CELL_BYTES / np.prod(steps)
        return float(max(fitting, SEARCH_BYTES + scan_bytes(period, steps, bound)))

    def study(self, monitor: Array, base: Array) -> tuple[float, Lesson | None]:
        """The bound and the tuning that one tile would choose."""
        pair = self.character.pair(monitor, base)
        pick, wishes = self._pick(pair)
        lesson = fit_shifts(pair, pick.shift[None], wishes).lesson if self.refine else None
        return wishes.bound, lesson

    def taught(self, studies: Sequence[tuple[float, Lesson | None]]) -> "Registrar":
        wishes = replace(self.wishes, bound=max(bound for bound, _ in studies))
        lessons = [lesson for _, lesson in studies if lesson]
        tuning = pooled_tuning(lessons, wishes) if lessons else None
        return replace(self, wishes=wishes, may_widen=False, tuning=tuning)

    def register(self, monitor: Array, base: Array, errors: bool = True) -> Registration:
        """Without `errors`, the uncertainty is left empty."""
        pair = self.character.pair(monitor, base)
        pick, wishes = self._pick(pair)
        ignorance = min(wishes.bound, pair.period)
        if self.refine:
            fit = fit_shifts(pair, pick.shift[None], wishes, self.tuning)
            tuning = fit.lesson.tuning
            coarse, noise = fit.shifts[0], tuning.noise
            radius = np.multiply(tuning.priors[0].lengths, pair.cells.steps)
            spread = fitted_errors(fit, ignorance) if errors else None
        else:
            coarse, radius = pick.shift, np.array(self.scan_radii)
            spread, noise = window_errors(pair, coarse[None], list(radius / 3**0.5), wishes)
        uncertainty = np.zeros(0, np.float32)
        if errors and spread is not None:
            uncertainty = pair.error_image(spread[0], ignorance)
        shift = pair.cells.expand(coarse)
        registered = warp(monitor, [np.clip(shift, -wishes.bound, wishes.bound, out=shift)])
        shift *= self.dt
        uncertainty *= self.dt
        return Registration(
            registered, shift, uncertainty, pair.period * self.dt, noise,
            tuple(map(float, radius)), wishes.bound * self.dt, pick.at_bound,
        )  # fmt: skip

    def _pick(self, pair: Pair) -> tuple[Pick, Wishes]:
        """Unless the user set the bound, widen it for as long as that improves the match."""
        bound, widest = self.wishes.bound, pair.cells.size[-1] / 4
        if np.array_equal(pair.monitor, pair.base):
            return Pick(np.zeros(pair.cells.shape, np.float32), 1.0, 0.0), self.wishes
        pick = search(pair, bound, self.scan_radii)
        while self.may_widen and bound < widest:
            pinned = pick.at_bound > NOTABLE_SHARE
            if not pinned and pick.similarity > DOUBTFUL_SIMILARITY:
                break
            wider = min(3 * bound, widest)
            other = search(pair, wider, self.scan_radii)
            if other.similarity < pick.similarity + (0 if pinned else 0.05):
                break
            pick, bound = other, wider
        return pick, replace(self.wishes, bound=bound)
