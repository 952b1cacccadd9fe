"""Displacement vectors by local phase-correlation and cyclic search (Hale, 2007).

base(x) = monitor(x + u(x)). Vectors list their components from time outward.
"""
