"""The changes of P and S impedance, from one inversion of several angle stacks.

Start at `inversion`, which has the public function and calibrates the stacks. Each is registered,
matched and whitened as for `velocity_change`. What is new is here:

- `rock` has the two unknowns, a change of the frame and a change of the fluid, and what each does
  to a stack at any angle, to the impedances, and to pressure and saturation.
- `forward` predicts all the stacks from them, and `problem` gathers the data of a tile.
- `fit` has the terms of the objective, and minimizes them.
- `uncertainty` gives the error of any mixture of the two, and `tile` the user's fields.
"""
