"""What changed in the rock between two surveys, and the well tie that gives their wavelet.

Start at `velocity`, which shows the model, the terms and the solver. docs/theory.md has the
equations, which the modules cite by number. For the survey as a whole:

1. `seisalign.shifts` registers the surveys, and `matched` removes what is not the earth.
2. `noise` and `wavelet` read one section through the largest change, which gives the `response`.

Then in each `tile`:

3. `problem` gathers the data, and `fit` minimizes the `forward` model's misfit plus the `prior`.
4. `uncertainty` finds the errors, and `anomalies` the bodies of significant change.

The unknown is the time strain on the times of the monitor. Times are in samples until a result is
built.
"""
