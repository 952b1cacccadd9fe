"""From a pick to a start that is within a small part of a period, before any prior is known."""

from dataclasses import replace

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.inverse.gaussian_process import Prior
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.runtime.threads import both
from seisalign.shifts import constants
from seisalign.shifts.edges import EdgePrior
from seisalign.shifts.lateral import Lateral, lateral_equations
from seisalign.shifts.likelihood import Noise, NormalEquations, misfit
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.statics import fit_statics

Linear = tuple[Shifts, NormalEquations, Lateral | None]
SHORT_STEP, SHORT_MOVE = 0.02, 0.25  # periods, and traces or radians, over which a misfit is linear


def first_prior(cells: Cells, period: float, mean: float, variance: float) -> Prior:
    """From which a prior is learned."""
    traces, periods = constants.SMOOTH_WINDOW
    lengths = [min(traces, max(2.0, n / 5)) for n in cells.size[:-1]] + [periods * period]
    families, times = (1,) * len(lengths), tuple(range(cells.shape[-1]))
    return Prior(mean, variance, tuple(cells.in_cells(lengths)), families, times)


def lateral_priors(cells: Cells, period: float, count: int, drifting: bool) -> list[Prior]:
    """For `count` terms, of which the last may be a phase that is the same at all times."""
    priors = [first_prior(cells, period, 0, constants.LATERAL_SIZE**2)] * count
    if drifting:
        priors[-1] = replace(priors[-1], variance=1.0, warped_time=(0,) * cells.shape[-1])
    return priors


def linearized(pair: Pair, shifts: Shifts, redundancy: float) -> Linear:
    """The shifts with new statics, and the equations about them: of time, and of other terms."""
    shifts = replace(shifts, smooth=_continued(pair, shifts.smooth))
    cells, images = pair.cells, pair.aligned(shifts)
    noise = Noise.of(pair, pair.compared(images), redundancy)

    def of_time() -> tuple[Shifts, NormalEquations]:
        about, step = misfit(pair, images, noise), np.zeros_like(shifts.smooth[:1])
        statics = fit_statics(
            shifts.sharp(cells),
            shifts.statics,
            about.trace_score,
            about.trace_information,
            pair.period,
        )[0]
        for sign, values in (1, statics), (-1, shifts.statics):
            if values is not None:
                weights = cells.summed(about.trace_information) + np.float32(1e-30)
                step += sign * cells.summed(about.trace_information * values) / weights
        return replace(shifts, statics=statics), about.equations.after(step)

    if len(shifts.smooth) == 1:
        return *of_time(), None
    time, lateral = both(of_time, lambda: lateral_equations(pair, images, noise))
    return *time, lateral


def _continued(pair: Pair, fields: Array) -> Array:
    """Into dead traces, whose cells the interpolation of their live neighbours draws on."""
    live = pair.cells.averaged(pair.shared.max(-1, keepdims=True))
    if live.min() > 0.5:
        return fields
    radii, live = [1.0] * (live.ndim - 1) + [0], floats(live > 0.5)
    weight = gaussian(live, radii)
    near = (weight > 0) & (live == 0)
    return np.where(near, quotient(gaussian(live * fields, [0, *radii]), weight), fields)


def improved(pair: Pair, shifts: Shifts, redundancy: float, steps: int) -> Shifts:
    """Gauss-Newton steps on the cells, under the prior of edges, which has nothing to learn."""
    for _ in range(steps):
        shifts = _stepped(pair, *linearized(pair, shifts, redundancy))[0]
    return shifts


def settled(pair: Pair, shifts: Shifts, redundancy: float) -> Linear:
    """`linearized` after one more step. A short step leaves the equations good."""
    before = linearized(pair, shifts, redundancy)
    after = _stepped(pair, *before)
    time, *others = np.abs(after[0].smooth - before[0].smooth) * pair.reflecting
    if time.max() < SHORT_STEP * pair.period and np.max(others, initial=0) < SHORT_MOVE:
        return after
    return linearized(pair, after[0], redundancy)


def _stepped(pair: Pair, shifts: Shifts, time: NormalEquations, lateral: Lateral | None) -> Linear:
    """With the equations as the step would leave them, were it short."""
    if lateral:
        priors = lateral_priors(pair.cells, pair.period, len(lateral.score), pair.drifting)
        terms, shifts = shifts.smooth[1:], lateral.stepped(shifts, priors)
        lateral = replace(lateral, equations=lateral.equations.after(shifts.smooth[1:] - terms))
    smooth, information = shifts.smooth.copy(), time.information[0, 0]
    prior = EdgePrior.of(pair.cells, pair.period, information)
    smooth[0] = prior.step(smooth[0], time.score[0], information)
    return replace(shifts, smooth=smooth), time.after(smooth[:1] - shifts.smooth[:1]), lateral
