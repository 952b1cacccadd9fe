"""How smooth a shift is, estimated from the data by marginal likelihood (eq. 7).

A shift is a Gaussian process whose covariance is a product of one function for each axis. Its
eigenvectors are products too, so a few small matrices diagonalize it.

Across traces the shift is stationary. Down a trace it accumulates a stationary strain, so it mostly
keeps its value through silence. Time is measured in that strain, which gives a short correlation
length at a reservoir and a long one elsewhere.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import product
from math import ceil

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import runs
from seisalign.shifts import constants
from seisalign.surveys.sampling import spaced

# Matern 3/2, Matern 5/2 and Gaussian, from rough to smooth. Distances are in correlation lengths,
# scaled so that the three serve about equally well at one length.
CORRELATIONS: list[Callable[[Array], Array]] = [
    lambda r: (1 + 0.6 * r) * np.exp(-0.6 * r),
    lambda r: (1 + 1.4 * r + (1.4 * r) ** 2 / 3) * np.exp(-1.4 * r),
    lambda r: np.exp(-(r**2) / 2),
]
# The variograms of three integrals of a stationary strain, in the same order.
VARIOGRAMS: list[Callable[[Array], Array]] = [
    lambda r: r - 1 + np.exp(-r),
    lambda r: 4 * r - 3 + (3 + 2 * r) * np.exp(-2 * r),
    lambda r: np.sqrt(1 + r**2) - 1,
]
NEGLIGIBLE = 2e-3  # a mode with less signal than this, over the noise, is left out
PIECE = 160  # cells along an axis of a patch
MOST_CELLS = 8_000_000  # in all the patches that one prior is estimated from
LENGTH_STEP = 2**0.5


@dataclass(frozen=True)
class Prior:
    """Shifts are in samples and lengths in cells. `warped_time` has a value for each cell.

    Where it stands still at zero, the field is the same at all times.
    """

    mean: float
    variance: float
    lengths: tuple[float, ...]
    families: tuple[int, ...]
    warped_time: tuple[float, ...]

    def modes(self, shape: Sequence[int], information: float, start: int = 0) -> "Modes":
        """Those that matter to cells of this `information`, from time cell `start`."""
        places = [tuple(range(n)) for n in shape[:-1]] + [
            self.warped_time[start : start + shape[-1]]
        ]
        spans = [0] * (len(shape) - 1) + [len(self.warped_time)]
        pairs = map(_eigenpairs, places, self.lengths, self.families, spans)
        values, vectors = zip(*pairs, strict=True)
        strongest = self.variance * information * np.prod([v[0] for v in values])
        counts = [max(1, np.count_nonzero(v / v[0] * strongest > NEGLIGIBLE)) for v in values]
        kept = (v[:count] for v, count in zip(values, counts, strict=True))
        bases = [v[:, :count] for v, count in zip(vectors, counts, strict=True)]
        return Modes(self.variance * reduce(np.multiply.outer, kept), bases)


@dataclass(frozen=True)
class Modes:
    """Eigenvectors of a prior, one matrix for each axis, and the variance of each product."""

    variances: Array
    bases: list[Array]

    def analyse(self, field: Array) -> Array:
        for basis in self.bases:  # each product moves the first axis to the end
            field = field.reshape(len(basis), -1).T @ basis
        return field.reshape(self.variances.shape)

    def synthesize(self, amplitudes: Array) -> Array:
        for basis in reversed(self.bases):
            amplitudes = basis @ amplitudes.reshape(-1, basis.shape[1]).T
        return amplitudes.reshape([len(basis) for basis in self.bases])


@dataclass(frozen=True)
class Observation:
    """A fitted field, and the same with the noise that the fit removed put back.

    That noise has a variance of about 1 / `information` in every cell, however uneven the data.
    """

    fitted: Array
    noisy: Array
    information: float


def estimate_prior(
    start: Prior,
    observations: Sequence[Observation],
    bound: float,
    fixed: Sequence[bool],
    centred: bool = False,
) -> Prior:
    """Climb the marginal likelihood from `start`. `fixed` axes keep their length, and a `centred`
    prior its mean.

    `bound` is how large the shift could be if nothing were observed.
    """
    weights = np.array([seen.information * seen.noisy.size for seen in observations])
    mean = weights @ [seen.noisy.mean() for seen in observations] / (weights.sum() + bound**-2)
    prior = start if centred else replace(start, mean=float(mean))
    if weights.sum() * bound**2 < 100:
        return prior
    if any(prior.warped_time):
        prior = replace(prior, warped_time=_warped_time(observations, weights))
    patches = [patch for seen in observations for patch in _patches(seen, prior.mean)]
    patches = [patches[i] for i in spaced(len(patches), ceil(MOST_CELLS / patches[0][0].size))]
    tried: dict[object, tuple[float, Prior]] = {}

    def judged(candidate: Prior) -> tuple[float, Prior]:
        key = tuple(np.round(candidate.lengths, 3)), candidate.families
        if key not in tried:
            tried[key] = _misfit(candidate, patches, bound)
        return tried[key]

    shape = observations[0].noisy.shape
    best, moved = judged(prior), True
    while moved:
        moved = False
        for move in _moves(fixed):
            while (near := _neighbour(best[1], *move, shape)) and judged(near)[0] < best[0] - 1:
                best, moved = judged(near), True
    return best[1]


def _moves(fixed: Sequence[bool]) -> list[tuple[Array, Array]]:
    """Steps of length and of family, for each axis.

    The likelihood has a ridge along which all lengths grow, and no single axis can climb it.
    """
    free, still = np.logical_not(fixed), np.zeros(len(fixed), int)
    steps = [
        m for one in np.eye(len(fixed), dtype=int) for m in ((one * free, still), (still, one))
    ]
    steps.append((1 * free, still))
    return [(sign * longer, sign * smoother) for longer, smoother in steps for sign in (1, -1)]


def _neighbour(prior: Prior, longer: Array, smoother: Array, cells: Sequence[int]) -> Prior | None:
    lengths, families = prior.lengths * LENGTH_STEP**longer, prior.families + smoother
    # A shift that changed within a period would only be fitting the shape of a wavelet.
    least = np.append(np.full(len(cells) - 1, 0.7), 2)
    too_far = (longer > 0) & (lengths > np.multiply(4, cells)) | (longer < 0) & (lengths < least)
    if too_far.any() or families.min() < 0 or families.max() >= len(CORRELATIONS):
        return None
    return replace(prior, lengths=tuple(lengths.tolist()), families=tuple(families.tolist()))


def _warped_time(observations: Sequence[Observation], weights: Array) -> tuple[float, ...]:
    times = observations[0].fitted.shape[-1]
    if times < 3:
        return tuple(range(times))
    strains = (np.gradient(seen.fitted, axis=-1).reshape(-1, times) for seen in observations)
    energy = weights @ [np.mean(strain**2, axis=0) for strain in strains]
    energy = gaussian_mean(floats(energy / (energy.mean() or 1.0)), [constants.STRAIN_CELLS])
    pace = np.sqrt(energy.astype(float) + constants.LEAST_STRAIN)
    return tuple(np.cumsum(pace / pace.mean()) - pace / pace.mean() / 2)


Patch = tuple[Array, float, int]  # values less the mean, their information, their first time cell


def _patches(seen: Observation, mean: float) -> list[Patch]:
    cuts = (runs(n, ceil(n / ceil(n / PIECE))) for n in seen.noisy.shape)
    return [(seen.noisy[part] - mean, seen.information, part[-1].start) for part in product(*cuts)]


def _misfit(prior: Prior, patches: Sequence[Patch], bound: float) -> tuple[float, Prior]:
    """Twice the negative log likelihood, at the best variance, which MacKay's iteration finds."""
    expected, found = [], []
    for values, information, start in patches:
        modes = prior.modes(values.shape, information, start)
        matters = modes.variances * information > NEGLIGIBLE / 4
        matters.flat[0] = True
        expected.append(modes.variances[matters] * information)
        found.append(modes.analyse(values)[matters] ** 2 * information)
    ratio, power = np.concatenate(expected), np.concatenate(found)
    # No data can show that a shift is smaller than their noise.
    least, most = 3 / ratio.max(), 4 * bound**2 / prior.variance
    scale = 1.0
    for _ in range(4):
        kept = 1 / (1 + scale * ratio)
        change = np.sum(power * kept * (1 - kept)) / np.sum(1 - kept)
        scale = min(max(scale * change, least), most)
    ratio *= scale
    misfit = np.sum(np.log1p(ratio) - power * ratio / (1 + ratio))
    return float(misfit), replace(prior, variance=float(prior.variance * scale))


@lru_cache(maxsize=32)
def _eigenpairs(
    places: tuple[float, ...], length: float, family: int, span: int
) -> tuple[Array, Array]:
    """Along time, `span` is the length of the whole trace, and elsewhere zero."""
    distance = np.abs(np.subtract.outer(places, places)) / length
    if span:
        covariance = 1 - VARIOGRAMS[family](distance) / VARIOGRAMS[family](np.array(span / length))
    else:
        covariance = CORRELATIONS[family](distance)
    values, vectors = np.linalg.eigh(covariance)
    return np.maximum(values[::-1], 0), np.ascontiguousarray(vectors[:, ::-1])
