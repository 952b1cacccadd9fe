"""Cycles of one-dimensional searches (Hale, section 4). Shifts are in samples, on cells."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from seisalign.displacement.window import GaussianWindow
from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.sinc import warp

SHORTEST_LAG = 2
SAMPLES_A_DEGREE = 2.5  # along each axis of a smoothed image, for one independent value
SIGNIFICANCE = 2.2  # in standard deviations; the highest of a few chance values reaches 1.5
REGION = 2.0  # windows over which the prominence of peaks is judged
FLATTEST = 2e-3  # a correlation that varies less than this has no peak


def find_shifts(
    monitor: Array, base: Array, window: GaussianWindow, axis: int, max_lag: int, period: float
) -> Array:
    """The highest peak along one axis, holding a few lags at a time (eq. 5).

    A peak that chance or rounding could have made, as along flat layers, gives no shift.
    """
    lags = np.arange(-max_lag, max_lag + 1)[:, None] * (np.arange(base.ndim) == axis)
    forth = window.correlations(base, monitor, lags.tolist())
    back = window.correlations(monitor, base, lags[[max_lag + 1, max_lag - 1]].tolist())

    def following(lag: int) -> Array:
        # Two lags decide where the search comes to rest. Only with the window centred between
        # the two samples are they exactly equal for aligned images.
        return (next(forth) + next(back)) / 2 if abs(lag) == 1 else next(forth)

    before, here = None, following(-max_lag)
    shift, best, total = np.zeros_like(here), np.full_like(here, -2), np.zeros_like(here)
    for lag in range(-max_lag, max_lag + 1):
        after = following(lag + 1) if lag < max_lag else None
        height, place = here, floats(lag)
        if before is not None and after is not None:
            slope, bend = (after - before) / 2, 2 * here - before - after
            offset = quotient(slope, bend * (np.abs(slope) <= bend / 2))
            height, place = here + slope * offset / 2, lag + offset
        higher = height > best
        shift, best = np.where(higher, place, shift), np.maximum(best, height)
        total += here
        before, here = here, here if after is None else after
    degrees = (
        window.samples / SAMPLES_A_DEGREE ** (base.ndim - 1) / max(SAMPLES_A_DEGREE, period / 2.5)
    )
    chance = np.float32(SIGNIFICANCE / max(degrees, 1) ** 0.5) * np.maximum(1 - best**2, 0)
    # A window that the edge of the image cuts has fewer samples.
    chance /= np.sqrt(gaussian(np.ones_like(best), window.grid.in_cells(window.sigmas)))
    region = window.grid.in_cells([REGION * sigma for sigma in window.sigmas])
    prominence, chance = gaussian_mean(
        np.array([best - total / (2 * max_lag + 1), chance]), [0, *region]
    )
    return floats(shift * (best > 0) * np.clip(3 * (prominence / (chance + FLATTEST) - 1), 0, 1))


def compose(vectors: Array, shift: Array, axis: int, cells: CoarseGrid) -> Array:
    """Section 4.3: the earlier displacements move with the image before the shift is added."""
    along = _only(shift / np.float32(cells.steps[axis]), axis)
    moved = np.array([warp(component, along, hold=True) for component in vectors])
    moved[shift.ndim - 1 - axis] += shift
    return moved


def shifted(image: Array, shift: Array, axis: int, cells: CoarseGrid) -> Array:
    return warp(image, _only(cells.expand(shift), axis))


def _only(shift: Array, axis: int) -> list[Array | None]:
    return [shift if a == axis else None for a in reversed(range(shift.ndim))]


def search_cycles(
    images: tuple[Array, Array],
    first_images: tuple[Array, Array],
    window: GaussianWindow,
    max_lags: Sequence[int],
    cycles: int,
    negligible: float,
    period: float,
) -> Iterator[Array]:
    """Yield the displacement after each search. The first search uses `first_images`.

    Stops after a cycle in which no axis had an RMS shift above `negligible`.
    """
    (monitor, base), lags = images, list(max_lags)
    vectors = np.zeros((base.ndim, *window.grid.shape), np.float32)
    pending = None
    for _ in range(cycles):
        largest = 0.0
        for axis in reversed(range(base.ndim)):
            if lags[axis]:
                if pending:
                    monitor = shifted(monitor, *pending, window.grid)
                compared = (monitor, base) if pending else first_images
                shift = find_shifts(*compared, window, axis, lags[axis], period)
                vectors, pending = compose(vectors, shift, axis, window.grid), (shift, axis)
                largest = max(largest, float(np.sqrt(np.mean(shift**2))))
                # The other axes may yet uncover a shift along this one, so narrow it gently.
                needed = max(ceil(np.abs(shift).max()) + 1, SHORTEST_LAG, ceil(lags[axis] / 2))
                lags[axis] = min(lags[axis], needed)
            yield vectors
        if largest < negligible:
            return
