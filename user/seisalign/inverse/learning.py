"""Learn a Gaussian process from data, by climbing its marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np

from seisalign.inverse.gaussian_process import CORRELATIONS, NEGLIGIBLE_SIGNAL, GaussianProcess
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import runs
from seisalign.surveys.sampling import spaced

# The prior on the prior
SHORTEST_LATERAL_LENGTH = 0.7  # cells
SHORTEST_TIME_LENGTH = 2.0  # cells; a field that changed faster would only be fitting noise
LONGEST_LENGTH = 4  # times the extent of the data, beyond which all lengths look alike
LEAST_RATE = 0.07  # a floor under the squared rate of change at each time, as a share of its mean
RATE_RADIUS = 3.0  # cells over which that rate is averaged, so that a crest counts too
LEAST_EVIDENCE = 100  # times the information that the bound gives; less teaches nothing

# The climb
LENGTH_STEP = 2**0.5
VARIANCE_ROUNDS = 4
PATCH_SIDE = 160  # cells; the time to diagonalize a prior grows as its cube
MOST_PATCH_CELLS = 8_000_000  # in all the patches from which one prior is learned


@dataclass(frozen=True)
class Observation:
    """A fitted field, and the same with the noise that the fit removed put back.

    That noise has a variance of about 1 / `information` in every cell, however uneven the data.
    """

    fitted: Array
    noisy: Array
    information: float


class Patch(NamedTuple):
    """A part of an observation, less the mean, that is small enough to be diagonalized."""

    values: Array
    information: float
    first_time: int


class Move(NamedTuple):
    """For each axis, by how many steps the length grows and the family gets smoother."""

    longer: Array
    smoother: Array


class Trial(NamedTuple):
    """A prior, with twice the negative log of its marginal likelihood."""

    cost: float
    prior: GaussianProcess


def learn_prior(
    start: GaussianProcess,
    observations: Sequence[Observation],
    bound: float,
    fixed_lengths: Sequence[bool],
    fixed_mean: bool = False,
) -> GaussianProcess:
    """Return the prior near `start` under which the observations are most probable.

    `bound` is how large the field could be if nothing were observed.
    """
    weights = np.array([seen.information * seen.noisy.size for seen in observations])
    prior = start
    if not fixed_mean:
        means = [seen.noisy.mean() for seen in observations]
        prior = replace(prior, mean=float(weights @ means / (weights.sum() + bound**-2)))
    if weights.sum() * bound**2 < LEAST_EVIDENCE:
        return prior
    if any(prior.warped_time):
        prior = replace(prior, warped_time=_warped_time(observations, weights))

    patches = [patch for seen in observations for patch in _patches(seen, prior.mean)]
    most_patches = ceil(MOST_PATCH_CELLS / patches[0].values.size)
    patches = [patches[k] for k in spaced(len(patches), most_patches)]
    trials: dict[object, Trial] = {}

    def tried(candidate: GaussianProcess) -> Trial:
        key = tuple(np.round(candidate.lengths, 3)), candidate.families
        if key not in trials:
            trials[key] = _with_best_variance(candidate, patches, bound)
        return trials[key]

    shape = observations[0].noisy.shape
    best, has_moved = tried(prior), True
    while has_moved:
        has_moved = False
        for move in _moves(fixed_lengths):
            while (near := _neighbour(best.prior, move, shape)) and tried(
                near
            ).cost < best.cost - 1:
                best, has_moved = tried(near), True
    return best.prior


def _moves(fixed_lengths: Sequence[bool]) -> list[Move]:
    """List the moves along each axis, and then one along the ridge on which all lengths grow."""
    free = np.logical_not(fixed_lengths).astype(int)
    still = np.zeros_like(free)
    forward = []
    for one_axis in np.eye(len(free), dtype=int):
        forward += [Move(one_axis * free, still), Move(still, one_axis)]
    forward.append(Move(free, still))
    return [Move(sign * move.longer, sign * move.smoother) for move in forward for sign in (1, -1)]


def _neighbour(prior: GaussianProcess, move: Move, shape: Sequence[int]) -> GaussianProcess | None:
    """Return the prior after a move, or None if that leaves the range of sensible ones."""
    lengths = prior.lengths * LENGTH_STEP**move.longer
    families = prior.families + move.smoother
    shortest = [SHORTEST_LATERAL_LENGTH] * (len(shape) - 1) + [SHORTEST_TIME_LENGTH]
    too_long = (move.longer > 0) & (lengths > np.multiply(LONGEST_LENGTH, shape))
    too_short = (move.longer < 0) & (lengths < shortest)
    if np.any(too_long | too_short) or families.min() < 0 or families.max() >= len(CORRELATIONS):
        return None
    return replace(prior, lengths=tuple(lengths.tolist()), families=tuple(families.tolist()))


def _warped_time(observations: Sequence[Observation], weights: Array) -> tuple[float, ...]:
    """Return a time for each cell, which runs faster where the fitted fields change faster."""
    count = observations[0].fitted.shape[-1]
    if count < 3:
        return tuple(range(count))
    rates = (np.gradient(seen.fitted, axis=-1).reshape(-1, count) for seen in observations)
    power = weights @ [np.mean(rate**2, axis=0) for rate in rates]
    power = gaussian_mean(floats(power / (power.mean() or 1.0)), [RATE_RADIUS])
    pace = np.sqrt(power.astype(float) + LEAST_RATE)
    pace /= pace.mean()
    return tuple(np.cumsum(pace) - pace / 2)


def _patches(seen: Observation, mean: float) -> list[Patch]:
    cuts = (runs(n, ceil(n / ceil(n / PATCH_SIDE))) for n in seen.noisy.shape)
    return [
        Patch(seen.noisy[part] - mean, seen.information, part[-1].start) for part in product(*cuts)
    ]


def _with_best_variance(prior: GaussianProcess, patches: Sequence[Patch], bound: float) -> Trial:
    """Find the most probable variance by MacKay's iteration, and the cost there."""
    expected_parts, observed_parts = [], []
    for patch in patches:
        modes = prior.modes(patch.values.shape, patch.information, patch.first_time)
        matters = modes.variances * patch.information > NEGLIGIBLE_SIGNAL / 4
        matters.flat[0] = True
        expected_parts.append(modes.variances[matters] * patch.information)
        observed_parts.append(modes.analyse(patch.values)[matters] ** 2 * patch.information)
    # Both are the power of each mode over that of the noise.
    expected, observed = np.concatenate(expected_parts), np.concatenate(observed_parts)

    least_scale = 3 / expected.max()  # no data can show that a field is smaller than their noise
    greatest_scale = 4 * bound**2 / prior.variance
    scale = 1.0
    for _ in range(VARIANCE_ROUNDS):
        noise_share = 1 / (1 + scale * expected)
        scale *= np.sum(observed * noise_share * (1 - noise_share)) / np.sum(1 - noise_share)
        scale = min(max(scale, least_scale), greatest_scale)

    expected *= scale
    cost = np.sum(np.log1p(expected) - observed * expected / (1 + expected))
    return Trial(float(cost), replace(prior, variance=float(prior.variance * scale)))
