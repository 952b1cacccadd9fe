"""One strain that explains both the delays and the new reflections (eqs. 17 to 19).

On the monitor's times, with s the time strain and c = ln(v1 / v0) = ln(1 - s) / stretch,
    monitor(t) = base(t - cumsum s) + (1 + density) / 2 * wavelet * dc/dt + noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from seisalign.inversion.prior import BedPrior, Weights
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.banded import Banded
from seisalign.kernels.dips import add_adjoint, along_dip
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.sinc import warp
from seisalign.kernels.strains import StrainEquations, preconditioned
from seisalign.kernels.threads import CACHED_SAMPLES, each, runs
from seisalign.refinement.spectra import derivative
from seisalign.solver import conjugate_gradients, descend

LARGEST_STRAIN = 0.9  # at 1 the rock would stop the wave
SOLVER_STEPS = 20  # of conjugate gradients; the next reweighting makes more of them needless
NEIGHBOURS = 0.03  # share of their pull in the preconditioner, since neighbours mostly move alike
OVERSHOOT = 1.5  # reweighting overstates the curvature, so its steps fall short
ENOUGH = 1e-4  # the fall of the objective, for each sample, that ends a fit


@dataclass(frozen=True)
class Model:
    """`taps` are the image of a unit c in one sample, and `free` is 1 where the rock may change."""

    base: Array
    taps: Array
    stretch: float
    free: Array

    def parts(self, strain: Array) -> tuple[Array, Array]:
        """The delayed base, and the new reflections."""
        delay = np.cumsum(strain, -1) - strain / 2
        change = np.log1p(-np.minimum(strain, LARGEST_STRAIN)) * self.free
        change[..., :2] = 0
        wavelet = Banded.correlation(self.taps[::-1] / self.stretch, strain.shape[-1])
        return warp(self.base, [-delay]), wavelet.along(-1, change)


@dataclass(frozen=True)
class Point:
    """A strain, with the objective there and what its derivatives need."""

    strain: Array
    value: float
    delayed: Array
    residual: Array
    weights: Weights


@dataclass(frozen=True)
class Objective:
    """The `monitor` and the model are whitened, and `weight` is the precision of their noise."""

    monitor: Array
    model: Model
    weight: Array
    prior: BedPrior

    def at(self, strain: Array) -> Point:
        """Twice the negative log posterior."""
        delayed, reflections = self.model.parts(strain)
        residual = self.monitor - delayed - reflections
        penalty, weights = self.prior.penalty(strain)
        misfit = float(np.sum(self.weight * residual**2, dtype=float))
        return Point(strain, misfit + penalty, delayed, residual, weights)

    def minimum(self, start: Array, steps: int) -> Point:
        """A loose prior places the beds, which the true one would find only near its start."""
        loose = replace(self, prior=self.prior.loosened(1.0))
        start = descend(loose.at(start), loose.line, 2, 0).strain
        return descend(self.at(start), self.line, steps, ENOUGH * start.size)

    def line(self, point: Point) -> Callable[[float], Point]:
        """Along the Gauss-Newton direction."""
        equations, free, across = self.equations(point), self.model.free, point.weights.across
        gated = not free.all()
        closed = 100 * equations.own.max() * (1 - free)
        factors = equations.factored(closed + NEIGHBOURS * sum(across))

        def precondition(residual: Array) -> Array:
            if gated:
                return free * preconditioned(factors, free * residual)
            return preconditioned(factors, residual)

        def multiply(strain: Array) -> Array:
            return self._with_neighbours(equations.times(strain), strain, across)

        downhill = -self.half_gradient(point, equations)
        step = conjugate_gradients(multiply, precondition, downhill, SOLVER_STEPS, 0)
        return lambda length: self.at(point.strain + np.float32(OVERSHOOT * length) * step)

    def half_gradient(self, point: Point, equations: StrainEquations | None = None) -> Array:
        excess = point.strain - self.prior.background
        own = (equations or self.equations(point)).times(excess, point.residual)
        return self._with_neighbours(own, excess, point.weights.across)

    def _with_neighbours(self, image: Array, strain: Array, across: list[Array]) -> Array:
        """The `image`, in place, plus the pull on a strain along the layers."""
        for axis, (dips, weights) in enumerate(zip(self.prior.dips, across, strict=True)):
            add_adjoint(image, along_dip(strain, dips, axis, weights), dips, axis)
        return image

    def equations(self, point: Point) -> StrainEquations:
        remaining = 1 - np.minimum(point.strain, LARGEST_STRAIN)
        remaining[..., :2] = 1
        contrast = -self.model.free / (np.float32(self.model.stretch) * remaining)
        contrast[..., :2] = 0
        slope = -derivative(point.delayed, -1) / np.maximum(remaining, 0.5)
        weights = point.weights
        return StrainEquations(
            slope, contrast, self.weight, weights.own, weights.down, self.model.taps
        )

    def variance(self, point: Point, period: float) -> Array:
        """Of the strain, as if the weights about each sample held everywhere."""
        equations, radii = self.equations(point), [0] * (self.weight.ndim - 1) + [period]
        delays = gaussian_mean(self.weight * equations.slope**2, radii)
        reflections, lags = self.weight * equations.contrast**2, np.arange(equations.taps.size)

        def precision(frequency: float) -> Array:
            power = float(abs(equations.taps @ np.exp(1j * frequency * lags)) ** 2)
            bend = float(2 * np.sin(frequency / 2)) ** 2
            return delays / bend + power * reflections + equations.own + bend * equations.down

        across = point.weights.across
        return local_variance(precision, [floats(sum(across))] if across else [])


def local_variance(precision: Callable[[float], Array], links: Sequence[Array]) -> Array:
    """Of a field whose precision at each place is taken to hold everywhere (eq. 15).

    `precision` gives it for a frequency in time, in radians a sample, and the `links` weigh the
    differences between neighbours along each lateral axis.
    """
    edges = 0, 0.03, 0.12, 0.4, 1.2, np.pi
    bands = [((low + high) / 2, (high - low) / np.pi) for low, high in pairwise(edges)]

    def across(own: Array, links: Sequence[Array]) -> Array:
        if len(links) > 1:
            return floats(sum(x * across(own + links[0] * k**2, links[1:]) for k, x in bands))
        return 1 / (np.sqrt(own) * np.sqrt(own + 4 * links[0])) if links else 1 / own

    def of_band(own: Array) -> Array:
        wide = [np.broadcast_to(x, own.shape) for x in links]
        slabs = runs(len(own), CACHED_SAMPLES // 8 // own[0].size)
        return np.concatenate(each(lambda at: across(own[at], [x[at] for x in wide]), slabs))

    return floats(sum(share * of_band(precision(frequency)) for frequency, share in bands))
