"""The priors of the smooth fields and the zones of edges, from normal equations on the cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.inverse.gaussian_process import Observation, Prior, estimate_prior
from seisalign.inverse.posterior import most_likely
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.runtime.threads import each
from seisalign.shifts import constants
from seisalign.shifts.edges import box_of, widened
from seisalign.shifts.likelihood import NormalEquations
from seisalign.shifts.start import first_prior, lateral_priors

ROUNDS = 3  # of zones and priors in turn, each of which changes the other


@dataclass(frozen=True)
class Linearized:
    """Normal equations about a `start`, which stand in for the images."""

    cells: Cells
    period: float
    start: Array
    equations: NormalEquations
    edges: bool = True  # whether the time shift may have any

    def live_part(self) -> "Linearized":
        """Without a border of dead traces, where a fitted field would pass for an observed one."""
        live = self.equations.information[0, 0].any(-1)
        if live.all() or not live.any():
            return self
        box, cells = (*box_of(live), slice(None)), self.cells
        sides = zip(box[:-1], cells.steps, strict=False)
        own = Cells(
            (*((x.stop - x.start) * step for x, step in sides), cells.size[-1]), cells.steps
        )
        equations = NormalEquations(*(x[..., *box] for x in vars(self.equations).values()))
        return replace(self, cells=own, start=self.start[:, *box], equations=equations)

    def at_best(self, priors: Sequence[Prior], zone: Array) -> "Linearized":
        """About the most likely field outside a `zone`, from which the next solve is short."""
        smooth = most_likely(self.start, self.equations.scaled(1 - zone), priors)
        return replace(self, start=smooth, equations=self.equations.after(smooth - self.start))

    def zoned(self, priors: Sequence[Prior], zone: Array) -> tuple["Linearized", Array]:
        """`at_best` outside the zone, which grows to where the `priors` fail, from 0 to 1."""
        best = self.at_best(priors, zone)
        for _ in range(ROUNDS * self.edges):
            score, information = best.equations.score[0], best.equations.information[0, 0]
            zone, old = widened(zone, self.cells, self.period, score, information), zone
            if np.array_equal(zone, old):
                break
            best = best.at_best(priors, zone)
        return best, zone

    def observations(self, zone: Array) -> list[Observation]:
        """One for each term, of what lies outside the `zone`."""
        left = self.equations.scaled(1 - zone)
        found = []
        for c, field in enumerate(self.start):
            level = float(left.information[c, c].mean(dtype=float))
            found.append(
                Observation(field, field + quotient(left.score[c].astype(float), level), level)
            )
        return found


def time_prior(
    blocks: Sequence[Linearized], bound: float, lengths: Sequence[float | None]
) -> Prior:
    blocks = [block.live_part() for block in blocks]
    cells, period, start = blocks[0].cells, blocks[0].period, blocks[0].start
    variance = 8 * (float(start.var()) + (period / 16) ** 2)  # that of the start, and more
    first = first_prior(cells, period, float(np.median(start)), variance)
    return _learned(blocks, [first], bound, lengths, False)[0]


def other_priors(blocks: Sequence[Linearized], drifting: bool) -> list[Prior]:
    """Their mean stays zero, since all that shows a lateral move may lie at one fault."""
    cells, period, start = blocks[0].cells, blocks[0].period, blocks[0].start
    firsts = lateral_priors(cells, period, len(start), drifting)
    return _learned(blocks, firsts, constants.LATERAL_SIZE, [None] * len(cells.size), True)


def _learned(
    blocks: Sequence[Linearized],
    priors: list[Prior],
    bound: float,
    lengths: Sequence[float | None],
    centred: bool,
) -> list[Prior]:
    """From first `priors`. The `lengths`, in cells, that a user gave hold in the last round."""
    zoned = [(block, np.zeros_like(block.start[0])) for block in blocks]

    def relearned(priors: list[Prior], fixed: Sequence[bool]) -> list[Prior]:
        zoned[:] = each(lambda x: x[0].zoned(priors, x[1]), zoned)
        seen = zip(*(block.observations(zone) for block, zone in zoned), strict=True)
        given = np.where(fixed, np.array(lengths, float), priors[0].lengths)
        starts = [replace(priors[0], lengths=tuple(given.tolist())), *priors[1:]]
        terms = list(zip(starts, seen, strict=True))
        return each(lambda x: estimate_prior(*x, bound, fixed, centred), terms)

    for turn in range(ROUNDS):
        priors = relearned(priors, [turn == ROUNDS - 1 and x is not None for x in lengths])
    return priors
