"""Smooth shifts below the sample, with standard errors: shared by registration and displacement.

`evidence` linearizes base(x) = gain(x) monitor(x + u(x)) on the coarse grid of `cells`, with the
whitening filter of `spectra`. `prior` says how smooth u is, `posterior` finds the u that follows,
and `fit` repeats these as Gauss-Newton steps.
"""
