"""The operators whose results the prior of a strain expects to be small."""

from dataclasses import dataclass

import numpy as np

from seisalign.change.forward import STATIC_SAMPLES
from seisalign.inverse.curvature import Curvature
from seisalign.inverse.operators import Addend, FirstDifference, Operator
from seisalign.kernels.arrays import Array
from seisalign.kernels.dips import add_normal, along_dip, along_dip_adjoint
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.kernels.strains import add_ends, add_steps


@dataclass(frozen=True)
class Ends(Operator):
    """Takes from a strain of this `length` its static samples, and then its whole delay."""

    length: int

    def apply(self, x: Array) -> Array:
        whole_delay = x @ np.ones((self.length, 1), x.dtype)
        return np.concatenate([x[..., :STATIC_SAMPLES], whole_delay], -1)

    def adjoint(self, y: Array) -> Array:
        x = np.repeat(y[..., -1:], self.length, -1)
        x[..., :STATIC_SAMPLES] += y[..., :-1]
        return x

    def normal(self, weights: Array, x: Array) -> Addend:
        return lambda out, rows: add_ends(out[rows], weights[rows], x[rows])

    def curvature(self, weights: Array) -> Curvature:
        diagonal = np.zeros((*weights.shape[:-1], self.length), np.float32)
        diagonal[..., :STATIC_SAMPLES] = weights[..., :-1]
        return Curvature(diagonal=diagonal, total=weights[..., -1])


class TimeDifference(Operator):
    """The first difference in time, padded with a zero so that it keeps the shape of a strain."""

    def apply(self, x: Array) -> Array:
        return _padded_difference(x)

    def adjoint(self, y: Array) -> Array:
        return FirstDifference(-1).adjoint(y[..., :-1])

    def normal(self, weights: Array, x: Array) -> Addend:
        return lambda out, rows: add_steps(out[rows], x[rows], weights[rows])

    def curvature(self, weights: Array) -> Curvature:
        return Curvature(links={weights.ndim - 1: weights})


@tracewise
def _padded_difference(traces: Array) -> Array:
    differences = np.zeros_like(traces)
    np.subtract(traces[..., 1:], traces[..., :-1], out=differences[..., :-1])
    return differences


@dataclass(frozen=True)
class PlaneWaveDestruction(Operator):
    """The difference from each trace to the next along an `axis`, following the `dips`."""

    dips: Array
    axis: int

    def apply(self, x: Array) -> Array:
        return along_dip(x, self.dips, self.axis)

    def adjoint(self, y: Array) -> Array:
        return along_dip_adjoint(y, self.dips, self.axis)

    def normal(self, weights: Array, x: Array) -> Addend:
        return lambda out, rows: add_normal(out, x, self.dips, self.axis, weights, rows)

    def curvature(self, weights: Array) -> Curvature:
        return Curvature(links={self.axis: weights})
