"""Sinc interpolation: out(x) = image(x + u(x)), with u in samples.

The sinc is tapered by a Kaiser window to 16 samples in time, one vector, and 8 across traces.
Beyond its sides an image repeats its edge traces. Beyond its ends it is zero, or holds its value.
"""

from collections.abc import Sequence
from functools import cache
from math import floor
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.banded import Banded
from seisalign.kernels.compiler import helper, kernel
from seisalign.kernels.simd import LANES, load, splat, store, total
from seisalign.kernels.threads import spread

TIME_REACH = LANES // 2
LATERAL_REACH = 4
PHASES = 256  # rows of a table of weights; we interpolate between them
KAISER_BETA = 6.0
ACROSS, ALONG = 3 * LANES, 4 * LANES  # where a kernel's scratch keeps the lateral weights


def tapered_sinc(offset: Array, reach: float = TIME_REACH) -> Array:
    """One at zero, and exactly zero at every other sample."""
    taper = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (offset / reach) ** 2, 0)))
    on_sample = offset == np.round(offset)
    return np.where(on_sample, offset == 0, np.sinc(offset) * taper / np.i0(KAISER_BETA))


def sinc_rows(positions: Array, length: int, stretch: float = 1.0) -> Banded:
    """The matrix that evaluates lines at `positions`. A `stretch` above one cuts aliases."""
    return Banded.sampling(
        lambda offset: tapered_sinc(offset / stretch) / stretch,
        TIME_REACH * stretch,
        positions,
        length,
    )


def warp(
    image: Array, shifts: Sequence[Array | None], *, hold: bool = False, rows: slice = slice(None)
) -> Array:
    """Resample by `shifts`, which lists components from time outward; None stands for zero.

    With `hold`, traces continue with their end values, which suits smooth fields. The shifts and
    the result may cover only some `rows` of the first lateral axis.
    """
    image = floats(image)
    out = np.empty_like(image[rows])
    absent = np.empty(0, np.float32)
    fields = [absent if shift is None else floats(shift).ravel() for shift in shifts]
    time, across, along = fields + [absent] * (3 - len(fields))
    length, skipped = image.shape[-1], (rows.start or 0) * image[0].size // image.shape[-1]
    if length < LANES:
        room = [(0, 0)] * (image.ndim - 1) + [(0, LANES - length)]
        image = np.pad(image, room, "edge") if hold else np.pad(image, room)
    n3, n2, n1 = (1, 1, *image.shape)[-3:]
    tables = _table(TIME_REACH), _table(LATERAL_REACH)

    def share(first: int, stop: int) -> None:
        scratch = np.zeros(5 * LANES, np.float32)
        _warp(
            image.ravel(), out.ravel(), time, across, along, *tables, n1, n2, n3, length, hold,
            scratch, skipped, skipped + first, skipped + stop,
        )  # fmt: skip

    spread(share, out.size // length, out.size * 4)
    return out


@cache
def _table(reach: int) -> Array:
    offsets = np.arange(LANES) - (reach - 1) - np.arange(PHASES + 2)[:, None] / PHASES
    weights = np.where(np.abs(offsets) < reach, tapered_sinc(offsets, reach), 0)
    return floats(weights / weights.sum(1, keepdims=True)).ravel()


@helper
def _weights(table: Array, shift: Any, length: int) -> tuple[int, Any]:
    """The whole samples of a shift, and the vector of weights for its fraction."""
    bound = np.float32(length + LANES)
    bounded = min(max(np.float32(shift), -bound), bound)
    whole = floor(bounded)
    phase = (bounded - np.float32(whole)) * np.float32(PHASES)
    row = int(phase)
    low, high = load(table, row * LANES), load(table, (row + 1) * LANES)
    return whole, low + (high - low) * splat(phase - np.float32(row))


@helper
def _slid(weights: Any, beyond: int, hold: bool, scratch: Array) -> Any:
    """The weights of a window that stuck out of its trace, once it is slid back inside."""
    moved = min(max(beyond, -LANES), LANES)
    store(scratch, 0, splat(0))
    store(scratch, LANES, weights)
    store(scratch, 2 * LANES, splat(0))
    if hold:
        lost = np.float32(1) - total(load(scratch, LANES - moved))
        scratch[LANES - moved + (LANES - 1 if moved > 0 else 0)] += lost
    return load(scratch, LANES - moved)


@helper
def _across(image: Array, at: int, n1: int, n2: int, first: int, scratch: Array) -> Any:
    """Eight neighbouring traces from `first`, weighted by the scratch."""
    even, odd = splat(0), splat(0)
    for k in range(0, 2 * LATERAL_REACH, 2):
        one, other = min(max(first + k, 0), n2 - 1), min(max(first + k + 1, 0), n2 - 1)
        even += splat(scratch[ACROSS + k]) * load(image, at + one * n1)
        odd += splat(scratch[ACROSS + k + 1]) * load(image, at + other * n1)
    return even + odd


@kernel
def _warp(
    image: Array,
    out: Array,
    time: Array,
    across: Array,
    along: Array,
    time_table: Array,
    lateral_table: Array,
    n1: int,
    n2: int,
    n3: int,
    length: int,
    hold: bool,
    scratch: Array,
    skipped: int,
    first: int,
    stop: int,
) -> None:
    for trace in range(first, stop):
        i2, i3, cube = trace % n2, trace // n2 % n3, trace - trace % (n2 * n3)
        for i1 in range(length):
            at = np.uintp((trace - skipped) * length + i1)
            whole, weights = _weights(time_table, time[at] if time.size else np.float32(0), n1)
            wanted = i1 + whole - (TIME_REACH - 1)
            start = min(max(wanted, 0), n1 - LANES)
            if start != wanted:
                weights = _slid(weights, wanted - start, hold, scratch)
            from2 = i2
            if across.size:
                whole, lateral = _weights(lateral_table, across[at], n2)
                store(scratch, ACROSS, lateral)
                from2 += whole - (LATERAL_REACH - 1)
            if along.size:
                whole, lateral = _weights(lateral_table, along[at], n3)
                store(scratch, ALONG, lateral)
                samples = splat(0)
                for k in range(2 * LATERAL_REACH):
                    row = min(max(i3 + whole - (LATERAL_REACH - 1) + k, 0), n3 - 1)
                    line = (cube + row * n2) * n1 + start
                    if across.size:
                        sheet = _across(image, line, n1, n2, from2, scratch)
                    else:
                        sheet = load(image, line + i2 * n1)
                    samples += splat(scratch[ALONG + k]) * sheet
            elif across.size:
                samples = _across(image, (trace - i2) * n1 + start, n1, n2, from2, scratch)
            else:
                samples = load(image, trace * n1 + start)
            out[at] = total(weights * samples)
