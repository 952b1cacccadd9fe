"""The correlation of two images over the cells of a coarse grid, for a run of trial shifts."""

from collections.abc import Sequence
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.banded import Banded
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs
from seisalign.kernels.simd import LANES, load, splat, store
from seisalign.kernels.sinc import sinc_rows


def shift_scan(
    monitor: Array, base: Array, steps: Sequence[int], reach: int, stride: int, phases: int
) -> Array:
    """As (cells..., trial), for shifts of k `stride` / `phases` samples with |k| up to `reach`.

    The sum of products over a cell is divided by the mean of the two energies there, or by the
    number of samples in a whole cell if that is more. So for images of unit RMS it is at most one,
    and silence matches nothing.
    """
    length, trials = base.shape[-1], 2 * reach + 1
    width = LANES * -(-trials // LANES)
    # The monitor is laid out so that the trials of each sample of the base lie side by side.
    run = (length * phases - 1) // stride + width
    places = (np.arange(stride)[:, None] + stride * (np.arange(run) - reach)).ravel() / phases
    inside = (places >= 0) & (places <= length - 1)
    layout = Banded(places.clip(0, length - 1).astype(np.intp), floats(inside[:, None]))
    if phases > 1:
        rows = sinc_rows(places.clip(0, length - 1), length)
        layout = Banded(rows.starts, rows.weights * layout.weights)
    offsets, series = np.divmod(np.arange(length) * phases, stride)
    cells = [-(-n // step) for n, step in zip(base.shape, steps, strict=True)]
    size, widths = (1, 1, *base.shape)[-3:], np.array((1, 1, *steps)[-3:], np.intp)
    out = np.empty((*(1, 1, *cells)[-3:], trials), np.float32)

    def fill(rows: slice) -> None:
        traces = slice(rows.start * widths[0], rows.stop * widths[0])
        moved = layout.along(-1, monitor.reshape(size)[traces]).ravel()
        own, sums = floats(base.reshape(size)[traces]), np.empty((2, width), np.float32)
        _scan(moved, own, series * run + offsets, widths, sums[0], sums[1], out[rows])

    each(fill, runs(len(out), CACHED_SAMPLES // (widths[0] * prod(size[1:]))))
    return out.reshape(*cells, trials)


@kernel
def _scan(
    moved: Array, base: Array, starts: Array, steps: Array, cross: Array, energy: Array, out: Array
) -> None:
    n3, n2, n1 = base.shape
    run, usual = moved.size // (n3 * n2), np.float32(steps[0] * steps[1] * steps[2])
    for cell in range(out.size // out.shape[3]):
        column, c1 = divmod(cell, out.shape[2])
        c3, c2 = divmod(column, out.shape[1])
        own = np.float32(0)
        for at in range(0, cross.size, LANES):
            products, squares, own = splat(0), splat(0), np.float32(0)
            for i3 in range(c3 * steps[0], min((c3 + 1) * steps[0], n3)):
                for i2 in range(c2 * steps[1], min((c2 + 1) * steps[1], n2)):
                    trace, first = base[i3, i2], (i3 * n2 + i2) * run + at
                    for i1 in range(c1 * steps[2], min((c1 + 1) * steps[2], n1)):
                        sample, later = (
                            trace[np.uintp(i1)],
                            load(moved, first + starts[np.uintp(i1)]),
                        )
                        products += splat(sample) * later
                        squares += later * later
                        own += sample * sample
            store(cross, at, products)
            store(energy, at, squares)
        found = out[c3, c2, c1]
        for trial in range(found.size):
            found[trial] = cross[trial] / max((own + energy[trial]) / np.float32(2), usual)
