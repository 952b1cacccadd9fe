"""Tell mutes and dead traces from zeros that are data: silence, and the crossings of integers."""

from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import spread

LONGEST_CROSSING = 8  # zeros in a row between live samples; no mute is so short
LONGEST_LULL = 40  # the same between samples of exactly one size, as only small integers are
FADED = 0.02  # of the peak of a trace: more than the tail at which a modelled wavelet is cut off


def live_samples(traces: Array, silence: bool = True) -> Array:
    """One, except in mutes and dead traces.

    Modelled events fade into exact zeros, before and after. That `silence` is live. A mute cuts a
    trace off, or if it is tapered, fades at one place only.
    """
    flat = floats(traces).reshape(-1, traces.shape[-1])
    live = np.empty_like(flat)
    spread(partial(_mark, flat, live, FADED * silence), len(flat), flat.size)
    return live.reshape(traces.shape)


def without_mutes(filtered: Array, traces: Array) -> Array:
    """`filtered`, in place, with the mutes of the `traces` that it came from."""
    if not traces.all():
        filtered *= live_samples(traces)
    return filtered


@kernel
def _mark(traces: Array, live: Array, faded: float, first: int, stop: int) -> None:
    for trace in range(first, stop):
        samples, marks, last, peak = traces[trace], live[trace], -LONGEST_LULL - 2, np.float32(0)
        for i in range(samples.size):
            marks[i] = samples[i] != 0
            if samples[i] != 0:
                peak = max(peak, abs(samples[i]))
                rounded = abs(samples[i]) == abs(samples[max(last, 0)])
                if i - last <= (LONGEST_LULL if rounded else LONGEST_CROSSING) + 1:
                    for gap in range(last + 1, i):
                        marks[gap] = 1
                last = i
        fades, tail = 0, faded * peak
        for i in range(1, samples.size):
            if marks[i] != marks[i - 1]:
                fades += abs(samples[i] + samples[i - 1]) < tail
        if fades > 1:
            last = -1
            for i in range(samples.size + 1):
                if i == samples.size or marks[i]:
                    before = last < 0 or abs(samples[last]) < tail
                    if before and (i == samples.size or abs(samples[i]) < tail):
                        for gap in range(last + 1, i):
                            marks[gap] = 1
                    last = i
