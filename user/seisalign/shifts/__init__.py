"""Our estimator of time shifts and displacements, and the methods that stand on it.

Start at `register`, which shows the model, the terms and the solver. `estimator` runs them over a
survey, in these steps. docs/theory.md has the equations, which the modules cite by number.

1. `first_look` reads single traces, for the period and the likely size of the shifts.
2. `calibration` aligns a few blocks of traces, for the phase, the offset and the noise.
3. `search` finds the right cycle in each tile, and `start` comes close within it.
4. `priors` learns from those starts how smooth the shifts are.
5. `fit` poses the problem of each tile, and `uncertainty` finds the errors of its solution.

`vectors`, `vintages`, `converted`, `equalize` and `flatten` use all or some of these steps.
Shifts are in samples until a result is built.
"""
