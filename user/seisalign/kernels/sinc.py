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


def warp(image: Array, shifts: Sequence[Array | None], *, hold: bool = False) -> Array:
    """Resample by `shifts`, which lists components from time outward; None stands for zero.

    With `hold`, traces continue with their end values, which suits smooth fields.
    """
    image = floats(image)
    out = np.empty_like(image)
    absent = np.empty(0, np.float32)
    fields = [absent if shift is None else floats(shift).ravel() for shift in shifts]
    time, across, along = fields + [absent] * (3 - len(fields))
    n3, n2, n1 = (1, 1, *image.shape)[-3:]
    tables = _table(TIME_REACH), _table(LATERAL_REACH)

    def share(first: int, stop: int) -> None:
        scratch = np.zeros(3 * LANES, np.float32)
        _warp(
            image.ravel(), out.ravel(), time, across, along, *tables, n1, n2, n3, hold, scratch,
            first, stop,
        )  # fmt: skip

    spread(share, image.size // n1, image.size * 4)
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
def _around(image: Array, trace: int, start: int, length: int, hold: bool, scratch: Array) -> Any:
    """16 samples of a trace from `start`, which may lie beyond its ends."""
    if 0 <= start <= length - LANES:
        return load(image, trace * length + start)
    for lane in range(LANES):
        inside = min(max(start + lane, 0), length - 1)
        scratch[lane] = image[trace * length + inside] if hold or inside == start + lane else 0
    return load(scratch, 0)


@helper
def _lateral_taps(
    field: Array, at: int, table: Array, length: int, scratch: Array, slot: int
) -> tuple[int, int]:
    """Put the weights across one axis in the scratch. Return their first offset and number."""
    if field.size == 0:
        scratch[slot] = 1
        return 0, 1
    whole, weights = _weights(table, field[at], length)
    store(scratch, slot, weights)
    return whole - (LATERAL_REACH - 1), 2 * LATERAL_REACH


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
    hold: bool,
    scratch: Array,
    first: int,
    stop: int,
) -> None:
    for trace in range(first, stop):
        i2, i3, cube = trace % n2, trace // n2 % n3, trace - trace % (n2 * n3)
        for i1 in range(n1):
            at = trace * n1 + i1
            whole, weights = _weights(time_table, time[at] if time.size else np.float32(0), n1)
            start = i1 + whole - (TIME_REACH - 1)
            if across.size == 0 and along.size == 0:
                out[at] = total(weights * _around(image, trace, start, n1, hold, scratch))
                continue
            from2, taps2 = _lateral_taps(across, at, lateral_table, n2, scratch, LANES)
            from3, taps3 = _lateral_taps(along, at, lateral_table, n3, scratch, 2 * LANES)
            block = splat(0)
            for k3 in range(taps3):
                line = cube + min(max(i3 + from3 + k3, 0), n3 - 1) * n2
                sheet = splat(0)
                for k2 in range(taps2):
                    source = line + min(max(i2 + from2 + k2, 0), n2 - 1)
                    samples = _around(image, source, start, n1, hold, scratch)
                    sheet += splat(scratch[LANES + k2]) * samples
                block += splat(scratch[2 * LANES + k3]) * sheet
            out[at] = total(weights * block)
