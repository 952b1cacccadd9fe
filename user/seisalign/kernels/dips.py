"""Differences between neighbouring traces, taken along the dip of the layers.

The filter is the three-point plane-wave destructor of Fomel (2002). A dip is in samples a trace,
and belongs to the first trace of the pair. The last trace and the end samples have no difference.
"""

from functools import partial
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.threads import spread

STEEPEST = 2.0  # beyond which the filter fails


def along_dip(image: Array, dips: Array, axis: int) -> Array:
    """The differences along a lateral `axis`."""
    arrays = floats(image).ravel(), dips.ravel(), (out := np.empty_like(dips)).ravel()
    spread(partial(_destruct, *arrays, *_layout(dips, axis)), dips[..., 0].size, 4 * dips.size)
    return out


def add_normal(out: Array, image: Array, dips: Array, axis: int, weights: Array) -> None:
    """Add the adjoint of `along_dip`, of the `weights` times its differences, in one pass."""
    arrays = image.ravel(), dips.ravel(), weights.ravel(), out.ravel()

    def share(first: int, stop: int) -> None:
        _normal(*arrays, np.empty(out.shape[-1], np.float32), *_layout(dips, axis), first, stop)

    spread(share, dips[..., 0].size, 4 * dips.size)


def add_adjoint(out: Array, differences: Array, dips: Array, axis: int) -> None:
    """Add the adjoint of `along_dip`, of its `differences`, to `out`."""
    arrays = differences.ravel(), dips.ravel(), out.ravel()
    spread(partial(_adjoint, *arrays, *_layout(dips, axis)), dips[..., 0].size, 4 * dips.size)


def _layout(image: Array, axis: int) -> tuple[int, int, int]:
    """The samples of a trace, the traces from one neighbour to the next, and their count."""
    return image.shape[-1], prod(image.shape[axis + 1 : -1]), image.shape[axis]


@helper
def _outer(dip: np.float32) -> np.float32:
    return (np.float32(1) + dip) * (np.float32(2) + dip) * np.float32(1 / 12)


@helper
def _inner(dip: np.float32) -> np.float32:
    return (np.float32(4) - dip * dip) * np.float32(1 / 6)


@helper
def _difference(here: Array, there: Array, dips: Array, outs: Array, length: int) -> None:
    outs[0] = outs[length - 1] = 0
    dip, out = dips[1:], outs[1:]
    for i in range(length - 2):
        out[i] = (
            _outer(dip[i]) * (there[i + 2] - here[i])
            + _inner(dip[i]) * (there[i + 1] - here[i + 1])
            + _outer(-dip[i]) * (there[i] - here[i + 2])
        )


@kernel
def _destruct(
    image: Array,
    dips: Array,
    out: Array,
    length: int,
    stride: int,
    count: int,
    first: int,
    stop: int,
) -> None:
    for trace in range(first, stop):
        at = trace * length
        if trace // stride % count < count - 1:
            _difference(image[at:], image[at + stride * length :], dips[at:], out[at:], length)
        else:
            for i in range(at, at + length):
                out[i] = 0


@helper
def _scatter(values: Array, dips: Array, side: np.float32, out: Array, length: int) -> None:
    """`side` is 1 for the second trace of a pair, and -1 for the first."""
    for i in range(length):
        out[i] += side * _inner(dips[i]) * values[i]
    for i in range(length - 1):
        out[i + 1] += side * _outer(side * dips[i]) * values[i]
    for i in range(length - 1):
        out[i] += side * _outer(-side * dips[i + 1]) * values[i + 1]


@kernel
def _adjoint(
    values: Array,
    dips: Array,
    out: Array,
    length: int,
    stride: int,
    count: int,
    first: int,
    stop: int,
) -> None:
    for trace in range(first, stop):
        at, before = trace * length, (trace - stride) * length
        _scatter(values[at:], dips[at:], np.float32(-1), out[at:], length)
        if trace // stride % count:
            _scatter(values[before:], dips[before:], np.float32(1), out[at:], length)


@kernel
def _normal(
    image: Array,
    dips: Array,
    weights: Array,
    out: Array,
    values: Array,
    length: int,
    stride: int,
    count: int,
    first: int,
    stop: int,
) -> None:
    """Each trace takes both of its differences anew, which is cheaper than to keep them."""
    for trace in range(first, stop):
        for back in range(2):
            if 0 <= trace // stride % count - back < count - 1:
                at = (trace - back * stride) * length
                _difference(image[at:], image[at + stride * length :], dips[at:], values, length)
                weight = weights[at:]
                for i in range(length):
                    values[i] *= weight[i]
                _scatter(values, dips[at:], np.float32(2 * back - 1), out[trace * length :], length)
