"""The shift estimator that the methods share. docs/theory.md has the equations.

`estimator` runs it over a survey, `fit` over one tile, and `uncertainty` finds its errors.
"""
