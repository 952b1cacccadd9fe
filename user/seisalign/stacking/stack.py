"""Stack gathers with weights that vary in time (Liu et al., 2009, eqs. 8 to 11)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_radii, one_of, per_axis
from seisalign.errors import require
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.threads import CACHED_SAMPLES, each, runs
from seisalign.refinement.spectra import dominant_period
from seisalign.sampling import sample_traces
from seisalign.similarity import MEASURES, Measure, check_solver, windowed_correlation
from seisalign.stacking import weights as weighing
from seisalign.surveys import Streamed, as_surveys, by_trace

Method = Literal["similarity", "robust", "mean", "smart", "lmo", "window"]
Norm = Literal["amplitude", "paper"]

# Radii in dominant periods. Weights that also mute the noise between events have to resolve them.
RANKING_PERIODS, MUTING_PERIODS, NOISE_PERIODS = 5.5, 1.5, 2.5
LEAST_TOTAL = 0.2  # correlation; the equal-weight stack makes up any shortfall
LEAST_FOLD = 0.7  # share of the traces that an event must be on; on fewer, it is turned down


@dataclass(frozen=True)
class Stack:
    """The result of `stack_gathers`: (..., time), (..., trace, time), and radii in samples."""

    stack: Array
    weights: Array
    radius: tuple[int, ...]


def stack_gathers(
    gathers: ArrayLike | Streamed,
    *,
    method: Method = "similarity",
    reference: ArrayLike | Streamed | None = None,
    radius: int | Sequence[int | None] | None = None,
    threshold: float = 0.1,
    percentile: float | None = None,
    norm: Norm = "amplitude",
    measure: Measure = "product",
    niter: int = 20,
) -> Stack:
    """Stack over the last axis but one. Muted and dead samples do not count toward the fold.

    Parameters
    ----------
    method : how the weights are found
        "similarity" is the local correlation with a reference, and "window" its sliding-window
        form (eq. 2). "robust" uses local noise variances and survives a poor reference. "mean",
        "smart" and "lmo" are the methods that the paper compares.
    reference : array (..., time) for "similarity" and "window"; the mean stack by default
    radius : in samples, for time or for (trace, time); None chooses it from the dominant period
    threshold, percentile : what is taken off the correlations (eq. 11)
        A percentile is of each gather, and replaces the threshold.
    norm : "amplitude" divides by the sum of the weights at each time
        "paper" is equation 10, which mutes between events but has an arbitrary scale.
    measure, niter : as in `local_similarity`, but "product" keeps its sign

    Examples
    --------
    >>> stack_gathers([[1, 2], [3, 0]], method="mean").stack.tolist()
    [2.0, 2.0]

    References
    ----------
    Liu, Fomel, Jin and Chen, 2009, Stacking seismic data using local correlation.
    """
    named = {"the gathers": gathers} | ({} if reference is None else {"the reference": reference})
    surveys = as_surveys(named, alike=False)
    *lateral, fold, length = (1,) * (len(surveys.shapes[0]) == 1) + surveys.shapes[0]
    for shape in surveys.shapes[1:]:
        require(
            shape == (*lateral, length),
            f"the reference has shape {shape}, not {(*lateral, length)}",
        )
    across, along = per_axis(radius, 2, "radius", 1)
    as_radii([across, 1 if along is None else along], 2)
    (traces,) = sample_traces(partial(surveys.traces, count=1), (*lateral, fold, length))
    stacker = Stacker(method, threshold, percentile, norm, measure, niter).tuned(
        traces, across, along
    )
    tiles = surveys.tiles(by_trace((*lateral, fold * length), 6 if prod(lateral) > 8 else 40))
    return surveys.deliver(lambda _, x, *given: stacker.stack(np.atleast_2d(x), *given), tiles)[0]


@dataclass(frozen=True)
class Stacker:
    """The choices for a line, so that its gathers are all stacked alike."""

    method: Method
    threshold: float
    percentile: float | None
    norm: Norm
    measure: Measure
    niter: int
    period: float = 0.0
    radii: tuple[int, int] = (1, 1)

    def tuned(self, traces: Array, across: int | None, along: int | None) -> "Stacker":
        """With the period of some sampled `traces`, and the radii that follow unless given."""
        one_of("method", self.method, get_args(Method))
        one_of("norm", self.norm, get_args(Norm))
        one_of("measure", self.measure, MEASURES)
        check_solver(self.niter)
        require(0 <= self.threshold < np.inf, f"threshold must not be negative: {self.threshold}")
        require(0 <= (self.percentile or 0) <= 100, "percentile must lie from 0 to 100")
        period = dominant_period(traces)
        periods = MUTING_PERIODS if self.norm == "paper" else RANKING_PERIODS
        periods = NOISE_PERIODS if self.method == "robust" else periods
        return replace(
            self,
            period=period,
            radii=(int(across or 1), int(along or 0) or round(periods * period)),
        )

    def stack(self, gathers: Array, reference: Array | None = None) -> Stack:
        require(
            reference is None or self.method in ("similarity", "window"),
            f"method {self.method} takes no reference",
        )
        flat = gathers.reshape(-1, *gathers.shape[-2:])
        stack, weights = np.empty((len(flat), flat.shape[-1]), np.float32), np.empty_like(flat)

        def work(some: slice) -> None:
            given = None if reference is None else reference.reshape(stack.shape)[some, None]
            stack[some], weights[some] = self._stack_some(flat[some], given)

        each(work, runs(len(flat), CACHED_SAMPLES // flat[0].size))
        return Stack(
            stack.reshape(*gathers.shape[:-2], -1), weights.reshape(gathers.shape), self.radii
        )

    def _stack_some(self, gathers: Array, reference: Array | None) -> tuple[Array, Array]:
        exponent = np.frexp(np.maximum(gathers.max((1, 2)), -gathers.min((1, 2))))[1][:, None]
        gathers = gathers * np.ldexp(np.float32(1), -exponent.clip(-120))[..., None]
        live = live_samples(gathers, silence=False)  # inner and outer mutes both fade
        if self.method == "similarity" and self.norm == "amplitude":
            stack, weights = self._local_stack(gathers, live, reference)
            return np.ldexp(stack, exponent.clip(-120)), weights
        weights, standby = self._weights(gathers, live, reference)
        weighted, total = np.einsum("gxt,gxt->gt", gathers, weights), weights.sum(1)
        if self.norm == "paper":
            count = np.count_nonzero(weights * gathers, axis=1)
            stack = quotient(weighted, total.sum(-1, keepdims=True) * count)
        else:
            shortfall = np.maximum(np.float32(LEAST_TOTAL) - total, 0)
            equal = weighing.weighted_mean(gathers, standby)[:, 0]
            stack = (weighted + shortfall * equal) / (total + shortfall)
        return np.ldexp(stack, exponent.clip(-120)), weights

    def _local_stack(self, gathers: Array, live: Array, given: Array | None) -> tuple[Array, Array]:
        """The mean holds each trace's own noise and multiples, so it is no reference for short
        windows. The first reference is the median, and the second leaves each trace out.
        """

        def weights_against(reference: Array) -> Array:
            reference, usable = floats(live * reference), live
            found = weighing.gaussian_correlations(gathers, reference, list(self.radii))
            if self.measure != "madagascar":
                usable = live * weighing.upright(gathers, reference, self.period)
            found = weighing.beyond_chance(found, usable, self.radii[1], self.period)
            found = weighing.as_measure(found, self.measure)
            return weighing.thresholded(found, usable, self.threshold, self.percentile)

        if given is None:
            median = weighing.trimmed_mean(gathers, live, 0.5)
            others, rest = weighing.others(gathers, weights_against(median))
            weights = weights_against(np.where(rest > 0, others, median))
        else:
            weights = weights_against(quotient(given, np.abs(given).max(-1, keepdims=True)))
        # Without this floor, a multiple on a few near traces would become the whole stack.
        fold = np.sum(live * weights.any(axis=2, keepdims=True), 1)
        divisor = np.maximum(weights.sum(1), LEAST_FOLD * fold * weights.max(1))
        shortfall = np.maximum(np.float32(LEAST_TOTAL) - divisor, 0)
        equal = weighing.weighted_mean(gathers, live)[:, 0]
        return (np.einsum("gxt,gxt->gt", gathers, weights) + shortfall * equal) / (
            divisor + shortfall
        ), weights

    def _weights(self, gathers: Array, live: Array, reference: Array | None) -> tuple[Array, Array]:
        """The weights, and equal ones for the samples that stand in where those are all gone."""
        match self.method:
            case "mean":
                return live, live
            case "smart":
                return weighing.smart_weights(gathers, live), live
            case "lmo":
                return _shares(weighing.lmo_weights(gathers, live)), live
            case "robust":
                radii = list(self.radii)
                return _shares(weighing.robust_weights(gathers, live, self.period, radii)), live
        if reference is None:
            reference = weighing.weighted_mean(gathers, live)
        reference = floats(live * quotient(reference, np.abs(reference).max(-1, keepdims=True)))
        if self.method == "window":
            correlations = windowed_correlation(gathers, reference, self.radii[1])
        else:
            options = list(self.radii), self.niter, self.measure
            correlations = weighing.local_correlations(gathers, reference, *options)
        if self.measure != "madagascar":
            live = live * weighing.upright(gathers, reference, self.period)
        return weighing.thresholded(correlations, live, self.threshold, self.percentile), live


def _shares(weights: Array) -> Array:
    return quotient(weights, weights.sum(1, keepdims=True))
