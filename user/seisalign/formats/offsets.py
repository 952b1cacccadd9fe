"""How far each trace of a gather is from its source, or its angle."""

from collections.abc import Callable

import numpy as np

from seisalign.core.errors import require
from seisalign.formats.segy.file import long_words, read_words
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array

STACKED = "inline", "crossline", "cdp", "cmp", "midpoint"


def offsets_of(gathers: Volume, byte: int, warn: Callable[[str], None]) -> Array:
    """As (..., trace), and infinite for a missing trace. A stack is refused, or warned of."""
    header, across = gathers.header, gathers.header.axis(2)
    stacked = across.label.lower() in STACKED
    said = (
        f"{gathers.name} has {across.label.lower()}s on axis 2, so it is a stack, and not gathers"
    )
    if header.segy is None or header.traces is None:
        if stacked:
            warn(f"{said}; its geology will be flattened")
        return across.values
    present, offsets = header.traces >= 0, np.full(header.traces.size, np.inf)
    offsets[present] = read_words(header.segy.layout, long_words([byte]), header.traces[present])[
        byte
    ]
    if np.ptp(offsets[present]) and not (stacked and len(gathers.shape) > 2):
        return offsets.reshape(gathers.shape[:-1])
    require(not stacked, said)
    warn(
        f"{gathers.name} has no offsets or angles at byte {byte}, so the first traces of each "
        "gather are taken for the nearest; see offsetbyte="
    )
    return across.values
