"""A wavelet from a well tie: one trace of any format, a table, or another package's file."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import METRES, SECONDS, conversion
from seisalign.dsp.wavelets import Wavelet
from seisalign.formats.axis import Axis
from seisalign.formats.tables.cells import is_comment, is_empty, split
from seisalign.formats.tables.headings import KNOWN_UNITS, UNITS, stated_unit, words_of
from seisalign.formats.tables.numbers import NUMBER, is_value
from seisalign.formats.tables.reading import read_numbers
from seisalign.formats.tables.table import Table
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array

Tell = Callable[[str], None]

# What the remarks above a table may state.
INTERVAL = r"sampl(e|ing)[ _-]?(rate|interval)|interval|dt|d1"
START = (
    r"(start(ing)?|first|initial|begin|min(imum)?)[ _-]?(sample[ _-]?)?(time|twt)"
    r"|time[ _-](of[ _-])?(the[ _-])?first[ _-]sample|time[ _-]?(start|min)|start|t0|tmin|o1"
)
ZERO_SAMPLE = (
    r"((time[ _-]?)?zero([ _-]?(time|lag))?|t0|cent(er|re)|reference)[ _-]?(sample|index)"
    r"|(sample|index)[ _-]?(of|at)?[ _-]?(time[ _-]?zero|zero([ _-]?(time|lag))?)"
)
ZERO_TIME = r"time[ _-]?zero|zero[ _-]?time"
COUNT = r"(total|number of|no\.? of|num)[ _-]?samples|sample[ _-]?count|n_?samples|ns|n1"


@dataclass(frozen=True)
class Stored:
    """A wavelet as its file has it. `states_zero` says that its times can be taken as they are."""

    samples: Array
    axis: Axis
    states_zero: bool = True


def wavelet_of_trace(volume: Volume, time: Axis, note: Tell) -> Wavelet:
    """On the unit of a survey's axis of `time`."""
    require(volume.count == 1, f"{volume.name} has {volume.count} traces, but a wavelet is one")
    stored = Stored(volume.read().ravel(), volume.header.time, states_zero=False)
    return _on(time, stored, volume.name, note)


def wavelet_of_table(text: str, name: str, time: Axis, note: Tell, warn: Tell) -> Wavelet:
    """The file of a well-tie package; or times and amplitudes; or amplitudes and an interval."""
    read = next((read for mark, read in FORMATS if re.search(mark, text)), _plain_table)
    return _on(time, read(text, name, warn), name, note)


