"""What the headers of two surveys must agree on, before their traces are compared."""

from collections.abc import Callable

import numpy as np

from seisalign.core.errors import InputError
from seisalign.core.units import METRES
from seisalign.formats.coordinates import stated_places
from seisalign.formats.places import GEOGRAPHIC
from seisalign.formats.segy.file import LAG_A, LAG_B, SegyFile, long_words, read_words
from seisalign.formats.segy.geometry import CDP, STANDARD
from seisalign.formats.volume import Volume

COMPARED = 200  # pairs of neighbouring traces


def compare_headers(first: Volume, second: Volume, warn: Callable[[str], None]) -> None:
    """Of two volumes that have been brought to one grid."""
    if (one := first.header.segy) and (other := second.header.segy):
        _compare_lags(first, one, second, other, warn)
        if not (first.header.numbered and second.header.numbered):
            _require_same_numbers(first, one, second, other)
    _compare_places(first, second, warn)


def _compare_lags(
    first: Volume, one: SegyFile, second: Volume, other: SegyFile, warn: Callable[[str], None]
) -> None:
    for letter, byte, ours, theirs in zip("AB", (LAG_A, LAG_B), one.lags, other.lags, strict=True):
        if ours != theirs:
            warn(
                f"lag time {letter}, at byte {byte}, is {ours:g} ms in {first.name} but "
                f"{theirs:g} ms "
                f"in {second.name}; it is not applied, so the shifts may include it"
            )


def _require_same_numbers(first: Volume, one: SegyFile, second: Volume, other: SegyFile) -> None:
    """Traces that are paired by their order must not carry different numbers."""
    tables = [np.asarray(volume.header.traces) for volume in (first, second)]
    both = (tables[0] >= 0) & (tables[1] >= 0)
    names = {CDP: "CDP", STANDARD[0]: "inline", STANDARD[1]: "crossline"}
    ours, theirs = (
        read_words(file.layout, long_words(names), table[both])
        for file, table in zip((one, other), tables, strict=True)
    )
    for byte, name in names.items():
        a, b = ours[byte], theirs[byte]
        if np.ptp(a) and np.ptp(b) and (a != b).any():
            k, repeats = int(np.argmax(a != b)), ""
            for volume, numbers in ((first, a), (second, b)):
                values, counts = np.unique(numbers, return_counts=True)
                if counts.max() > 1:
                    repeats = f", and {volume.name} repeats {name} {values[np.argmax(counts > 1)]}"
            raise InputError(
                f"trace {k + 1} is {name} {a[k]} in {first.name} but {b[k]} in {second.name}"
                f"{repeats}, so the traces cannot be paired; renumber them, or see sfrebin"
            )


def _compare_places(first: Volume, second: Volume, warn: Callable[[str], None]) -> None:
    if first.count < 2 or first.header.gathered:
        return
    some = np.unique(np.linspace(0, first.count - 2, COMPARED).astype(np.intp))
    some = np.concatenate([some, some + 1])
    ours, theirs = (stated_places(volume.header, some) for volume in (first, second))
    if not (ours and theirs) or (ours.unit == GEOGRAPHIC) != (theirs.unit == GEOGRAPHIC):
        return
    factor = (
        METRES[theirs.unit] / METRES[ours.unit] if {ours.unit, theirs.unit} <= METRES.keys() else 1
    )
    apart = np.hypot(*(ours.xy - factor * theirs.xy).T)
    steps = np.hypot(*np.subtract(*np.split(ours.xy, 2)).T)
    known, steps = np.flatnonzero(np.isfinite(apart)), steps[steps > 0]
    if known.size and steps.size and np.quantile(apart[known], 0.75) > np.median(steps) / 2:
        k = known[np.argmax(apart[known])]
        places = ["({:.9g}, {:.9g})".format(*each.xy[k]) for each in (ours, theirs)]
        warn(
            f"traces with the same numbers lie apart, as at {places[0]} in {first.name} and "
            f"{places[1]} in {second.name}; sfrebin puts a survey on the bins of another"
        )
