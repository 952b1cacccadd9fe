"""Inverse problems as sums of named terms over named unknowns. Nothing here knows any seismic.

- `operators` has linear operators, which add and multiply as matrices do.
- `terms` has the misfit of a forward model, and the penalty on an unknown. `norms` measure both.
- `gauss_newton` minimizes their sum, with the `step_solvers` and `preconditioners` that suit it.
- `gaussian_process`, `learning` and `posterior` are for unknowns that are smooth fields.

Every value is twice a negative log probability, so that a Gaussian term is a plain sum of squares.
"Gradient" and "Hessian" mean half of those of the value, so that no formula has a factor of two.
"""