def _on(time: Axis, stored: Stored, name: str, note: Tell) -> Wavelet:
    samples, own = stored.samples, stored.axis
    require(not own.is_depth, f"{name} is in depth, but a wavelet must be in time")
    if not own.stated:
        note(f"{name} states no interval; it is given that of the base, and zero in its middle")
        return Wavelet(samples)
    require(own.d > 0, f"{name} has an interval of {own.d:g}; time must increase")
    factor = own.milliseconds / time.milliseconds
    step, first = own.d * factor, own.o * factor
    # Formats without negative times start a wavelet at zero, wherever its own zero is.
    centre = samples**2 @ np.arange(own.n) / (samples @ samples or 1)
    is_causal = first == 0 and centre <= own.n / 3
    if not stored.states_zero and first >= 0 and not is_causal:
        first = -step * (own.n // 2)
    note(f"{name} has {own.n} samples, {time.quantity(step)} apart from {time.quantity(first)}")
    return Wavelet(samples, step, first)


def _plain_table(text: str, name: str, warn: Tell) -> Stored:
    values, table = _values(text, name)
    interval = _stated_interval(table, len(values))
    if values.shape[1] == 1:
        samples, axis = values[:, 0], interval
        first, rest = np.abs(samples[:3]), np.abs(samples[3:]).max(initial=0)
        like_counts = (first % 1 == 0) & (first > 2) & (first > rest) & np.any(samples % 1)
        require(
            not like_counts.any(),
            f"{name} starts with whole numbers that may be a header; give it a column of times",
        )
    else:
        samples, axis = _beside_times(values, table, interval)
    if count := _remarked(COUNT, table.remarks):
        _counted(samples, count[0], name)

    start = _stated_start(table, samples, axis, warn)
    if start is None:
        return Stored(samples, axis, states_zero=False)
    require(axis.stated, f"{name} states where its time zero is, but no interval")
    require(
        axis.o >= 0 or abs(axis.o - start) < axis.d / 4,
        f"{name} states that it starts at {start:g}, but its times start at {axis.o:g}",
    )
    return Stored(samples, replace(axis, o=start))


def _remarked(key: str, remarks: str) -> tuple[float, str] | None:
    """The number and the unit that follow a key, as in "Sample rate (ms): 2", but not a range."""
    found = re.search(
        rf"(?i)(?<![a-z])(?:{key})(?![a-z\d])"
        rf"(?:[ \t_(\[]*(?:in )?(?P<before>{UNITS}|hz)\b)?[^\d\n]{{0,12}}?"
        rf"(?P<number>{NUMBER})(?![\d.]*\s*(?:-|to)\s*\d)[ \t,;]*(?:(?P<after>{UNITS}|hz)\b)?",
        remarks,
    )
    if not found:
        return None
    number = float(found["number"].lower().replace("d", "e"))
    return number, (found["after"] or found["before"] or "").lower()


def _stated_interval(table: Table, count: int) -> Axis:
    """An axis from zero, which is not `stated` if the remarks give no interval."""
    headed = (heading.unit for heading in table.headings if heading.unit)
    unit = next(headed, "") or stated_unit(table.remarks, SECONDS | METRES)
    match _remarked(INTERVAL, table.remarks):
        case (rate, "hz"):
            return Axis(count, 0, 1 / (rate or np.inf), unit="s")
        case (step, own_unit):
            return Axis(count, 0, step, unit=own_unit or unit)
    return Axis(count, unit=unit, stated=False)


def _beside_times(values: Array, table: Table, interval: Axis) -> tuple[Array, Axis]:
    """The amplitudes of a table with two columns, and the axis that its other column gives."""
    steps = np.diff(values, axis=0)
    even = np.ptp(steps, axis=0) <= 0.05 * np.abs(steps.mean(0))
    require(even.any(), f"{table.name} has no column of evenly spaced times")
    column = int(np.argmax(even))
    times, samples = values[np.argsort(values[:, column])].T[[column, 1 - column]]
    heading = table.headings[table.numeric[column]]
    unit = heading.unit or stated_unit(table.remarks, SECONDS | METRES)
    axis = Axis(len(values), times[0], np.ptp(times) / (len(values) - 1), unit=unit)

    called_numbers = not unit and re.search(r"(?i)\b(sample|index)\b", table.remarks)
    if axis.d == 1 and (interval.stated or called_numbers):  # these number the samples
        axis = replace(interval, o=min(axis.o, 0) * interval.d)
    ratio = axis.d * axis.milliseconds / (interval.d * interval.milliseconds or np.inf)
    require(
        not interval.stated or abs(ratio - 1) < 0.02,
        f"{table.name} states an interval of {interval.d:g}, but its times are {axis.d:g} apart",
    )
    return samples, axis


def _stated_start(table: Table, samples: Array, axis: Axis, warn: Tell) -> float | None:
    """The time of the first sample in the unit of the `axis`, if the remarks say where zero is."""

    def on_axis(time: float, unit: str) -> float:
        return time * (conversion(unit, axis.unit or ("s" if axis.d < 0.1 else "ms")) or 1.0)

    if zero := _remarked(ZERO_SAMPLE, table.remarks):
        return -axis.d * _zero_index(zero[0], samples, 0, table.name, warn)
    if start := _remarked(START, table.remarks):
        return on_axis(*start) or None  # every format without negative times starts at zero
    if (zero := _remarked(ZERO_TIME, table.remarks)) and axis.o >= 0:
        return axis.o - on_axis(*zero)
    return None


def _zero_index(stated: float, samples: Array, usually_from: int, name: str, warn: Tell) -> float:
    """The index of the sample of time zero, which writers count from 0 or from 1.

    The envelope of a wavelet peaks at its zero, whatever its phase rotation, and so tells which.
    """
    require(0 <= stated <= samples.size, f"{name} has no sample {stated:g} for its time zero")
    if stated == 0:
        return 0
    analytic = np.fft.ifft(np.fft.rfft(samples, 2 * samples.size), 2 * samples.size)
    peak = int(np.argmax(np.abs(analytic[: samples.size])))
    if peak in (stated - 1, stated):
        return peak
    if stated == 1 or stated == samples.size:  # it starts at zero, or no sample lies beyond
        return stated - 1
    warn(
        f"{name} has its time zero at sample {stated:g}, but peaks elsewhere, so that may count "
        f"from 0 or from 1; it is counted from {usually_from}"
    )
    return stated - usually_from


def _values(text: str, name: str) -> tuple[Array, Table]:
    """One or two columns of numbers. No line among or beside their rows is passed over."""
    table = read_numbers(text, name, least=1)
    strays = [
        row
        for row, line in table.strays.items()
        if row < table.rows[-1] or _is_garbled(line, table)
    ]
    above = [line for line in table.remarks.split("\n") if not (is_empty(line) or is_comment(line))]
    if above and _is_garbled(above[-1], table):
        strays.insert(0, table.remarks.split("\n").index(above[-1]) + 1)
    require(not strays, f"{name}, row {strays[:1] and strays[0]}: it is not laid out as the rest")

    words = (
        cell for k, cells in enumerate(table.cells) if k not in table.numeric for cell in cells
    )
    odd = next((cell for cell in words if re.search(r"\d", cell)), None)
    require(not odd, f"{name} has {odd!r} beside its samples, which is no plain number")
    values = np.transpose([table.numbers(k, np.nan) for k in table.numeric])
    gaps = np.flatnonzero(~np.isfinite(values).all(1)) + 1
    require(not gaps.size, f"{name} lacks a number in sample {gaps.min(initial=len(values))}")
    require(len(values) > 2, f"{name} has too few samples for a wavelet")
    require(values.shape[1] <= 2, f"{name} has {values.shape[1]} columns; give time and amplitude")
    return values, table


def _is_garbled(line: str, table: Table) -> bool:
    """Whether a line beside the rows is a spoilt row, and no heading, remark or end mark."""
    keys = INTERVAL, START, ZERO_SAMPLE, ZERO_TIME, COUNT
    cells = [cell for cell in split(line, table.delimiter) if cell]
    if len(cells) > len(table.numeric) + 1 or any(_remarked(key, line) for key in keys):
        return False
    if is_value(cells[0]) or cells[0].startswith("#"):
        return True
    words = [x for x in words_of(line) if x.isalpha() and len(x) > 1 and x not in KNOWN_UNITS]
    fits_the_rows = len(cells) <= len(table.numeric) and ":" not in line
    return bool(re.search(r"\d", line)) and (not words or (fits_the_rows and "." in line))


def _stated(text: str, key: str, name: str) -> float:
    if not (found := re.search(rf"(?im)^\s*{key}[ \t:=]+({NUMBER})", text)):
        raise InputError(f"{name} lacks the {key} that its format has")
    return float(found[1])


def _counted(samples: Array, count: float, name: str) -> Array:
    require(samples.size == count, f"{name} has {samples.size} samples, but states {count:g}")
    return samples


def _petrel(text: str, name: str, warn: Tell) -> Stored:
    """Its times count from the first sample, which lies at WAVELET-TFS."""
    values, table = _values(re.split(r"(?m)^\s*EOH\b", text)[-1], name)
    require(not table.remarks.strip(), f"{name} has a first sample that is no number")
    first, step = (_stated(text, key, name) for key in ("WAVELET-TFS", "SAMPLE-RATE"))
    even = values.shape[1] == 1 or np.allclose(np.diff(values[:, 0]), step, rtol=0.02)
    require(even, f"{name} has times that are not its SAMPLE-RATE apart")
    return Stored(values[:, -1], Axis(len(values), first, step, unit="ms"))


def _hampson_russell(text: str, name: str, warn: Tell) -> Stored:
    """~TZ is the sample of time zero, counted from one."""
    step, zero, count = (_stated(text, key, name) for key in ("~SR", "~TZ", "~NS"))
    samples = _counted(_values(re.split(r"(?m)^\s*~.*", text)[-1], name)[0].ravel(), count, name)
    return Stored(samples, Axis(samples.size, (1 - zero) * step, step, unit="ms"))


def _opendtect(text: str, name: str, warn: Tell) -> Stored:
    keys = "Length", "Index First Sample", "Sample Rate"
    count, first, step = (_stated(text, key, name) for key in keys)
    stated = re.search(r"(?im)^\s*Sample Rate\.Unit[ \t:=]+(\w+)", text)
    unit = stated[1].lower() if stated else ""
    require(not unit or unit in SECONDS | METRES, f"{name} has its Sample Rate in {unit}")
    body = re.split(r"(?m)^!\s*$", text, maxsplit=2)[-1]
    samples = _counted(_values(body, name)[0].ravel(), count, name)
    return Stored(samples, Axis(samples.size, first * step, step, unit=unit))


def _landmark(text: str, name: str, warn: Tell) -> Stored:
    """The count, the sample of time zero and the interval head the column."""
    count, zero, step, *rest = _values(text, name)[0].ravel()
    samples = _counted(np.array(rest), count, name)
    return Stored(
        samples, Axis(samples.size, -step * _zero_index(zero, samples, 1, name, warn), step)
    )


def _jason(text: str, name: str, warn: Tell) -> Stored:
    """The first time, the interval and the count head the column, under a line with the unit."""
    unit = re.search(rf'(?i)"({UNITS})"', text)
    first, step, count, *rest = _values(re.sub(r'(?m)^\s*".*', "", text), name)[0].ravel()
    samples = _counted(np.array(rest), count, name)
    return Stored(samples, Axis(samples.size, first, step, unit=unit[1] if unit else ""))


FORMATS = [
    (r"(?m)^\s*WAVELET-(NAME|TFS)", _petrel),
    (r"(?m)^\s*(#STRATA_|~SR\b)", _hampson_russell),
    (r"\A\s*dTect\b", _opendtect),
    (r"(?i)\A\s*Landmark ASCII Wavelet", _landmark),
    (r'(?im)\A\s*"\*|^\s*"wavelet"\s*,\s*"\w*"\s*,', _jason),
]
