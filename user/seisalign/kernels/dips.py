"""Differences between neighbouring traces, taken along the dip of the layers.

The filter is the three-point plane-wave destructor of Fomel (2002). A dip is in samples a trace,
and belongs to the first trace of the pair. The last trace and the end samples have no difference.
"""

from functools import partial
from math import prod
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread

STEEPEST = 2.0  # beyond which the filter fails
RUN = 1024  # samples that stay in the first cache


def along_dip(image: Array, dips: Array, axis: int) -> Array:
    """The differences along a lateral `axis`."""
    arrays = floats(image).ravel(), dips.ravel(), (out := np.empty_like(dips)).ravel()
    spread(partial(_destruct, *arrays, *_layout(dips, axis)), dips[..., 0].size, 4 * dips.size)
    return out


def along_dip_adjoint(differences: Array, dips: Array, axis: int) -> Array:
    """The adjoint of `along_dip`."""
    out = np.zeros_like(differences)
    here, there = np.moveaxis(out, axis, 0)[:-1], np.moveaxis(out, axis, 0)[1:]
    values, dip = (np.moveaxis(x, axis, 0)[:-1, ..., 1:-1] for x in (differences, dips))
    earlier, same, later = np.s_[..., :-2], np.s_[..., 1:-1], np.s_[..., 2:]
    for tap, in_there, in_here in (
        (_outer(dip), later, earlier),
        (_inner(dip), same, same),
        (_outer(-dip), earlier, later),
    ):
        there[in_there] += tap * values
        here[in_here] -= tap * values
    return out


def add_normal(
    out: Array, image: Array, dips: Array, axis: int, weights: Array, rows: slice
) -> None:
    """Add the adjoint of `along_dip`, of the `weights` times its differences, to some `rows`."""
    arrays, length = (image.ravel(), dips.ravel(), weights.ravel(), out.ravel()), out.shape[-1]
    first, stop, _ = (k * out[0].size // length for k in rows.indices(len(out)))
    scratch = np.zeros((3, max(RUN // length, 1) * length + 2), np.float32)
    _normal(*arrays, scratch, *_layout(dips, axis), first, stop)


def _layout(image: Array, axis: int) -> tuple[int, int, int]:
    """The samples of a trace, the traces from one neighbour to the next, and their count."""
    return image.shape[-1], prod(image.shape[axis + 1 : -1]), image.shape[axis]


@helper
def _outer(dip: Any) -> Any:
    return (np.float32(1) + dip) * (np.float32(2) + dip) * np.float32(1 / 12)


@helper
def _inner(dip: Any) -> Any:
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


@kernel
def _normal(
    image: Array,
    dips: Array,
    weights: Array,
    out: Array,
    scratch: Array,
    length: int,
    stride: int,
    count: int,
    first: int,
    stop: int,
) -> None:
    """A run of traces is taken as one long one, whose differences are cut where they meet.

    Only the traces from `first` to `stop` are written, so the differences before them are repeated.
    """
    run, apart = (scratch.shape[1] - 2) // length, stride * length
    early, level, late = scratch[0], scratch[1], scratch[2]  # each with a zero before it
    start, end = max(first - stride, 0), min(stop, out.size // length - stride)
    for number in range((end - start + run - 1) // run):
        trace = start + number * run
        at, traces = trace * length, min(run, end - trace)
        here, there, dip, weight = (
            image[at:],
            image[at + apart :],
            dips[at + 1 :],
            weights[at + 1 :],
        )
        for i in range(traces * length - 2):
            a, b, c = _outer(dip[i]), _inner(dip[i]), _outer(-dip[i])
            value = a * (there[i + 2] - here[i]) + b * (there[i + 1] - here[i + 1])
            value = weight[i] * (value + c * (there[i] - here[i + 2]))
            early[i + 2], level[i + 2], late[i + 2] = a * value, b * value, c * value
        for k in range(traces):
            alone, top = (trace + k) // stride % count == count - 1, k * length + 1
            for i in range(top, top + (length if alone else 1)):
                early[i] = level[i] = late[i] = 0
            early[top + length - 1] = level[top + length - 1] = late[top + length - 1] = 0
        early[traces * length + 1] = late[traces * length + 1] = 0
        _add(out[at + apart :], early, level, late, 1, min(traces, stop - stride - trace) * length)
        skipped = max(first - trace, 0) * length
        _add(
            out[at + skipped :], late[skipped:], level[skipped:], early[skipped:], -1,
            traces * length - skipped,
        )  # fmt: skip


@helper
def _add(out: Array, above: Array, level: Array, below: Array, sign: int, count: int) -> None:
    for i in range(count):
        out[i] += np.float32(sign) * (above[i] + level[i + 1] + below[i + 2])
