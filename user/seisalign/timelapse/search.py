"""Scan and pick on a coarse grid: the method of Fomel and Jin, at the cost of a few unknowns.

A smooth ratio sees its two images only through products, so their sums over small cells define
nearly the same division. Picks are pooled along every axis before the path through time is taken,
which keeps neighbouring traces on the same cycle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.paths import cheapest_paths, pool_along
from seisalign.kernels.products import cell_moments
from seisalign.kernels.shaping import solve_shaping
from seisalign.kernels.sinc import sinc_rows
from seisalign.kernels.threads import each
from seisalign.refinement.cells import Cells
from seisalign.refinement.pair import NEGLIGIBLE_ENERGY, Pair
from seisalign.refinement.spectra import band_filter
from seisalign.similarity import similarity_from
from seisalign.timelapse.pick import smooth_picks, value_along

TRIALS_A_PERIOD = 7
SHAPING_STEPS = 3  # balanced amplitudes need few
FILLING_STEPS = 40
MOVE_PENALTY = 0.12  # for each trial that the pick moves, in perfect matches
SIZE_PENALTY = 0.01  # for each period of shift, so that the nearest of equal cycles wins
SCAN_COPIES = 10
CONVINCING = 0.5  # similarity


@dataclass(frozen=True)
class Pick:
    """`shift` is in samples on the cells of the pair.

    The other arrays are on the cells of the scan: the size of the raw pick, its similarity, and
    the share of the image that each cell stands for.
    """

    shift: Array
    bound: float
    size: Array
    strength: Array
    share: Array

    @staticmethod
    def none(cells: Cells, bound: float) -> "Pick":
        return Pick(np.zeros(cells.shape, np.float32), bound, np.zeros(1), np.ones(1), np.ones(1))

    @cached_property
    def _good(self) -> Array:
        """Where the match is convincing, and nearly as good as this image gets."""
        best = np.quantile(self.strength, 0.9, weights=self.share + 1e-30, method="inverted_cdf")
        return self.strength > max(CONVINCING, 0.8 * best)

    @property
    def doubtful(self) -> float:
        return float(self.share[~self._good].sum())

    @property
    def at_bound(self) -> float:
        return float(self.share[(self.size >= self.bound) & (self.strength > CONVINCING)].sum())

    def beyond(self, bound: float) -> float:
        """The share with a good match at a larger shift."""
        return float(self.share[(self.size > bound) & self._good].sum())


def scan_radii(period: float, size: Sequence[int]) -> list[float]:
    """Triangle radii in samples: more in time where there are few traces to lean on."""
    lateral = [min(8.0, max(2.0, n / 12)) for n in size[:-1]]
    return [*lateral, period * (1.5 if np.prod(size[:-1]) >= 8 else 2.0)]


def scan_bytes(period: float, steps: Sequence[int], bound: float) -> float:
    """Peak memory of a search, for each sample."""
    trials = 2 * bound * 2 * TRIALS_A_PERIOD / period + 3
    return float(4 * SCAN_COPIES * trials / np.prod(steps) / np.prod(_skipped(steps)))


def _skipped(steps: Sequence[int]) -> list[int]:
    """In a volume wide enough for large cells, every other trace suffices."""
    return [2 if len(steps) == 3 and min(steps[:2]) >= 3 else 1] * (len(steps) - 1) + [1]


def search(pair: Pair, bound: float, radii: Sequence[float]) -> Pick:
    """Pick among shifts of up to `bound` samples, with triangle `radii` in samples."""
    size = pair.cells.size
    skip = _skipped(pair.cells.steps)
    some = tuple(slice(None, None, step) for step in skip)
    band = Banded.correlation(band_filter(pair.period), size[-1])
    monitor, base = (band.along(-1, x[some]) * (x[some] != 0) for x in (pair.monitor, pair.base))
    cells = Cells(base.shape, pair.cells.steps)
    smoothing = [max(1, round(r / s)) for r, s in zip(cells.in_cells(radii), skip, strict=True)]
    trials, scan, energy = _scan(monitor, base, cells, pair.period, bound, smoothing)

    path = _pick(scan, np.abs(trials) / pair.period)
    strength = np.maximum(value_along(np.moveaxis(scan, 0, -2), path), 0)
    independent = np.prod(np.maximum(2.0 * np.array(radii) / [*skip[:-1], pair.period], 1))
    chance = min(0.6, 3.2 / independent**0.5)
    weight = (np.maximum(strength - chance, 0) + 0.002) ** 2 * energy
    picks = floats(np.interp(path, np.arange(len(trials)), trials))
    weight = quotient(weight, weight.mean())
    shift = smooth_picks(picks, weight, float(np.mean(weight * picks)), smoothing, FILLING_STEPS)
    centres = [pair.cells.centres(axis) / step for axis, step in enumerate(skip)]
    shift = np.clip(cells.at(shift, centres), -bound, bound)
    return Pick(shift, bound, np.abs(picks), strength, quotient(energy, energy.sum()))


def _scan(
    monitor: Array, base: Array, cells: Cells, period: float, bound: float, radii: list[int]
) -> tuple[Array, Array, Array]:
    """Trial shifts, signed similarity as (trial, cells...), and where the base has any energy."""
    length = base.shape[-1]
    phases = max(1, ceil(TRIALS_A_PERIOD / period - 0.2))
    stride = max(1, floor(period / TRIALS_A_PERIOD))
    reach = floor(bound * phases / stride) + 1  # a trial beyond it shows a pick that wants more
    whole, phase = np.divmod(stride * np.arange(-reach, reach + 1), phases)
    moments = np.empty((3, len(whole), *cells.shape), np.float32)
    for part in range(phases):
        moved = monitor
        if part:
            moved = sinc_rows(np.arange(length) + part / phases, length).along(-1, monitor)
        lags = [[lag] for lag in whole[phase == part]]
        moments[:, phase == part] = cell_moments(base, moved, cells.steps, lags)

    # Balancing lets weak zones speak for themselves, and keeps every division well conditioned.
    cross, base_energy, moved_energy = moments
    window = [0.7 * radius for radius in radii]
    floor_energy = np.float32(NEGLIGIBLE_ENERGY * np.prod(cells.steps))
    base_level = gaussian_mean(base_energy[reach], window) + floor_energy
    moved_level = gaussian_mean(moved_energy, [0, *window]) + floor_energy
    base_energy /= base_level
    moved_energy /= moved_level
    cross /= np.sqrt(base_level * moved_level)
    weights = [moved_energy, base_energy]
    forward, reverse = each(lambda w: solve_shaping(w, cross.copy(), radii, SHAPING_STEPS), weights)
    scan = similarity_from(forward, reverse, "signed")
    return whole + phase / phases, np.clip(scan, -1, 1, out=scan), base_energy[reach].copy()


def _pick(scan: Array, periods: Array) -> Array:
    """The trial number in each cell: the cycle from pooled costs, the fraction from the scan."""
    match = np.maximum(np.moveaxis(scan, 0, -1), 0, order="C")
    cost = floats(SIZE_PENALTY * periods) - match * match * match
    cost = pool_along(cost, cost.ndim - 2, 1, MOVE_PENALTY)
    for axis in range(cost.ndim - 2):
        cost = pool_along(cost, axis, 2, MOVE_PENALTY)
    path = cheapest_paths(cost + 1, None, 4.0, 3)
    for _ in range(2):
        middle = np.clip(np.rint(path), 1, len(scan) - 2).astype(np.intp)
        low, peak, high = (np.take_along_axis(scan, middle[None] + k, 0)[0] for k in (-1, 0, 1))
        bend = np.maximum(2 * peak - low - high, 0.05)
        path = middle + np.clip((high - low) / (2 * bend), -1, 1)
    return floats(path)
