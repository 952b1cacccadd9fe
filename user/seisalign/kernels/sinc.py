"""Sinc interpolation: out(x) = image(x + u(x)), with u in samples.

The sinc is tapered by a Kaiser window to 16 samples in time, one vector, and 8 across traces.
Beyond its sides an image repeats its edge traces. Beyond its ends it is zero, or holds its value.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from seisalign.kernels.arrays import Array, aligned_zeros, floats
from seisalign.kernels.banded import Banded
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.sideways import LATERAL_REACH, move_sideways, polynomials
from seisalign.kernels.simd import LANES, Vector, load, prefetch, splat, store, totals

TIME_REACH = LANES // 2
PHASE_BITS = 11  # shifts are rounded to 1/2048 of a sample
PHASES = 2**PHASE_BITS
KAISER_BETA = 6.0
LONGEST_SHIFT = 2.0**19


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
    image: Array,
    shifts: Sequence[Array | None],
    *,
    hold: bool = False,
    rows: slice = slice(None),
    out: Array | None = None,
) -> Array:
    """Resample by `shifts`, which lists components from time outward; None stands for zero.

    With `hold`, traces continue with their end values, which suits smooth fields. The shifts and
    the result may cover only some `rows` of the first lateral axis. For a shift in time alone,
    `out` may be the image.
    """
    image = floats(image)
    out = np.empty_like(image[rows]) if out is None else out
    absent = np.empty(0, np.float32)
    fields = [absent if shift is None else floats(shift).ravel() for shift in shifts]
    time, across, along = fields + [absent] * (3 - len(fields))
    length, skipped = image.shape[-1], (rows.start or 0) * image[0].size // image.shape[-1]
    moving = [k for k, field in enumerate(fields) if field.size]
    if moving == [0]:
        _move_in_time(image[rows], time, out, hold)
        return out
    if len(moving) == 1 and length >= LANES:
        (k,) = moving
        move_sideways(image, fields[k], out, _lateral_polynomials(), -1 - k, skipped)
        return out
    if length < LANES:
        room = [(0, 0)] * (image.ndim - 1) + [(0, LANES - length)]
        image = np.pad(image, room, "edge") if hold else np.pad(image, room)
    size = np.array((1, 1, *image.shape)[-3:], np.intp)
    tables = _table(TIME_REACH), _table(LATERAL_REACH)

    def share(first: int, stop: int) -> None:
        scratch = np.zeros((3, length), np.int32), aligned_zeros(LANES**2), aligned_zeros(3 * LANES)
        _warp(
            image.ravel(), size, out.ravel(), time, across, along, *tables, hold, *scratch,
            skipped, skipped + first, skipped + stop,
        )  # fmt: skip

    spread(share, out.size // length, out.size * 4)
    return out


def _move_in_time(image: Array, shift: Array, out: Array, hold: bool) -> None:
    arrays, length = (image.ravel(), shift, out.ravel(), _table(TIME_REACH)), image.shape[-1]

    def share(first: int, stop: int) -> None:
        lines = np.zeros(length + 2 * LANES, "f4"), np.zeros((2, length + LANES), np.int32)
        _in_time(*arrays, hold, *lines, aligned_zeros(LANES**2), first, stop)

    spread(share, out.size // length, 4 * out.size)


def warp_in_turn(image: Array, shifts: Sequence[Array], rows: slice, out: Array) -> None:
    """A volume moves along one axis at a time, from the first, which is far less work than `warp`.

    Each lateral shift thus belongs to the places that the later moves reach.
    """
    if len(shifts) == 3:
        image = warp(warp(image, [None, None, shifts[2]], rows=rows), [None, shifts[1]])
        shifts, rows = shifts[:1], slice(None)
    warp(image, shifts, rows=rows, out=out)


def inverse_shift(shift: Array) -> Array:
    """The time shift that undoes `shift`: w(t + shift(t)) = -shift(t), in samples."""
    shifts = floats(shift).reshape(-1, shift.shape[-1])
    inverse = np.empty_like(shifts)
    spread(partial(_invert, shifts, inverse), len(shifts), shifts.size)
    return inverse.reshape(shift.shape)


@kernel
def _invert(shifts: Array, inverse: Array, first: int, stop: int) -> None:
    """By cubic interpolation, and with the end values held."""
    length = shifts.shape[1]
    for trace in range(first, stop):
        shift, below = shifts[trace], 0
        for time in range(length):
            while below + 2 < length and below + 1 + shift[below + 1] < time:
                below += 1
            low, rise = shift[below], shift[min(below + 1, length - 1)] - shift[below]
            share = min(max((time - below - low) / max(1 + rise, 1e-6), 0.0), 1.0)
            # How far the cubic lies from the chord. On coarse cells that would bias a fit.
            first_bend = shift[below - 1] - low + rise if below > 0 else 0.0
            next_bend = shift[below + 2] - low - 2 * rise if below + 2 < length else 0.0
            sag = share * (share - 1) * ((2 - share) * first_bend + (1 + share) * next_bend) / 6
            inverse[trace, time] = -low - share * rise - sag / max(1 + rise, 0.5)


@cache
def _table(reach: int) -> Array:
    """A vector of weights for each fraction of a sample."""
    offsets = np.arange(LANES) - (reach - 1) - np.arange(PHASES)[:, None] / PHASES
    one_side = np.append(tapered_sinc(np.arange(reach * PHASES) / PHASES, reach), 0)
    weights = one_side.take(np.abs(offsets * PHASES).astype(np.intp), mode="clip")
    table = aligned_zeros(weights.size)
    table[:] = (weights / weights.sum(1, keepdims=True)).ravel()
    return table


@cache
def _lateral_polynomials() -> Array:
    return polynomials(partial(tapered_sinc, reach=LATERAL_REACH))


@helper
def _round_shifts(shifts: Array, rounded: Array) -> None:
    bound = np.float32(LONGEST_SHIFT)
    for i in range(min(shifts.size, rounded.size)):
        rounded[i] = np.rint(min(max(shifts[i], -bound), bound) * np.float32(PHASES))


@helper
def _split(rounded: int, reach: int) -> tuple[int, int]:
    """The offset of the first tap, and where the weights are in their table."""
    return (rounded >> PHASE_BITS) - (reach - 1), (rounded & (PHASES - 1)) * LANES


@helper
def _slid(weights: Vector, beyond: int, hold: bool, scratch: Array) -> Vector:
    """The weights of a window that stuck out of its trace, once it is slid back inside."""
    first = LANES - min(max(beyond, -LANES), LANES)
    store(scratch, 0, splat(0))
    store(scratch, LANES, weights)
    store(scratch, 2 * LANES, splat(0))
    if hold:
        lost = np.float32(1)
        for lane in range(LANES):
            lost -= scratch[first + lane]
        scratch[first + (LANES - 1 if beyond > 0 else 0)] += lost
    return load(scratch, first)


@helper
def _blend(
    image: Array, at: int, stride: int, first: int, last: int, table: Array, row: int
) -> Vector:
    """Eight neighbouring traces from number `first`, none beyond `last`, under a row of weights."""
    even, odd = splat(0), splat(0)
    if 0 <= first <= last + 1 - 2 * LATERAL_REACH:
        for k in range(0, 2 * LATERAL_REACH, 2):
            even += splat(table[np.uintp(row + k)]) * load(image, at + (first + k) * stride)
            odd += splat(table[np.uintp(row + k + 1)]) * load(image, at + (first + k + 1) * stride)
    else:
        for k in range(2 * LATERAL_REACH):
            even += splat(table[row + k]) * load(image, at + min(max(first + k, 0), last) * stride)
    return even + odd


@kernel
def _in_time(
    image: Array,
    shifts: Array,
    out: Array,
    table: Array,
    hold: bool,
    padded: Array,
    places: Array,
    products: Array,
    first: int,
    stop: int,
) -> None:
    """Each trace is padded by a whole window, so that no window needs to mind the ends."""
    length, starts, rows = padded.size - 2 * LANES, places[0], places[1]
    for trace in range(first, stop):
        samples, moved, inside = image[trace * length :], out[trace * length :], padded[LANES:]
        for i in range(length):
            inside[i] = samples[i]
        if hold:
            store(padded, 0, splat(samples[0]))
            store(inside, length, splat(samples[length - 1]))
        _round_shifts(shifts[trace * length :], starts[:length])
        for i in range(length):
            offset, rows[i] = _split(starts[i], TIME_REACH)
            starts[i] = min(
                max(np.int32(LANES + i + offset), np.int32(0)), np.int32(LANES + length)
            )
        for block in range(0, length, LANES):
            at = max(min(block, length - LANES), 0)
            for array in image, shifts, out:
                prefetch(array, (trace + 1) * length + block)
            for lane in range(LANES):
                weights = load(table, rows[np.uintp(at + lane)])
                store(products, lane * LANES, weights * load(padded, starts[np.uintp(at + lane)]))
            if length >= LANES:
                store(moved, at, totals(products))
                continue
            store(products, 0, totals(products))
            for lane in range(length):
                moved[lane] = products[lane]


@kernel
def _warp(
    image: Array,
    size: Array,
    out: Array,
    time: Array,
    across: Array,
    along: Array,
    time_table: Array,
    table: Array,
    hold: bool,
    rounded: Array,
    products: Array,
    scratch: Array,
    skipped: int,
    first: int,
    stop: int,
) -> None:
    n3, n2, n1, length = size[0], size[1], size[2], rounded.shape[1]
    by_time, by_2, by_3 = rounded[0], rounded[1], rounded[2]
    for trace in range(first, stop):
        i2, i3, own = trace % n2, trace // n2 % n3, (trace - skipped) * length
        _round_shifts(time[own:], by_time)
        _round_shifts(across[own:], by_2)
        _round_shifts(along[own:], by_3)
        for block in range(0, length, LANES):
            count = min(LANES, length - block)
            for lane in range(count):
                i1 = np.uintp(block + lane)
                offset, row = _split(by_time[i1], TIME_REACH)
                weights, wanted = load(time_table, row), block + lane + offset
                start = min(max(wanted, 0), n1 - LANES)
                if start != wanted:
                    weights = _slid(weights, wanted - start, hold, scratch)
                at = trace * n1 + start
                offset2, row2 = _split(by_2[i1], LATERAL_REACH)
                offset3, row3 = _split(by_3[i1], LATERAL_REACH)
                if along.size == 0:
                    samples = _blend(image, at - i2 * n1, n1, i2 + offset2, n2 - 1, table, row2)
                else:
                    samples = splat(0)
                    for k in range(2 * LATERAL_REACH):
                        line = at + ((min(max(i3 + offset3 + k, 0), n3 - 1) - i3) * n2 - i2) * n1
                        blended = _blend(image, line, n1, i2 + offset2, n2 - 1, table, row2)
                        samples += splat(table[np.uintp(row3 + k)]) * blended
                store(products, lane * LANES, weights * samples)
            if count == LANES:
                store(out, own + block, totals(products))
            else:
                store(scratch, 0, totals(products))
                for lane in range(count):
                    out[own + block + lane] = scratch[lane]
