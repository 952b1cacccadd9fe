"""The misfit of a pair of aligned images, and the noise by which it is weighted (eqs. 4 to 6).

misfit = sum of p (b - a m)^2, for the filtered base b, the filtered and moved monitor m, a smooth
gain a, and the local precision p.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from seisalign.kernels.arrays import Array, quotient, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.residuals import residual_sums
from seisalign.kernels.threads import each
from seisalign.refinement import constants
from seisalign.refinement.cells import Cells
from seisalign.refinement.pair import Aligned, Pair
from seisalign.refinement.spectra import DERIVATIVE, derivative


@dataclass(frozen=True)
class Noise:
    """`weights`, the root of p, is on the cells of single traces, and the others on the cells."""

    gain: Array
    weights: Array
    signal: Array  # the share of each image's power that the other has too
    unchanged: Array  # 1 where the rock is as it was, and less where its reflections have changed

    @staticmethod
    def of(pair: Pair, images: Aligned, redundancy: float) -> "Noise":
        """`redundancy` samples count as one, because their noise is correlated."""
        cells, overlap = pair.cells, pair.overlap(images.shifts)
        samples = Cells(cells.size[-1:], cells.steps[-1:]).counts
        moments = *cells.by_trace.moments(images.monitor, images.base), samples
        cross, moved, base, count = each(lambda x: cells.summed(x * overlap), moments)

        def ratio(top: Array, bottom: Array, window: tuple[float, float]) -> Array:
            return quotient(*gaussian_mean(np.array([top, bottom]), [0, *pair.radii(window)]))

        floor = constants.SILENCE * cells.counts
        gain = np.sqrt(ratio(base + floor, moved + floor, constants.GAIN_WINDOW))
        energy = base + gain**2 * moved + floor
        residual = np.maximum(energy - 2 * gain * cross, floor)
        incoherent = ratio(residual, energy, constants.NOISE_WINDOW)
        # A misaligned edge looks like noise, but the signal around it shows that it is not.
        around = gaussian_mean(incoherent, pair.radii(constants.WIDE_WINDOW))
        signal = np.clip(1 - np.minimum(incoherent, around), 0, 1)
        variance = ratio(residual, count + floor, constants.NOISE_WINDOW)
        strength = ratio(energy, count + floor, constants.GAIN_WINDOW)
        faded = np.float32(constants.END_RINGING) * (1 - count / cells.counts)
        variance += (np.float32(constants.UNREPEATED * pair.incoherent) + faded) * strength
        weights = np.sqrt(2 * signal / (1 + signal) / (redundancy * variance))
        usual = np.float32(max(1 - pair.incoherent, constants.LEAST_SIGNAL))
        unchanged = 1 - 0.9 * pair.reflecting * ramp(1 - signal / usual)
        return Noise(gain, cells.to_traces(weights) * overlap, signal, unchanged)


@dataclass(frozen=True)
class NormalEquations:
    """A step d changes the misfit by about -2 score . d + d . information . d, in each cell."""

    score: Array  # (term, cells...)
    information: Array  # (term, term, cells...)

    def after(self, step: Array) -> "NormalEquations":
        taken = np.einsum("ij...,j...->i...", self.information, step)
        return NormalEquations(self.score - taken, self.information)

    def without_time(self, share: Array | float) -> "NormalEquations":
        """With a `share` of the time shift in each cell left free for another model to explain."""
        column = self.information[:, 0]
        factor = share * quotient(column, column[0] * (column[0] > 1e-20))
        information = self.information - factor[:, None] * column
        information[0, 0] = (1 - share) * column[0]  # which rounding must not make negative
        return NormalEquations(self.score - factor * self.score[0], information)


@dataclass(frozen=True)
class Misfit:
    """Its value, and its normal equations on the cells and for the shift of single traces."""

    value: float
    equations: NormalEquations
    trace_score: Array
    trace_information: Array


def misfit(pair: Pair, images: Aligned, noise: Noise) -> Misfit:
    cells, count = pair.cells, len(images.shifts) + pair.drifting
    gains = cells.to_traces(noise.gain) * noise.weights
    axes = range(pair.base.ndim - 2, pair.base.ndim - 1 - len(images.shifts), -1)
    others = [(derivative(images.monitor, axis) * (axis not in pair.blind), True) for axis in axes]
    others += [] if images.turning is None else [(images.turning, False)]
    value, scores, products = residual_sums(
        (images.base, images.monitor), (noise.weights, gains), cells.down_time, cells.steps[-1],
        DERIVATIVE, others,
    )  # fmt: skip
    signal = cells.to_traces(noise.signal)

    def correct(rows: slice) -> None:
        if cells.shape[-1] > 1:  # the slope of the moved monitor includes the stretch
            strain = np.gradient(images.shifts[0, rows], np.float32(cells.steps[-1]), axis=-1)
            stretch = np.maximum(1 + strain, 0.5)
            scores[0, rows] /= stretch
            products[:count, rows] /= stretch
            products[0, rows] /= stretch
        # The noise in a slope adds no curvature.
        products[:, rows] *= np.maximum(signal[rows], constants.LEAST_SIGNAL)

    each(correct, cells.by_trace.slabs())
    information = np.empty((count, count, *cells.shape), np.float32)
    for (i, j), product in zip(
        combinations_with_replacement(range(count), 2), products, strict=True
    ):
        information[i, j] = information[j, i] = cells.lumped(product)
    equations = NormalEquations(np.array([cells.collected(x) for x in scores]), information)
    return Misfit(value, equations, scores[0], products[0])
