"""Logarithms and powers in single precision, as plain arithmetic that LLVM can vectorise."""

from functools import partial
from math import log
from typing import Any

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.compiler import helper, kernel
from seisalign.kernels.runtime.threads import spread

ONE, LN2, MANTISSA = np.float32(1), np.float32(log(2)), 23
ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))
ATANH = tuple(np.float32(2 / k) for k in (9, 7, 5, 3, 1))  # series, from the highest power
EXP = tuple(np.float32(1 / k) for k in (720, 120, 24, 6, 2, 1, 1))


def powers(
    values: Array, factors: Array, scale: float, floor: float, power: float
) -> tuple[Array, Array]:
    """The sum of factors x^power down each trace, and factors x^(power - 1).

    x is the `values` times the `scale`, plus the `floor`.
    """
    length = values.shape[-1]
    sums, slopes = np.empty(values.shape[:-1], np.float32), np.empty(values.shape, np.float32)
    rows = (x.reshape(-1, length) for x in (floats(values), floats(factors), slopes))
    work: Any = partial(_powers, floats([scale, floor, power]), sums.reshape(-1))
    spread(partial(work, *rows), sums.size, 4 * values.size)
    return sums, slopes


@helper
def logarithm(x: Any) -> Any:
    """Of a positive number, whose exponent is split off to leave a factor near one."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - ROOT_HALF) >> MANTISSA)
    near = np.int32(bits - (exponent << MANTISSA)).view(np.float32)
    ratio, series = (near - ONE) / (near + ONE), np.float32(0)
    for term in ATANH:
        series = series * (ratio * ratio) + term
    return np.float32(exponent) * LN2 + ratio * series


@helper
def exponential(x: Any) -> Any:
    """Within 87 of zero."""
    doublings, series = np.rint(x * (ONE / LN2)), np.float32(0)
    for term in EXP:
        series = series * (x - doublings * LN2) + term
    return series * np.int32((np.int32(doublings) + 127) << MANTISSA).view(np.float32)


@kernel
def _powers(
    constants: Array,
    sums: Array,
    values: Array,
    factors: Array,
    slopes: Array,
    first: int,
    stop: int,
) -> None:
    scale, floor, power = constants[0], constants[1], constants[2]
    for trace in range(first, stop):
        value, factor, slope, total = values[trace], factors[trace], slopes[trace], np.float32(0)
        for i in range(value.size):
            x = scale * value[i] + floor
            slope[i] = factor[i] * exponential((power - ONE) * logarithm(x))
            total += slope[i] * x
        sums[trace] = total
