"""The misfit of a pair of aligned images, and the noise by which it is weighted (eqs. 4 to 6).

misfit = sum of p (b - a m)^2, for the filtered base b, the filtered and moved monitor m, a smooth
gain a, and the local precision p.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.dsp.spectra import DERIVATIVE
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.residuals import residual_sums
from seisalign.kernels.runtime.threads import each
from seisalign.shifts import constants
from seisalign.shifts.pair import Aligned, Compared, Pair


@dataclass(frozen=True)
class Noise:
    """`weights`, the root of p, is on the cells of single traces, and the others on the cells."""

    gain: Array
    weights: Array
    signal: Array  # the share of each image's power that the other has too
    correlation: Array  # the same, but lower wherever the images are misaligned

    @staticmethod
    def of(pair: Pair, compared: Compared, redundancy: float) -> "Noise":
        """`redundancy` samples count as one, because their noise is correlated."""
        cells, overlap = pair.cells, compared.overlap
        samples = Cells(cells.size[-1:], cells.steps[-1:]).counts
        cross, moved, base = cells.summed(compared.moments)
        count = cells.summed(overlap) * samples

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
        return Noise(gain, cells.to_traces(weights) * overlap, signal, 1 - incoherent)


@dataclass(frozen=True)
class NormalEquations:
    """A step d changes the misfit by about -2 score . d + d . information . d, in each cell."""

    score: Array  # (term, cells...)
    information: Array  # (term, term, cells...)

    def after(self, step: Array) -> "NormalEquations":
        taken = np.einsum("ij...,j...->i...", self.information, step)
        return NormalEquations(self.score - taken, self.information)

    def scaled(self, share: Array) -> "NormalEquations":
        return NormalEquations(share * self.score, share * self.information)


@dataclass(frozen=True)
class Misfit:
    """Its value, and the normal equations of the time shift, on the cells and of single traces."""

    value: float
    equations: NormalEquations
    trace_score: Array
    trace_information: Array


def misfit(pair: Pair, images: Aligned, noise: Noise) -> Misfit:
    cells = pair.cells
    gains, signal = cells.to_traces(noise.gain) * noise.weights, cells.to_traces(noise.signal)
    value, (score,), (information,) = residual_sums(
        (images.base, images.monitor), (noise.weights, gains), cells.down_time, cells.steps[-1],
        DERIVATIVE,
    )  # fmt: skip

    def correct(rows: slice) -> None:
        if cells.shape[-1] > 1:  # the slope of the moved monitor includes the stretch
            strain = np.gradient(images.shifts[0, rows], np.float32(cells.steps[-1]), axis=-1)
            stretch = np.maximum(1 + strain, 0.5)
            score[rows] /= stretch
            information[rows] /= stretch**2
        # The noise in a slope adds no curvature.
        information[rows] *= np.maximum(signal[rows], constants.LEAST_SIGNAL)

    each(correct, cells.by_trace.slabs())
    equations = NormalEquations(cells.collected(score)[None], cells.lumped(information)[None, None])
    return Misfit(value, equations, score, information)
