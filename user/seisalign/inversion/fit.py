"""The strain that minimizes misfit + prior in one tile (eq. 19), and the noise that it leaves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from seisalign.inversion import constants
from seisalign.inversion.calibration import Calibration
from seisalign.inversion.forward import STATIC_SAMPLES, Derivative, Primaries
from seisalign.inversion.matched import Matched
from seisalign.inversion.multiples import reverberations
from seisalign.inversion.prior import bed_prior
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.sinc import warp
from seisalign.kernels.strains import factored, preconditioned
from seisalign.kernels.threads import runs
from seisalign.objective import Misfit, Point, Squares, Term, minimize
from seisalign.refinement.edges import box_of
from seisalign.surveys import Window

NEIGHBOURS = 0.03  # share of their pull in the preconditioner, since neighbours mostly move alike
OPEN = 0.3  # of the detectable strain; the prior closes a smaller one in a few steps
ENOUGH = 1e-4  # the fall of the objective, for each sample, that ends a fit


@dataclass(frozen=True)
class Beliefs:
    """The least and the greatest relative change, and whether it makes `multiples`."""

    least: float = constants.LARGEST_FALL
    most: float = constants.LARGEST_RISE
    multiples: bool = False


@dataclass(frozen=True)
class Fit:
    """The terms of the `point` are the misfit, and then those of `bed_prior`.

    `noise` is a variance, `difference` what the registration left, and `rock` 1 within the gate.
    """

    point: Point
    noise: Array
    difference: Array
    rock: Array

    @property
    def derivative(self) -> Derivative:
        return cast(Derivative, self.point.terms[0].operator)


def fitted(known: Calibration, images: Matched, beliefs: Beliefs, steps: int) -> Fit:
    """A loose prior first places the beds, which the true one would find only near its start.

    The later steps are taken only in a box about the beds. Multiples arrive after their causes, so
    they are taken from the data as the beds above them take shape, after every few steps.
    """
    monitor, base = known.whitened(images.monitor), known.whitened(images.base)
    delayed, forward = warp(base, [-images.delay]), Primaries(base, known.taps, images.free)
    difference = images.overlap * (monitor - delayed)
    noise = known.variance(difference, delayed, images)
    precision, (mean, (lower, upper)) = images.overlap / noise, _limits(known, images, beliefs)
    strain, data, whole = images.strain.copy(), monitor, (slice(None),) * (base.ndim - 1)

    def terms(box: Window, floor: float = 0.0) -> list[Term]:
        model = Primaries(floats(base[box]), forward.taps, images.free[box])
        dips = [floats(x[box]) for x in images.dips]
        prior = bed_prior(floats(mean[box]), dips, known.period, known.unit, floor)
        return [Misfit(model, data[box], Squares(floats(precision[box]))), *prior]

    def advance(box: Window, count: int, floor: float = 0.0) -> Point:
        point = minimize(
            terms(box, floor), strain[box], bounds=(lower[box], upper[box]), steps=count,
            precondition=_precondition, inner_steps=constants.SOLVER_STEPS,
            enough=ENOUGH * strain[box].size,
        )  # fmt: skip
        strain[box] = point.x
        return point

    advance(whole, constants.LOOSE_STEPS, 1.0)
    first, stride = (
        min(steps, constants.WHOLE_STEPS),
        constants.LOOSE_STEPS if beliefs.multiples else steps,
    )
    box, counts = whole, [first, *(x.stop - x.start for x in runs(steps, stride, first))]
    for count in counts:
        if beliefs.multiples:
            data = monitor - echoes(forward, strain, known, known.wavelet * known.whitening)
        point, solved = advance(box, count), box
        box = _about_beds((strain - mean) * images.free / known.unit) or whole
    return Fit(
        point if solved == whole else Point.of(terms(whole), strain), noise, difference, images.free
    )


def echoes(forward: Primaries, strain: Array, known: Calibration, wavelet: Array) -> Array:
    """What the multiples of a strain add to its primaries, under the spectrum of a `wavelet`."""
    delayed, change = forward.parts(strain)
    impedance = change * np.float32(known.physics.contrast / known.physics.stretch)
    return reverberations(delayed, impedance, wavelet, round(1.5 * known.period))


def _about_beds(strain: Array) -> Window:
    """The traces in which a strain, in units of the detectable one, is still open; and a margin."""
    peaks = np.abs(strain).max(-1, keepdims=True)
    near = gaussian(floats(peaks > OPEN * min(1, peaks.max())), [1.5] * (strain.ndim - 1) + [0])
    return box_of(near[..., 0] > 0.002) if near.any() else ()


def _limits(
    known: Calibration, images: Matched, beliefs: Beliefs
) -> tuple[Array, tuple[Array, Array]]:
    """The mean of the prior, and the bounds. Outside a gate the strain is the registration's."""
    least, most = (np.float32(known.physics.strain(x)) for x in (beliefs.most, beliefs.least))
    # Noise in a background of one sign would add up.
    smooth = np.clip(images.background, least, most) * bool(least * most)
    mean = np.where(images.free, smooth, images.background)
    lower, upper = (np.where(images.free, x, mean) for x in (least, most))
    lower[..., 0], upper[..., 0] = -np.inf, np.inf
    return mean, (lower, upper)


def _precondition(point: Point, held: Array) -> Callable[[Array], Array]:
    """Solves each trace alone."""
    misfit, statics, values, steps, *breaks = point.terms
    model = cast(Derivative, misfit.operator)
    own = values.weights + np.float32(NEIGHBOURS) * sum(x.weights for x in breaks)
    own[..., :STATIC_SAMPLES] += statics.weights
    own += floats(100 * own.max()) * held
    factors = factored(model.slope, model.contrast, misfit.weights, model.taps, own, steps.weights)
    return lambda residual: preconditioned(factors, residual)
