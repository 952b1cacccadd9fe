"""All that the objective of a strain is made from (eq. 19), over a tile or a box within it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisalign.change.background import background_strain
from seisalign.change.forward import STATIC_SAMPLES, Primaries
from seisalign.change.matched import MatchedImages
from seisalign.change.noise import DifferenceNoise
from seisalign.change.response import Response
from seisalign.dsp.filters import derivative
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.kernels.sinc import warp
from seisalign.surveys.tiles import Window

STATIC_ERROR = 0.005  # periods, of the delay at the top that the registration gives
FIXED_TOP = 1e3  # times the precision of a static, for the delay at the top of a box
LEAST_TRACE_WEIGHT = 0.1  # that of a dead trace
FULL_WEIGHT_PRECISION = 0.67  # of the usual precision; a trace that has it gets the full weight
LOOSE_FLOOR = 1.0  # detectable strains, under which a loose prior is Gaussian


@dataclass(frozen=True)
class StrainProblem:
    """The data, the noise and the expectations for the strain in some traces.

    Attributes
    ----------
    monitor, precision : the whitened data, and one over the variance of their noise
    background : the strain of the overburden and of wide, weak beds, from which other beds depart
    mean_strain : that of the registration within the gate, which is smooth over a few periods
    lower, upper : the bounds on the strain
    ends_mean, ends_precision : a strain whose `Ends` are the expected ones, and how sure those are
    trace_weights : for each trace, from one if it has the usual noise to little if it is dead
    dips : of the layers, along each lateral axis
    least_floor : the least floor of the sparse priors, in detectable strains
    """

    response: Response
    forward: Primaries
    monitor: Array
    precision: Array
    background: Array
    mean_strain: Array
    lower: Array
    upper: Array
    ends_mean: Array
    ends_precision: Array
    trace_weights: Array
    dips: Sequence[Array]
    least_floor: float = 0.0

    def loosened(self) -> "StrainProblem":
        """Return the problem under a prior that is nearly Gaussian, and closes no bed too early."""
        return replace(self, least_floor=LOOSE_FLOOR)

    def with_wavelet_times(self, factor: complex | Array) -> "StrainProblem":
        response = self.response.with_wavelet_times(factor)
        forward = replace(self.forward, taps=response.whitened_taps)
        return replace(self, response=response, forward=forward)

    def with_multiples(self, makes_multiples: bool) -> "StrainProblem":
        return replace(self, response=self.response.with_multiples(makes_multiples))

    def within(self, box: Window, strain: Array) -> "StrainProblem":
        """Return the problem of the strain in a box, while that outside stays as it is.

        The data beneath the box see only its whole delay, so they become one value for each trace.
        """
        traces, times = box[:-1], box[-1]
        taps = self.forward.taps

        @tracewise
        def cut(
            strain: Array, base: Array, gate: Array, monitor: Array, precision: Array
        ) -> tuple[Array, ...]:
            predicted, jacobians = Primaries(floats(base), taps, gate).linearize({"strain": strain})
            residual, beneath = monitor - predicted, np.s_[..., times.stop :]
            slope = jacobians["strain"].slope[beneath]
            information = np.vecdot(precision[beneath] * slope, slope)
            score = np.vecdot(precision[beneath] * slope, residual[beneath])

            delay_above = strain[..., : times.start].sum(-1, keepdims=True)
            base = floats(warp(base, [np.broadcast_to(-delay_above, strain.shape)])[..., times])
            # With the residual of the whole traces in its data, the box's cut ends do no harm.
            in_box = Primaries(base, taps, gate[..., times]).predict(strain[..., times])
            return base, in_box + residual[..., times], information, score

        images = strain, self.forward.base, self.forward.gate, self.monitor, self.precision
        base, monitor, information, score = cut(*(image[traces] for image in images))
        ends_mean = strain[box].copy()
        ends_mean[..., -1] += quotient(score, information)
        ends_precision = self.ends_precision[traces] * np.float32(FIXED_TOP)
        ends_precision[..., -1] = information
        return replace(
            self,
            forward=Primaries(base, taps, floats(self.forward.gate[box])),
            monitor=monitor,
            precision=floats(self.precision[box]),
            background=floats(self.background[box]),
            mean_strain=floats(self.mean_strain[box]),
            lower=floats(self.lower[box]),
            upper=floats(self.upper[box]),
            ends_mean=ends_mean,
            ends_precision=ends_precision,
            trace_weights=self.trace_weights[traces],
            dips=[floats(dips[box]) for dips in self.dips],
        )


class WhitenedPair(NamedTuple):
    """The first four fields of `WhitenedImages`, which need no estimate of the local noise."""

    monitor: Array
    base: Array
    delayed: Array
    difference: Array


def whitened_pair(noise: DifferenceNoise, images: MatchedImages) -> WhitenedPair:
    # The filter rings at mutes and ends, and so the same rock must fade out in both surveys.
    monitor = noise.whitened(images.overlap * images.monitor)
    base = noise.whitened(warp(images.overlap, [images.delay], hold=True) * images.base)
    delayed = warp(base, [-images.delay])
    return WhitenedPair(monitor, base, delayed, difference=images.overlap * (monitor - delayed))


@dataclass(frozen=True)
class WhitenedImages:
    """Matched images after their noise is whitened.

    Attributes
    ----------
    delayed : the base under the delay of the registration
    difference : what that leaves of the monitor
    variance, precision : of the noise; the precision is zero where either survey has no data
    """

    monitor: Array
    base: Array
    delayed: Array
    difference: Array
    variance: Array
    precision: Array

    @staticmethod
    def of(response: Response, images: MatchedImages) -> "WhitenedImages":
        noise = response.noise
        monitor, base, delayed, difference = whitened_pair(noise, images)
        variance = noise.variance(difference, delayed, images, bool(response.rock.makes_multiples))
        return WhitenedImages(
            monitor=monitor,
            base=base,
            delayed=delayed,
            difference=difference,
            variance=variance,
            precision=images.overlap / variance,
        )


@dataclass(frozen=True)
class TileProblem:
    """The `problem` of a whole tile, and the strain from which its fit may `start`.

    `difference` is what the registration left of the whitened images, and `variance` their noise.
    """

    problem: StrainProblem
    start: Array
    difference: Array
    variance: Array


def pose_strain_problem(
    response: Response, images: MatchedImages, data: WhitenedImages, wide_beds: Array | None = None
) -> TileProblem:
    """Gather a problem, whose background holds the strain of any `wide_beds` that are known."""
    period, (least, greatest) = response.period, floats(response.rock.strain_bounds)
    expected = np.zeros_like(images.delay) if wide_beds is None else wide_beds
    if least < 0 < greatest:  # noise in a background of one sign would add up
        unexplained_delay = images.delay - images.delay[..., :1] - np.cumsum(expected, -1)
        slope, residual = -derivative(data.delayed, -1), data.monitor - data.delayed
        score = data.precision * slope * (residual + slope * unexplained_delay)
        smooth = background_strain(score, data.precision * slope**2, period, images.spacing)
        expected = expected + smooth
    background = np.where(images.gate, np.clip(expected, least, greatest), images.fixed_strain)
    lower, upper = (
        np.where(images.gate, least, background),
        np.where(images.gate, greatest, background),
    )
    lower[..., 0], upper[..., 0] = -np.inf, np.inf  # the static

    ends_precision = np.zeros((*data.base.shape[:-1], STATIC_SAMPLES + 1), np.float32)
    ends_precision[..., :STATIC_SAMPLES] = (STATIC_ERROR * period) ** -2
    problem = StrainProblem(
        response=response,
        forward=Primaries(data.base, response.whitened_taps, images.gate),
        monitor=data.monitor,
        precision=data.precision,
        background=background,
        mean_strain=images.start * images.gate,
        lower=lower,
        upper=upper,
        ends_mean=background,
        ends_precision=ends_precision,
        trace_weights=trace_weights_of(response, data.precision),
        dips=images.dips,
    )
    start = np.clip(images.start, lower, upper)
    return TileProblem(problem, start, data.difference, data.variance)


def trace_weights_of(response: Response, precision: Array) -> Array:
    """Return one for each trace that has the usual noise, and less for a noisier one."""
    noise, once_a_period = response.noise, np.s_[..., :: max(1, round(response.period))]
    usual_variance = np.float32(noise.floor) * noise.trend[once_a_period] ** 2
    relative = np.median(precision[once_a_period] * usual_variance, -1, keepdims=True)
    return np.clip(np.sqrt(relative / np.float32(FULL_WEIGHT_PRECISION)), LEAST_TRACE_WEIGHT, 1)
