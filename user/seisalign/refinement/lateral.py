"""Equations for the terms beside the time shift: lateral displacement, and phase (eq. 3).

On dipping layers a lateral move is all but a time shift, and so is a turn of phase. Along a fading
event it is a gain. So the time shift and the gain are left free in every small window, and only the
part of a slope that they cannot mimic counts. That part is weak, and noise has slopes of its own.
The curvature is therefore a product of the two images' slopes, to which their noise adds nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.kernels.arrays import Array, floats, mean_square, quotient, ramp
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.residuals import residual_sums
from seisalign.refinement import constants, spectra
from seisalign.refinement.likelihood import Noise, NormalEquations
from seisalign.refinement.pair import Aligned, Pair, Shifts
from seisalign.refinement.posterior import most_likely
from seisalign.refinement.prior import Prior
from seisalign.refinement.wavelet import filtered


@dataclass(frozen=True)
class Lateral:
    """Sums over each cell, as (term, cells...), for the lateral axes from time outward, and then
    the phase in radians.

    score, curvature : the score falls by the curvature for each unit of a term
    whole : the curvature if the time shift were known
    dips : the time shift that a unit of each term passes for
    distinct : the curvature nearby, over that of the time shift
    equations : scaled so that the information is both the curvature and the variance of the score
    """

    score: Array
    curvature: Array
    whole: Array
    dips: Array
    distinct: Array
    equations: NormalEquations
    period: float

    @staticmethod
    def of(pair: Pair, images: Aligned, noise: Noise, axes: int, phase: bool) -> "Lateral":
        cells, count = pair.cells, 2 + axes + phase
        half = (images.base - cells.scaled(images.monitor, cells.to_traces(noise.gain))) / 2
        mean, across = images.base - half, range(-2, -2 - axes, -1)
        # The side of a survey or of a hole does not move. It is the slope of the level of traces.
        level = floats(np.sqrt(mean_square(mean, -1)))[..., None]
        sides = [quotient(spectra.derivative(level, axis), level) for axis in across]

        def sums(image: Array) -> tuple[Array, Array]:
            """Of the slope in time, of the image itself, and then of the terms."""
            slopes = [image]
            slopes += (
                spectra.derivative(image, k) - x * image for k, x in zip(across, sides, strict=True)
            )
            slopes += [filtered(image, -90)] if phase else []
            _, scores, products = residual_sums(
                (image + 2 * half, image), (noise.weights, noise.weights), cells.down_time,
                cells.steps[-1], spectra.DERIVATIVE, slopes,
            )  # fmt: skip
            matrix = np.empty((count, count, *cells.shape), np.float32)
            for i, j, product in zip(*np.triu_indices(count), products, strict=True):
                matrix[i, j] = matrix[j, i] = cells.summed(product)
            return np.array([cells.summed(x) for x in scores]), matrix

        scores, total = sums(mean)
        shared = total - sums(half)[1]  # the products of the two images
        whole, down, near = shared[2:, 2:], total[0, 0], pair.radii(constants.GAIN_WINDOW)
        mimicry = []
        for _ in "time", "gain":  # each is eliminated in turn
            least = constants.LEAST_SIGNAL * gaussian_mean(total[0, 0], near)
            row = gaussian_mean(shared[0], [0, *near])
            mimicry.append(factors := quotient(row[1:], np.maximum(row[0], least)))
            scores = scores[1:] - factors * scores[0]
            total, shared = (_eliminated(x, factors) for x in (total, shared))
        curvature, _, whole = diagonals = np.einsum("kii...->ki...", [shared, total, whole])
        wide = pair.radii(constants.WIDE_WINDOW)
        curved, varied, unfreed = gaussian(diagonals, [0, 0, *wide])
        signal = np.clip(quotient(curved, varied), 0, 1)
        chance = min(
            constants.SIGNIFICANCE / pair.independent_samples(constants.WIDE_WINDOW) ** 0.5, 0.9
        )
        weight = np.maximum(signal - chance, 0) / (1 - chance)
        weight *= quotient(varied, varied + constants.DIP_LEAK * np.abs(unfreed))
        root = np.sqrt(weight * signal)
        equations = NormalEquations(weight * scores, root[:, None] * root * total)
        distinct = quotient(curved.clip(0), gaussian(down, wide) + np.float32(constants.SILENCE))
        return Lateral(scores, curvature, whole, mimicry[0][1:], distinct, equations, pair.period)

    def stepped(self, shifts: Shifts, priors: Sequence[Prior]) -> Shifts:
        """With the most likely terms, and the time shift that keeps the layers aligned."""
        terms = most_likely(shifts.smooth[1:], self.equations, priors)
        along = np.sum(self.dips * (terms - shifts.smooth[1:]), 0)
        # A dip that is measured on one event says nothing of where the next one lies.
        time = shifts.smooth[:1] - along * ramp(2 - np.abs(along) / (self.period / 2))
        return replace(shifts, smooth=np.concatenate([time, terms]))


def _eliminated(matrix: Array, factors: Array) -> Array:
    """The products of the other slopes, less `factors` times the first."""
    rows = matrix[1:] - factors[:, None] * matrix[0]
    return rows[:, 1:] - factors * rows[:, :1]


def lateral_equations(pair: Pair, images: Aligned, noise: Noise) -> Lateral:
    """For the terms that the pair's shifts have."""
    return Lateral.of(pair, images, noise, len(images.shifts) - 1, pair.drifting)
