"""Measure and remove the misalignment between seismic images.

The names in `__init__.pyi` are the public library. Each is imported on first use, since a pipe
starts many programs. Arrays have time on their last axis, and shifts follow
base(x) = monitor(x + u(x)).
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
