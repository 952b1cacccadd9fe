"""Run NumPy on every core, for work that treats each trace alone."""

import threading
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs

Arguments = ParamSpec("Arguments")
Arrays = TypeVar("Arrays", bound=Array | tuple[Array, ...])

FEWEST_SLABS, THICKEST_SLAB = 4, 4 * CACHED_SAMPLES


def slab_samples(size: int) -> int:
    """Return the size of the slabs of an array.

    A large array gets thick ones, since Python runs between them, and on only one core at a time.
    """
    return min(max(size // FEWEST_SLABS, CACHED_SAMPLES), THICKEST_SLAB)


def tracewise(function: Callable[Arguments, Arrays]) -> Callable[Arguments, Arrays]:
    """Mark a function of arrays that treats each trace alone, so that it can run `by_slabs`."""

    @wraps(function)
    def sliced(*arrays: Arguments.args, **keywords: Arguments.kwargs) -> Arrays:
        return by_slabs(partial(function, **keywords), *arrays)

    return sliced


def by_slabs(work: Callable[..., Arrays], *arrays: Any) -> Arrays:
    """`work(*arrays)`, one slab of their first axis at a time, so that its steps share a cache.

    An argument with fewer axes than the first, or with one entry along that axis, serves all slabs.
    """
    first = arrays[0]
    if first.ndim < 2 or first.size < 2 * CACHED_SAMPLES:
        return work(*arrays)
    cut = [np.ndim(x) == first.ndim and len(x) == len(first) for x in arrays]
    whole: list[Any] = []
    lock = threading.Lock()

    def room_for(part: Array) -> Array:
        return np.empty((len(first), *part.shape[1:]), part.dtype)

    def slab(rows: slice) -> list[Any]:
        return [x[rows] if own else x for x, own in zip(arrays, cut, strict=True)]

    def fill(rows: slice) -> None:
        if isinstance(work, np.ufunc) and whole:  # which can write in place
            work(*slab(rows), out=whole[0][rows])
            return
        found: Any = work(*slab(rows))
        several = isinstance(found, tuple)
        with lock:
            if not whole:
                whole.append(tuple(map(room_for, found)) if several else room_for(found))
        for out, part in zip(whole[0], found, strict=True) if several else [(whole[0], found)]:
            out[rows] = part

    each(fill, runs(len(first), slab_samples(first.size) // first[0].size))
    return whole[0]
