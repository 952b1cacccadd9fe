"""IBM floating point: a sign, a power of 16, and a fraction that need not be normalized."""

from functools import partial

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import spread

# What the 24 bits of the fraction are worth, for each value of the first byte.
FACTORS = np.outer([1, -1], 16.0 ** np.arange(-64, 64) / 2**24).ravel()


def decode_ibm(words: Array) -> Array:
    """From unsigned 32-bit words of either byte order. Values beyond float32 become infinite."""
    native = np.array(words, np.uint32, order="C")
    flat = native.reshape(-1)
    spread(partial(_decode, flat, FACTORS, flat.view(np.float32)), flat.size, flat.size)
    return native.view(np.float32)


@kernel
def _decode(words: Array, factors: Array, out: Array, first: int, stop: int) -> None:
    for i in range(first, stop):
        word = np.int64(words[i])
        out[i] = (word & 0xFFFFFF) * factors[word >> 24]
