"""A wavelet from a well tie: one trace of any format, a table, or another package's file."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seisalign.errors import InputError, require
from seisalign.formats.axis import Axis
from seisalign.formats.tables.rows import NUMBER, UNITS, Rows, stated_unit
from seisalign.formats.tables.table import COMMENTS
from seisalign.formats.volume import Volume
from seisalign.inversion.wavelets import Wavelet
from seisalign.kernels.arrays import Array

Tell = Callable[[str], None]
INTERVAL = re.compile(
    rf"(?i)(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:rate|interval)|interval|dt)(?![a-z])"
    rf"[^\d\n]{{0,12}}?(\d*\.?\d+)(?![\d.]*\s*(?:-|to)\s*\d)[ \t]*(?:({UNITS}|hz)\b)?"
)


def wavelet_of_trace(volume: Volume, time: Axis, note: Tell) -> Wavelet:
    """On the unit of a survey's axis of `time`."""
    require(volume.count == 1, f"{volume.name} has {volume.count} traces, but a wavelet is one")
    return _on(time, volume.read().ravel(), volume.header.time, volume.name, note)


def wavelet_of_table(text: str, name: str, time: Axis, note: Tell) -> Wavelet:
    """The file of a well-tie package; or times and amplitudes; or amplitudes and an interval."""
    for mark, read in FORMATS:
        if re.search(mark, text):
            samples, own = read(text, name)
            return _on(time, samples, own, name, note, own_zero=True)
    values, preamble = _values(text, name)
    unit, rate = stated_unit(preamble), INTERVAL.search(preamble)
    hertz = rate and (rate[2] or "").lower() == "hz"
    step = 1.0 if not rate else 1 / (float(rate[1]) or np.inf) if hertz else float(rate[1])
    stated = Axis(
        len(values), 0, step, unit="s" if hertz else (rate and rate[2]) or unit, stated=bool(rate)
    )
    if values.shape[1] == 1:
        first, rest = np.abs(values[:3, 0]), np.abs(values[3:, 0]).max(initial=0)
        require(
            not np.any((first % 1 == 0) & (first > 2) & (first > rest) & bool(np.any(values % 1))),
            f"{name} starts with whole numbers that may be a header; give it a column of times",
        )
        return _on(time, values[:, 0], stated, name, note)
    steps = np.diff(values, axis=0)
    even = np.ptp(steps, axis=0) <= 0.05 * np.abs(steps.mean(0))
    require(even.any(), f"{name} has no column of evenly spaced times")
    column = int(np.argmax(even))
    times, samples = values[np.argsort(values[:, column])].T[[column, 1 - column]]
    own = Axis(len(values), times[0], np.ptp(times) / (len(values) - 1), unit=unit)
    if own.d == 1 and (rate or (not unit and re.search(r"(?i)\b(sample|index)\b", preamble))):
        own = replace(stated, o=min(own.o, 0) * stated.d)  # these are the numbers of the samples
    require(
        not rate or abs(own.d * own.milliseconds / stated.d / stated.milliseconds - 1) < 0.02,
        f"{name} states an interval of {stated.d:g}, but its times are {own.d:g} apart",
    )
    return _on(time, samples, own, name, note)


def _values(text: str, name: str) -> tuple[Array, str]:
    """One or two columns, and the text above them. No line among or beside the rows is skipped."""
    rows = Rows.of(text := "\n".join(text.splitlines()), name, least=1)
    lines = [x for x in text[len(rows.preamble) :].splitlines() if x.strip(" \t,;|")]
    lines = [x for x in lines if not x.lstrip().startswith(COMMENTS)]
    while not re.search(r"\d", lines[-1]):  # a mark for the end
        lines.pop()
    above = re.search(rf"(?m)^\s*{NUMBER}\S*([\s,;]+[-+.\d]\S*)?\s*\Z", rows.preamble)
    others = max(rows.others, len(lines) - len(rows.numbers)) + bool(above)
    require(not others, f"{name} has {others} rows that are not laid out as the rest")
    odd = next((x for row in rows.words for x in row if re.search(r"\d", x)), None)
    require(not odd, f"{name} has {odd!r} beside its samples, which is no plain number")
    values = rows.numbers
    while values.shape[1] > 2 and np.isnan(values[:, -1]).all():  # after a trailing delimiter
        values = values[:, :-1]
    gaps = np.flatnonzero(~np.isfinite(values).all(1)) + 1
    require(not gaps.size, f"{name} lacks a number in sample {gaps.min(initial=len(values))}")
    require(len(values) > 2, f"{name} has too few samples for a wavelet")
    require(values.shape[1] <= 2, f"{name} has {values.shape[1]} columns; give time and amplitude")
    return values, rows.preamble


