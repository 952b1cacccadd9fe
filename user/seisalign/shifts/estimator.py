"""Estimate the shifts of a whole survey, in two passes over its tiles.

The first finds the cycles and linearizes the misfit there. Blocks of those equations give the
priors, and the second pass minimizes the objective with them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from seisalign.dsp import spectra
from seisalign.dsp.grids import Cells
from seisalign.inverse.gaussian_process import Prior
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import both
from seisalign.matching.corrections import Acquisition
from seisalign.shifts import constants
from seisalign.shifts.calibration import calibrated
from seisalign.shifts.fit import fit_shifts
from seisalign.shifts.hyperparameters import Linearized, other_priors, time_prior
from seisalign.shifts.likelihood import NormalEquations
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.search import Pick
from seisalign.shifts.start import improved, settled
from seisalign.shifts.uncertainty import (
    doubtful,
    lateral_variances,
    time_variance,
    window_variances,
)
from seisalign.surveys.access import Store, Surveys
from seisalign.surveys.findings import Finding, Flagged, Kind
from seisalign.surveys.sampling import Pilot, spaced
from seisalign.surveys.tiles import Demand, Tile, in_cells

USUAL_STEPS = 20
LEAST_FIT_BYTES = 44  # for each sample, however large the cells
MOST_BLOCKS, BLOCK_VALUES = 6, 2**19  # of equations, from which the priors are learned
BLOCK_SIDE = 256  # cells; the time to diagonalize a prior grows as its cube
NOTABLE_AT_BOUND, NOTABLE_OFFSET = 0.002, 0.25  # a share of a survey, and bins
LONGEST_SIDE = 2048  # traces, beyond which the prior of a tile is slow to diagonalize

Peak = tuple[float, tuple[int, ...]]


@dataclass(frozen=True)
class Options:
    """What the user set, or None. `bound`, on the shifts, and `lengths` are in samples."""

    bound: float
    lengths: Sequence[float | None]
    noise: float | None = None
    phase: float | None = None
    niter: int = USUAL_STEPS
    edges: bool = True


@dataclass(frozen=True)
class Measurement:
    """`fields` has each component and then its error, on the cells of single traces, without the
    statics. `maps` has those, and then the drift of the phase in radians.
    """

    tiles: Sequence[Tile]
    acquisition: Acquisition
    priors: Sequence[Prior]
    unmatched: Flagged
    at_bound: float  # the share of the reflections whose shift is the largest that was sought
    largest_at: tuple[int, ...]  # the trace down which the time shift changes most
    fields: Store
    maps: Store

    def at(self, tile: Tile) -> tuple[Array, Array, Array]:
        """The shifts with their statics, their standard errors and the maps, over a tile."""
        (shifts, errors), maps = np.split(self.fields.read(tile).copy(), 2), self.maps.read(tile)
        shifts[0] += maps[0]
        return shifts, errors, maps[..., 0]

    def findings(self, bound: float) -> list[Finding]:
        return findings_of(self.acquisition, self.unmatched, self.at_bound, bound)


def findings_of(
    known: Acquisition, unmatched: Flagged, at_bound: float, bound: float
) -> list[Finding]:
    """Of shifts that were sought up to `bound` samples."""
    pinned, offset = at_bound > NOTABLE_AT_BOUND, float(np.linalg.norm(known.offset))
    tests = {
        Finding(Kind.AT_BOUND, at_bound): pinned,
        Finding(Kind.BEYOND_BOUND): not pinned and known.reach > bound + known.period / 2,
        Finding(Kind.REVERSED, known.phase): abs(known.phase) > 135,
        Finding(Kind.OFFSET_DRIFTS): known.offset_drifts,
        Finding(Kind.OFF_GRID, offset): offset > NOTABLE_OFFSET and not known.offset_drifts,
    }
    return [x for x, holds in tests.items() if holds] + unmatched.findings(Kind.UNMATCHED)


class Solved(NamedTuple):
    """A tile. `risks`, on the cells, are of a skipped cycle and of a pick at the bound.

    `along_dips` is a variance of the time shift that leaves the images aligned.
    """

    pair: Pair
    shifts: Shifts
    variances: Array
    risks: Array
    along_dips: Array | float = 0.0


@dataclass(frozen=True)
class Estimator:
    """`start` picks the cycles of a pair, for `components` axes from time outward. A tile may
    offer it further images. `demand` is what a tile needs.
    """

    acquisition: Acquisition
    options: Options
    start: Callable[..., Pick]
    components: int
    demand: Demand
    match: Callable[[Pair], Pick] | None = None  # the part of `start` that gives its match

    def calibration(self, surveys: Surveys) -> Acquisition:
        pilot = Pilot.of(surveys.traces, surveys.shapes[0])
        return calibrated(
            pilot,
            self.acquisition,
            self.start,
            self.options.phase,
            self.options.noise,
            self.match or self.start,
        )

    def refined(self, surveys: Surveys) -> Measurement:
        """The most likely shifts."""
        known, (tiles, cells) = self.calibration(surveys), self._tiles(surveys)
        others = (len(cells.size) if known.offset_drifts else self.components) - 1 + known.drifting
        period = known.period
        kept = surveys.store(tiles, (others * (2 + others) + 5, *cells.shape), cells.steps)
        rough = surveys.store(tiles, (1, *cells.size[:-1], 1), cells.by_trace.steps)

        def begin(tile: Tile, *images: Array) -> None:
            pair, pick = self._picked(known, images, 1 + others)
            band = [*known.taps[:-1], spectra.band_filter(period)]
            shifts = improved(pair.filtered(band), Shifts(pick.shifts), period / 2, 1)
            white = pair.filtered(known.taps, shifts.smooth[0])
            shifts, time, lateral = settled(white, shifts, known.redundancy)
            fields = [pick.skip_risk, self._pinned(pick)]
            fields += [shifts.smooth[0], time.score[0], time.information[0, 0]]
            if about := lateral and lateral.equations:
                fields += [*shifts.smooth[1:], *about.score, *np.concatenate(about.information)]
            kept.write(tile, np.array(fields))
            rough.write(tile, _filled([shifts.statics], (*pair.base.shape[:-1], 1)))

        def recalled(tile: Tile) -> tuple[Linearized, Linearized, Array]:
            """The equations of the time shift, those of the other terms, and the pick's risks."""
            fields = kept.read(tile)
            own = Cells((*(x.stop - x.start for x in tile.outer), cells.size[-1]), cells.steps)

            def stored(rows: Array, edges: bool) -> Linearized:
                equations = NormalEquations(rows[1], rows[2:])
                return Linearized(own, period, rows[0], equations, edges)

            rest = fields[5:].reshape(2 + others, others, *own.shape)
            return stored(fields[2:5, None], self.options.edges), stored(rest, False), fields[:2]

        surveys.map(begin, tiles, "searching")
        times, laterals, _ = zip(*map(recalled, _blocks(cells, 1 + others)), strict=True)
        asked = zip(self.options.lengths, cells.steps, strict=True)
        lengths = [x and x / step for x, step in asked]
        first, rest = both(
            lambda: time_prior(times, self.options.bound, lengths),
            lambda: other_priors(laterals, known.drifting) if others else [],
        )
        priors = [first, *rest]

        def finish(tile: Tile, *images: Array) -> Solved:
            pair = known.matched(images[0], images[1]).above(known.floor)
            time, lateral, risks = recalled(tile)
            smooth, (statics,) = np.concatenate([time.start, lateral.start]), rough.read(tile)
            start = Shifts(smooth, None, statics if statics.any() else None)
            fit = fit_shifts(pair, start, time, priors, known, self.options.niter)
            in_time = partial(time_variance, fit, priors[0], self.largest_error)
            if not fit.lateral:
                return Solved(pair, fit.shifts, in_time()[None], risks)
            own, found = both(in_time, partial(lateral_variances, pair, fit.lateral, priors[1:]))
            beside, along_dips = found
            return Solved(pair, fit.shifts, np.concatenate([own[None], beside]), risks, along_dips)

        return self._measured(surveys, known, priors, finish)

    def picked(self, surveys: Surveys, sigmas: Sequence[float]) -> Measurement:
        """The picks alone, smoothed in Gaussian windows of `sigmas` samples."""
        known = replace(self.calibration(surveys), drifting=False)

        def finish(_: Tile, *images: Array) -> Solved:
            pair, pick = self._picked(known, images, self.components)
            shifts = Shifts(gaussian_mean(pick.shifts, [0, *pair.cells.in_cells(sigmas)]))
            spread = window_variances(pair, shifts, sigmas, self.options.bound)
            return Solved(pair, shifts, spread, np.array([pick.skip_risk, self._pinned(pick)]))

        return self._measured(surveys, known, [], finish)

    @property
    def largest_error(self) -> float:
        """That of a shift about which the data say nothing."""
        return min(self.options.bound, self.acquisition.period) / 2

    def _measured(
        self,
        surveys: Surveys,
        known: Acquisition,
        priors: Sequence[Prior],
        finish: Callable[..., Solved],
    ) -> Measurement:
        (tiles, cells), count = self._tiles(surveys), self.components
        traces = cells.by_trace
        fields = surveys.store(tiles, (2 * count, *traces.shape), traces.steps, fade=True)
        maps = surveys.store(tiles, (2, *cells.size[:-1], 1), traces.steps, fade=True)

        def keep(tile: Tile, *images: Array) -> tuple[Flagged, float, Peak]:
            pair, shifts, variances, (skip_risk, pinned), along_dips = finish(tile, *images)
            own, weight = pair.cells, pair.reflecting
            terms = replace(shifts, statics=None).by_trace(own)
            variances = variances[:count] + np.float32(constants.SILENCE)
            variances[0] += own.to_traces(skip_risk * weight).clip(0) * np.float32(pair.period**2)
            flagged = own.flagged(tile, doubtful(pair, variances[0]), weight, pair.period)
            variances[0] += along_dips + np.float32(known.phase_error / 360 * pair.period) ** 2
            # The result is clipped at the bound, and is off by whatever that takes from the fit.
            variances += np.maximum(np.abs(terms[:count]) - np.float32(self.options.bound), 0) ** 2
            fields.write(tile, np.concatenate([terms[:count], np.sqrt(variances)]))
            drift = terms[-1, ..., :1] if pair.drifting else None
            maps.write(tile, _filled([shifts.statics, drift], (*terms.shape[1:-1], 1)))
            held = (weight * pinned * own.counts)[in_cells(tile.crop, own.steps)].sum()
            return (
                flagged,
                float(held) / pair.period,
                _largest(tile, terms[0] * pair.shared.any(-1, keepdims=True)),
            )

        flagged, held, peaks = zip(*surveys.map(keep, tiles, "measuring"), strict=True)
        unmatched = Flagged.joined(flagged)
        at_bound = sum(held) / (unmatched.total or 1)
        return Measurement(tiles, known, priors, unmatched, at_bound, max(peaks)[1], fields, maps)

    def _tiles(self, surveys: Surveys) -> tuple[list[Tile], Cells]:
        """And the cells of the survey, as the tiles have them."""
        tiles = surveys.tiles(replace(self.demand, longest_side=LONGEST_SIDE))
        size = surveys.shapes[0]
        sample = size if len(tiles) == 1 else (*[1] * (len(size) - 1), size[-1])
        return tiles, Cells(size, self.acquisition.cells(sample).steps)

    def _picked(self, known: Acquisition, images: Sequence[Array], terms: int) -> tuple[Pair, Pick]:
        pair = known.matched(images[0], images[1]).above(known.floor)
        pick = self.start(pair, *images[2:])
        smooth = np.zeros((terms, *pair.cells.shape), np.float32)
        smooth[: self.components] = pick.shifts
        return pair, pick._replace(shifts=smooth)

    def _pinned(self, pick: Pick) -> Array:
        return (np.abs(pick.shifts[0]) > 0.98 * self.options.bound) & (pick.skip_risk < 0.25)


