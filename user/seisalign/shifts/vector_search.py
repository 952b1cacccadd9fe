"""Hale's cyclic search as the tiles of a survey run it, and as the start of our own fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, lcm, prod

import numpy as np

from seisalign.displacement.cycles import search_cycles
from seisalign.displacement.hale import hale_search
from seisalign.displacement.whitening import whiten
from seisalign.displacement.window import GaussianWindow
from seisalign.kernels.arrays import Array
from seisalign.shifts.estimator import fit_bytes
from seisalign.shifts.first_look import FirstLook
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.register import LEAST_BOUND
from seisalign.shifts.scan import scan_bytes
from seisalign.shifts.search import Pick, search
from seisalign.surveys.tiles import Demand

USUAL_LAG = 4  # samples
NEAREST_PEAK = 0.6  # periods; at longer lags the peak of a local correlation may be another cycle
NEGLIGIBLE_SHIFT = 0.002  # RMS in samples, at which the cycles end
NEGLIGIBLE_BEFORE_FIT = 0.1  # the same, if the fit follows
CLEARLY_BETTER = 0.1  # in correlation, for Hale's peak to overrule the search over all cells
VECTOR_SEARCH_BYTES, WINDOW_BYTES = 48, 100  # for each sample, and for each cell of the window


@dataclass(frozen=True)
class VectorSearch:
    """The cycles of one-dimensional searches. Lengths are in samples, for each axis.

    Attributes
    ----------
    sigmas : the radii of the Gaussian window
    lags : the longest lags that are tried at first
    fit_follows : whether the result is only the start of a fit
    as_printed : whether the searches are Hale's own, at every sample
    """

    look: FirstLook
    sigmas: list[float]
    lags: list[int]
    cycles: int
    fit_follows: bool
    as_printed: bool

    def window(self, shape: tuple[int, ...]) -> GaussianWindow:
        if self.as_printed:
            return GaussianWindow.at_every_sample(shape, self.sigmas)
        return GaussianWindow.over(shape, self.sigmas)

    def estimates(self, pair: Pair, window: GaussianWindow) -> list[Array]:
        """Return the vectors after each search, on the cells of the window."""
        if np.array_equal(pair.monitor, pair.base):
            return [np.zeros((pair.base.ndim, *window.grid.shape), np.float32)]
        if self.as_printed:
            return list(hale_search(pair.monitor, pair.base, self.sigmas, self.lags, self.cycles))
        white = whiten(pair.monitor, window), whiten(pair.base, window)
        first, lags, negligible = white, list(self.lags), NEGLIGIBLE_SHIFT
        if self.fit_follows:
            # Whitening removes the layers, which are what shows a vertical shift best at first.
            first, negligible = (pair.monitor, pair.base), NEGLIGIBLE_BEFORE_FIT
            lags[-1] = min(lags[-1], max(USUAL_LAG, round(NEAREST_PEAK * pair.period)))
        return list(search_cycles(white, first, window, lags, self.cycles, negligible, pair.period))

    def pick_in_time(self, pair: Pair) -> Pick:
        """Run the search of `register`, for the time shift alone."""
        return search(pair, self.look, bound=max(self.lags[-1], LEAST_BOUND))

    def pick(self, pair: Pair) -> Pick:
        """Take the vectors of the cycles, except where the search in time finds another cycle."""
        window = self.window(pair.base.shape)
        vectors = onto_cells(pair, window, self.estimates(pair, window)[-1])
        in_time = self.pick_in_time(pair)
        vertical = np.zeros_like(vectors)
        vertical[:1] = in_time.shifts

        use_vectors = np.abs(vertical[0] - vectors[0]) < pair.period / 4
        skip_risk = in_time.skip_risk
        if not use_vectors.all() or skip_risk.any():

            def match(shifts: Array) -> Array:
                correlation = window.correlation(pair.base, pair.aligned(Shifts(shifts)).monitor)
                return window.grid.onto(correlation, pair.grid)

            vectors_match = match(vectors)
            is_better = (vectors_match > match(in_time.shifts) + CLEARLY_BETTER) & (
                vectors_match > 0.5
            )
            use_vectors, skip_risk = use_vectors | is_better, skip_risk * ~is_better
        return replace(in_time, shifts=vertical).where(
            use_vectors, Pick(vectors, skip_risk, in_time.match)
        )

    def share_at_bound(self, vectors: Array) -> float:
        """Return the share of the vectors of which some component has reached its longest lag."""
        lags = np.reshape([lag or np.inf for lag in self.lags[::-1]], (-1, *[1] * len(vectors)))
        return float(np.any(np.abs(vectors) >= lags, axis=0).mean())

    def demand(self, size: Sequence[int], linearizes: bool, keeps_steps: bool) -> Demand:
        """Return what a tile needs. Both a fit and an uncertainty linearize the misfit."""
        window_steps, ndim = self.window(tuple(size)).grid.steps, len(size)
        beside_images = WINDOW_BYTES / prod(window_steps)
        if self.fit_follows:
            beside_images = max(beside_images, scan_bytes(self.look.period, ndim, self.lags[-1]))
        sample_bytes = VECTOR_SEARCH_BYTES + beside_images
        if linearizes:
            sample_bytes = max(sample_bytes, fit_bytes(self.look.steps, ndim))
        bytes_of_all_steps = 4 * self.cycles * ndim**2
        sample_bytes += bytes_of_all_steps * (keeps_steps + self.as_printed)

        halos = [
            lag + (ceil(1.25 * fit_halo) if self.fit_follows else ceil(3.5 * sigma))
            for sigma, lag, fit_halo in zip(
                self.sigmas, self.lags, self.look.smooth_reach, strict=False
            )
        ]
        steps = zip(window_steps[:-1], self.look.steps, strict=False)
        strides = [lcm(window_step, 2 * fit_step) for window_step, fit_step in steps]
        return Demand(size[:-1], sample_bytes * size[-1], halos, strides)


def onto_cells(pair: Pair, window: GaussianWindow, vectors: Array) -> Array:
    """Interpolate vectors from the cells of the window to those of the pair."""
    return np.array([window.grid.onto(component, pair.grid) for component in vectors])


def usual_lags(look: FirstLook, ndim: int, fit_follows: bool) -> list[int]:
    """Only the search of the fit can tell one cycle from another at a long lag."""
    in_time = look.bound if fit_follows else NEAREST_PEAK * look.period
    return [USUAL_LAG] * (ndim - 1) + [max(USUAL_LAG, round(in_time))]


def usual_sigmas(look: FirstLook, size: Sequence[int]) -> list[float]:
    """Take a period and a half by a dozen traces, and more for images that match poorly."""
    widening = float(np.clip(0.9 / look.match, 1, 2)) ** (2 / len(size))
    across = 12.0 if len(size) == 2 else 8.0
    usual = [across] * (len(size) - 1) + [max(8.0, 1.5 * look.period)]
    fitting = [min(radius, max(3, count / 8)) for radius, count in zip(usual, size, strict=True)]
    return [float(round(radius * widening)) for radius in fitting]
