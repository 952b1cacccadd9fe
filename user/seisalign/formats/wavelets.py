"""A wavelet from a well tie: one trace of any format, or a table of times and amplitudes."""

import re
from collections.abc import Callable

import numpy as np

from seisalign.errors import require
from seisalign.formats.axis import Axis
from seisalign.formats.tables.rows import Rows, stated_unit
from seisalign.formats.volume import Volume
from seisalign.inversion.wavelets import Wavelet
from seisalign.kernels.arrays import Array

Tell = Callable[[str], None]


def wavelet_of_trace(volume: Volume, time: Axis, note: Tell) -> Wavelet:
    """On the unit of a survey's axis of `time`."""
    require(volume.count == 1, f"{volume.name} has {volume.count} traces, but a wavelet is one")
    return _on(time, volume.read().ravel(), volume.header.time, volume.name, note)


def wavelet_of_table(text: str, name: str, time: Axis, note: Tell) -> Wavelet:
    """Times and amplitudes, or amplitudes alone at the interval that a header states."""
    rows = Rows.of(text, name, least=1)
    require(not rows.others, f"{name} has {rows.others} rows that are not laid out as the rest")
    values = rows.numbers
    while values.shape[1] > 2 and np.isnan(values[:, -1]).all():  # after a trailing delimiter
        values = values[:, :-1]
    gaps = np.flatnonzero(~np.isfinite(values).all(1)) + 1
    require(not gaps.size, f"{name} lacks a number in sample {gaps.min(initial=len(values))}")
    require(len(values) > 2, f"{name} has too few samples for a wavelet")
    require(values.shape[1] <= 2, f"{name} has {values.shape[1]} columns; give time and amplitude")
    unit = stated_unit(rows.preamble)
    if values.shape[1] == 1:
        rate = re.search(r"(?:rate|interval|dt)\D{0,12}?(\d*\.?\d+)", rows.preamble, re.IGNORECASE)
        own = Axis(len(values), 0, float(rate[1]) if rate else 1, unit=unit, stated=bool(rate))
        return _on(time, values[:, 0], own, name, note)
    steps = np.diff(values, axis=0)
    even = np.ptp(steps, axis=0) <= 0.05 * np.abs(steps.mean(0))
    require(even.any(), f"{name} has no column of evenly spaced times")
    column = int(np.argmax(even))
    times, samples = values[np.argsort(values[:, column])].T[[column, 1 - column]]
    own = Axis(len(values), times[0], np.ptp(times) / (len(values) - 1), unit=unit)
    return _on(time, samples, own, name, note)


def _on(time: Axis, samples: Array, own: Axis, name: str, note: Tell) -> Wavelet:
    if not own.stated:
        note(f"{name} states no interval; it is given that of the base, and zero in its middle")
        return Wavelet(samples)
    require(own.d > 0, f"{name} has an interval of {own.d:g}; time must increase")
    if time.metres or own.metres:
        require(
            not (own.seconds or time.seconds), f"{name} is in {own.unit}, the base in {time.unit}"
        )
        own = own.converted(time.unit)
        step, first = own.d, own.o
    else:
        factor = own.milliseconds / time.milliseconds
        step, first = own.d * factor, own.o * factor
    # Formats without negative times start a wavelet at zero, wherever its own zero is.
    centre = samples**2 @ np.arange(own.n) / (samples @ samples or 1)
    if first >= 0 and (first > 0 or centre > own.n / 3):
        first = -step * (own.n // 2)
    note(f"{name} has {own.n} samples, {time.quantity(step)} apart from {time.quantity(first)}")
    return Wavelet(samples, step, first)
