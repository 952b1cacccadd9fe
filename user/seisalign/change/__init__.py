"""What changed in the rock between two surveys, and the well tie that gives their wavelet.

Start at `velocity`, which shows the model, the terms and the solver. docs/theory.md has the
equations, which the modules cite by number. For the survey as a whole:

1. `seisalign.shifts` registers the surveys, and `matched` removes what is not the earth.
2. `sections` cuts one line through the largest change. On it are measured the `fading` of the
   amplitudes, the `noise`, and by `trials` the `wavelet_phase` and the `wavelet_scale`. Together
   they are the `response` of the surveys to a change.
3. `wide_beds` inverts `stacks` of many traces, which show what no single trace does.

Then in each `tile`:

4. `background` finds the smooth overburden. `problem` gathers the data, and `fit` minimizes the
   `forward` model's misfit plus the `prior`.
5. `uncertainty` finds the errors. `significance` marks what exceeds the noise, and `anomalies`
   lists its bodies.

The unknown is the time strain on the times of the monitor. Times are in samples until a result is
built.
"""
