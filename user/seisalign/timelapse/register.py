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
    Fit,
    Lesson,
    Tuning,
    Wishes,
    cell_bytes,
    fit_shifts,
    pooled_tuning,
    window_errors,
)
from seisalign.refinement.pair import Character, Pair
from seisalign.refinement.spectra import sample_of
from seisalign.timelapse.search import Pick, scan_bytes, scan_radii, search

SHORTEST_TRACE = 8
USUAL_PERIODS = 3.0  # the first search reaches this far
DOUBTFUL_SHARE = 0.03  # of an image with a poor match, from which a wider search is tried
FIT_BYTES, SEARCH_BYTES = 44, 24
NOTABLE_SHARE = 0.002  # of an image, with picks at or beyond a bound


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
    return plan.finish(moving, fixed, *plan.measure(moving, fixed, errors=True))


@dataclass(frozen=True)
class Choices:
    """What a measurement used and met. Lengths are in samples."""

    noise: float
    tuning: Tuning | None
    bound: float
    at_bound: float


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
    def ignorance(self) -> float:
        return min(self.wishes.bound, self.character.period)

    @property
    def halos(self) -> list[int]:
        if self.refine:
            return self.character.halos
        return [round(6 * radius) for radius in self.scan_radii[:-1]]

    def sample_bytes(self, length: int) -> float:
        """Peak memory for each sample of a tile whose traces have this length."""
        bound = length / 4 if self.may_widen else self.wishes.bound
        period, steps = self.character.period, self.character.steps
        fitting = FIT_BYTES + cell_bytes(1) / np.prod(steps)
        return float(max(fitting, SEARCH_BYTES + scan_bytes(period, steps, bound)))

    def study(self, monitor: Array, base: Array) -> tuple[float, Lesson | None]:
        """The bound and the tuning that one tile would choose."""
        if not self.refine:
            return self._pick(self.character.pair(monitor, base))[1].bound, None
        fit, choices = self.fit(monitor, base)
        return choices.bound, fit.lesson

    def taught(self, studies: Sequence[tuple[float, Lesson | None]]) -> "Registrar":
        wishes = replace(self.wishes, bound=max(bound for bound, _ in studies))
        lessons = [lesson for _, lesson in studies if lesson]
        tuning = pooled_tuning(lessons, wishes) if lessons else None
        return replace(self, wishes=wishes, may_widen=False, tuning=tuning)

    def retuned(self, tuning: Tuning) -> "Registrar":
        return replace(self, tuning=tuning)

    def measure(self, monitor: Array, base: Array, errors: bool) -> tuple[Array, Choices]:
        """On cells: the shifts, and with `errors` their standard errors after them."""
        if self.refine:
            fit, choices = self.fit(monitor, base)
            return fit.fields(errors, min(choices.bound, self.character.period)), choices
        pair = self.character.pair(monitor, base)
        pick, wishes = self._pick(pair)
        sigmas = [radius / 3**0.5 for radius in self.scan_radii]
        spread, noise = window_errors(pair, pick.shift[None], sigmas, wishes)
        fields = np.array([pick.shift, spread[0]][: 1 + errors])
        return fields, Choices(noise, None, wishes.bound, pick.at_bound)

    def fit(self, monitor: Array, base: Array) -> tuple[Fit, Choices]:
        pair = self.character.pair(monitor, base)
        pick, wishes = self._pick(pair)
        fit = fit_shifts(pair, pick.shift[None], wishes, self.tuning)
        tuning = fit.lesson.tuning
        return fit, Choices(tuning.noise, tuning, wishes.bound, pick.at_bound)

    def finish(self, monitor: Array, base: Array, fields: Array, choices: Choices) -> Registration:
        """From the cells to every sample. Without errors, the uncertainty is left empty."""
        period, bound = self.character.period, choices.bound
        uncertainty = np.zeros(0, np.float32)
        if len(fields) > 1:
            uncertainty = self.character.pair(monitor, base).error_image(
                fields[1], min(bound, period)
            )
        cells, radius = self.character.cells(base.shape), np.array(self.scan_radii)
        if tuning := self.tuning or choices.tuning:
            radius = np.multiply(tuning.priors[0].lengths, cells.steps)
        shift = cells.expand(fields[0])
        registered = warp(monitor, [np.clip(shift, -bound, bound, out=shift)])
        shift *= self.dt
        uncertainty *= self.dt
        return Registration(
            registered, shift, uncertainty, period * self.dt, choices.noise, tuple(radius.tolist()),
            bound * self.dt, choices.at_bound,
        )  # fmt: skip

    def _pick(self, pair: Pair) -> tuple[Pick, Wishes]:
        """Unless the user set the bound, widen it for as long as that finds good matches."""
        bound, widest = self.wishes.bound, pair.cells.size[-1] / 4
        if np.array_equal(pair.monitor, pair.base):
            return Pick.none(pair.cells, bound), self.wishes
        pick = search(pair, bound, self.scan_radii)
        while self.may_widen and pick.bound < widest:
            if pick.at_bound < NOTABLE_SHARE and pick.doubtful < DOUBTFUL_SHARE:
                break
            wider = search(pair, min(3 * pick.bound, widest), self.scan_radii)
            if (
                wider.beyond(pick.bound) < NOTABLE_SHARE
                or wider.doubtful > pick.doubtful + NOTABLE_SHARE
            ):
                break
            pick = wider
        return pick, replace(self.wishes, bound=pick.bound)
