"""The priors of the smooth fields and the zones of edges, from normal equations on the cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.kernels.arrays import Array, quotient
from seisalign.refinement import constants
from seisalign.refinement.cells import Cells
from seisalign.refinement.edges import box_of, widened
from seisalign.refinement.likelihood import NormalEquations
from seisalign.refinement.posterior import most_likely
from seisalign.refinement.prior import Observation, Prior, estimate_prior
from seisalign.refinement.start import first_prior, lateral_priors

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

    def zone(self, priors: Sequence[Prior], zone: Array | None = None) -> Array:
        """From 0 to 1 where the `priors` fail. Beside a zone less is asked, so it can grow."""
        zone = np.zeros_like(self.start[0]) if zone is None else zone
        for _ in range(ROUNDS * self.edges):
            smooth = most_likely(self.start, self.equations.scaled(1 - zone), priors)
            left = self.equations.after(smooth - self.start)
            zone, old = (
                widened(zone, self.cells, self.period, left.score[0], left.information[0, 0]),
                zone,
            )
            if np.array_equal(zone, old):
                break
        return zone

    def observations(self, priors: Sequence[Prior], zone: Array) -> list[Observation]:
        """One for each term, of what lies outside the `zone`."""
        equations = self.equations.scaled(1 - zone)
        smooth = most_likely(self.start, equations, priors)
        left = equations.after(smooth - self.start)
        found = []
        for c, field in enumerate(smooth):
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
    zones = [np.zeros_like(block.start[0]) for block in blocks]
    for turn in range(ROUNDS):
        zones = [block.zone(priors, zone) for block, zone in zip(blocks, zones, strict=True)]
        seen = zip(
            *(x.observations(priors, zone) for x, zone in zip(blocks, zones, strict=True)),
            strict=True,
        )
        fixed = [turn == ROUNDS - 1 and length is not None for length in lengths]
        given = np.where(fixed, np.array(lengths, float), priors[0].lengths)
        priors[0] = replace(priors[0], lengths=tuple(given.tolist()))
        priors = [
            estimate_prior(*each, bound, fixed, centred) for each in zip(priors, seen, strict=True)
        ]
    return priors
