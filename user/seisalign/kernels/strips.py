"""Move strips of 16 lines between an array and a small buffer.

A filter along any axis then sees one layout, sample i of all 16 lines in one vector, and runs in
the first-level cache. An array is taken as (outer, length, inner), with the lines along the middle.
"""

from collections.abc import Callable
from math import prod

from seisalign.kernels.arrays import Array, aligned_zeros
from seisalign.kernels.runtime.compiler import helper
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.simd import LANES, load, prefetch, store, transpose


def over_strips(
    work: Callable[[int, Array, int, int], None], shape: tuple[int, ...], axis: int, room: int
) -> None:
    """Share out `work(inner, buffer, first, stop)`, with a buffer of `room` vectors for each."""
    outer, inner = prod(shape[:axis]), prod(shape[axis:][1:])
    strips = -(-outer // LANES) if inner == 1 else outer * -(-inner // LANES)

    def share(first: int, stop: int) -> None:
        work(inner, aligned_zeros(room * LANES), first, stop)

    spread(share, strips, prod(shape))


@helper
def _locate(size: int, length: int, inner: int, strip: int) -> tuple[int, int, int]:
    """Where a strip starts, how many lines it has, and how far apart they are."""
    if inner == 1:
        start = strip * LANES * length
        return start, min(LANES, (size - start) // length), length
    block, place = divmod(strip, (inner + LANES - 1) // LANES)
    return block * length * inner + place * LANES, min(LANES, inner - place * LANES), 1


@helper
def gather(array: Array, length: int, inner: int, strip: int, buffer: Array, at: int) -> None:
    """Copy a strip into the buffer, from its vector `at` onward."""
    start, lines, spacing = _locate(array.size, length, inner, strip)
    if inner > 1 and start + (length - 1) * inner + LANES <= array.size:
        for i in range(length):  # lanes past the last line are never written back
            store(buffer, (at + i) * LANES, load(array, start + i * inner))
            prefetch(array, start + i * inner + 2 * LANES)
    elif inner == 1 and lines == LANES and length >= LANES:
        for block in range(0, length, LANES):
            i = min(block, length - LANES)
            transpose(array, start + i, length, buffer, (at + i) * LANES, LANES)
            for line in range(LANES):  # of the next strip, since no processor foresees this order
                prefetch(array, start + (length + block + line) * LANES)
    else:
        for i in range(length):
            for line in range(lines):
                buffer[(at + i) * LANES + line] = array[start + i * inner + line * spacing]


@helper
def scatter(buffer: Array, at: int, array: Array, length: int, inner: int, strip: int) -> None:
    """The reverse of `gather`."""
    start, lines, spacing = _locate(array.size, length, inner, strip)
    if inner > 1 and lines == LANES:
        for i in range(length):
            store(array, start + i * inner, load(buffer, (at + i) * LANES))
    elif lines == LANES and length >= LANES:
        for block in range(0, length, LANES):
            i = min(block, length - LANES)
            transpose(buffer, (at + i) * LANES, LANES, array, start + i, length)
    else:
        for i in range(length):
            for line in range(lines):
                array[start + i * inner + line * spacing] = buffer[(at + i) * LANES + line]