def fit_bytes(steps: Sequence[int], components: int) -> float:
    """Peak memory of a fit for each sample, as measured, with cells of `steps` samples."""
    on_cells = (70 + 40 * components) / steps[-1] + 250 * components / prod(steps)
    return LEAST_FIT_BYTES + 8 * (components - 1) + on_cells


def _blocks(cells: Cells, terms: int) -> list[Tile]:
    """A few, spread evenly, whose size depends on the survey alone."""
    lateral, most = cells.shape[:-1], BLOCK_VALUES / (terms * (2 + terms) * cells.shape[-1])
    sides = list(lateral)
    while prod(sides) > max(most, 64) or max(sides, default=0) > BLOCK_SIDE:
        sides[int(np.argmax(sides))] = -(-max(sides) // 2)
    cuts = (
        [
            slice(k * step, min((k + side) * step, size))
            for k in np.linspace(0, n - side, -(-n // side), dtype=int).tolist()
        ]
        for n, side, step, size in zip(lateral, sides, cells.steps, cells.size, strict=False)
    )
    windows = list(product(*cuts))
    return [Tile(windows[k], windows[k]) for k in spaced(len(windows), MOST_BLOCKS)]


def _largest(tile: Tile, shift: Array) -> Peak:
    """The largest range of the shift down a few live traces of the core, and where that is."""
    ranges = gaussian_mean(np.ptp(shift, axis=-1, keepdims=True), [2] * (shift.ndim - 1) + [0])
    ranges = (ranges[..., 0] * shift.any(-1))[tile.crop]
    place = zip(np.unravel_index(np.argmax(ranges), ranges.shape), tile.core, strict=True)
    return float(ranges.max()), tuple(int(k) + part.start for k, part in place)


def _filled(fields: Sequence[Array | None], shape: Sequence[int]) -> Array:
    return np.array([np.broadcast_to(0 if x is None else x, shape) for x in fields], np.float32)
