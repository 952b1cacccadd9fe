"""The priors of the smooth fields and the zones of edges, from normal equations on the cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.kernels.arrays import Array, quotient
from seisalign.refinement.cells import Cells
from seisalign.refinement.constants import LINEAR_RANGE
from seisalign.refinement.edges import widened
from seisalign.refinement.likelihood import NormalEquations
from seisalign.refinement.posterior import most_likely
from seisalign.refinement.prior import Observation, Prior, estimate_prior

ROUNDS = 3  # of zones and priors in turn, each of which changes the other


@dataclass(frozen=True)
class Linearized:
    """Normal equations about a `start`, which stand in for the images."""

    cells: Cells
    period: float
    start: Array
    equations: NormalEquations
    unchanged: Array  # as in `Noise`
    edges: bool = True  # whether the time shift may have any

    def zone(self, priors: Sequence[Prior], zone: Array | None = None) -> Array:
        """From 0 to 1 where the `priors` fail. Beside a zone less is asked, so it can grow."""
        zone = np.zeros_like(self.start[0]) if zone is None else zone
        for _ in range(ROUNDS * self.edges):
            smooth = most_likely(self.start, self.equations.without_time(zone), priors)
            left = self.equations.after(smooth - self.start)
            near = np.abs(smooth[0] - self.start[0]) <= LINEAR_RANGE * self.period
            time = left.score[0], left.information[0, 0], self.unchanged**2 * near * (zone == 0)
            zone, old = widened(zone, self.cells, self.period, *time), zone
            if np.array_equal(zone, old):
                break
        return zone

    def observations(self, priors: Sequence[Prior], zone: Array) -> list[Observation]:
        """One for each term, of what lies outside the `zone`."""
        equations = self.equations.without_time(zone)
        smooth = most_likely(self.start, equations, priors)
        left = equations.after(smooth - self.start)
        found = []
        for c, field in enumerate(smooth):
            profile = left.information[c, c].reshape(-1, field.shape[-1]).mean(0, float)
            level = float(profile.mean())
            noisy = field + quotient(left.score[c].astype(float), level)
            found.append(Observation(field, noisy, level, profile))
        return found


def learned_priors(
    blocks: Sequence[Linearized], priors: list[Prior], bound: float, lengths: Sequence[float | None]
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
        priors = [estimate_prior(*each, bound, fixed) for each in zip(priors, seen, strict=True)]
    return priors
