"""The monitors that a change of the frame and of the fluid predicts at several angles (eq. 25).

Each stack is delayed by the same change of Vp, times its own slant, and has the reflections of its
own elastic impedance. The model lies on the vertical times of the monitor.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from seisalign.change.elastic.rock import UNKNOWNS, Mixture
from seisalign.dsp.filters import derivative
from seisalign.inverse.curvature import Curvature
from seisalign.inverse.operators import Addend, RunningSum, addend_of
from seisalign.inverse.terms import Fields, Quadratic
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.banded import convolve
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs
from seisalign.kernels.sinc import warp


@dataclass(frozen=True)
class Stack:
    """The whitened images of one stack, with the monitor on vertical times.

    Attributes
    ----------
    precision : one over the variance of the noise
    known_delay : that of the base which the unknowns do not make, in samples
    slant : its delay over the vertical one
    impedance : its elastic impedance
    taps : the image of a unit of that in one sample
    static_precision : one over the variance of a further static in each trace
    """

    monitor: Array
    base: Array
    precision: Array
    known_delay: Array
    slant: float
    impedance: Mixture
    taps: Array
    static_precision: float

    def linearize(self, model: Fields, vertical_delay: Array) -> "LinearStack":
        delayed = warp(self.base, [-(self.known_delay + np.float32(self.slant) * vertical_delay)])
        return LinearStack(
            residual=delayed + convolve(self.impedance.of(model), self.taps) - self.monitor,
            precision=self.precision,
            slope=np.float32(-self.slant) * derivative(delayed, -1),
            reflects=np.ones(delayed.shape[-1], np.float32),
            impedance=self.impedance,
            taps=self.taps,
            static_precision=self.static_precision * self.slant**2,
        )


@dataclass(frozen=True)
class LinearStack:
    """The `residual` of a stack about some model, and its `slope` with the vertical delay.

    Only the samples at which `reflects` is one can hold new reflections.
    """

    residual: Array
    precision: Array
    slope: Array
    reflects: Array
    impedance: Mixture
    taps: Array
    static_precision: float

    def weighted(self, residual: Array) -> Array:
        """Weigh a residual by its precision, less the static that explains the most of it."""
        weighted, weighted_slope = self.precision * residual, self._weighted_slope
        static = np.vecdot(weighted_slope, residual) * self._static_variance
        weighted -= static[..., None] * weighted_slope
        return weighted

    def within(self, times: slice) -> "LinearStack":
        """Keep some times. The data above and beneath show only a delay, and become the ends."""
        residual, precision, slope = (
            values[..., times].copy() for values in (self.residual, self.precision, self.slope)
        )
        for end, outside in (0, np.s_[..., : times.start + 1]), (-1, np.s_[..., times.stop - 1 :]):
            information = np.vecdot(self._weighted_slope[outside], self.slope[outside])
            score = np.vecdot(self._weighted_slope[outside], self.residual[outside])
            residual[..., end], precision[..., end] = quotient(score, information), information
            slope[..., end] = 1
        reflects = np.pad(np.ones(residual.shape[-1] - 2, np.float32), 1)
        return replace(
            self,
            residual=residual,
            precision=precision,
            slope=slope,
            reflects=reflects,
            impedance=self.impedance.part(np.s_[..., times]),
        )

    def slab(self, rows: slice) -> "LinearStack":
        return replace(
            self,
            residual=self.residual[rows],
            precision=self.precision[rows],
            slope=self.slope[rows],
            impedance=self.impedance.part(rows),
        )

    @cached_property
    def _weighted_slope(self) -> Array:
        return self.precision * self.slope

    @cached_property
    def _static_variance(self) -> Array:
        return 1 / (np.vecdot(self._weighted_slope, self.slope) + np.float32(self.static_precision))


@dataclass(frozen=True)
class StacksMisfit:
    """The misfit of all the `stacks`, which are linear `about` a model.

    `strain` is the vertical time strain that a further change makes.
    """

    stacks: Sequence[LinearStack]
    about: Fields
    strain: Mixture

    def linearize(self, model: Fields) -> "LinearizedStacks":
        changes = self.changes({name: model[name] - self.about[name] for name in UNKNOWNS})
        residuals = [x.residual + change for x, change in zip(self.stacks, changes, strict=True)]
        weighted = self.weighted(residuals)
        value = sum(np.vecdot(*x).sum(dtype=float) for x in zip(weighted, residuals, strict=True))
        return LinearizedStacks(float(value), self, weighted)

    def changes(self, step: Fields) -> list[Array]:
        """Return what a step adds to the prediction of each stack."""
        delay = RunningSum().apply(self.strain.of(step))
        return [
            stack.slope * delay + stack.reflects * convolve(stack.impedance.of(step), stack.taps)
            for stack in self.stacks
        ]

    def weighted(self, residuals: Sequence[Array]) -> list[Array]:
        return [stack.weighted(x) for stack, x in zip(self.stacks, residuals, strict=True)]

    def adjoint(self, images: Sequence[Array]) -> Fields:
        """Apply the adjoint of `changes`."""
        pairs = list(zip(self.stacks, images, strict=True))
        of_strain = RunningSum().adjoint(reduce(np.add, (stack.slope * x for stack, x in pairs)))
        fields = {name: getattr(self.strain, name) * of_strain for name in UNKNOWNS}
        for stack, image in pairs:
            of_impedance = convolve(stack.reflects * image, stack.taps[::-1])
            for name in UNKNOWNS:
                fields[name] += getattr(stack.impedance, name) * of_impedance
        return fields

    def normal(self, step: Fields) -> Fields:
        """Multiply a step by the Hessian, in slabs of traces that stay in the cache."""
        product = {name: np.empty_like(step[name]) for name in UNKNOWNS}

        def fill(slab: tuple[slice, StacksMisfit]) -> None:
            rows, misfit = slab
            changes = misfit.changes({name: step[name][rows] for name in UNKNOWNS})
            for name, values in misfit.adjoint(misfit.weighted(changes)).items():
                product[name][rows] = values

        each(fill, self._slabs)
        return product

    @cached_property
    def _slabs(self) -> list[tuple[slice, "StacksMisfit"]]:
        field = self.about["fluid"]
        if field.ndim == 1:
            return [(slice(None), self)]
        return [
            (rows, StacksMisfit([x.slab(rows) for x in self.stacks], {}, self.strain.part(rows)))
            for rows in runs(len(field), CACHED_SAMPLES // field[0].size)
        ]

    @cached_property
    def curvatures(self) -> Mapping[str, Curvature]:
        of_delay = sum(stack.precision * stack.slope**2 for stack in self.stacks)
        return {
            name: Curvature(
                running_sum=of_delay * getattr(self.strain, name) ** 2,
                filtered=tuple(
                    (x.precision * x.reflects * getattr(x.impedance, name) ** 2, x.taps)
                    for x in self.stacks
                ),
            )
            for name in UNKNOWNS
        }


@dataclass(frozen=True)
class LinearizedStacks(Quadratic):
    value: float
    misfit: StacksMisfit
    weighted_residuals: Sequence[Array]

    def gradient(self, unknown: str) -> Addend:
        return addend_of(self._gradients[unknown])

    def hessian_product(self, step: Fields) -> Mapping[str, Addend]:
        return {name: addend_of(values) for name, values in self.misfit.normal(step).items()}

    def curvature(self, unknown: str) -> Curvature:
        return self.misfit.curvatures[unknown]

    @cached_property
    def _gradients(self) -> Fields:
        return self.misfit.adjoint(self.weighted_residuals)
