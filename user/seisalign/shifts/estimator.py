"""Estimate the shifts of a whole survey, in two passes over its tiles.

The first finds the cycles and linearizes the misfit there. Blocks of those equations give the
priors, and the second pass minimizes the objective with them. In that pass the equations also stand
in for the images about each tile, so that a thin halo will do.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.inverse.gauss_newton import Solution
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.shifts.calibration import Calibration, Picker, calibrate
from seisalign.shifts.first_look import FirstLook
from seisalign.shifts.first_steps import rough_alignment, whitened_start
from seisalign.shifts.fit import ShiftProblem, pose_shift_problem
from seisalign.shifts.last_event import last_event_variance
from seisalign.shifts.measurement import Measurement, TileSolution, collect_measurement
from seisalign.shifts.pair import Shifts
from seisalign.shifts.priors import learn_lateral_priors, learn_time_prior
from seisalign.shifts.search import Pick
from seisalign.shifts.starts import StartStore
from seisalign.shifts.uncertainty import lateral_variances, time_variance, window_variances
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import Pilot
from seisalign.surveys.tiles import Demand, Tile

LEAST_FIT_BYTES = 44  # for each sample, however large the cells
LONGEST_SIDE = 2048  # traces, beyond which the prior of a tile is slow to diagonalize


@dataclass(frozen=True)
class ShiftEstimator:
    """The choices for one pair of surveys. Lengths are in samples.

    Attributes
    ----------
    components : the number of axes, from time outward, along which the monitor may move
    bound : the largest shift that is sought
    pick : finds the cycles of a pair
    quick_pick : gives the same match as `pick`, if there is a quicker way to that
    solve : minimizes the objective of a tile
    demand : what a tile needs
    lengths, noise_ratio, phase : as the user gave them, or None
    find_edges : whether the time shift may have edges
    """

    look: FirstLook
    components: int
    bound: float
    pick: Picker
    solve: Callable[[ShiftProblem], Solution]
    demand: Demand
    lengths: Sequence[float | None]
    quick_pick: Picker | None = None
    noise_ratio: float | None = None
    phase: float | None = None
    find_edges: bool = True

    def measure(self, surveys: Surveys) -> Measurement:
        """Find the most likely shifts."""
        calibration = self._calibrate(surveys)
        tiles, grid = self._tiles(surveys)
        moving_axes = len(grid.size) if calibration.offset_drifts else self.components
        other_count = moving_axes - 1 + calibration.phase_drifts

        starts = StartStore.over(surveys, tiles, grid, self.look.period, other_count)
        surveys.map(partial(self._search_tile, calibration, starts), tiles, "searching")
        priors = self._learn_priors(calibration, starts)
        fit_tile = partial(self._fit_tile, calibration, starts, priors)
        return collect_measurement(
            surveys, tiles, grid, fit_tile, calibration, priors, self.components, self.bound
        )

    def measure_picks(self, surveys: Surveys, sigmas: Sequence[float]) -> Measurement:
        """Take the picks alone, smoothed in Gaussian windows of `sigmas` samples."""
        calibration = replace(self._calibrate(surveys), phase_drifts=False)
        tiles, grid = self._tiles(surveys)

        def smooth_pick(tile: Tile, monitor: Array, base: Array) -> TileSolution:
            pair = calibration.pair(monitor, base).with_snr()
            pick = self.pick(pair)
            shifts = Shifts(gaussian_mean(pick.shifts, [0, *pair.grid.in_cells(sigmas)]))
            variances = window_variances(pair, shifts, sigmas, self.bound)
            return TileSolution(pair, shifts, variances, pick.skip_risk, self._at_bound(pick))

        return collect_measurement(
            surveys, tiles, grid, smooth_pick, calibration, [], self.components, self.bound
        )

    def _calibrate(self, surveys: Surveys) -> Calibration:
        pilot = Pilot.of(surveys.traces, surveys.shapes[0])
        quick_pick = self.quick_pick or self.pick
        return calibrate(pilot, self.look, self.pick, quick_pick, self.phase, self.noise_ratio)

    def _tiles(self, surveys: Surveys) -> tuple[list[Tile], CoarseGrid]:
        """Return the tiles, and the grid of the survey."""
        tiles = surveys.tiles(replace(self.demand, longest_side=LONGEST_SIDE))
        return tiles, survey_grid(self.look, surveys.shapes[0], tiles)

    def _search_tile(
        self,
        calibration: Calibration,
        starts: StartStore,
        tile: Tile,
        monitor: Array,
        base: Array,
        *other_images: Array,
    ) -> None:
        pair = calibration.pair(monitor, base).with_snr()
        pick = self.pick(pair, *other_images)
        fields = np.zeros((1 + starts.other_count, *pair.grid.shape), np.float32)
        fields[: self.components] = pick.shifts
        start = whitened_start(pair, rough_alignment(pair, Shifts(fields), steps=1))
        starts.write(tile, start, pick.skip_risk, self._at_bound(pick))

    def _at_bound(self, pick: Pick) -> Array:
        """Mark where a pick runs along the bound. One that may be noise says nothing of that."""
        return (np.abs(pick.shifts[0]) > 0.98 * self.bound) & (pick.skip_risk < 0.25)

    def _learn_priors(self, calibration: Calibration, starts: StartStore) -> list[GaussianProcess]:
        blocks = starts.blocks()
        given = zip(self.lengths, starts.grid.steps, strict=True)
        lengths = [length and length / step for length, step in given]
        times = [block.time.about for block in blocks]
        priors = [learn_time_prior(times, self.bound, lengths, self.find_edges)]
        if starts.other_count:
            others = [block.others.about for block in blocks]
            priors += learn_lateral_priors(others, calibration.phase_drifts)
        return priors

    def _fit_tile(
        self,
        calibration: Calibration,
        starts: StartStore,
        priors: Sequence[GaussianProcess],
        tile: Tile,
        monitor: Array,
        base: Array,
        *_: Array,
    ) -> TileSolution:
        pair = calibration.pair(monitor, base).with_snr()
        start = starts.read(tile, reach=self.look.smooth_reach)
        problem = pose_shift_problem(pair, start, priors, self.find_edges)
        solution = self.solve(problem)

        largest = largest_error(self.bound, pair.period)
        shifts = problem.data.model.shifts(solution.model)
        variances = time_variance(problem, solution, start.time, priors[0], largest)[None]
        variances += last_event_variance(pair, shifts)
        along_dips: Array | float = 0.0
        if problem.lateral:
            others, along_dips = lateral_variances(pair, problem.lateral, start.others, priors[1:])
            variances = np.concatenate([variances, others])
        return TileSolution(
            pair=pair,
            shifts=shifts,
            variances=variances,
            skip_risk=start.skip_risk,
            at_bound=start.at_bound,
            along_dips=along_dips,
        )


def survey_grid(look: FirstLook, size: tuple[int, ...], tiles: Sequence[Tile]) -> CoarseGrid:
    """Return the grid of a survey. Its cells widen only if it is one very wide tile."""
    grid = look.grid(size)
    return grid if len(tiles) == 1 else CoarseGrid(size, (*look.steps[:-1], grid.steps[-1]))


def largest_error(bound: float, period: float) -> float:
    """Return the error of a shift about which the data say nothing, within the right cycle."""
    return min(bound, period) / 2


def fit_bytes(steps: Sequence[int], components: int) -> float:
    """Return the peak memory of a fit for each sample, as measured, on cells of these steps."""
    on_trace_cells = (70 + 40 * components) / steps[-1]
    on_cells = 250 * components / prod(steps)
    return LEAST_FIT_BYTES + 8 * (components - 1) + on_trace_cells + on_cells
