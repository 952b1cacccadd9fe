"""How alike two surveys are, in percent (Kragh and Christie, 2002).

NRMS = 200 rms(a - b) / (rms(a) + rms(b)). Predictability is the sum over lags of the squared
cross-correlation, over that of the product of the autocorrelations. Windows that are silent in
both surveys count as perfectly repeated.
"""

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
    """200 rms(monitor - base) / (rms(monitor) + rms(base)), in percent.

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
    first, second = _gated(monitor, base, gate, dt, t0)[:2]
    peak = peak_of(first, second)
    first, second = unit_peak(first, peak), unit_peak(second, peak)
    apart, one, other = (np.sqrt(_sums(x, x, radius)) for x in (first - second, first, second))
    return floats(200 * quotient(apart, one + other))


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
    """100 for traces that differ only by a scale, near 0 for long, unrelated ones.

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
    first, second = map(unit_peak, _gated(monitor, base, gate, dt, t0)[:2])
    require(max_lag >= 0, f"max_lag must not be negative, not {max_lag}")
    length = first.shape[-1]

    def correlation(one: Array, other: Array, lag: int) -> Array:
        later = np.zeros_like(other)
        later[..., max(-lag, 0) : length - max(lag, 0)] = other[
            ..., max(lag, 0) : length + min(lag, 0)
        ]
        return _sums(one, later, radius).astype(np.float64)

    crossed, own = np.zeros(()), np.zeros(())
    reach = min(max_lag, length - 1)
    for lag in range(-reach, reach + 1):
        crossed = crossed + correlation(first, second, lag) ** 2
        own = own + correlation(first, first, lag) * correlation(second, second, lag)
    silent = (correlation(first, first, 0) == 0) & (correlation(second, second, 0) == 0)
    if gate is not None and radius is None:  # a gate that holds nothing predicts nothing
        silent &= _gated(monitor, base, gate, dt, t0)[2].any(axis=-1)
    return floats(100 * np.where(silent, 1, np.minimum(quotient(crossed, own), 1)))


def predictability_radius(traces: Array, max_lag: int) -> int:
    """The reach of a window that holds many periods of these traces, and many spans of the lags."""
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
    """rms(monitor - base), in the unit of the samples. `radius` and `gate` are as in `nrms`.

    Examples
    --------
    >>> round(float(rms_difference([9, 3, -3], [0, 1, -1], gate=(1, 2))), 3)
    2.0
    """
    first, second, inside = _gated(monitor, base, gate, dt, t0)
    peak = np.float32(peak_of(first, second) or 1)
    apart, inside = first / peak - second / peak, floats(inside)
    return floats(
        peak * np.sqrt(quotient(_sums(apart, apart, radius), _sums(inside, inside, radius)))
    )


def _gated(
    monitor: ArrayLike, base: ArrayLike, gate: Gate | None, dt: float, t0: float
) -> tuple[Array, Array, Array]:
    """Both, with zeros beyond the gate and where one has no record; and where that is not."""
    first, second = as_pair(monitor, base, ("the monitor", "the base"))
    inside = _recorded(first) & _recorded(second)
    if gate is not None:
        require(len(gate) == 2, "a gate needs a first and a last time")
        held = gate_mask(gate_ends(gate, first.shape[:-1], dt, t0), first.shape[-1])
        last = t0 + dt * (first.shape[-1] - 1)
        require(held.any(), f"the gate holds no sample of {t0:g} to {last:g} by {dt:g}; see dt=")
        inside &= held
    return (first, second, inside) if inside.all() else (first * inside, second * inside, inside)


def _recorded(traces: Array) -> Array:
    """False in long runs of zeros at the ends of a trace that is otherwise full of data."""
    live, samples = traces != 0, np.arange(traces.shape[-1])
    if live.all():
        return np.asarray(live)
    before, after = (np.argmax(x, -1, keepdims=True) for x in (live, live[..., ::-1]))
    count = live.sum(-1, keepdims=True)
    full = (count > 2 * LONGEST_CROSSING) & (2 * count > samples.size - before - after)
    before, after = (x * (full & (x > LONGEST_CROSSING)) for x in (before, after))
    return np.asarray((samples >= before) & (samples < samples.size - after))


def _sums(first: Array, second: Array, radius: int | None) -> Array:
    if radius is None:
        return np.asarray(np.einsum("...i,...i", first, second, dtype=np.float64))
    return window_sums(first * second, radius)
