"""From a matched pair to the problem that it poses: its data, their noise, and the bounds."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from seisalign.change import constants
from seisalign.change.background import background_strain
from seisalign.change.forward import STATIC_SAMPLES, Primaries
from seisalign.change.matched import Matched
from seisalign.change.noise import Calibration
from seisalign.change.prior import Ends
from seisalign.change.problem import Problem
from seisalign.dsp.spectra import derivative
from seisalign.inverse.terms import Misfit, Penalty, Squares
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import warp


@dataclass(frozen=True)
class Beliefs:
    """The least and the greatest relative change, and whether it makes `multiples`."""

    least: float = constants.LARGEST_FALL
    most: float = constants.LARGEST_RISE
    multiples: bool = False


@dataclass(frozen=True)
class Posed:
    """The `whole` problem, and the strain from which its fit may `start`.

    `noise` is a variance, and `difference` is what the registration left of the whitened images.
    """

    whole: Problem
    start: Array
    noise: Array
    difference: Array
    multiples: bool

    @staticmethod
    def of(known: Calibration, images: Matched, beliefs: Beliefs) -> "Posed":
        # The filter rings at mutes and ends, and so the same rock must fade out in both surveys.
        monitor = known.whitened(images.overlap * images.monitor)
        base = known.whitened(warp(images.overlap, [images.delay], hold=True) * images.base)
        delayed = warp(base, [-images.delay])
        difference = images.overlap * (monitor - delayed)
        noise = known.variance(difference, delayed, images, beliefs.multiples)
        precision, mean = images.overlap / noise, images.fixed
        least, most = (np.float32(known.physics.strain(x)) for x in (beliefs.most, beliefs.least))
        if least * most:  # noise in a background of one sign would add up
            delay, slope = images.delay - images.delay[..., :1], -derivative(delayed, -1)
            smooth = background_strain(delay, slope, monitor - delayed, precision, known.period)
            mean = np.where(images.free, np.clip(smooth, least, most), mean)
        lower, upper = (np.where(images.free, x, mean) for x in (least, most))
        lower[..., 0], upper[..., 0] = -np.inf, np.inf
        misfit = Misfit(Primaries(base, known.taps, images.free), monitor, Squares(precision))
        ends, trust = _statics(mean, known.period), _trust(known, precision)
        whole = Problem(known, misfit, ends, lower, upper, mean, trust, images.dips)
        start = np.clip(images.strain, lower, upper)
        return Posed(whole, start, noise, difference, beliefs.multiples)

    @property
    def forward(self) -> Primaries:
        return cast(Primaries, self.whole.misfit.forward)

    def with_wavelet_times(self, factor: complex | Array) -> "Posed":
        known = replace(self.whole.known, wavelet=factor * self.whole.known.wavelet)
        misfit = replace(self.whole.misfit, forward=replace(self.forward, taps=known.taps))
        return replace(self, whole=replace(self.whole, known=known, misfit=misfit))


def _statics(mean: Array, period: float) -> Penalty:
    """Holds the first samples of the strain near the registration's."""
    held = np.zeros((*mean.shape[:-1], STATIC_SAMPLES + 1), np.float32)
    held[..., :-1] = (constants.STATIC_ERROR * period) ** -2
    return Penalty(mean, [(Ends(), Squares(held))])


def _trust(known: Calibration, precision: Array) -> Array:
    """From one in a trace of the usual noise, to little in a dead one."""
    level = np.median(precision[..., :: max(1, round(known.period))], -1, keepdims=True)
    trust = np.sqrt(level * np.float32(known.floor / constants.USUAL_PRECISION))
    return np.asarray(np.clip(trust, constants.LEAST_TRUST, 1))
