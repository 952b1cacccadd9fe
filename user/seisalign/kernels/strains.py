"""Kernels for a time strain that both delays a trace and reflects.

A change v of the strain changes a trace by  A v = slope (cumsum v - v / 2) + taps * (contrast v).
The terms that are added take one slab each, on one thread.
"""

from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.blocks import ABREAST, Blocks, multiply_abreast
from seisalign.kernels.powers import logarithm
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.simd import LANES

HALF = np.float32(0.5)


def advance(strain: Array) -> Array:
    """strain / 2 - cumsum strain: minus the delay in the middle of each sample."""
    out, length = np.empty(strain.shape, np.float32), strain.shape[-1]
    work = partial(_advance, floats(strain).ravel(), out.ravel(), length)
    spread(work, out.size // length, out.size)
    return out


def reflecting(strain: Array, free: Array) -> tuple[Array, Array]:
    """ln(1 - strain) where the rock is `free`, and -1 / (1 - strain); elsewhere 0 and -1."""
    change, gain = (np.empty(strain.shape, np.float32) for _ in range(2))
    arrays = floats(strain).ravel(), floats(free).ravel(), change.ravel(), gain.ravel()
    length = strain.shape[-1]
    spread(partial(_reflecting, *arrays, length), strain.size // length, strain.size)
    return change, gain


def convolutions(taps: Array, length: int) -> tuple[Blocks, Blocks]:
    """With the `taps`, and its adjoint."""
    starts = np.arange(length) - taps.size // 2
    return Blocks.of(starts, taps[None, ::-1], LANES), Blocks.of(starts, taps[None], LANES)


def add_adjoint(
    out: Array,
    values: Array,
    weight: Array,
    slope: Array,
    contrast: Array,
    filters: tuple[Blocks, Blocks],
    of_strain: bool,
) -> None:
    """Add A' weight times the values, or if they are `of_strain`, times A times them."""
    length, (forward, back) = out.shape[-1], filters
    values, weight, slope, contrast = (floats(x).ravel() for x in (values, weight, slope, contrast))
    _adjoint(
        values, weight, slope, contrast, out.ravel(), forward.spans, forward.table, back.table,
        forward.stride, of_strain, np.zeros((4, ABREAST * length + LANES), np.float32), length,
    )  # fmt: skip


def add_steps(out: Array, values: Array, weights: Array) -> None:
    """Add D' weights D times the values, for differences D from each sample to the next."""
    _steps(floats(values).ravel(), floats(weights).ravel(), out.ravel(), out.shape[-1])


def add_product(out: Array, one: Array, other: Array) -> None:
    _product(floats(one).ravel(), floats(other).ravel(), out.ravel())


def add_ends(out: Array, weights: Array, values: Array) -> None:
    """Add the first few values of each trace times their `weights`, and to all of its samples
    their sum times the last weight.
    """
    values, weights, out = (
        x.reshape(-1, x.shape[-1]) for x in (floats(values), floats(weights), out)
    )
    _ends(values, weights, out)


@helper
def _running(
    values: Array, sums: Array, places: tuple[int, int, int, int], length: int, step: int
) -> None:
    """Of the values before each sample. Four lines go at once, since each sum awaits the last."""
    a = b = c = d = np.float32(0)
    for k in range(length):
        i = k if step > 0 else length - 1 - k
        p, q = np.uintp(places[0] + i), np.uintp(places[1] + i)
        r, s = np.uintp(places[2] + i), np.uintp(places[3] + i)
        one, two, three, four = values[p], values[q], values[r], values[s]
        sums[p], sums[q], sums[r], sums[s] = a, b, c, d
        a, b, c, d = a + one, b + two, c + three, d + four


@kernel
def _advance(strains: Array, outs: Array, length: int, first: int, stop: int) -> None:
    for trace in range(first, stop, ABREAST):
        last = min(stop - 1 - trace, ABREAST - 1) * length
        strain, out = strains[trace * length :], outs[trace * length :]
        _running(strain, out, (0, min(length, last), min(2 * length, last), last), length, 1)
        for i in range(last + length):
            out[i] = -out[i] - HALF * strain[i]


@kernel
def _reflecting(
    strains: Array, frees: Array, changes: Array, gains: Array, length: int, first: int, stop: int
) -> None:
    for trace in range(first, stop):
        at = trace * length
        strain, free, change, gain = strains[at:], frees[at:], changes[at:], gains[at:]
        for i in range(length):
            left = np.float32(1) - strain[i] * free[i]
            change[i], gain[i] = logarithm(left), np.float32(-1) / left


@kernel
def _adjoint(
    all_values: Array,
    weights: Array,
    slopes: Array,
    contrasts: Array,
    outs: Array,
    spans: Array,
    forward: Array,
    back: Array,
    stride: int,
    of_strain: bool,
    scratch: Array,
    length: int,
) -> None:
    given, image, summed, spare = scratch[0], scratch[1], scratch[2], scratch[3]
    lines, stop = (0, 1, 2, 3), outs.size // length
    for trace in range(0, stop, ABREAST):
        at, last = trace * length, min(stop - 1 - trace, ABREAST - 1) * length
        values, weight, slope, contrast = all_values[at:], weights[at:], slopes[at:], contrasts[at:]
        out, places = outs[at:], (0, min(length, last), min(2 * length, last), last)
        if of_strain:
            for i in range(last + length):
                given[i] = contrast[i] * values[i]
            _running(values, summed, places, length, 1)
            multiply_abreast(given, image, spans, forward, stride, length, length, spare, lines)
            for i in range(last + length):
                given[i] = weight[i] * (image[i] + slope[i] * (summed[i] + HALF * values[i]))
        else:
            for i in range(last + length):
                given[i] = weight[i] * values[i]
        multiply_abreast(given, image, spans, back, stride, length, length, spare, lines)
        for i in range(last + length):
            given[i] *= slope[i]
        _running(given, summed, places, length, -1)
        for i in range(last + length):
            out[i] += contrast[i] * image[i] + summed[i] + HALF * given[i]


@kernel
def _steps(values: Array, weights: Array, outs: Array, length: int) -> None:
    for trace in range(outs.size // length):
        at = trace * length
        here, below, weight, out, later = (
            values[at:],
            values[at + 1 :],
            weights[at:],
            outs[at:],
            outs[at + 1 :],
        )
        for i in range(length - 1):
            out[i] -= weight[i] * (below[i] - here[i])
        for i in range(length - 1):
            later[i] += weight[i] * (below[i] - here[i])


@kernel
def _ends(values: Array, weights: Array, outs: Array) -> None:
    few = weights.shape[1] - 1
    for trace in range(len(outs)):
        value, weight, out, total = values[trace], weights[trace], outs[trace], np.float32(0)
        if weight[few]:
            for i in range(out.size):
                total += value[i]
            for i in range(out.size):
                out[i] += weight[few] * total
        for i in range(few):
            out[i] += weight[i] * value[i]


@kernel
def _product(one: Array, other: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] += one[i] * other[i]
