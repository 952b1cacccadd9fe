"""The objective of the changes of the frame and of the fluid, and how it is minimized."""

from dataclasses import replace

import numpy as np

from seisalign.change.elastic.problem import ElasticProblem
from seisalign.change.elastic.rock import UNKNOWNS
from seisalign.change.forward import STATIC_SAMPLES
from seisalign.change.problem import LOOSE_FLOOR
from seisalign.change.velocity import OVERSHOOT
from seisalign.inverse.gauss_newton import gauss_newton
from seisalign.inverse.preconditioners import by_lines
from seisalign.inverse.step_solvers import ConjugateGradients
from seisalign.inverse.terms import Fields, Term, Terms
from seisalign.kernels.arrays import floats
from seisalign.kernels.runtime.threads import runs

# The prior, as factors on that of a change of velocity. Two fields share its cost. Pressure spreads
# through a whole reservoir, so it is less sparse than a fluid, and smaller steps of it count.
FLUID_SPARSENESS, FLUID_CONTINUITY = 0.45, 0.6
FRAME_SPARSENESS, FRAME_CONTINUITY, FRAME_UNIT = 0.1, 0.5, 0.3
FRAME_BY_FLUID = (
    0.3  # a bed in which the fluid moves is permeable, and its frame may change so much
)
LARGEST_CHANGE = 0.7  # as a logarithm; gas in the softest sand does less

# The solver
SOLVER_STEPS = 45  # the low frequencies of the frame converge last
FALL_A_PERIOD = 0.0005  # of trace; a smaller fall of the objective ends a fit, or a solve within it
STEPS_A_LINEARIZATION = 3


def elastic_objective(problem: ElasticProblem, times: slice, model: Fields, floor: float) -> Terms:
    """Return the terms of J (eq. 26) at some times, with the data linearized about a model."""
    frame = problem.beds_within(times, "frame")
    priors = {
        "frame": replace(
            frame,
            unit=FRAME_UNIT * frame.unit,
            sparseness=FRAME_SPARSENESS,
            continuity=FRAME_CONTINUITY,
            companion=floats(FRAME_BY_FLUID * model["fluid"][..., times]),
        ),
        "fluid": replace(
            problem.beds_within(times, "fluid"),
            sparseness=FLUID_SPARSENESS,
            continuity=FLUID_CONTINUITY,
        ),
    }
    terms: dict[str, Term] = {"data": problem.misfit_within(times, model)}
    for unknown, beds in priors.items():
        for name, penalty in replace(beds, least_floor=floor).penalties(unknown).items():
            terms[f"{name} of the {unknown}"] = penalty
    return terms


def fit_elastic_change(problem: ElasticProblem, max_steps: int) -> Fields:
    """Minimize it in each box, first under a loose prior that closes no bed too early."""
    model = {name: values.copy() for name, values in problem.start.items()}

    def solve_boxes(floor: float, steps: int) -> None:
        for times in problem.boxes:
            largest = np.float32(LARGEST_CHANGE) * problem.gate[..., times]
            largest[..., :STATIC_SAMPLES] = largest[..., -1] = 0  # the ends stand for other data
            tolerance = FALL_A_PERIOD * largest.size / problem.beds["fluid"].period
            solution = gauss_newton(
                elastic_objective(problem, times, model, floor),
                {name: floats(model[name][..., times]) for name in UNKNOWNS},
                solvers=[
                    ConjugateGradients(UNKNOWNS, SOLVER_STEPS, tolerance, by_lines, OVERSHOOT)
                ],
                bounds=dict.fromkeys(UNKNOWNS, (-largest, largest)),
                max_steps=steps,
                tolerance=tolerance,
            )
            for name in UNKNOWNS:
                model[name][..., times] = solution.model[name]

    solve_boxes(LOOSE_FLOOR, 1)
    for steps in runs(max_steps, STEPS_A_LINEARIZATION):
        solve_boxes(0.0, steps.stop - steps.start)
    return model
