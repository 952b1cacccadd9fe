"""Tell mutes and dead traces from the zeros that integer data have at their zero crossings."""

from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.compiler import kernel
from seisalign.kernels.threads import spread

LONGEST_CROSSING = 8  # zeros in a row between live samples; no mute is so short
LONGEST_LULL = 40  # the same between samples of exactly one size, as only small integers are


def live_samples(traces: Array) -> Array:
    """One, except in mutes and dead traces."""
    flat = floats(traces).reshape(-1, traces.shape[-1])
    live = np.empty_like(flat)
    spread(partial(_mark, flat, live), len(flat), flat.size)
    return live.reshape(traces.shape)


def without_mutes(filtered: Array, traces: Array) -> Array:
    """`filtered`, in place, with the mutes of the `traces` that it came from."""
    if not traces.all():
        filtered *= live_samples(traces)
    return filtered


@kernel
def _mark(traces: Array, live: Array, first: int, stop: int) -> None:
    for trace in range(first, stop):
        samples, marks, last = traces[trace], live[trace], -LONGEST_LULL - 2
        for i in range(samples.size):
            marks[i] = samples[i] != 0
            if samples[i] != 0:
                rounded = abs(samples[i]) == abs(samples[max(last, 0)])
                if i - last <= (LONGEST_LULL if rounded else LONGEST_CROSSING) + 1:
                    for gap in range(last + 1, i):
                        marks[gap] = 1
                last = i
