"""Bring two volumes onto one grid, or say exactly how their grids differ."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.formats.axis import Axis
from seisalign.formats.consistency import compare_headers
from seisalign.formats.volume import Volume
from seisalign.kernels.sinc import sinc_rows

Tell = Callable[[str], None]


def share_traces(
    first: Volume, second: Volume, note: Tell, warn: Tell, tolerant: bool = False
) -> tuple[Volume, Volume]:
    """Files with line numbers are cut to their overlap. Others must have the same traces already.

    If `tolerant`, origins and intervals that differ get a warning, and are not refused.
    """
    if _by_numbers(first, second):
        first, second = _overlap(first, second, note)
    else:
        _compare_lateral(first, second, warn if tolerant else None)
    compare_headers(first, second, warn)
    first, second = _borrow_axes(first, second), _borrow_axes(second, first)
    return first, second.viewed((*first.shape[:-1], second.shape[-1]))


def on_one_grid(volumes: Sequence[Volume], note: Tell, warn: Tell) -> list[Volume]:
    """With the times of the first, and the traces that it shares with any of the others."""
    base, pairs = volumes[0], [share_traces(x, volumes[0], note, warn) for x in volumes[1:]]
    monitors, bases = zip(*pairs, strict=True)
    if _by_numbers(*volumes):
        by_label = [{axis.label: axis for axis in v.header.axes[1:]} for v in bases]
        axes = [_spanning([each[x.label] for each in by_label]) for x in base.header.axes[1:]]
        monitors = tuple(_spread(monitor, axes) for monitor in monitors)
        bases = (_spread(base, axes),)
    return [bases[0], *(onto_times(monitor, bases[0], note) for monitor in monitors)]


def _by_numbers(*volumes: Volume) -> bool:
    """Whole surveys on one grid of bricks keep it, even if its numbers fall."""
    headers = [volume.header for volume in volumes]
    alike = all(x.traces is None and x.axes[1:] == headers[0].axes[1:] for x in headers)
    return all(x.numbered for x in headers) and not alike


def _spanning(axes: Sequence[Axis]) -> Axis:
    numbers = np.unique(np.concatenate([axis.values for axis in axes])).astype(np.int64)
    step = int(np.gcd.reduce(np.diff(numbers))) or axes[0].d
    return replace(axes[0], n=round(np.ptp(numbers) / step) + 1, o=float(numbers[0]), d=float(step))


def _spread(volume: Volume, axes: Sequence[Axis]) -> Volume:
    """On other axes of the same kinds, with missing traces where it has none."""
    labels = [axis.label for axis in volume.header.axes[1:]]
    volume = _reordered(volume, [labels.index(axis.label) for axis in axes])
    places = []
    for old, new in zip(volume.header.axes[1:], axes, strict=True):
        index = (new.values - old.o) / old.d
        places.append(np.where((index % 1 == 0) & (index >= 0) & (index < old.n), index, -1))
    table = np.pad(_table(volume), (0, 1), constant_values=-1)
    traces = table[np.ix_(*(index.astype(np.intp) for index in places[::-1]))]
    header = replace(volume.header, axes=(volume.header.time, *axes), traces=traces.ravel())
    return replace(volume, header=header, shape=header.shape)


def in_unit_of(volume: Volume, reference: Volume) -> Axis:
    """The time axis of `volume` in the unit of the other's."""
    own, wanted = volume.header.time, reference.header.time
    own = own.converted(wanted.unit)
    require(
        not (own.unit and wanted.unit) or own.unit.lower() == wanted.unit.lower(),
        f"axis 1 differs: unit1={own.unit} in {volume.name}, but {wanted.unit} in {reference.name}"
        + "; see domain=" * bool(volume.header.segy or reference.header.segy),
    )
    return own


def onto_times(volume: Volume, reference: Volume, note: Tell) -> Volume:
    """Resample `volume` to the time axis of `reference`, if it has another."""
    own, wanted = in_unit_of(volume, reference), reference.header.time
    header = volume.header.with_time(
        replace(wanted, label=own.label or wanted.label, unit=wanted.unit or own.unit)
    )
    if own.agrees(wanted):
        return replace(volume, header=header)
    both = f"{_span(own)} in {volume.name}, but {_span(wanted)} in {reference.name}"
    require(own.stated and wanted.stated and own.d > 0 < wanted.d, f"axis 1 differs: {both}")
    common = min(own.last, wanted.last) - max(own.o, wanted.o)
    require(common > 0, f"axis 1 has no times in common: {both}")
    note(f"axis 1 has {both}; the first is resampled")
    positions = np.round((wanted.values - own.o) / own.d, 6)
    rows = sinc_rows(positions, own.n, max(1.0, wanted.d / own.d))
    rows.weights[(positions < -0.5) | (positions > own.n - 0.5)] = 0
    return replace(volume, header=header, shape=(*volume.shape[:-1], wanted.n), resampling=rows)


