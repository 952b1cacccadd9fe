"""The priors of the smooth fields and the mask of edges, from normal equations on the cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from seisalign.dsp.grids import CoarseGrid, bounding_box
from seisalign.dsp.windows import Radius
from seisalign.inverse.equations import NormalEquations
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.inverse.learning import Observation, learn_prior
from seisalign.inverse.posterior import most_likely_fields
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.runtime.threads import each
from seisalign.shifts.edges import widened_mask
from seisalign.shifts.lateral import LATERAL_SIZE

FIRST_LENGTHS = Radius(48.0, 4.0)  # of correlation; what these cannot follow may be an edge
PRIOR_ROUNDS = 3  # of masks and priors in turn, each of which changes the other


@dataclass(frozen=True)
class Linearized:
    """Normal equations about some `fields`, which stand in for the images."""

    grid: CoarseGrid
    period: float
    fields: Array
    equations: NormalEquations

    def live_part(self) -> "Linearized":
        """Drop any border of dead traces, where a fitted field would pass for an observed one."""
        live = self.equations.information[0, 0].any(-1)
        if live.all() or not live.any():
            return self
        box, steps = bounding_box(live), self.grid.steps
        traces = [
            (cells.stop - cells.start) * step for cells, step in zip(box, steps, strict=False)
        ]
        part: Any = np.s_[..., *box, :]
        return Linearized(
            grid=CoarseGrid((*traces, self.grid.size[-1]), steps),
            period=self.period,
            fields=self.fields[part],
            equations=NormalEquations(self.equations.score[part], self.equations.information[part]),
        )

    def at_most_likely(self, priors: Sequence[GaussianProcess], mask: Array) -> "Linearized":
        """Move to the smooth fields that best fit the data outside a mask."""
        smooth = most_likely_fields(self.fields, self.equations.scaled(1 - mask), priors)
        return replace(self, fields=smooth, equations=self.equations.after(smooth - self.fields))


@dataclass(frozen=True)
class SmoothFit:
    """The equations `about` the most likely smooth fields outside a `mask` of edges."""

    about: Linearized
    mask: Array

    @staticmethod
    def start(about: Linearized) -> "SmoothFit":
        return SmoothFit(about, np.zeros_like(about.fields[0]))

    def refitted(self, priors: Sequence[GaussianProcess], find_edges: bool) -> "SmoothFit":
        """Fit under these priors, and let the mask grow to where they fail."""
        about, mask = self.about.at_most_likely(priors, self.mask), self.mask
        for _ in range(PRIOR_ROUNDS if find_edges else 0):
            wider = widened_mask(mask, about.grid, about.period, about.equations)
            if np.array_equal(wider, mask):
                break
            about, mask = about.at_most_likely(priors, wider), wider
        return SmoothFit(about, mask)

    def observation(self, number: int) -> Observation:
        """Return what the data outside the mask show of one field."""
        equations, fitted = self.about.equations.scaled(1 - self.mask), self.about.fields[number]
        information = float(equations.information[number, number].mean(dtype=float))
        noise = quotient(equations.score[number].astype(float), information)
        return Observation(fitted, fitted + noise, information)


def first_prior(grid: CoarseGrid, period: float, mean: float, variance: float) -> GaussianProcess:
    """Return the prior from which a better one is learned."""
    lengths = [min(FIRST_LENGTHS.traces, max(2.0, count / 5)) for count in grid.size[:-1]]
    lengths.append(FIRST_LENGTHS.periods * period)
    return GaussianProcess(
        mean=mean,
        variance=variance,
        lengths=tuple(grid.in_cells(lengths)),
        families=(1,) * len(lengths),
        warped_time=tuple(range(grid.shape[-1])),
    )


def first_lateral_priors(
    grid: CoarseGrid, period: float, count: int, phase_drifts: bool
) -> list[GaussianProcess]:
    """Return first priors for `count` fields, of which the last may be a phase."""
    priors = [first_prior(grid, period, 0, LATERAL_SIZE**2)] * count
    if phase_drifts:  # by about a radian, and alike at all times
        priors[-1] = replace(priors[-1], variance=1.0, warped_time=(0,) * grid.shape[-1])
    return priors


def learn_time_prior(
    blocks: Sequence[Linearized], bound: float, lengths: Sequence[float | None], find_edges: bool
) -> GaussianProcess:
    """Learn the prior of the time shift. Any `lengths` that a user gave, in cells, are kept."""
    fits = [SmoothFit.start(block.live_part()) for block in blocks]
    first = fits[0].about
    generous_variance = 8 * (float(first.fields.var()) + (first.period / 16) ** 2)
    prior = first_prior(first.grid, first.period, float(np.median(first.fields)), generous_variance)
    is_fixed = [False] * len(lengths)
    for round_number in range(1, PRIOR_ROUNDS + 1):
        fits = each(partial(SmoothFit.refitted, priors=[prior], find_edges=find_edges), fits)
        if round_number == PRIOR_ROUNDS:  # any earlier, a user's lengths would shape the masks
            is_fixed = [length is not None for length in lengths]
            pairs = zip(lengths, prior.lengths, strict=True)
            prior = replace(prior, lengths=tuple(given or learned for given, learned in pairs))
        prior = learn_prior(prior, [fit.observation(0) for fit in fits], bound, is_fixed)
    return prior


def learn_lateral_priors(blocks: Sequence[Linearized], phase_drifts: bool) -> list[GaussianProcess]:
    """Learn the priors of the other fields.

    Their means stay zero, since all that shows a lateral move may lie at one fault.
    """
    first = blocks[0]
    priors = first_lateral_priors(first.grid, first.period, len(first.fields), phase_drifts)
    fits, is_fixed = list(map(SmoothFit.start, blocks)), [False] * len(first.grid.size)
    for _ in range(PRIOR_ROUNDS):
        fits = each(partial(SmoothFit.refitted, priors=priors, find_edges=False), fits)
        for number, prior in enumerate(priors):
            observations = [fit.observation(number) for fit in fits]
            priors[number] = learn_prior(
                prior, observations, LATERAL_SIZE, is_fixed, fixed_mean=True
            )
    return priors
