"""How alike two surveys are, in percent (Kragh and Christie, 2002).

NRMS = 200 rms(a - b) / (rms(a) + rms(b)). Predictability is the sum over lags of the squared
cross-correlation, over that of the product of the autocorrelations. Windows that are silent in
both surveys count as perfectly repeated.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_pair, peak_of, unit_peak
from seisalign.core.errors import require
from seisalign.core.gates import Gate, gate_ends, gate_mask
from seisalign.core.labelled import takes_labelled
from seisalign.dsp.spectra import dominant_period
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.mutes import LONGEST_CROSSING
from seisalign.similarity.sliding import window_sums

PREDICTABILITY_PERIODS = 8  # either way, in which unrelated traces score about 6%


@takes_labelled
def nrms(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    radius: int | None = None,
    gate: Gate | None = None,
    dt: float = 1.0,
    t0: float = 0.0,
) -> Array:
    """Return the NRMS, 200 rms(monitor - base) / (rms(monitor) + rms(base)), in percent.

    It is 0 for equal traces, 141 for unrelated ones, and 200 for opposite ones or one that is dead.
    There is one value for each trace, or with `radius` one for each sample, from the window that
    reaches that many samples to either side. A `gate` confines it between two times, on an axis
    from `t0` by `dt`; each is a number or a horizon, as in `gate_map`. What lies in a mute of one
    survey, or beyond its record, is missing, and counts in neither.

    Examples
    --------
    >>> float(nrms([3, -3], [1, -1]))
    100.0

    References
    ----------
    Kragh and Christie, 2002, Seismic repeatability, normalized rms, and predictability,
    doi:10.1190/1.1497316.
    """
    pair = _gated(monitor, base, gate, dt, t0)
    peak = peak_of(pair.monitor, pair.base)
    first, second = unit_peak(pair.monitor, peak), unit_peak(pair.base, peak)

    def norm(image: Array) -> Array:
        return np.sqrt(_sums(image, image, radius))

    return floats(200 * quotient(norm(first - second), norm(first) + norm(second)))


@takes_labelled
def predictability(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    radius: int | None = None,
    max_lag: int = 5,
    gate: Gate | None = None,
    dt: float = 1.0,
    t0: float = 0.0,
) -> Array:
    """Return the predictability, which is 100 for traces that differ only by a scale.

    It is the sum over lags of the squared cross-correlation, over that of the product of the
    autocorrelations. It is little changed by shifts well under `max_lag` samples. `radius` and
    `gate` are as in `nrms`. Each lag predicts about one sample by chance, so unrelated traces score
    about 100 (2 max_lag + 1) / n in a window of n samples.

    Examples
    --------
    >>> round(float(predictability([3, -3, 6], [1, -1, 2], max_lag=1)))
    100

    References
    ----------
    Kragh and Christie, 2002, Seismic repeatability, normalized rms, and predictability,
    doi:10.1190/1.1497316.
    """
    pair = _gated(monitor, base, gate, dt, t0)
    first, second = unit_peak(pair.monitor), unit_peak(pair.base)
    require(max_lag >= 0, f"max_lag must not be negative, not {max_lag}")
    length = first.shape[-1]

    def correlation(one: Array, other: Array, lag: int) -> Array:
        overlap = other[..., max(lag, 0) : length + min(lag, 0)]
        advanced = np.zeros_like(other)
        advanced[..., max(-lag, 0) : length - max(lag, 0)] = overlap
        return _sums(one, advanced, radius).astype(np.float64)

    reach = min(max_lag, length - 1)
    lags = range(-reach, reach + 1)
    cross = sum(correlation(first, second, lag) ** 2 for lag in lags)
    auto = sum(correlation(first, first, lag) * correlation(second, second, lag) for lag in lags)
    is_silent = (correlation(first, first, 0) == 0) & (correlation(second, second, 0) == 0)
    if gate is not None and radius is None:  # a gate that holds nothing predicts nothing
        is_silent &= pair.is_compared.any(axis=-1)
    return floats(100 * np.where(is_silent, 1, np.minimum(quotient(cross, auto), 1)))


def predictability_radius(traces: Array, max_lag: int) -> int:
    """Return the reach of a window that holds many periods, and many spans of the lags."""
    return round(PREDICTABILITY_PERIODS * max(dominant_period(traces), 2 * max_lag))


@takes_labelled
def rms_difference(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    radius: int | None = None,
    gate: Gate | None = None,
    dt: float = 1.0,
    t0: float = 0.0,
) -> Array:
    """Return the RMS of the monitor minus the base. `radius` and `gate` are as in `nrms`.

    Examples
    --------
    >>> round(float(rms_difference([9, 3, -3], [0, 1, -1], gate=(1, 2))), 3)
    2.0
    """
    pair = _gated(monitor, base, gate, dt, t0)
    peak = np.float32(peak_of(pair.monitor, pair.base) or 1)
    difference, compared = pair.monitor / peak - pair.base / peak, floats(pair.is_compared)
    energy, count = _sums(difference, difference, radius), _sums(compared, compared, radius)
    return floats(peak * np.sqrt(quotient(energy, count)))


class GatedPair(NamedTuple):
    """Two surveys that are zero except where they are compared: in any gate, and both recorded."""

    monitor: Array
    base: Array
    is_compared: Array


def _gated(
    monitor: ArrayLike, base: ArrayLike, gate: Gate | None, dt: float, t0: float
) -> GatedPair:
    first, second = as_pair(monitor, base, ("the monitor", "the base"))
    is_compared = _is_recorded(first) & _is_recorded(second)
    if gate is not None:
        require(len(gate) == 2, "a gate needs a first and a last time")
        mask = gate_mask(gate_ends(gate, first.shape[:-1], dt, t0), first.shape[-1])
        last = t0 + dt * (first.shape[-1] - 1)
        require(mask.any(), f"the gate holds no sample of {t0:g} to {last:g} by {dt:g}; see dt=")
        is_compared &= mask
    if not is_compared.all():
        first, second = first * is_compared, second * is_compared
    return GatedPair(first, second, is_compared)


def _is_recorded(traces: Array) -> Array:
    """Return False in long runs of zeros at the ends of a trace that is otherwise full of data."""
    live, length = traces != 0, traces.shape[-1]
    if live.all():
        return np.asarray(live)
    leading = np.argmax(live, -1, keepdims=True)
    trailing = np.argmax(live[..., ::-1], -1, keepdims=True)
    count = live.sum(-1, keepdims=True)
    is_full = (count > 2 * LONGEST_CROSSING) & (2 * count > length - leading - trailing)
    first = np.where(is_full & (leading > LONGEST_CROSSING), leading, 0)
    stop = np.where(is_full & (trailing > LONGEST_CROSSING), length - trailing, length)
    return np.asarray((np.arange(length) >= first) & (np.arange(length) < stop))


def _sums(first: Array, second: Array, radius: int | None) -> Array:
    """Sum a product over each whole trace, or over a window about each sample."""
    if radius is None:
        return np.asarray(np.einsum("...i,...i", first, second, dtype=np.float64))
    return window_sums(first * second, radius)
