"""Stack a line of gathers, by the method of Liu et al. (2009), by its rivals, or by ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_radii, one_of, per_axis
from seisalign.core.errors import require
from seisalign.dsp.spectra import dominant_period
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs
from seisalign.similarity.division import check_solver
from seisalign.similarity.local import MEASURES, Measure
from seisalign.similarity.sliding import windowed_correlation
from seisalign.stacking import liu
from seisalign.stacking.references import leave_one_out, median, upright
from seisalign.stacking.rivals import lmo_weights, smart_weights
from seisalign.stacking.weights import (
    as_measure,
    beyond_chance,
    gaussian_correlations,
    robust_weights,
)
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.sampling import sample_traces, spaced
from seisalign.surveys.tiles import Tile, by_trace

Method = Literal["similarity", "robust", "mean", "smart", "lmo", "window"]
Norm = Literal["amplitude", "paper"]

# Radii in time, in dominant periods.
RANKING_PERIODS = 5.5  # shorter windows rank the traces by chance
BURST_PERIODS = 2.5  # about the length of a burst of noise
MUTING_PERIODS = 0.8  # weights that mute the noise between events have to resolve the events
LMO_PERIODS = 1.5  # a variance needs more samples than that

# The authors correlate each trace alone at a fold of 5, where one bad trace spoils the stack. At a
# fold of 12 they smooth over 7 traces, which steadies the weights.
AUTHORS_FOLDS, AUTHORS_RADII = (5, 12), (1, 7)
SAMPLED_GATHERS = 9  # these give the usual fold of a line

THRESHOLD = 0.1  # of a product of ratios, which is near zero between unrelated traces
PAPER_THRESHOLD = 0.15  # of Madagascar's measure, which is at least 1/16 between unrelated traces

LEAST_TOTAL = 0.2  # where the correlations add up to less, the equal-weight stack fades in
LEAST_FOLD = 0.7  # an event on a smaller share of the traces is turned down


@dataclass(frozen=True)
class Stack:
    """The result of `stack_gathers`.

    It has the stack as (..., time), the weights as (..., trace, time), and the radii in samples.
    """

    stack: Array
    weights: Array
    radius: tuple[int, ...]


def stack_gathers(
    gathers: ArrayLike,
    *,
    method: Method = "similarity",
    reference: ArrayLike | None = None,
    radius: int | Sequence[int | None] | None = None,
    threshold: float | None = None,
    percentile: float | None = None,
    norm: Norm = "amplitude",
    measure: Measure | None = None,
    niter: int = 20,
) -> Stack:
    """Stack gathers with weights from local correlation. Equations are those of Liu et al.

    The traces run along the last axis but one. Muted and dead samples do not count toward the fold.

    Parameters
    ----------
    method : how the weights are found
        "similarity" is the local correlation with a reference, and "window" its sliding-window
        form (eq. 2). "robust" uses local noise variances and survives a poor reference. "mean",
        "smart" and "lmo" are the methods that the paper compares.
    reference : array (..., time) for "similarity" and "window"; a stack of the gather by default
    radius : in samples, for time or for (trace, time); None chooses from the period and the fold
    threshold, percentile : what is taken off the correlations (eq. 11)
        The threshold is 0.1 by default, and 0.15 with `norm="paper"`. A percentile is of each
        gather, and replaces the threshold.
    norm : "amplitude" divides by the sum of the weights at each time
        "paper" is the method as its authors ran it (eq. 10). It also mutes the noise between
        events, and so does not keep amplitudes.
    measure, niter : as in `local_similarity`, but "product" keeps its sign
        The measure is "product" by default, and the authors' "madagascar" with `norm="paper"`.

    Examples
    --------
    >>> stack_gathers([[1, 2], [3, 0]], method="mean").stack.tolist()
    [2.0, 2.0]

    References
    ----------
    Liu, Fomel, Jin and Chen, 2009, Stacking seismic data using local correlation.
    """
    images = {"the gathers": gathers}
    if reference is not None:
        images["the reference"] = reference
    surveys = as_surveys(images, alike=False)
    stack = tiled_stack(
        surveys,
        method=method,
        radius=radius,
        threshold=threshold,
        percentile=percentile,
        norm=norm,
        measure=measure,
        niter=niter,
    )
    return surveys.evaluate(stack)


def tiled_stack(
    surveys: Surveys,
    *,
    method: Method,
    radius: int | Sequence[int | None] | None,
    threshold: float | None,
    percentile: float | None,
    norm: Norm,
    measure: Measure | None,
    niter: int,
) -> Tiled[Stack, Sequence[int]]:
    """Prepare the stack of any number of gathers. The summary is the radii that it uses.

    A second survey, if there is one, has the reference trace of each gather.
    """
    if threshold is None:
        threshold = PAPER_THRESHOLD if norm == "paper" else THRESHOLD
    if measure is None:
        measure = "madagascar" if norm == "paper" else "product"
    one_of("method", method, get_args(Method))
    one_of("norm", norm, get_args(Norm))
    one_of("measure", measure, MEASURES)
    check_solver(niter)
    require(0 <= threshold < np.inf, f"threshold must not be negative: {threshold}")
    require(0 <= (percentile or 0) <= 100, "percentile must lie from 0 to 100")
    takes_reference = method in ("similarity", "window")
    shape, *references = surveys.shapes
    require(takes_reference or not references, f"method {method} takes no reference")

    if len(shape) == 1:  # a single trace is a gather with a fold of one
        shape = (1, *shape)
    *lateral, fold, length = shape
    for given in references:
        stacked = (*lateral, length)
        require(given == stacked, f"the reference has shape {given}, not {stacked}")
    (traces,) = sample_traces(partial(surveys.traces, count=1), shape)
    period = dominant_period(traces)
    across, along = per_axis(radius, 2, "radius", None)
    if along is None:
        along = round(period * _usual_periods(method, norm))
    if across is None:
        as_authors = method == "similarity" and norm == "paper"
        across = _authors_radius(surveys, shape) if as_authors else 1

    stacker = Stacker(
        method=method,
        norm=norm,
        measure=measure,
        threshold=threshold,
        percentile=percentile,
        niter=niter,
        period=period,
        radii=as_radii([across, along], 2),
    )
    tiles = surveys.tiles(by_trace((*lateral, fold * length), 6 if prod(lateral) > 8 else 40))

    def compute(tile: Tile, gathers: Array, *reference: Array) -> Stack:
        return stacker.stack(np.atleast_2d(gathers), *reference)

    return Tiled(tiles, compute, summarize=lambda _: stacker.radii)


def _usual_periods(method: Method, norm: Norm) -> float:
    if method == "robust":
        return BURST_PERIODS
    if method == "lmo":
        return LMO_PERIODS
    return MUTING_PERIODS if norm == "paper" else RANKING_PERIODS


def _authors_radius(surveys: Surveys, shape: Sequence[int]) -> int:
    """The radius across the traces that the authors would choose for the live fold of this line."""
    *lateral, slots, _ = shape
    folds = []
    for number in spaced(prod(lateral), SAMPLED_GATHERS):
        (gather,) = surveys.traces(number * slots + np.arange(slots), 1)
        folds.append(np.count_nonzero(gather.any(axis=1)))
    fold = np.median([int(fold) for fold in folds if fold] or [0])
    return round(float(np.interp(fold, AUTHORS_FOLDS, AUTHORS_RADII)))


@dataclass(frozen=True)
class Stacker:
    """The choices for a line, so that its gathers are all stacked alike."""

    method: Method
    norm: Norm
    measure: Measure
    threshold: float
    percentile: float | None
    niter: int
    period: float
    radii: Sequence[int]

    def stack(self, gathers: Array, reference: Array | None = None) -> Stack:
        flat = gathers.reshape(-1, *gathers.shape[-2:])
        stack = np.empty((len(flat), flat.shape[-1]), np.float32)
        weights = np.empty_like(flat)

        def work(some: slice) -> None:
            given = None if reference is None else reference.reshape(stack.shape)[some, None]
            # A power of two brings each gather near one exactly, so that its squares stay in range.
            exponent = np.frexp(np.abs(flat[some]).max((1, 2)))[1].clip(-120)[:, None]
            scaled = flat[some] * np.ldexp(np.float32(1), -exponent)[..., None]
            scaled_stack, weights[some] = self._stack_and_weights(scaled, given)
            stack[some] = np.ldexp(scaled_stack, exponent)

        each(work, runs(len(flat), CACHED_SAMPLES // flat[0].size))
        return Stack(
            stack=stack.reshape(*gathers.shape[:-2], -1),
            weights=weights.reshape(gathers.shape),
            radius=tuple(self.radii),
        )

    def _stack_and_weights(self, gathers: Array, reference: Array | None) -> tuple[Array, Array]:
        live = live_samples(gathers, silence=False)  # inner and outer mutes both fade
        if self.method == "similarity" and self.norm == "amplitude":
            return self._our_stack(gathers, live, reference)
        match self.method:
            case "mean":
                weights = live
            case "smart":
                weights = smart_weights(gathers, live)
            case "lmo":
                weights = lmo_weights(gathers, live, self.radii[1])
            case "robust":
                weights = robust_weights(gathers, live, self.period, self.radii)
                weights = quotient(weights, weights.sum(1, keepdims=True))
            case _:
                weights, live = self._correlation_weights(gathers, live, reference)
        if self.norm == "paper":
            return liu.correlation_stack(gathers, weights), weights
        if self.method == "lmo":  # these weights are meant to add up to less than one
            return np.einsum("gxt,gxt->gt", gathers, weights), weights
        return _divided(gathers, live, weights, weights.sum(1)), weights

    def _correlation_weights(
        self, gathers: Array, live: Array, reference: Array | None
    ) -> tuple[Array, Array]:
        """The paper's weights, and the live samples less any traces of reversed polarity."""
        if reference is None:
            reference = liu.weighted_stack(gathers, live)[:, None]
        # The reference runs on through mutes and dead traces, which match it nowhere. Smoothed
        # across the traces, they lower the weights where the fold is low and the stack is noisy.
        reference = floats(np.broadcast_to(_unit_peak(reference), gathers.shape))
        if self.method == "window":
            correlations = windowed_correlation(gathers, live * reference, self.radii[1])
        else:
            correlations = liu.local_correlations(
                gathers, reference, self.radii, self.niter, self.measure
            )
        usable = self._usable(gathers, live, live * reference)
        return self._thresholded(correlations, usable), usable

    def _our_stack(self, gathers: Array, live: Array, given: Array | None) -> tuple[Array, Array]:
        """The stack that keeps amplitudes, and its weights.

        The mean holds each trace's own noise and multiples, so it is a poor reference. The first
        reference is the median, and the second leaves each trace out.
        """

        def weights_against(reference: Array) -> Array:
            reference = floats(live * reference)
            usable = self._usable(gathers, live, reference)
            correlations = gaussian_correlations(gathers, reference, self.radii)
            correlations = beyond_chance(correlations, usable, self.radii[1], self.period)
            return self._thresholded(as_measure(correlations, self.measure), usable)

        if given is None:
            first = median(gathers, live)
            others, their_weight = leave_one_out(gathers, weights_against(first))
            weights = weights_against(np.where(their_weight > 0, others, first))
        else:
            weights = weights_against(_unit_peak(given))

        # Without this floor, a multiple on a few near traces would become the whole stack.
        fold = np.sum(live * weights.any(axis=2, keepdims=True), 1)
        divisor = np.maximum(weights.sum(1), LEAST_FOLD * fold * weights.max(1))
        return _divided(gathers, live, weights, divisor), weights

    def _usable(self, gathers: Array, live: Array, reference: Array) -> Array:
        """The live samples of upright traces. Madagascar's measure takes either polarity."""
        if self.measure == "madagascar":
            return live
        return live * upright(gathers, reference, self.period)

    def _thresholded(self, correlations: Array, usable: Array) -> Array:
        if self.percentile is None:
            return usable * liu.soft_threshold(correlations, self.threshold)
        levels = [
            np.percentile(of_gather[where], self.percentile) if where.any() else 0
            for of_gather, where in zip(correlations, usable > 0, strict=True)
        ]
        return usable * liu.soft_threshold(correlations, np.maximum(levels, 0)[:, None, None])


def _divided(gathers: Array, live: Array, weights: Array, divisor: Array) -> Array:
    """The weighted sum over a `divisor`. Where that is small, the equal-weight stack fades in."""
    shortfall = np.maximum(np.float32(LEAST_TOTAL) - divisor, 0)
    weighted_sum = np.einsum("gxt,gxt->gt", gathers, weights)
    return (weighted_sum + shortfall * liu.weighted_stack(gathers, live)) / (divisor + shortfall)


def _unit_peak(traces: Array) -> Array:
    return quotient(traces, np.abs(traces).max(-1, keepdims=True))
