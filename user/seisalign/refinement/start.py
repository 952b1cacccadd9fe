"""From a pick to a start that is within a small part of a period, before any prior is known."""

from dataclasses import replace

import numpy as np

from seisalign.kernels.arrays import Array, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.refinement import constants
from seisalign.refinement.cells import Cells
from seisalign.refinement.edges import EdgePrior
from seisalign.refinement.likelihood import Misfit, Noise, NormalEquations, misfit
from seisalign.refinement.pair import Pair, Shifts
from seisalign.refinement.posterior import most_likely
from seisalign.refinement.prior import Prior
from seisalign.refinement.statics import fit_statics


def first_priors(cells: Cells, period: float, smooth: Array, drifting: bool) -> list[Prior]:
    """From which the priors are learned. Their variance is that of a `smooth` start, and more."""
    traces, periods = constants.SMOOTH_WINDOW
    lengths = [min(traces, max(2.0, n / 5)) for n in cells.size[:-1]] + [periods * period]
    in_cells, times = tuple(cells.in_cells(lengths)), tuple(range(smooth.shape[-1]))
    priors = [
        Prior(
            float(np.median(x)),
            8 * (float(x.var()) + (period / 16) ** 2),
            in_cells,
            (1,) * x.ndim,
            times,
        )
        for x in smooth
    ]
    if drifting:
        priors[-1] = replace(priors[-1], variance=1.0, warped_time=(0,) * len(times))
    return priors


def with_statics(pair: Pair, shifts: Shifts, about: Misfit) -> tuple[Shifts, NormalEquations]:
    """The statics estimated anew, and the normal equations on the cells after that."""
    field = shifts.sharp(pair.cells)
    statics = fit_statics(
        field, shifts.statics, about.trace_score, about.trace_information, pair.period
    )[0]
    step = np.zeros_like(shifts.smooth)
    for sign, values in (1, statics), (-1, shifts.statics):
        if values is not None:
            weights = pair.cells.summed(about.trace_information) + np.float32(1e-30)
            step[0] += sign * pair.cells.summed(about.trace_information * values) / weights
    return replace(shifts, statics=statics), about.equations.after(step)


def linearized(
    pair: Pair, shifts: Shifts, redundancy: float
) -> tuple[Shifts, NormalEquations, Array]:
    """The shifts with new statics, the equations about them, and how far the rock is unchanged."""
    images = pair.aligned(shifts)
    noise = Noise.of(pair, images, redundancy)
    return *with_statics(pair, shifts, misfit(pair, images, noise)), noise.unchanged


def improved(pair: Pair, shifts: Shifts, redundancy: float, steps: int) -> Shifts:
    """Gauss-Newton steps on the cells, under the prior of edges, which has nothing to learn."""
    for _ in range(steps):
        shifts, equations, unchanged = linearized(pair, shifts, redundancy)
        smooth = shifts.smooth.copy()
        if len(smooth) > 1:
            free = equations.without_time(1.0)
            others = NormalEquations(free.score[1:], free.information[1:, 1:])
            priors = first_priors(pair.cells, pair.period, smooth, pair.drifting)
            smooth[1:] = most_likely(smooth[1:], others, priors[1:])
            equations = equations.after(smooth - shifts.smooth)
        score, information = equations.score[0], equations.information[0, 0]
        prior = EdgePrior.of(pair.cells, pair.period, information, unchanged)
        smooth[0] = prior.step(smooth[0], score, information)
        edges = shifts.edges
        if edges is not None:  # a cell that an edge cuts says nothing of the traces on one side
            cut = np.minimum(np.abs(edges) / np.float32(constants.LINEAR_RANGE * pair.period), 1)
            edges = edges - cut * pair.cells.to_traces(smooth[0] - shifts.smooth[0])
        shifts = replace(shifts, smooth=smooth, edges=edges)
    return shifts


def without_stairs(pair: Pair, shifts: Shifts) -> Shifts:
    """The prior of edges turns slopes into small stairs, which equations about them would keep."""
    blurred = gaussian_mean(shifts.smooth, [0, *pair.radii(constants.GAIN_WINDOW)])
    return replace(shifts, smooth=blurred + large_steps(shifts.smooth - blurred, pair.period))


def large_steps(steps: Array, period: float) -> Array:
    """Those that normal equations could not make up for."""
    return steps * ramp(np.abs(steps) / np.float32(constants.LINEAR_RANGE * period) - 0.5)
