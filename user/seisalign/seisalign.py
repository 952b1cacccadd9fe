"""Lets `python Mregister.py` find the package around it, installed or not.

Python puts a script's own folder first on its path, so there `import seisalign` finds this file,
which puts the real package in its place.
"""

import importlib.util
import os
import sys

if __name__ == "seisalign":
    folder = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [entry for entry in sys.path if os.path.realpath(entry) != folder]
    spec = importlib.util.spec_from_file_location(__name__, os.path.join(folder, "__init__.py"))
    if spec and spec.loader:
        sys.modules[__name__] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[__name__])
