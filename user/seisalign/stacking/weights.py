"""Weights for the samples of a gather. Arrays are (gather, trace, time), and `live` is 0 or 1."""

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.similarity import Measure, divide, similarity_from

QUIETEST = 1e-8  # noise variance, for gathers that peak near one
TRIMMED = 0.25  # of the traces at either end, for the smart stack
LMO_ROUNDS, ROBUST_ROUNDS = 10, 2
POLARITY_PERIODS = 12
REVERSED = -0.25  # similarity at which a trace has lost all its weight
CHANCE_SPREAD = 0.19  # variance of that transform, in a window whose radius is one period
LEVEL_WINDOWS = 10  # over which the steady noise of a trace is measured
QUIET_POWER = (
    0.3  # a spell that seems quieter than that level is mostly chance, and counts so little
)
SURE = 3.0  # standard deviations of a chance correlation


def weighted_mean(gathers: Array, weights: Array) -> Array:
    """Equation 9, as (gather, 1, time)."""
    return quotient(np.einsum("gxt,gxt->gt", gathers, weights), weights.sum(1))[:, None]


def local_correlations(
    gathers: Array, reference: Array, radii: list[int], niter: int, measure: Measure
) -> Array:
    """Equations 6 and 7. The product keeps the sign that tells a reversed trace."""
    forward = divide(gathers, reference, [1, *radii], niter)
    reverse = divide(reference, gathers, [1, *radii], niter)
    if measure != "product":
        return similarity_from(forward, reverse, measure)
    signed = similarity_from(forward, reverse, "signed")
    return signed * np.abs(signed)


def gaussian_correlations(gathers: Array, reference: Array, radii: list[int]) -> Array:
    """In a window as wide as the shaping of `radii`. Unlike shaping, it needs no iteration."""
    sigmas = [0.0, 0.0, *((radius - 1) / 3**0.5 for radius in radii)]
    cross, own, other = gaussian(np.array([gathers * reference, gathers**2, reference**2]), sigmas)
    return np.clip(quotient(cross, np.sqrt(own) * np.sqrt(other)), -1, 1)


def beyond_chance(correlations: Array, live: Array, radius: int, period: float) -> Array:
    """Drawn toward their mean over the traces, by the share of their spread that chance explains.

    So traces of equal quality get equal weights. Fisher's transform makes that share the same for
    any correlation: its variance is one over the number of independent samples.
    """
    fisher = np.arctanh(correlations.clip(-0.98, 0.98))
    mean = weighted_mean(fisher, live)
    fisher -= mean
    squares, count = (
        np.einsum("gxt,gxt,gxt->gt", fisher, fisher, live),
        np.maximum(live.sum(1) - 1, 0),
    )
    spread = quotient(*gaussian(np.array([squares, count]), [0, 0, radius / 3**0.5]))[:, None]
    chance = np.float32(CHANCE_SPREAD * period / radius)
    return np.tanh(mean + fisher * np.maximum(1 - quotient(chance, spread) ** 2, 0))


def as_measure(correlations: Array, measure: Measure) -> Array:
    if measure == "madagascar":
        return ((1 + np.abs(correlations)) / 2) ** 4
    return correlations * np.abs(correlations) if measure == "product" else correlations


def thresholded(correlations: Array, live: Array, value: float, percentile: float | None) -> Array:
    """Equation 11. A `percentile` is of the live samples in each gather."""
    level = floats(value)
    if percentile is not None:
        pairs = zip(correlations, live > 0, strict=True)
        levels = [np.percentile(c[alive], percentile) if alive.any() else 0 for c, alive in pairs]
        level = np.maximum(floats(levels), 0)[:, None, None]
    return np.maximum(correlations - level, 0) * live


def upright(gathers: Array, reference: Array, period: float) -> Array:
    """0 for a trace that surely has reversed polarity, else 1, as (gather, trace, 1)."""
    cross, own, other = (
        np.einsum("gxt,gxt->gx", a, b)
        for a, b in ((gathers, reference), (gathers, gathers), (reference, reference))
    )
    chance = min(SURE * (period / 2 / gathers.shape[-1]) ** 0.5, 0.6)
    return floats(cross >= -chance * np.sqrt(own) * np.sqrt(other))[..., None]


