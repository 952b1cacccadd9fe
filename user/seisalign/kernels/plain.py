"""Compile a kernel with Numba's documented interfaces alone, anew in every process.

This is the way out when machine code cannot be kept or linked, as with a Numba that has changed.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
from numba.extending import register_jitable

from seisalign.kernels import lowering  # noqa: F401  (importing it registers the vector type)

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
