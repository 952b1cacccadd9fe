"""The change of velocity, from delays and new reflections together (docs/velocity-change.md).

`change` runs it over a survey. `fit` minimizes the misfit of a `forward` model plus the terms of a
`prior`. `calibration` finds the noise, and `scale` the phase and the scale of a wavelet.
"""