def _stated(text: str, key: str, name: str) -> float:
    if not (found := re.search(rf"(?im)^\s*{key}[ \t:=]+({NUMBER})", text)):
        raise InputError(f"{name} lacks the {key} that its format has")
    return float(found[1])


def _counted(samples: Array, count: float, name: str) -> Array:
    require(samples.size == count, f"{name} has {samples.size} samples, but states {count:g}")
    return samples


def _petrel(text: str, name: str) -> tuple[Array, Axis]:
    """Its times count from the first sample, which lies at WAVELET-TFS."""
    values = _values(re.split(r"(?m)^\s*EOH\b", text)[-1], name)[0]
    first, step = (_stated(text, key, name) for key in ("WAVELET-TFS", "SAMPLE-RATE"))
    even = values.shape[1] == 1 or np.allclose(np.diff(values[:, 0]), step, rtol=0.02)
    require(even, f"{name} has times that are not its SAMPLE-RATE apart")
    return values[:, -1], Axis(len(values), first, step, unit="ms")


def _hampson_russell(text: str, name: str) -> tuple[Array, Axis]:
    """~TZ is the sample of time zero, counted from one."""
    step, zero, count = (_stated(text, key, name) for key in ("~SR", "~TZ", "~NS"))
    samples = _counted(_values(re.split(r"(?m)^\s*~.*", text)[-1], name)[0].ravel(), count, name)
    return samples, Axis(samples.size, (1 - zero) * step, step, unit="ms")


def _opendtect(text: str, name: str) -> tuple[Array, Axis]:
    keys = "Length", "Index First Sample", "Sample Rate"
    count, first, step = (_stated(text, key, name) for key in keys)
    body = re.split(r"(?m)^!\s*$", text, maxsplit=2)[-1]
    samples = _counted(_values(body, name)[0].ravel(), count, name)
    return samples, Axis(samples.size, first * step, step)


def _landmark(text: str, name: str) -> tuple[Array, Axis]:
    """The count, the sample of time zero from one, and the interval head the column."""
    count, zero, step, *samples = _values(text, name)[0].ravel()
    return _counted(np.array(samples), count, name), Axis(len(samples), (1 - zero) * step, step)


def _jason(text: str, name: str) -> tuple[Array, Axis]:
    """The first time, the interval and the count head the column, under a line with the unit."""
    unit = re.search(rf'(?i)"({UNITS})"', text)
    first, step, count, *samples = _values(re.sub(r'(?m)^\s*".*', "", text), name)[0].ravel()
    axis = Axis(len(samples), first, step, unit=unit[1] if unit else "")
    return _counted(np.array(samples), count, name), axis


FORMATS = [
    (r"(?m)^\s*WAVELET-(NAME|TFS)", _petrel),
    (r"(?m)^\s*(#STRATA_|~SR\b)", _hampson_russell),
    (r"\A\s*dTect\b", _opendtect),
    (r"(?i)\A\s*Landmark ASCII Wavelet", _landmark),
    (r'(?im)\A\s*"\*|^\s*"wavelet"\s*,\s*"\w*"\s*,', _jason),
]


def _on(
    time: Axis, samples: Array, own: Axis, name: str, note: Tell, own_zero: bool = False
) -> Wavelet:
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
    if not own_zero and first >= 0 and (first > 0 or centre > own.n / 3):
        first = -step * (own.n // 2)
    note(f"{name} has {own.n} samples, {time.quantity(step)} apart from {time.quantity(first)}")
    return Wavelet(samples, step, first)
