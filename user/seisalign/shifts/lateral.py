"""Equations for the fields beside the time shift: lateral displacement, and phase (eq. 3).

On dipping layers a lateral move is all but a time shift, and so is a phase rotation. Along a fading
event it is a gain. So the time shift and the gain are left free in every small window, and only the
part of a slope that they cannot mimic counts. That part is weak, and noise has slopes of its own.
The curvature is therefore a product of the two images' slopes, to which their noise adds nothing.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.dsp.windows import GAIN_WINDOW, SILENCE, WIDE_WINDOW
from seisalign.inverse.equations import NormalEquations
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian
from seisalign.matching.phase import SIGNIFICANCE
from seisalign.shifts.misfit import LEAST_SIGNAL, LocalNoise
from seisalign.shifts.pair import Aligned, Pair, Shifts
from seisalign.shifts.slopes import SlopeProducts, slope_products

LATERAL_SIZE = 2.0  # traces, by which images usually move if nothing shows how far
DIP_LEAK = 0.01  # the share of a slope's power that an error in the time shift leaves distinct


@dataclass(frozen=True)
class LateralEquations:
    """Sums over each cell as (field, cells...), for the lateral axes and then any phase.

    Attributes
    ----------
    score, curvature : the score falls by the curvature for each unit of a field
    full_curvature : the curvature if the time shift and the gain were known
    dips : the time shift that a unit of each field passes for
    distinctness : the curvature nearby, over that of the time shift
    equations : scaled so that the information is both the curvature and the variance of the score
    """

    score: Array
    curvature: Array
    full_curvature: Array
    dips: Array
    distinctness: Array
    equations: NormalEquations


def lateral_equations(
    pair: Pair, images: Aligned, noise: LocalNoise, lateral_axes: int, with_phase: bool
) -> LateralEquations:
    products = slope_products(pair.grid, images, noise, lateral_axes, with_phase)
    time_power = products.total[0, 0]
    full_curvature = _diagonal(products.shared[2:, 2:])
    products, dips_and_gain = _with_first_free(pair, products)  # the time shift
    products, _ = _with_first_free(pair, products)  # the gain
    curvature = _diagonal(products.shared)

    # A field gets no information where its curvature is no larger than chance would make it.
    wide = pair.radii(WIDE_WINDOW)
    wide_curvature = gaussian(curvature, [0, *wide])
    wide_power = gaussian(_diagonal(products.total), [0, *wide])
    signal = np.clip(quotient(wide_curvature, wide_power), 0, 1)
    signal_by_chance = min(SIGNIFICANCE / pair.independent_samples(WIDE_WINDOW) ** 0.5, 0.9)
    weight = np.maximum(signal - signal_by_chance, 0) / (1 - signal_by_chance)
    leak = DIP_LEAK * np.abs(gaussian(full_curvature, [0, *wide]))
    weight *= quotient(wide_power, wide_power + leak)

    scale = np.sqrt(weight * signal)
    wide_time_power = gaussian(time_power, wide) + np.float32(SILENCE)
    return LateralEquations(
        score=products.scores,
        curvature=curvature,
        full_curvature=full_curvature,
        dips=dips_and_gain[1:],
        distinctness=quotient(wide_curvature.clip(0), wide_time_power),
        equations=NormalEquations(
            weight * products.scores, scale[:, None] * scale * products.total
        ),
    )


def equations_of_other_fields(pair: Pair, images: Aligned, noise: LocalNoise) -> LateralEquations:
    """Form the equations for whichever fields the pair's shifts have beside the time shift."""
    return lateral_equations(pair, images, noise, len(images.shifts) - 1, pair.phase_drifts)


def lateral_step(shifts: Shifts, lateral: LateralEquations, others: Array, period: float) -> Shifts:
    """Move to new lateral fields, the `others`, with a time shift that keeps the layers aligned."""
    along_dips = np.sum(lateral.dips * (others - shifts.smooth[1:]), 0)
    # A dip that is measured on one event says nothing of where the next one lies.
    within_event = ramp(2 - np.abs(along_dips) / (period / 2))
    time = shifts.smooth[:1] - along_dips * within_event
    return replace(shifts, smooth=np.concatenate([time, others]))


def _with_first_free(pair: Pair, products: SlopeProducts) -> tuple[SlopeProducts, Array]:
    """Take from each other slope what the first one mimics in a small window.

    Return the products of what is left, and the factors by which the first slope was taken.
    """
    row = pair.mean(products.shared[0], GAIN_WINDOW)
    least = LEAST_SIGNAL * pair.mean(products.total[0, 0], GAIN_WINDOW)
    factors = quotient(row[1:], np.maximum(row[0], least))

    def eliminated(matrix: Array) -> Array:
        rows = matrix[1:] - factors[:, None] * matrix[0]
        return rows[:, 1:] - factors * rows[:, :1]

    scores = products.scores[1:] - factors * products.scores[0]
    return SlopeProducts(scores, eliminated(products.total), eliminated(products.shared)), factors


def _diagonal(matrix: Array) -> Array:
    return floats(np.einsum("ii...->i...", matrix))