def trimmed_mean(gathers: Array, live: Array, trimmed: float) -> Array:
    """Without the share `trimmed` at either end of the live samples; 0.5 gives the median."""
    ordered = np.sort(np.where(live > 0, gathers, np.inf), axis=1)
    fold, rank = live.sum(1, keepdims=True), np.arange(gathers.shape[1])[:, None]
    cut = np.minimum(np.floor(trimmed * fold), (fold - 1) // 2)
    kept = (rank >= cut) & (rank < fold - cut) & (fold > 0)
    return weighted_mean(np.where(kept, ordered, 0), floats(kept))


def smart_weights(gathers: Array, live: Array) -> Array:
    """After Rashed (2008): none against the sign of the trimmed mean, and most close to it."""
    centre = trimmed_mean(gathers, live, TRIMMED)
    distance = np.abs(gathers - centre)
    typical = weighted_mean(distance, live) + np.float32(QUIETEST)
    return live * (gathers * centre >= 0) * typical / (typical + distance)


def others(gathers: Array, weights: Array) -> tuple[Array, Array]:
    """For each trace, the weighted mean of the other traces, and their total weight."""
    weights = weights.astype(np.float64)  # one trace may outweigh the rest by a million
    weighted = weights * gathers
    rest = weights.sum(1, keepdims=True) - weights
    rest *= rest > 1e-9 * weights
    return floats(quotient(weighted.sum(1, keepdims=True) - weighted, rest)), floats(rest)


def lmo_weights(gathers: Array, live: Array) -> Array:
    """After Neelamani et al. (2006): one noise variance a trace, from the stack of the others."""
    weights = live
    for turn in range(LMO_ROUNDS):
        reference, rest = others(gathers, weights)
        compared = live * (rest > 0)
        misfit, shared = (
            quotient(np.sum(x * compared, -1, keepdims=True), compared.sum(-1, keepdims=True))
            for x in ((gathers - reference) ** 2, quotient(np.float32(turn > 0), rest))
        )
        # A misfit holds the noise of the reference too.
        weights = live / (np.maximum(misfit - shared, misfit / 2) + np.float32(QUIETEST))
    return weights


def robust_weights(gathers: Array, live: Array, period: float, radii: list[int]) -> Array:
    """One over the local noise variance, measured against the other traces, from a median start.

    Local similarity to that same reference then silences what has the wrong polarity.
    """
    sigmas = [0.0, *((radius - 1) / 3**0.5 for radius in radii)]

    def local_mean(values: Array, where: Array, longer: float = 1) -> Array:
        window = [*sigmas[:2], longer * sigmas[2]]
        return quotient(gaussian(values * where, window), gaussian(where, window))

    misfit = local_mean((gathers - trimmed_mean(gathers, live, 0.5)) ** 2, live)
    # The median is one of the traces, which must not seem free of noise for that.
    weights = live / (misfit + 0.3 * trimmed_mean(misfit, live, 0.5) + np.float32(QUIETEST))
    for _ in range(ROBUST_ROUNDS):
        reference, rest = others(gathers, weights)
        # Less half of the sample before it, the misfit is whiter, and its variance steadier.
        misfit = gathers - reference
        misfit[..., 1:] -= np.float32(0.5) * misfit[..., :-1].copy()
        compared = live * (rest > 0)
        misfit = np.log(local_mean(misfit**2, compared) + np.float32(QUIETEST))
        level = local_mean(misfit, compared, LEVEL_WINDOWS)
        weights = live * np.exp(
            -np.maximum(misfit, level + np.float32(QUIET_POWER) * (misfit - level))
        )
    reference = others(gathers, weights)[0] * live
    long = [1, max(2, round(POLARITY_PERIODS * period))]
    similarity = local_correlations(gathers, reference, long, 10, "signed")
    return weights * np.clip(1 - similarity / REVERSED, 0, 1) * upright(gathers, reference, period)
