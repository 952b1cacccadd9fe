"""The monitor that a time strain predicts, with both its delays and its new reflections (eq. 17).

On the monitor's times, with s the time strain and * a convolution,

    monitor(t) = base(t - cumsum s) + taps * ln(1 - s).

The taps hold the wavelet, the derivative that makes a reflectivity, and the rock's contrast. The
first samples of the strain hold the static of a trace, which delays but does not reflect.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from seisalign.dsp.filters import derivative
from seisalign.inverse.curvature import Curvature
from seisalign.inverse.operators import Addend, Convolution, Diagonal, Operator, RunningSum
from seisalign.inverse.terms import Fields
from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import Banded
from seisalign.kernels.blocks import Blocks
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.kernels.sinc import warp
from seisalign.kernels.strains import add_adjoint, advance, convolutions, reflecting

STATIC_SAMPLES = 2


@dataclass(frozen=True)
class Primaries:
    """The forward model. Only where the `gate` mask is one does a strain make new reflections."""

    base: Array
    taps: Array
    gate: Array

    def linearize(self, model: Fields) -> tuple[Array, Mapping[str, "PrimariesJacobian"]]:
        predicted, slope, contrast = self._linearized(model["strain"], self.base, self.gate)
        return predicted, {"strain": PrimariesJacobian(slope, contrast, self.taps)}

    def predict(self, strain: Array) -> Array:
        return self.linearize({"strain": strain})[0]

    def _linearized(self, *images: Array) -> tuple[Array, ...]:
        wavelet = Banded.correlation(self.taps[::-1], self.base.shape[-1])

        @tracewise
        def of_traces(strain: Array, base: Array, gate: Array) -> tuple[Array, ...]:
            delayed = warp(base, [advance(strain)])
            logarithm, its_derivative = reflecting(strain, gate)
            predicted = delayed + wavelet.along(-1, logarithm)
            return predicted, derivative(delayed, -1) * its_derivative, gate * its_derivative

        return of_traces(*images)


@dataclass(frozen=True)
class PrimariesJacobian(Operator):
    """How the prediction changes with the strain: by a further delay, and by a further reflection.

    The solver spends most of its time here, so one kernel does the work of the `composition`.
    """

    slope: Array
    contrast: Array
    taps: Array

    @property
    def composition(self) -> Operator:
        return Diagonal(self.slope) @ RunningSum() + Convolution(self.taps) @ Diagonal(
            self.contrast
        )

    def apply(self, x: Array) -> Array:
        return self.composition.apply(x)

    def adjoint(self, y: Array) -> Array:
        return self.composition.adjoint(y)

    def weighted_adjoint(self, weights: Array, y: Array) -> Addend:
        return partial(self._add_fused, weights, y, False)

    def normal(self, weights: Array, x: Array) -> Addend:
        return partial(self._add_fused, weights, x, True)

    def curvature(self, weights: Array) -> Curvature:
        of_delay, of_reflection = _squared_and_weighted(weights, self.slope, self.contrast)
        return Curvature(running_sum=of_delay, filtered=((of_reflection, self.taps),))

    def _add_fused(
        self, weights: Array, values: Array, is_strain: bool, out: Array, rows: slice
    ) -> None:
        fields = values[rows], weights[rows], self.slope[rows], self.contrast[rows]
        add_adjoint(out[rows], *fields, self._convolutions, is_strain)

    @cached_property
    def _convolutions(self) -> tuple[Blocks, Blocks]:
        return convolutions(self.taps, self.slope.shape[-1])


@tracewise
def _squared_and_weighted(weights: Array, slope: Array, contrast: Array) -> tuple[Array, Array]:
    return weights * slope**2, weights * contrast**2
