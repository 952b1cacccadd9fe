"""The shift estimator that registration, displacement, equalization and flattening share.

docs/theory.md states its model as numbered equations, which the modules here cite. `estimator`
runs it over a survey, `fit` takes the Gauss-Newton steps in one tile, and `constants` holds the
numbers that steer it.
"""
