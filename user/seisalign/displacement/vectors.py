"""Displacement vectors: whitening, cyclic search, and a joint refinement of all components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, lcm

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_pair, as_spacing, positive
from seisalign.displacement.cycles import search_cycles
from seisalign.displacement.whitening import whiten
from seisalign.displacement.window import Window, as_lags, as_sigmas, window_steps
from seisalign.errors import require
from seisalign.kernels.arrays import Array, floats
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

USUAL_LAG = 4
NEGLIGIBLE = 0.002  # RMS shift in samples that ends the search
CLOSE_ENOUGH = 0.1  # the same, when the refinement follows
SEARCH_BYTES, FIT_BYTES, WINDOW_BYTES = 48, 64, 100


@dataclass(frozen=True)
class Displacement:
    """The result of `cyclic_search`. Components run from time outward, each in its axis's unit.

    Attributes
    ----------
    vectors : (component, ...), with base(x) = monitor(x + vectors(x))
    sigma : the radii of the window in samples, as given or as chosen
    correlation : of the base with the aligned monitor, in that window
    uncertainty : one standard error of each component; near `max_lag` if it is not resolved
    steps : (step, component, ...), the estimate after each one-dimensional search

    The last three are None unless they were asked for.
    """

    vectors: Array
    sigma: tuple[float, ...]
    correlation: Array | None = None
    uncertainty: Array | None = None
    steps: Array | None = None


def cyclic_search(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    spacing: float | Sequence[float] = 1.0,
    sigma: float | Sequence[float] | None = None,
    max_lag: int | Sequence[int] | None = None,
    cycles: int = 4,
    refine: bool = True,
    correlation: bool = False,
    uncertainty: bool = False,
    steps: bool = False,
) -> Displacement:
    """Estimate every component of the displacement between two images, at every sample.

    Parameters
    ----------
    monitor, base : lines or volumes, with time last
    spacing : the sample interval of time alone, or of each axis
    sigma : radius of the Gaussian window in samples, for all axes or each; None chooses it
    max_lag : the longest lag tried at first, in samples, for all axes or each
    cycles : the most cycles of searches
    refine : end with Gauss-Newton steps for all components together
        `refine=False, sigma=12, cycles=4` is the method of Hale (2007).
    correlation, uncertainty, steps : whether to fill these parts of the result
    """
    moving, fixed = as_pair(monitor, base, ("the monitor", "the base"))
    samples = sample_of(moving), sample_of(fixed)
    searcher = Searcher.of(*samples, fixed.shape, spacing, sigma, max_lag, cycles, refine)
    return searcher.search(moving, fixed, correlation, uncertainty, steps)


@dataclass(frozen=True)
class Searcher:
    """The choices for a survey, so that its tiles are all searched alike."""

    character: Character
    spacing: list[float]
    sigmas: list[float]
    lags: list[int]
    cycles: int
    refine: bool
    tuning: Tuning | None = None

    @staticmethod
    def of(
        monitor: Array,
        base: Array,
        size: tuple[int, ...],
        spacing: float | Sequence[float],
        sigma: float | Sequence[float] | None,
        max_lag: int | Sequence[int] | None,
        cycles: int,
        refine: bool,
    ) -> "Searcher":
        """From sampled traces of a survey of `size`, and the options of `cyclic_search`."""
        positive(cycles=cycles)
        require(size[-1] > 1, "traces need more than one sample")
        character = Character.of(monitor, base, size, None)
        if max_lag is None:
            max_lag = [USUAL_LAG] * (len(size) - 1) + [
                max(USUAL_LAG, round(character.period * 0.6))
            ]
        lags = as_lags(max_lag, size)
        require(any(lags), "the longest lag must be at least 1 along some axis")
        if sigma is None:
            sigma = _chosen_sigmas(monitor, base, character, size, lags[-1])
        steps, sigmas = as_spacing(spacing, len(size)), as_sigmas(sigma, len(size))
        return Searcher(character, steps, sigmas, lags, cycles, refine)

    @property
    def wishes(self) -> Wishes:
        return Wishes(2.0 * max(self.lags), None, [None] * len(self.lags))

    @property
    def ignorance(self) -> float:
        return float(max(self.lags))

    @property
    def strides(self) -> list[int]:
        both = zip(window_steps(self.sigmas), self.character.steps, strict=True)
        return [lcm(window, 2 * cell) for window, cell in both][:-1]

    @property
    def halos(self) -> list[int]:
        lateral = zip(self.sigmas, self.lags, self.character.halos, strict=False)
        return [lag + (fit if self.refine else ceil(3.5 * sigma)) for sigma, lag, fit in lateral]

    def sample_bytes(self, fitting: bool) -> float:
        """Peak memory for each sample. `fitting` is for the refinement or for an uncertainty."""
        searching = SEARCH_BYTES + WINDOW_BYTES / np.prod(window_steps(self.sigmas))
        on_cells = cell_bytes(len(self.lags)) / np.prod(self.character.steps)
        return float(max(searching, fitting * (FIT_BYTES + on_cells)))

    def study(self, monitor: Array, base: Array) -> Lesson:
        return self.fit(monitor, base)[0].lesson

    def taught(self, lessons: Sequence[Lesson]) -> "Searcher":
        return replace(self, tuning=pooled_tuning(lessons, self.wishes))

    def retuned(self, tuning: Tuning) -> "Searcher":
        return replace(self, tuning=tuning)

    def fit(self, monitor: Array, base: Array) -> tuple[Fit, None]:
        return self._fit(self.character.pair(monitor, base)), None

    def search(
        self,
        monitor: Array,
        base: Array,
        correlation: bool,
        uncertainty: bool,
        steps: bool,
        measured: Array | None = None,
    ) -> Displacement:
        """With the refinement, the fields of a fit may be given."""
        pair, window = self.character.pair(monitor, base), Window.over(base.shape, self.sigmas)
        estimates = self._estimates(pair, window) if steps or measured is None else []
        ignorance = self.ignorance
        if self.refine:
            if measured is None:
                measured = self._fit(pair, estimates).fields(uncertainty, ignorance)
            cells, coarse, errors = pair.cells, measured[: base.ndim], measured[base.ndim :]
        else:
            cells, coarse = window.cells, estimates[-1]
            if uncertainty:
                wishes = replace(self.wishes, bound=ignorance)
                errors, _ = window_errors(pair, _onto(pair, window, coarse), self.sigmas, wishes)

        units = floats(self.spacing[::-1]).reshape(-1, *[1] * base.ndim)
        vectors = cells.expand(coarse)
        found = Displacement(vectors, tuple(self.sigmas))
        if correlation:
            peak = window.correlation(pair.base, warp(pair.monitor, list(vectors)))
            found = replace(found, correlation=np.clip(window.cells.expand(peak), -1, 1))
        if uncertainty:
            images = np.array([pair.error_image(component, ignorance) for component in errors])
            found = replace(found, uncertainty=images * np.abs(units))
        if steps:
            estimates += estimates[-1:] * (self.cycles * base.ndim - len(estimates))
            found = replace(found, steps=window.cells.expand(np.array(estimates) * units))
        vectors *= units
        return found

    def _fit(self, pair: Pair, estimates: Sequence[Array] = ()) -> Fit:
        window = Window.over(pair.base.shape, self.sigmas)
        start = _onto(pair, window, (estimates or self._estimates(pair, window))[-1])
        return fit_shifts(pair, start, self.wishes, self.tuning)

    def _estimates(self, pair: Pair, window: Window) -> list[Array]:
        if np.array_equal(pair.monitor, pair.base):
            return [np.zeros((pair.base.ndim, *window.cells.shape), np.float32)]
        white = whiten(pair.monitor, window), whiten(pair.base, window)
        # Whitening removes the layers, which are what shows a vertical shift best at first.
        first = (pair.monitor, pair.base) if self.refine else white
        negligible = CLOSE_ENOUGH if self.refine else NEGLIGIBLE
        return list(
            search_cycles(white, first, window, self.lags, self.cycles, negligible, pair.period)
        )


def _onto(pair: Pair, window: Window, vectors: Array) -> Array:
    """From the cells of the window to those of the refinement."""
    centres = [pair.cells.centres(axis) for axis in range(pair.base.ndim)]
    return np.array([window.cells.at(component, centres) for component in vectors])


def _chosen_sigmas(
    monitor: Array, base: Array, character: Character, size: Sequence[int], lag: int
) -> list[float]:
    """A period and a half by a dozen traces, and more for images that match poorly."""
    lateral = len(character.steps) - 1
    count = min(len(monitor), len(base))
    one = monitor[:count] / np.float32(character.monitor_rms)
    other = base[:count] / np.float32(character.base_rms)
    window = Window.over(one.shape, [0.1, 4 * character.period])
    peaks = np.max([window.correlation(one, other, [0, k]) for k in range(-lag, lag + 1)], axis=0)
    match = float(np.median(peaks[peaks > 0])) if (peaks > 0).any() else 1.0
    widening = float(np.clip(0.75 / match, 1, 2)) ** (2 / (lateral + 1))
    usual = [12.0 if lateral == 1 else 8.0] * lateral + [max(8.0, 1.5 * character.period)]
    return [
        float(round(min(r, max(3, n / 8)) * widening)) for r, n in zip(usual, size, strict=True)
    ]
