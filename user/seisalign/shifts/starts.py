"""What the search leaves of each tile, for learning the priors and then for the fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil, prod

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.inverse.equations import NormalEquations
from seisalign.kernels.arrays import Array
from seisalign.shifts.first_steps import Start
from seisalign.shifts.pair import Shifts
from seisalign.shifts.priors import Linearized
from seisalign.shifts.surroundings import Surroundings
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import spaced
from seisalign.surveys.stores import FieldStore
from seisalign.surveys.tiles import Tile, in_cells

MOST_BLOCKS = 6  # of equations, from which the priors are learned
BLOCK_VALUES = 2**19  # in each of them
BLOCK_SIDE = 256  # cells; the time to diagonalize a prior grows as its cube


@dataclass(frozen=True)
class TileStart:
    """The start of the fit in one tile.

    Attributes
    ----------
    time, others : the equations about the time shift, and about the fields beside it
        They reach some way beyond the tile.
    statics : on a last axis of one, if there are any
    skip_risk : on the cells, the probability that the search took a wrong cycle
    at_bound : on the cells, 1 where it ran along the largest shift that was sought
    """

    time: Surroundings
    others: Surroundings
    statics: Array | None
    skip_risk: Array
    at_bound: Array

    @property
    def shifts(self) -> Shifts:
        fields = np.concatenate([self.time.about.fields, self.others.about.fields])
        return Shifts(fields[self.time.in_tile], statics=self.statics)


@dataclass(frozen=True)
class StartStore:
    """The starts of all the tiles of a survey, with `other_count` fields beside the time shift."""

    grid: CoarseGrid
    period: float
    other_count: int
    cells: FieldStore
    traces: FieldStore

    @staticmethod
    def over(
        surveys: Surveys, tiles: Sequence[Tile], grid: CoarseGrid, period: float, other_count: int
    ) -> "StartStore":
        layout = {
            "skip_risk": (),
            "at_bound": (),
            "time": (1,),
            "time_score": (1,),
            "time_information": (1, 1),
            "others": (other_count,),
            "others_score": (other_count,),
            "others_information": (other_count, other_count),
        }
        cells = FieldStore.over(surveys, tiles, layout, grid.shape, grid.steps)
        one_a_trace = (*grid.size[:-1], 1)
        traces = FieldStore.over(surveys, tiles, {"statics": ()}, one_a_trace, grid.by_trace.steps)
        return StartStore(grid, period, other_count, cells, traces)

    def write(self, tile: Tile, start: Start, skip_risk: Array, at_bound: Array) -> None:
        time, others = np.split(start.shifts.smooth, [1])
        lateral = (
            start.lateral.equations if start.lateral else NormalEquations(others, others[None])
        )
        self.cells.write(
            tile,
            skip_risk=skip_risk,
            at_bound=at_bound,
            time=time,
            time_score=start.time.score,
            time_information=start.time.information,
            others=others,
            others_score=lateral.score,
            others_information=lateral.information,
        )
        self.traces.write(tile, statics=or_zeros(start.shifts.statics, tile))

    def read(self, tile: Tile, reach: Sequence[int]) -> TileStart:
        """Read the start of a tile, with the equations for `reach` traces beyond its images."""
        *lateral, length = self.grid.size
        wide = Tile.about(tile.outer, reach, lateral)
        kept, cells = self.cells.read(wide), in_cells(wide.crop, self.grid.steps)
        grid = CoarseGrid((*wide.outer_shape, length), self.grid.steps)
        statics = self.traces.read(tile)["statics"]

        def surroundings(name: str) -> Surroundings:
            equations = NormalEquations(kept[f"{name}_score"], kept[f"{name}_information"])
            return Surroundings(Linearized(grid, self.period, kept[name], equations), cells)

        return TileStart(
            time=surroundings("time"),
            others=surroundings("others"),
            statics=statics if statics.any() else None,
            skip_risk=kept["skip_risk"][cells],
            at_bound=kept["at_bound"][cells],
        )

    def blocks(self) -> list[TileStart]:
        """Read a few blocks, spread evenly, which depend on the survey alone and not its tiles."""
        *lateral, times = self.grid.shape
        count = 1 + self.other_count
        most_columns = max(BLOCK_VALUES / (count * (2 + count) * times), 64)
        sides = list(lateral)
        while prod(sides) > most_columns or max(sides, default=0) > BLOCK_SIDE:
            sides[int(np.argmax(sides))] = ceil(max(sides) / 2)

        cuts = []
        for cells, side, step, traces in zip(
            lateral, sides, self.grid.steps, self.grid.size, strict=False
        ):
            firsts = np.linspace(0, cells - side, ceil(cells / side), dtype=int).tolist()
            cuts.append([slice(k * step, min((k + side) * step, traces)) for k in firsts])
        windows = list(product(*cuts))
        chosen = [Tile(windows[k], windows[k]) for k in spaced(len(windows), MOST_BLOCKS)]
        return [self.read(block, reach=[0] * len(lateral)) for block in chosen]


def or_zeros(of_each_trace: Array | None, tile: Tile) -> Array:
    """Return a value for each trace of a tile, on a last axis of one, or zeros if there is none."""
    return np.zeros((*tile.outer_shape, 1), np.float32) if of_each_trace is None else of_each_trace
