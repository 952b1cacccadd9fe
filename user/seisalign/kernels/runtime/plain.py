"""Compile a kernel with `numba.njit`, anew in every process.

This serves checks of bounds, and systems on which kept code cannot be linked. It is no way round a
Numba that has changed, since the vector type uses its private interfaces.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
from numba.extending import register_jitable

from seisalign.kernels.runtime import lowering  # noqa: F401  (it registers the vector type)

OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

_callable: set[Callable[..., Any]] = set()


def jitted(
    function: Callable[..., Any], helpers: Sequence[Callable[..., Any]]
) -> Callable[..., Any]:
    for callee in helpers:
        make_callable(callee)
    return numba.njit(nogil=True, **OPTIONS)(function)


def make_callable(function: Callable[..., Any], **options: Any) -> None:
    """From other compiled code. The first options given for a function stay."""
    if function not in _callable:
        register_jitable(**OPTIONS, **options)(function)
        _callable.add(function)
