"""The order in which the strain of a tile is solved for, so that few steps need the whole tile.

A few cheap steps on all the rock show where beds lie, and the rest are taken only in boxes about
those. Each time a loose prior first places the beds, since the true one would find only those that
are near its start.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from seisalign.change.forward import STATIC_SAMPLES
from seisalign.change.matched import START_WINDOW
from seisalign.change.multiples import multiples_of
from seisalign.change.problem import StrainProblem, TileProblem
from seisalign.change.response import Response
from seisalign.dsp.grids import CoarseGrid, bounding_box
from seisalign.inverse.gauss_newton import Solution
from seisalign.inverse.terms import LinearizedMisfit
from seisalign.kernels.arrays import Array, floats, quotient, robust_deviation
from seisalign.kernels.banded import convolve
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.runtime.threads import runs
from seisalign.surveys.tiles import Window

# Takes a problem, a start, the most Gauss-Newton steps, and the most conjugate gradients in each.
StrainSolver = Callable[[StrainProblem, Array, int, int], Solution]

# The solver
WHOLE_TILE_STEPS = 2  # on all the rock, after which beds stand out
CHEAP_SOLVE, FULL_SOLVE = 4, 14  # conjugate gradients in a step there, and in a box
TRIAL_STEPS = 6  # for each wavelet that is tried; with fewer, a wrong phase may win
STEPS_BETWEEN_MULTIPLES = 2

# What counts as a bed
OPEN_STRAIN = 0.3  # detectable strains; the prior closes a smaller one
OPEN_TRACES = 2.5  # the radius over which that is judged
OVER_NOISE = 1.7  # times the largest strain at a usual time, which grows with the number of traces
MISSED_BED = 5.0  # standard deviations of a thin bed's match to the residual; noise seldom has it
BED_MARGIN = 2.0  # periods, beyond which a wavelet has hardly any energy

INVERSION_BYTES = 280  # the peak memory for each sample, as measured


def fit_strain(solve: StrainSolver, tile: TileProblem, max_steps: int) -> Solution:
    """Minimize the objective of a tile.

    Multiples arrive after their causes. So they are taken from the data every few steps, as the
    beds above them take shape.
    """
    has_multiples = tile.problem.response.rock.makes_multiples
    solver_steps = 2 * FULL_SOLVE if has_multiples else FULL_SOLVE
    strain, boxes = initial_model(solve, tile)

    def solve_boxes(problem: StrainProblem, steps: int) -> None:
        for box in boxes:
            solution = solve(problem.within(box, strain), strain[box], steps, solver_steps)
            strain[box] = solution.model["strain"]

    solve_boxes(tile.problem.loosened(), 1)
    for steps in runs(max_steps, STEPS_BETWEEN_MULTIPLES if has_multiples else max_steps):
        problem = _less_multiples(tile.problem, strain)
        solve_boxes(problem, steps.stop - steps.start)
    return solve(problem, strain, 1, CHEAP_SOLVE)


def initial_model(solve: StrainSolver, tile: TileProblem) -> tuple[Array, list[Window]]:
    """Return a rough strain, and the boxes in which it has beds."""
    problem, response, gate = tile.problem, tile.problem.response, tile.problem.forward.gate
    strain = solve(problem.loosened(), tile.start, 1, CHEAP_SOLVE).model["strain"]
    solution = solve(_less_multiples(problem, strain), strain, WHOLE_TILE_STEPS, CHEAP_SOLVE)
    strain, misfit = solution.model["strain"], data_misfit(solution)
    # So few steps may have closed a thin bed, which the residual then shows.
    is_missed = bed_evidence(response, misfit.weights * misfit.residual) > MISSED_BED
    del solution, misfit  # they hold many images

    departure = (strain - problem.background) * gate
    boxes = boxes_about_beds(response, departure, is_missed & (gate > 0))
    # Elsewhere only the delay counts, and the prior would take many steps to close the noise.
    for box in boxes:
        departure[box][..., STATIC_SAMPLES:] = 0  # the top of a box is held, so it is closed too
    radii = CoarseGrid.of_traces(strain.shape).radii(START_WINDOW, response.period)
    return strain + gaussian_mean(departure, radii) * gate - departure, boxes


def trial_fit(solve: StrainSolver, problem: StrainProblem, strain: Array, box: Window) -> Solution:
    """Fit the strain in one box. Wavelets and forward models compete by the value that is left."""
    in_box = problem.within(box, strain)
    strain = solve(in_box.loosened(), floats(strain[box]), 1, FULL_SOLVE).model["strain"]
    if not problem.response.rock.makes_multiples:
        return solve(in_box, strain, TRIAL_STEPS, FULL_SOLVE)
    for _ in range(0, TRIAL_STEPS, STEPS_BETWEEN_MULTIPLES):
        primaries = _less_multiples(in_box, strain)
        strain = solve(primaries, strain, STEPS_BETWEEN_MULTIPLES, FULL_SOLVE).model["strain"]
    return solve(_less_multiples(in_box, strain), strain, 0, 0)


def data_misfit(solution: Solution) -> LinearizedMisfit:
    return cast(LinearizedMisfit, solution.terms["data"])


def _less_multiples(problem: StrainProblem, strain: Array) -> StrainProblem:
    response = problem.response
    if not response.rock.makes_multiples:
        return problem
    whitened_wavelet = response.wavelet * response.noise.whitening
    multiples = multiples_of(strain, problem.forward, response, whitened_wavelet)
    return replace(problem, monitor=problem.monitor - multiples)


def bed_evidence(response: Response, weighted: Array) -> Array:
    """Return how well a thin bed in a few traces matches an image, in standard deviations.

    The image is whitened, and `weighted` by the precision of its noise.
    """
    match = convolve(weighted, response.whitened_taps[::-1])
    size = np.abs(gaussian_mean(match, [OPEN_TRACES] * (match.ndim - 1) + [0]))
    rounding = np.finfo(np.float32).eps * size.max()  # all the noise that a model may have
    return quotient(size, robust_deviation(size[..., ::7]) + rounding)


def boxes_about_beds(response: Response, departure: Array, is_missed: Array) -> list[Window]:
    """Enclose the places where a strain departs from its background, with a margin."""
    lateral, length = departure.ndim - 1, departure.shape[-1]
    in_units = departure / response.detectable_strain
    size = np.abs(gaussian_mean(in_units, [OPEN_TRACES] * lateral + [0]))
    peaks = size.reshape(-1, length).max(0)
    noise_level = min(OVER_NOISE * np.median(peaks), 2 * OPEN_STRAIN)
    is_bed = is_missed | (size > max(OPEN_STRAIN * min(1, peaks.max()), noise_level))

    reach = round(BED_MARGIN * response.period)
    has_bed = is_bed.reshape(-1, length).any(0)
    is_near_bed = np.convolve(has_bed, np.ones(2 * reach + 1))[reach:-reach] > 0
    edges = np.flatnonzero(np.diff(is_near_bed, prepend=False, append=False))
    boxes = []
    for first, stop in edges.reshape(-1, 2):
        traces = floats(is_bed[..., first:stop].any(-1, keepdims=True))
        widened = gaussian(traces, [OPEN_TRACES / 2] * lateral + [0]) > 0.002
        boxes.append((*bounding_box(widened)[:-1], slice(first, stop)))
    return boxes
