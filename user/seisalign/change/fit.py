"""The strain that minimizes misfit + prior in one tile (eq. 19), and the noise that it leaves."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from seisalign.change import constants
from seisalign.change.forward import Derivative, Primaries, convolved
from seisalign.change.multiples import reverberations
from seisalign.change.noise import Calibration
from seisalign.change.posing import Posed
from seisalign.change.problem import Problem
from seisalign.dsp.grids import Cells
from seisalign.inverse.terms import Local, Point
from seisalign.kernels.arrays import Array, floats, robust_deviation
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.runtime.threads import runs
from seisalign.shifts.edges import box_of
from seisalign.surveys.tiles import Window

LOOSE = 1.0  # detectable strains, under which a loose prior is Gaussian


@dataclass(frozen=True)
class Fit:
    """The terms of the `point` are the misfit, the `Ends`, and then those of `bed_prior`.

    `noise` is a variance, `difference` what the registration left, and `rock` 1 within the gate.
    """

    point: Point
    noise: Array
    difference: Array
    rock: Array

    @property
    def residual(self) -> Array:
        """Faded out at mutes and ends, where the filters ring."""
        misfit = self.point.terms[0]
        return misfit.residual * misfit.weights * self.noise

    @property
    def derivative(self) -> Derivative:
        return cast(Derivative, self.point.terms[0].operator)


def fitted(posed: Posed, steps: int) -> Fit:
    """A few cheap steps on all the rock show where beds lie, and the rest are taken only there.

    Each time a loose prior first places the beds, which the true one would find only near its
    start. Multiples arrive after their causes, so they are taken from the data as the beds above
    them take shape, after every few steps.
    """
    (strain, boxes), full = sketched(posed), constants.FULL_SOLVE * (1 + posed.multiples)
    for box in boxes:
        strain[box] = posed.whole.within(box, strain).solved(strain[box], 1, full, LOOSE).x
    for some in runs(steps, constants.MULTIPLE_STEPS if posed.multiples else steps):
        problem = _less_multiples(posed, strain)
        for box in boxes:
            part = problem.within(box, strain)
            strain[box] = part.solved(strain[box], some.stop - some.start, full).x
    point = problem.solved(strain, 1, constants.CHEAP_SOLVE)
    return Fit(point, posed.noise, posed.difference, posed.forward.free)


def sketched(posed: Posed) -> tuple[Array, list[Window]]:
    """A rough strain, and the boxes in which it has beds."""
    whole, free, known = posed.whole, posed.forward.free, posed.whole.known
    cheap = constants.CHEAP_SOLVE
    strain = whole.solved(posed.start, 1, cheap, LOOSE).x
    point = _less_multiples(posed, strain).solved(strain, constants.WHOLE_STEPS, cheap)
    strain, missed = point.x, _missed(known, point.terms[0]) & (free > 0)
    del point
    change = (strain - whole.mean) * free
    boxes = _about_beds(change / known.unit, missed, known.period)
    for box in boxes:
        change[box] = 0
    # Elsewhere only the delay counts, and the prior would take many steps to close the noise.
    radii = Cells(change.shape, (1,) * change.ndim).radii(constants.START_WINDOW, known.period)
    return strain + gaussian_mean(change, radii) * free - change, boxes


def least_value(posed: Posed, strain: Array, box: Window) -> float:
    """Of the objective in a box, by which wavelets compete. Each starts there without beds."""
    strain, start = strain.copy(), floats(posed.start[box])
    strain[box] = start
    part, full = posed.whole.within(box, strain), constants.FULL_SOLVE
    return part.solved(part.solved(start, 1, full, LOOSE).x, constants.TRIAL_STEPS, full).value


def _less_multiples(posed: Posed, strain: Array) -> Problem:
    whole, known = posed.whole, posed.whole.known
    if not posed.multiples:
        return whole
    late = multiples_of(posed.forward, strain, known, known.wavelet * known.whitening)
    return replace(whole, misfit=replace(whole.misfit, data=whole.misfit.data - late))


def multiples_of(forward: Primaries, strain: Array, known: Calibration, wavelet: Array) -> Array:
    """What the multiples of a strain add to its primaries, under the spectrum of a `wavelet`."""
    delayed, change = forward.parts(strain)
    impedance = change * np.float32(known.physics.contrast / known.physics.stretch)
    return reverberations(delayed, impedance, wavelet, round(1.5 * known.period))


def _missed(known: Calibration, misfit: Local) -> Array:
    """Where the residual shows a thin bed, which so few steps may have closed."""
    radii, taps = [constants.OPEN_TRACES] * (misfit.residual.ndim - 1) + [0], known.taps
    matched = gaussian_mean(convolved(misfit.weights * misfit.residual, taps[::-1]), radii)
    return np.asarray(np.abs(matched) > constants.MISSED * robust_deviation(matched[..., ::7]))


def _about_beds(strain: Array, missed: Array, period: float) -> list[Window]:
    """Boxes in which a strain, in units of the detectable one, is still open; with a margin."""
    lateral, length = strain.ndim - 1, strain.shape[-1]
    size = np.abs(gaussian_mean(strain, [constants.OPEN_TRACES] * lateral + [0]))
    peaks, reach = size.reshape(-1, length).max(0), round(constants.BED_MARGIN * period)
    usual = min(constants.OVER_NOISE * np.median(peaks), 2 * constants.OPEN)
    beds = missed | (size > max(constants.OPEN * min(1, peaks.max()), usual))
    near = np.convolve(beds.reshape(-1, length).any(0), np.ones(2 * reach + 1))[reach:-reach] > 0
    boxes = []
    for first, stop in np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2):
        traces = floats(beds[..., first:stop].any(-1, keepdims=True))
        sides = box_of(gaussian(traces, [constants.OPEN_TRACES / 2] * lateral + [0]) > 0.002)
        boxes.append((*sides[:-1], slice(first, stop)))
    return boxes
