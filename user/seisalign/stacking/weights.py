"""Our own weights, which rank the traces of a gather and leave amplitudes alone.

Gathers and weights are (gather, trace, time). The array `live` is zero in mutes and dead traces.
"""

from collections.abc import Sequence

import numpy as np

from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.similarity.local import Measure
from seisalign.stacking.liu import local_correlations, weighted_stack
from seisalign.stacking.references import QUIETEST, leave_one_out, median, upright

CHANCE_SPREAD = 0.19  # the variance of Fisher's transform, in a window whose radius is one period
HIGHEST_CORRELATION = 0.98  # Fisher's transform is infinite at one

ROBUST_ROUNDS = 2
LEVEL_WINDOWS = 10  # the steady noise of a trace is measured over so many windows
QUIET_POWER = 0.3  # a spell that seems quieter than that is mostly chance, and counts so little
MEDIAN_NOISE = 0.3  # the noise of the median, as a share of a usual trace's misfit to it
POLARITY_PERIODS = 12  # the radius over which polarity is judged
REVERSED = -0.25  # the similarity at which a trace has lost all its weight


def gaussian_correlations(gathers: Array, reference: Array, radii: Sequence[int]) -> Array:
    """Correlations in a window as wide as the shaping of `radii`, which needs no iteration."""
    products = np.array([gathers * reference, gathers**2, reference**2])
    cross, trace_power, reference_power = gaussian(products, [0.0, 0.0, *_sigmas(radii)])
    return np.clip(quotient(cross, np.sqrt(trace_power) * np.sqrt(reference_power)), -1, 1)


def beyond_chance(correlations: Array, live: Array, radius: int, period: float) -> Array:
    """Draw correlations toward their mean over the traces, as far as chance explains their spread.

    So traces of equal quality get equal weights. Fisher's transform makes that share the same for
    any correlation: its variance is one over the number of independent samples.
    """
    fisher = np.arctanh(correlations.clip(-HIGHEST_CORRELATION, HIGHEST_CORRELATION))
    mean = weighted_stack(fisher, live)[:, None]
    fisher -= mean
    squares = np.einsum("gxt,gxt,gxt->gt", fisher, fisher, live)
    degrees = np.maximum(live.sum(1) - 1, 0)
    spread = quotient(*gaussian(np.array([squares, degrees]), [0, 0, radius / 3**0.5]))[:, None]
    chance = np.float32(CHANCE_SPREAD * period / radius)
    return np.tanh(mean + fisher * np.maximum(1 - quotient(chance, spread) ** 2, 0))


def as_measure(correlations: Array, measure: Measure) -> Array:
    """Put correlation coefficients on the scale of a measure of local similarity."""
    if measure == "madagascar":
        return ((1 + np.abs(correlations)) / 2) ** 4
    return correlations * np.abs(correlations) if measure == "product" else correlations


def robust_weights(gathers: Array, live: Array, period: float, radii: Sequence[int]) -> Array:
    """One over the local noise variance, measured against the other traces, from a median start.

    Local similarity to that same reference then silences what has the wrong polarity.
    """
    across, along = _sigmas(radii)

    def local_mean(values: Array, where: Array, longer: float = 1) -> Array:
        window = [0.0, across, longer * along]
        return quotient(gaussian(values * where, window), gaussian(where, window))

    misfit = local_mean((gathers - median(gathers, live)) ** 2, live)
    # The median is one of the traces, which must not seem free of noise for that.
    weights = live / (misfit + MEDIAN_NOISE * median(misfit, live) + np.float32(QUIETEST))
    for _ in range(ROBUST_ROUNDS):
        reference, reference_weight = leave_one_out(gathers, weights)
        compared = live * (reference_weight > 0)
        # Less half of the sample before it, the misfit is whiter, and its variance steadier.
        misfit = gathers - reference
        misfit[..., 1:] -= np.float32(0.5) * misfit[..., :-1].copy()
        log_variance = np.log(local_mean(misfit**2, compared) + np.float32(QUIETEST))
        steady = local_mean(log_variance, compared, LEVEL_WINDOWS)
        in_quiet_spells = steady + np.float32(QUIET_POWER) * (log_variance - steady)
        weights = live * np.exp(-np.maximum(log_variance, in_quiet_spells))

    reference = leave_one_out(gathers, weights)[0] * live
    long_radii = [1, max(2, round(POLARITY_PERIODS * period))]
    similarity = local_correlations(gathers, reference, long_radii, 10, "signed")
    return weights * np.clip(1 - similarity / REVERSED, 0, 1) * upright(gathers, reference, period)


def _sigmas(radii: Sequence[int]) -> list[float]:
    """The Gaussians that are as wide as triangles of these radii, applied twice."""
    return [(radius - 1) / 3**0.5 for radius in radii]
