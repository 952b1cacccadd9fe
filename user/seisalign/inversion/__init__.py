"""The change of velocity, from delays and new reflections together (docs/velocity-change.md).

`change` runs it over a survey, `objective` states what is minimized, and `calibration` finds the
wavelet and the noise.
"""
