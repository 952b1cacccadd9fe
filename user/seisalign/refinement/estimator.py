"""Estimate the shifts of a whole survey, tile by tile.

A few blocks give the hyperparameters, and then every tile is fitted with them. A smooth shift draws
on data far beyond a halo, so the last step is taken again on the normal equations alone. Cells are
so few that this step can span the whole survey, or else much wider tiles.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.refinement import constants, doubt, edges
from seisalign.refinement import hyperparameters as hyper
from seisalign.refinement.cells import Cells
from seisalign.refinement.doubt import Doubts, Tally
from seisalign.refinement.fit import Fit, cell_bytes, fit_shifts
from seisalign.refinement.hyperparameters import Hyperparameters, Options, TileStatistics
from seisalign.refinement.likelihood import Linearization, NormalEquations, linearize
from seisalign.refinement.pair import Pair
from seisalign.refinement.posterior import most_likely, standard_errors
from seisalign.refinement.search import Pick
from seisalign.refinement.shifts import Shifts
from seisalign.refinement.spectra import spaced
from seisalign.refinement.statistics import SurveyStatistics
from seisalign.surveys import Demand, Store, Surveys, Tile

SAMPLED_BLOCKS = 12
LONGEST_SIDE = 2048  # traces, beyond which the prior of a tile is slow to diagonalize
WIDEST_HALOS = 4  # on cells, times those of the tiles of samples


@dataclass(frozen=True)
class Measurement:
    """The shifts of a survey, kept in stores. `fields` has the smooth parts, then their errors."""

    tiles: Sequence[Tile]
    hyperparameters: Hyperparameters
    doubts: Doubts
    components: int
    fields: Store
    edges: Store | None = None
    statics: Store | None = None

    def at(self, tile: Tile) -> tuple[Shifts, Array]:
        """The shifts over the outer window of a tile, and on its cells their standard errors."""
        fields = self.fields.read(tile)
        edges, statics = (x.read(tile)[0] if x else None for x in (self.edges, self.statics))
        return Shifts(fields[: self.components], edges, statics), fields[self.components :]


@dataclass(frozen=True)
class Estimator:
    """`start` picks the cycle from a pair and any further images, and `demand` is what a tile
    needs.

    Lengths are in samples.
    """

    statistics: SurveyStatistics
    options: Options
    start: Callable[..., Pick]
    components: int
    demand: Demand
    largest_error: float

    def refined(self, surveys: Surveys, errors: bool) -> Measurement:
        """The most likely shifts, and with `errors` their standard errors."""
        known = None
        if len(blocks := self._blocks(surveys, self.demand)) > 1:
            known = hyper.pool(surveys.map(self._tile_statistics, blocks, "tuning"), self.options)
        tiles, cells = self._tiles(surveys)
        count, by_trace = self.components, cells.by_trace
        kept = surveys.store(tiles, (count * (2 + count) + 2, *cells.shape), cells.steps)
        sharp = surveys.store(tiles, (1, *by_trace.shape), by_trace.steps)
        statics = surveys.store(tiles, (1, *cells.size[:-1], 1), by_trace.steps)

        def measure(tile: Tile, *images: Array) -> tuple[Hyperparameters, Tally, list[bool]]:
            pair, pick, fit = self._fit(images, known)
            unmatched = doubt.unmatched(pair, fit.linearization, pick)
            variance = doubt.cycle_variance(pair, pick, unmatched) + _rough_variance(pair, fit)
            parts = fit.shifts.smooth, fit.left.score, *fit.left.information, [fit.zone, variance]
            kept.write(tile, np.concatenate(parts))
            rough = (sharp, fit.shifts.edges), (statics, fit.shifts.statics)
            for store, values in rough:
                if values is not None:
                    store.write(tile, values[None])
            weights = doubt.weights(pair, fit.linearization)
            tally = Tally.of(tile, cells, weights, pick.at_bound, unmatched)
            return fit.hyperparameters, tally, [values is not None for _, values in rough]

        found, tallies, present = zip(*surveys.map(measure, tiles, "measuring"), strict=True)
        pooled, fields = self._joined(surveys, cells, kept, found[0], errors)
        has_edges, has_statics = np.any(present, axis=0)
        rough = sharp if has_edges else None, statics if has_statics else None
        return Measurement(tiles, pooled, Doubts.of(tallies, cells), count, fields, *rough)

    def picked(self, surveys: Surveys, sigmas: Sequence[float]) -> Measurement:
        """The picks alone, with the errors of shifts measured in Gaussian windows of `sigmas`."""
        tiles, cells = self._tiles(surveys)
        fields = surveys.store(tiles, (2 * self.components, *cells.shape), cells.steps, fade=True)

        def measure(tile: Tile, *images: Array) -> tuple[Hyperparameters, Tally]:
            pair, pick = self._pick(images, self.phase)
            found, about = linearize_once(pair, pick.shifts, self.options.noise)
            unmatched = doubt.unmatched(pair, about, pick)
            variances = doubt.window_variances(pair, about, sigmas, self.options.bound)
            variances += doubt.cycle_variance(pair, pick, unmatched)
            fields.write(tile, np.concatenate([pick.shifts, np.sqrt(variances)]))
            return found, Tally.of(
                tile, cells, doubt.weights(pair, about), pick.at_bound, unmatched
            )

        found, tallies = zip(*surveys.map(measure, tiles, "measuring"), strict=True)
        pooled = replace(found[0], noise=float(np.median([each.noise for each in found])))
        return Measurement(tiles, pooled, Doubts.of(tallies, cells), self.components, fields)

    @property
    def phase(self) -> float:
        """The one to start from."""
        given = self.options.phase
        return self.statistics.phase if given is None else 180 - (180 - given) % 360

    def _tiles(self, surveys: Surveys) -> tuple[list[Tile], Cells]:
        """And the cells of the survey, as the tiles have them."""
        tiles, size = (
            surveys.tiles(replace(self.demand, longest_side=LONGEST_SIDE)),
            surveys.shapes[0],
        )
        sample = size if len(tiles) == 1 else (*[1] * (len(size) - 1), size[-1])
        return tiles, Cells(size, self.statistics.cells(sample).steps)

    @staticmethod
    def _blocks(surveys: Surveys, demand: Demand) -> list[Tile]:
        """A few, spread evenly. The least halo makes them square, where none would make slabs."""
        least = replace(demand, halos=demand.strides, longest_side=LONGEST_SIDE, widest_halos=())
        blocks = surveys.tiles(least)
        return [blocks[i] for i in spaced(len(blocks), SAMPLED_BLOCKS)]

    def _pick(self, images: Sequence[Array], phase: float) -> tuple[Pair, Pick]:
        pair = self.statistics.pair(images[0], images[1], phase)
        if np.array_equal(pair.monitor, pair.base):
            return pair, Pick.certain(np.zeros((self.components, *pair.cells.shape), np.float32))
        return pair, self.start(pair, *images[2:])

    def _fit(
        self, images: Sequence[Array], known: Hyperparameters | None
    ) -> tuple[Pair, Pick, Fit]:
        pair, pick = self._pick(images, known.phase if known else self.phase)
        return pair, pick, fit_shifts(pair, pick, self.options, known)

    def _tile_statistics(self, _: Tile, *images: Array) -> TileStatistics:
        fit = self._fit(images, None)[2]
        return TileStatistics(fit.hyperparameters, hyper.observations(fit.shifts.smooth, fit.left))

    def _joined(
        self, surveys: Surveys, cells: Cells, kept: Store, used: Hyperparameters, errors: bool
    ) -> tuple[Hyperparameters, Store]:
        count, bound = self.components, self.options.bound

        def refit(tile: Tile, priors: Hyperparameters) -> tuple[Array, NormalEquations, Array]:
            fields = kept.read(tile)
            parts = fields[:-2].reshape(2 + count, count, *fields.shape[1:])
            equations = NormalEquations(parts[1], parts[2:])
            smooth = np.clip(most_likely(parts[0], equations, priors.priors), -bound, bound)
            return smooth, equations.after(smooth - parts[0]), fields

        def observe(tile: Tile) -> TileStatistics:
            return TileStatistics(used, hyper.observations(*refit(tile, used)[:2]))

        trace_bytes = cell_bytes(count) * cells.shape[-1] / prod(cells.steps[:-1])
        demand = replace(
            self.demand,
            trace_bytes=min(trace_bytes, self.demand.trace_bytes),
            longest_side=LONGEST_SIDE,
            widest_halos=[WIDEST_HALOS * halo for halo in self.demand.halos],
        )
        observed = surveys.map(observe, self._blocks(surveys, demand), "tuning", read=False)
        pooled, tiles = hyper.pool(observed, self.options), surveys.tiles(demand)
        store = surveys.store(tiles, (count * (1 + errors), *cells.shape), cells.steps, fade=True)

        def join(tile: Tile) -> None:
            smooth, left, fields = refit(tile, pooled)
            zone, variance = fields[-2:]
            smooth[0] += zone * (fields[0] - smooth[0])  # the edges were measured from there
            if errors:
                spread = standard_errors(left.information, pooled.priors, self.largest_error) ** 2
                spread[0] = (1 - zone) ** 2 * spread[0] + variance
                spread[1:] += variance * (variance > (self.statistics.period / 8) ** 2)
                smooth = np.concatenate(
                    [smooth, np.sqrt(spread + (constants.BEST_PRECISION / 3) ** 2)]
                )
            store.write(tile, floats(smooth))

        surveys.map(join, tiles, "joining", read=False)
        return pooled, store


def linearize_once(
    pair: Pair, smooth: Array, noise: float | None
) -> tuple[Hyperparameters, Linearization]:
    """About shifts that will not be refined."""
    shifts = Shifts(smooth)
    pair = pair.masked(shifts)
    gain = pair.first_gain()
    found = hyper.measure_noise(pair, shifts, gain, noise, whiten=False)
    return found, linearize(pair, shifts, gain, found.taps, found.variance_factor)


def _rough_variance(pair: Pair, fit: Fit) -> Array:
    """What the edges and the statics add, on the cells."""
    cells, variance = pair.cells, np.zeros_like(fit.zone)
    if fit.shifts.edges is not None:
        information = fit.linearization.equations.information[0, 0]
        places = edges.place_variance(pair, fit.shifts.by_trace(cells))
        alike = doubt.redundancy(pair, fit.linearization)  # the usual is in the information
        noise = edges.noise_variance(pair, information) * np.maximum(alike / np.median(alike), 1)
        noise = np.minimum(noise, (constants.LARGEST_EDGE_ERROR * pair.period) ** 2)
        variance += fit.zone * (noise + places)
    if fit.statics_variance is not None:
        variance += cells.averaged(fit.statics_variance)
    return variance


def warnings_of(
    surveys: Surveys, doubts: Doubts, phase: float, bound: str, beyond: bool
) -> tuple[str, ...]:
    """What a user must be told. `bound` names the limit on the shifts, which windows of the
    surveys match `beyond` or not.
    """
    said = []
    if doubts.unmatched > constants.NOTABLE_UNMATCHED and doubts.region:
        said.append(
            f"{doubts.unmatched:.0%} of the survey has no convincing match, mostly within "
            f"{surveys.describe(doubts.region)}; the shifts there may be wrong"
        )
    if abs(phase) > 135:
        said.append(
            f"the monitor has reversed polarity (a phase of {phase:.0f} degrees), which it keeps"
        )
    if doubts.at_bound > constants.NOTABLE_AT_BOUND:
        said.append(
            f"{doubts.at_bound:.1%} of the picks run along {bound}, so the shifts there may be "
            "larger; raise it"
        )
    elif beyond:
        said.append(f"parts of the surveys match best beyond {bound}; raise it")
    return tuple(said)
