"""The data of all the stacks in one tile, and what is expected of their change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.background import background_strain
from seisalign.change.elastic.forward import LinearStack, Stack, StacksMisfit
from seisalign.change.elastic.rock import (
    LEAST_FRAME_RATIO,
    UNKNOWNS,
    ElasticRock,
    Mixture,
    slant_of,
)
from seisalign.change.fit import MISSED_BED, bed_evidence, boxes_about_beds
from seisalign.change.forward import STATIC_SAMPLES
from seisalign.change.matched import MatchedImages
from seisalign.change.prior import Beds
from seisalign.change.problem import STATIC_ERROR, WhitenedImages, trace_weights_of
from seisalign.change.response import Response
from seisalign.dsp.filters import derivative
from seisalign.inverse.operators import RunningSum
from seisalign.inverse.terms import Fields
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.sinc import warp


@dataclass(frozen=True)
class MatchedStack:
    """One stack of a tile. Its `response` is that to a unit of elastic impedance."""

    angle: float
    response: Response
    images: MatchedImages
    whitened: WhitenedImages

    @property
    def static(self) -> Array:
        return self.images.fixed_strain[..., :1]

    @property
    def vertical_delay(self) -> Array:
        """The smooth delay of its registration, as it would be at an angle of zero."""
        delay = np.cumsum(self.images.start, -1)
        return (delay - delay[..., :1]) / np.float32(slant_of(self.angle))


@dataclass(frozen=True)
class ElasticProblem:
    """The problem of a tile.

    Attributes
    ----------
    background : the smooth vertical time strain of the overburden
    gate : the mask that is 1 where the rock may change
    beds : for each unknown, the units and the dips in which its prior is stated
    boxes : the stretches of time that hold any beds
    information : that of one usual trace on a step of the unknowns, as a matrix
    start : a first model, which has the delay of the registration
    """

    rock: ElasticRock
    stacks: Sequence[Stack]
    background: Array
    gate: Array
    beds: dict[str, Beds]
    boxes: Sequence[slice]
    information: Array
    start: Fields

    def strain(self, model: Fields) -> Array:
        """Return the vertical time strain of a model, without the background."""
        return -np.expm1(self.rock.vp.of(model))

    def linear_stacks(self, model: Fields) -> list[LinearStack]:
        delay = RunningSum().apply(self.strain(model))
        return [stack.linearize(model, delay) for stack in self.stacks]

    def misfit_within(self, times: slice, model: Fields) -> StacksMisfit:
        """Return the misfit of the model at some times, while that at the others stays as it is."""
        about = {name: floats(model[name][..., times]) for name in UNKNOWNS}
        stacks = [stack.within(times) for stack in self.linear_stacks(model)]
        return StacksMisfit(stacks, about, strain=self.rock.vp * (self.strain(about) - 1))

    def beds_within(self, times: slice, unknown: str) -> Beds:
        beds = self.beds[unknown]
        dips = [floats(along_axis[..., times]) for along_axis in beds.dips]
        return replace(beds, mean=floats(beds.mean[..., times]), dips=dips)


def pose_elastic_problem(
    rock: ElasticRock, matched: Sequence[MatchedStack], vs_over_vp: float | Array
) -> ElasticProblem:
    """Gather it from stacks of which the first is the nearest."""
    nearest = matched[0]
    gate, period = nearest.images.gate, nearest.response.period
    delay = np.mean([stack.vertical_delay for stack in matched], 0)
    background = _background(matched, period)
    stacks = [
        _on_vertical_times(
            stack, rock.elastic_impedance(stack.angle, vs_over_vp), delay, background
        )
        for stack in matched
    ]

    departure = (np.diff(delay, prepend=np.float32(0)) - background) * gate
    evidence = [
        bed_evidence(x.response, x.whitened.precision * x.whitened.difference) for x in matched
    ]
    # Noise is independent from stack to stack, and a bed shows in most of them.
    is_bed = (np.mean(np.square(evidence), 0) > MISSED_BED**2) & (gate > 0)
    boxes = [box[-1] for box in boxes_about_beds(nearest.response, departure, is_bed)]
    start = {name: np.zeros_like(delay) for name in UNKNOWNS}
    for times in boxes:
        # The delay does not say which has changed, so each takes half of it.
        half_of_vp = np.log1p(-departure[..., times].clip(max=0.5)) / 2
        start["fluid"][..., times] = half_of_vp
        start["frame"][..., times] = half_of_vp / max(rock.frame_ratio, LEAST_FRAME_RATIO)

    trace_weights = [trace_weights_of(x.response, x.whitened.precision) for x in matched]
    information = _information_on_a_step(matched, stacks)
    beds = {
        name: Beds(
            unit=float(own_information**-0.5),
            period=period,
            mean=np.zeros_like(delay),
            dips=nearest.images.dips,
            trace_weights=np.mean(trace_weights, 0),
            coherence=nearest.response.noise.coherence,
            least_floor=0.0,
        )
        for name, own_information in zip(UNKNOWNS, np.diag(information), strict=True)
    }
    return ElasticProblem(
        rock=rock,
        stacks=stacks,
        background=background,
        gate=gate,
        beds=beds,
        boxes=boxes,
        information=information,
        start=start,
    )


def _background(matched: Sequence[MatchedStack], period: float) -> Array:
    """Find the smooth vertical strain from the delays of all the stacks together."""
    information = score = np.zeros_like(matched[0].images.delay)
    for stack in matched:
        data, slant = stack.whitened, np.float32(slant_of(stack.angle))
        slope = -slant * derivative(data.delayed, -1)
        delay = (stack.images.delay - stack.images.delay[..., :1]) / slant
        information = information + data.precision * slope**2
        score = score + data.precision * slope * (data.monitor - data.delayed + slope * delay)
    gate = matched[0].images.gate
    has_gate = not gate[..., STATIC_SAMPLES:].all()
    return background_strain(score, information, period, reservoir=gate if has_gate else None)


def _on_vertical_times(
    stack: MatchedStack, impedance: Mixture, vertical_delay: Array, background: Array
) -> Stack:
    """Advance the monitor by its static, and by what its slant adds to a smooth `vertical_delay`.

    The new reflections of all the stacks then lie at the same times.
    """
    data, slant = stack.whitened, slant_of(stack.angle)
    of_slant = np.float32(slant - 1) * vertical_delay
    advance = [stack.static + of_slant]
    return Stack(
        monitor=warp(data.monitor, advance),
        base=data.base,
        precision=warp(data.precision, [np.rint(advance[0])]),
        known_delay=np.float32(slant) * RunningSum().apply(background) - of_slant,
        slant=slant,
        impedance=impedance,
        taps=stack.response.whitened_taps,
        static_precision=(STATIC_ERROR * stack.response.period) ** -2,
    )


def _information_on_a_step(matched: Sequence[MatchedStack], stacks: Sequence[Stack]) -> Array:
    """Return what the reflections of one usual trace show of a step of both unknowns."""
    rows = [
        np.array([np.mean(x.impedance.frame), np.mean(x.impedance.fluid)])
        / own.response.detectable_strain
        for own, x in zip(matched, stacks, strict=True)
    ]
    return np.asarray(np.transpose(rows) @ np.array(rows))
