"""Equations for the terms beside the time shift: lateral displacement, and phase (eq. 3).

On dipping layers a lateral move is all but a time shift, and so is a turn of phase. Along a fading
event it is a gain. So the time shift and the gain are left free in every small window, and only the
part of a slope that they cannot mimic counts. That part is weak, and noise has slopes of its own.
The curvature is therefore a product of the two images' slopes, to which their noise adds nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.dsp import spectra
from seisalign.dsp.grids import Cells
from seisalign.dsp.phase import filtered
from seisalign.inverse.gaussian_process import Prior
from seisalign.inverse.posterior import most_likely
from seisalign.kernels.arrays import Array, floats, mean_square, quotient, ramp
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.residuals import residual_sums
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.runtime.threads import each
from seisalign.shifts import constants
from seisalign.shifts.likelihood import Noise, NormalEquations
from seisalign.shifts.pair import Aligned, Pair, Shifts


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
        scores, total, shared = _products(pair.cells, images, noise, axes, phase)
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


def _products(cells: Cells, images: Aligned, noise: Noise, axes: int, phase: bool) -> list[Array]:
    """The scores of the slopes, their products in the mean image, and those between the images.

    The first slope is that in time, the second the image itself, and the others are of the terms.
    """
    count, across = 2 + axes + phase, range(-2, -2 - axes, -1)

    def halved(base: Array, monitor: Array, gain: Array) -> tuple[Array, Array, Array]:
        half = (base - monitor * cells.down_traces(gain)) / 2
        mean = base - half
        return mean, half, floats(np.sqrt(mean_square(mean, -1)))[..., None]

    mean, half, level = by_slabs(halved, images.base, images.monitor, cells.to_traces(noise.gain))
    # The side of a survey or of a hole does not move. It is the slope of the level of traces.
    sides = np.zeros((count - 2, *level.shape), np.float32)
    for side, axis in zip(sides, across, strict=False):
        side[:] = quotient(spectra.derivative(level, axis), level)

    def sums(image: Array, rows: slice, base: Array | None) -> tuple[Array, Array]:
        part, weights = image[rows], noise.weights[rows]
        slopes = np.empty((count - 2, *part.shape), np.float32)
        for slope, axis in zip(slopes, across, strict=False):
            spectra.derivative(image, axis, rows, slope)
        if phase:
            slopes[-1] = filtered(part, -90)
        return residual_sums(
            (base, part), (weights, weights), cells.down_time, cells.steps[-1], spectra.DERIVATIVE,
            (slopes, sides[:, rows]),
        )[1:]  # fmt: skip

    def of_rows(rows: slice) -> tuple[Array, Array, Array]:
        summed = Cells(mean[rows].shape, cells.steps).summed
        scores, total = map(summed, sums(mean, rows, images.base[rows] + half[rows]))
        return scores, total, total - summed(sums(half, rows, None)[1])

    scores, *triangles = (
        np.concatenate(x, 1) for x in zip(*each(of_rows, cells.slabs()), strict=True)
    )
    entries, upper = np.empty((count, count), int), np.triu_indices(count)
    entries[upper] = entries.T[upper] = np.arange(len(triangles[0]))
    return [scores, *(x[entries] for x in triangles)]


def _eliminated(matrix: Array, factors: Array) -> Array:
    """The products of the other slopes, less `factors` times the first."""
    rows = matrix[1:] - factors[:, None] * matrix[0]
    return rows[:, 1:] - factors * rows[:, :1]


def lateral_equations(pair: Pair, images: Aligned, noise: Noise) -> Lateral:
    """For the terms that the pair's shifts have."""
    return Lateral.of(pair, images, noise, len(images.shifts) - 1, pair.drifting)
