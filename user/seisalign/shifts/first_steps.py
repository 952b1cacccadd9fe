"""From a pick to a start that is within a small part of a period, before any prior is known.

The steps here are taken on the cells under the prior of edges, which has nothing to learn.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.dsp.filters import band_filter
from seisalign.inverse.equations import CellMisfit, NormalEquations
from seisalign.inverse.point import Point
from seisalign.inverse.posterior import most_likely_fields
from seisalign.inverse.step_solvers import WeightedLaplacian
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.shifts.edges import edge_prior
from seisalign.shifts.lateral import LateralEquations, equations_of_other_fields, lateral_step
from seisalign.shifts.misfit import LocalNoise, shift_misfit
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.priors import first_lateral_priors
from seisalign.shifts.statics import fit_statics

# The misfit is taken to be linear over a step that is shorter than these.
SHORT_TIME_STEP = 0.02  # periods
SHORT_LATERAL_STEP = 0.25  # traces, or radians


@dataclass(frozen=True)
class Start:
    """Some shifts, and the normal equations about them: of the time shift, and of any others."""

    shifts: Shifts
    time: NormalEquations
    lateral: LateralEquations | None


def rough_alignment(pair: Pair, shifts: Shifts, steps: int) -> Shifts:
    """Improve a pick by some steps in a narrow band, in which they skip no cycle."""
    narrow = pair.filtered([*pair.noise.whitening[:-1], band_filter(pair.period)])
    for _ in range(steps):
        shifts = _stepped(narrow, linearized(narrow, shifts, narrow_band_inflation(pair))).shifts
    return shifts


def narrow_band_inflation(pair: Pair) -> float:
    """Return how many samples of noise in the band of `band_filter` count as one."""
    return pair.period / 2


def whitened_start(pair: Pair, shifts: Shifts) -> Start:
    """Take one more step on the whitened images, and return the equations after it."""
    white, inflation = pair.whitened(shifts.smooth[0]), pair.noise.variance_inflation
    before = linearized(white, shifts, inflation)
    after = _stepped(white, before)
    time_step, *other_steps = np.abs(after.shifts.smooth - before.shifts.smooth) * white.reflecting
    is_short_in_time = time_step.max() < SHORT_TIME_STEP * pair.period
    if is_short_in_time and np.max(other_steps, initial=0) < SHORT_LATERAL_STEP:
        return after
    return linearized(white, after.shifts, inflation)


def linearized(pair: Pair, shifts: Shifts, variance_inflation: float) -> Start:
    """Compare the images under some shifts, renew the statics, and form the normal equations."""
    grid = pair.grid
    shifts = replace(shifts, smooth=_continued_into_dead_traces(pair, shifts.smooth))
    images = pair.aligned(shifts)
    noise = LocalNoise.of(pair, pair.moments(images), variance_inflation)
    misfit = shift_misfit(pair, images, noise)
    statics = fit_statics(images.shifts[0], misfit.score, misfit.information, pair.period)

    def on_cells(static: Array | None) -> Array | float:
        """Average statics over each cell, as its equations feel them."""
        if static is None:
            return 0.0
        information = grid.summed(misfit.information) + np.float32(1e-30)
        return grid.summed(misfit.information * static) / information

    new_statics = statics.shift if statics else None
    step = np.zeros_like(shifts.smooth[:1]) + on_cells(new_statics) - on_cells(shifts.statics)
    return Start(
        shifts=replace(shifts, statics=new_statics),
        time=misfit.equations.after(step),
        lateral=equations_of_other_fields(pair, images, noise) if len(shifts.smooth) > 1 else None,
    )


def _continued_into_dead_traces(pair: Pair, fields: Array) -> Array:
    """Fill the dead cells next to live ones, since the interpolation draws on them."""
    live = floats(pair.grid.averaged(pair.shared.max(-1, keepdims=True)) > 0.5)
    if live.all():
        return fields
    radii = [1.0] * (live.ndim - 1) + [0]
    weight = gaussian(live, radii)
    continued = quotient(gaussian(live * fields, [0, *radii]), weight)
    return np.where((weight > 0) & (live == 0), continued, fields)


def _stepped(pair: Pair, start: Start) -> Start:
    """Take a Gauss-Newton step, and predict the equations after it without the images."""
    shifts, lateral = start.shifts, start.lateral
    if lateral:
        priors = first_lateral_priors(pair.grid, pair.period, len(lateral.score), pair.phase_drifts)
        others = most_likely_fields(shifts.smooth[1:], lateral.equations, priors)
        shifts = lateral_step(shifts, lateral, others, pair.period)
        step = shifts.smooth[1:] - start.shifts.smooth[1:]
        lateral = replace(lateral, equations=lateral.equations.after(step))

    time_shift, information = shifts.smooth[0], start.time.information[0, 0]
    terms = {
        "data": CellMisfit("time", time_shift, start.time.score[0], information),
        **edge_prior("time", pair.grid, pair.period, information),
    }
    point = Point.at(terms, {"time": time_shift})
    step = WeightedLaplacian("time").step(point, bounds={}).fields["time"][None]
    smooth = np.concatenate([shifts.smooth[:1] + step, shifts.smooth[1:]])
    return Start(replace(shifts, smooth=smooth), start.time.after(step), lateral)
