"""The phase and the lateral offset that are left between aligned images (eq. 3).

Each is kept only if it is beyond doubt. It is said to drift along the survey if the upper and the
lower half of the traces agree that it does.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np

from seisalign.dsp.filters import FILTER_PERIODS
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import SILENCE, Radius
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.matching.corrections import Matching
from seisalign.matching.noise import SurveyNoise
from seisalign.matching.phase import SIGNIFICANCE, SMALLEST_PHASE, significant_phase
from seisalign.shifts.first_look import as_printed
from seisalign.shifts.lateral import LateralEquations, lateral_equations
from seisalign.shifts.misfit import LocalNoise
from seisalign.shifts.pair import Pair, Shifts

PATCH_TRACES = 8  # along a line, over which noise is taken to be correlated
FEWEST_PATCHES = 4  # whose scatter can give an error
END_TAPER_POWER = 8  # of a Gaussian taper, so that it leaves no weight where the filters ring

NEGLIGIBLE_PHASE = 0.2  # degrees, by which a phase is no longer updated
SURE_PHASE = 10.0  # degrees of error, beyond which Newton's method may run to another cycle
LARGEST_PHASE_ERROR = 45.0  # degrees
NEGLIGIBLE_OFFSET = 0.01  # traces, by which an offset is no longer updated
SMALLEST_OFFSET = 0.05  # traces, if no time shift could mimic it
NOTABLE_DRIFT = 3  # times the smallest phase or offset


class Remainder(NamedTuple):
    """What is left of one field: its mean, the standard error of that, and its RMS drift.

    `distinctness` is the share of its effect that no time shift can mimic.
    """

    mean: float
    error: float
    drift: float
    distinctness: float


class Remainders(NamedTuple):
    """The remainder of the phase in radians, and those of the offset along each lateral axis."""

    phase: Remainder
    offsets: Sequence[Remainder]


class PhaseEstimate(NamedTuple):
    degrees: float
    error: float
    drifts: bool


class OffsetEstimate(NamedTuple):
    traces: tuple[float, ...]
    drifts: bool


def remaining_mismatch(
    pair: Pair, shifts: Shifts, noise: SurveyNoise, usable_traces: Array
) -> Remainders | None:
    """Take one Newton step for each, unless there are too few traces to judge it by.

    Shifts that have lateral components already hold any offset.
    """
    lateral_axes = pair.base.ndim - 1 if len(shifts.smooth) == 1 else 0
    pair = pair.filtered(noise.whitening[-1:])
    images = pair.aligned(shifts)
    moments = pair.moments(images)
    local = LocalNoise.of(pair, moments, noise.variance_inflation)
    # Ends and mutes ring in the filters like flat events that did not move.
    filter_reach = pair.grid.by_trace.radii(Radius(0, FILTER_PERIODS), pair.period)
    clear_of_ends = gaussian(moments.overlap, filter_reach) ** END_TAPER_POWER
    local = replace(local, weights=local.weights * clear_of_ends * usable_traces[..., None])

    equations = lateral_equations(pair, images, local, lateral_axes, with_phase=True)
    scores, curvatures = _by_patch_and_half(pair.grid, equations)
    if scores.shape[1] < FEWEST_PATCHES:
        return None
    *outward, phase = map(_remainder, scores, curvatures, equations.full_curvature)
    return Remainders(phase, offsets=outward[::-1])


def updated_phase(
    pair: Pair, matching: Matching, remainders: Remainders | None, is_free: bool
) -> PhaseEstimate:
    if not remainders:
        return PhaseEstimate(matching.phase, error=0.0, drifts=False)
    remaining, error = np.degrees([remainders.phase.mean, remainders.phase.error])
    drifts = bool(np.degrees(remainders.phase.drift) > NOTABLE_DRIFT * SMALLEST_PHASE)
    if not is_free:
        return PhaseEstimate(matching.phase, error=0.0, drifts=drifts)

    phase, measured = matching.phase, matching.phase + remaining
    if abs(remaining) > NEGLIGIBLE_PHASE or phase % 180:
        # Wavelets of two bands need not agree in phase, so for them even a small one is kept.
        is_sure = matching.bands and error < SURE_PHASE
        trace_periods = pair.grid.size[-1] / pair.period
        kept = measured if is_sure else significant_phase(measured, error, trace_periods)
        if abs(kept - phase) > NEGLIGIBLE_PHASE:
            phase = as_printed(kept)

    # A phase that is too doubtful to remove may still be there.
    not_removed = measured - phase if abs(measured - phase) > 2 * error else 0.0
    error = np.hypot(error if phase % 180 else 0.0, not_removed)
    return PhaseEstimate(phase, min(error, LARGEST_PHASE_ERROR), drifts)


def updated_offset(matching: Matching, remainders: Remainders | None) -> OffsetEstimate:
    if not (remainders and remainders.offsets):
        return OffsetEstimate(matching.offset, drifts=False)
    offsets, drifts = [], False
    for offset, remainder in zip(matching.offset, remainders.offsets, strict=True):
        # On planar layers an offset is all but a time shift, so small flaws pass for a large one.
        smallest = SMALLEST_OFFSET / sqrt(max(remainder.distinctness, SILENCE))
        least = NEGLIGIBLE_OFFSET if offset else max(SIGNIFICANCE * remainder.error, smallest)
        step = float(np.clip(remainder.mean, -1, 1)) if abs(remainder.mean) > least else 0.0
        offsets.append(offset + step)
        drifts |= bool(remainder.drift > NOTABLE_DRIFT * smallest)
    return OffsetEstimate(tuple(offsets), drifts)


def _by_patch_and_half(grid: CoarseGrid, equations: LateralEquations) -> tuple[Array, Array]:
    """Sum the score and the curvature, as (field, patch of traces, upper or lower half)."""

    def by_patch(values: Array) -> Array:
        sums = values.astype(float)
        for axis, step in enumerate(grid.steps[:-1]):
            side = max(1, PATCH_TRACES // (len(grid.size) - 1) // step)
            sums = np.add.reduceat(sums, np.arange(0, grid.shape[axis], side), 1 + axis)
        return sums.reshape(len(sums), -1, sums.shape[-1])

    score, curvature = by_patch(equations.score), by_patch(equations.curvature)
    profile = np.cumsum(np.abs(curvature[-1]).sum(0))
    middle = np.searchsorted(profile, profile[-1] / 2) + 1

    def by_half(sums: Array) -> Array:
        return np.stack([sums[..., :middle].sum(-1), sums[..., middle:].sum(-1)], -1)

    return by_half(score), by_half(curvature)


def _remainder(score: Array, curvature: Array, full_curvature: Array) -> Remainder:
    total = curvature.sum()
    distinctness = float(quotient(total, full_curvature.sum()))
    if not total > 0:
        return Remainder(mean=0.0, error=np.inf, drift=0.0, distinctness=distinctness)
    mean = score.sum() / total
    residual = score - mean * curvature
    agreement, weight = residual.prod(1), curvature.prod(1).sum()
    halves_agree = weight > 0 and agreement.sum() > (SIGNIFICANCE - 1) * np.linalg.norm(agreement)
    return Remainder(
        mean=mean,
        error=np.linalg.norm(residual.sum(1)) / total,
        drift=(agreement.sum() / weight) ** 0.5 if halves_agree else 0.0,
        distinctness=distinctness,
    )