def _span(axis: Axis) -> str:
    return f"n1={axis.n} o1={axis.o:g} d1={axis.d:g}"


def _lateral(volume: Volume) -> list[tuple[int, Axis]]:
    return [(k, axis) for k, axis in enumerate(volume.header.axes, 1) if k > 1 and axis.n > 1]


def _compare_lateral(first: Volume, second: Volume, tolerate: Tell | None) -> None:
    """Axes of length one do not count, since many programs leave them behind."""

    def differs(k: int, key: str, one: float, other: float) -> str:
        values = f"{one:.9g} in {first.name}, but {other:.9g} in {second.name}"
        return f"axis {k} differs: {key}{k}={values}"

    ours, theirs = _lateral(first), _lateral(second)
    if [axis.n for _, axis in ours] != [axis.n for _, axis in theirs]:
        for k in range(2, 10):
            one, other = first.header.axis(k).n, second.header.axis(k).n
            require(one == other, differs(k, "n", one, other))
    for (k, mine), (_, yours) in zip(ours, theirs, strict=True):
        yours = yours.converted(mine.unit)
        if mine.stated and yours.stated and not mine.agrees(yours):
            same_step = mine.agrees(replace(yours, o=mine.o))
            message = (
                differs(k, "o", mine.o, yours.o) if same_step else differs(k, "d", mine.d, yours.d)
            )
            if tolerate is None:
                raise InputError(message)
            tolerate(message)


def _borrow_axes(volume: Volume, lender: Volume) -> Volume:
    """A file that states no sampling takes the other's."""
    axes = list(volume.header.axes)
    lent = [lender.header.time, *(axis for _, axis in _lateral(lender))]
    for k, other in zip([1, *(k for k, _ in _lateral(volume))], lent, strict=False):
        if not axes[k - 1].stated and other.stated and axes[k - 1].n == other.n:
            axes[k - 1] = other
    return replace(volume, header=replace(volume.header, axes=tuple(axes)))


def _overlap(first: Volume, second: Volume, note: Tell) -> tuple[Volume, Volume]:
    ours, theirs = first.header.axes[1:], second.header.axes[1:]
    labels = [[axis.label for axis in axes] for axes in (ours, theirs)]
    if labels[0] != labels[1] and sorted(labels[0]) == sorted(labels[1]):
        second = _reordered(second, [labels[1].index(label) for label in labels[0]])
        theirs = second.header.axes[1:]
    elif labels[0] != labels[1]:
        by = [" and ".join(names).lower() for names in labels]
        raise InputError(f"{first.name} is numbered by {by[0]}, but {second.name} by {by[1]}")
    common = [
        _common_axis(*axes, first.name, second.name) for axes in zip(ours, theirs, strict=True)
    ]
    cut = [_cut(volume, common) for volume in (first, second)]
    shared = (cut[0] >= 0) & (cut[1] >= 0)
    require(shared.any(), f"{first.name} and {second.name} have no trace position in common")
    totals = [np.count_nonzero(_table(v) >= 0) for v in (first, second)]
    if any(total != shared.sum() for total in totals):
        note(
            f"the surveys overlap in {shared.sum()} traces: {shared.sum() / totals[0]:.0%} of "
            f"{first.name} and {shared.sum() / totals[1]:.0%} of {second.name}"
        )

    def restricted(volume: Volume, traces: np.ndarray) -> Volume:
        axes = (volume.header.time, *common)
        header = replace(volume.header, axes=axes, traces=np.where(shared, traces, -1).ravel())
        return replace(volume, header=header, shape=header.shape)

    return restricted(first, cut[0]), restricted(second, cut[1])


def _table(volume: Volume) -> np.ndarray:
    traces, shape = volume.header.traces, [axis.n for axis in volume.header.axes[:0:-1]]
    return np.reshape(np.arange(prod(shape)) if traces is None else traces, shape)


def _reordered(volume: Volume, order: list[int]) -> Volume:
    axes = (volume.header.time, *(volume.header.axes[k + 1] for k in order))
    traces = _table(volume).T.transpose(order).T.ravel()
    return replace(volume, header=replace(volume.header, axes=axes, traces=traces))


def _common_axis(one: Axis, other: Axis, *names: str) -> Axis:
    numbers = np.intersect1d(one.values, other.values)
    spans = [
        f"{a.o:g} to {a.last:g} by {a.d:g} in {n}" for a, n in zip((one, other), names, strict=True)
    ]
    require(numbers.size, f"no {one.label.lower()} is in both: {spans[0]}, but {spans[1]}")
    step = numbers[1] - numbers[0] if numbers.size > 1 else one.d
    return replace(one, n=numbers.size, o=float(numbers[0]), d=float(step))


def _cut(volume: Volume, common: list[Axis]) -> np.ndarray:
    pairs = zip(volume.header.axes[1:], common, strict=True)
    places = [np.rint((new.values - old.o) / old.d).astype(np.intp) for old, new in pairs]
    return np.asarray(_table(volume)[np.ix_(*places[::-1])])
