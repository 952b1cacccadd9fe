"""The interval velocity that a survey in depth was migrated with: a number, a table or a volume."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.core.units import METRES, metres_a_second
from seisalign.dsp.depth import interpolated
from seisalign.dsp.in_time import Velocity
from seisalign.formats.axis import Axis
from seisalign.formats.tables.cells import is_comment, split
from seisalign.formats.tables.headings import words_of
from seisalign.formats.tables.numbers import is_null, is_value
from seisalign.formats.tables.reading import read_numbers
from seisalign.formats.tables.table import Table
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.surveys.sampling import SAMPLED_TRACES, spaced

Tell = Callable[[str], None]

# These are in m/s.
POSSIBLE = 100, 10_000  # from dry soil to the mantle
USUAL = 1300, 6500  # the median of a section of water and rock, by which a unit is told

CONSTANT = re.compile(r"(?i)\s*([+-]?[\d.]+(?:e[+-]?\d+)?)\s*([a-z]+/[a-z]+)?\s*")
VELOCITY_WORDS = {"v", "vp", "vel", "vint", "velocity", "speed"}
NOT_INTERVAL_WORDS = {"rms", "vrms", "vnmo", "nmo", "stacking", "average", "avg", "vavg", "vave"}


def constant_velocity(word: str, depth: Axis, note: Tell) -> Velocity:
    """Read a number such as 2500 or 8200ft/s."""
    found = CONSTANT.fullmatch(word)
    try:
        value = np.array([float(found[1] if found else word)])
    except ValueError:
        raise InputError(f"velocity={word} is neither a file nor a number") from None
    factor = _factor(value, (found and found[2]) or "", depth, "velocity=", note)
    return _same_everywhere(np.full(depth.n, factor * value))


def velocity_of_table(text: str, name: str, depth: Axis, note: Tell) -> Velocity:
    """Read a column of depths and one of velocities. Those between its rows are interpolated."""
    table = read_numbers(text, name, 2)
    named = [k for k in table.numeric if VELOCITY_WORDS & set(words_of(table.headings[k].text))]
    _require_interval(" ".join(heading.text for heading in table.headings), name)
    require(
        len(table.numeric) == 2 and len(named) < 2,
        f"{name} must have one column of depths and one of velocities",
    )
    _require_whole_rows(table)
    of_speed = named[0] if named else table.numeric[1]
    (of_depth,) = set(table.numeric) - {of_speed}

    heading = table.headings[of_depth]
    is_time = {"time", "twt", "owt"} & set(words_of(heading.text))
    require(not is_time and heading.unit in ("", *METRES), f"{name} must give velocities at depths")
    depths = table.numbers(of_depth) * METRES.get(heading.unit, _metres(depth)) / _metres(depth)
    speeds = table.numbers(of_speed, np.nan)
    is_given = np.isfinite(speeds) & ~is_null(speeds)
    require(is_given.any(), f"{name} has no velocities")
    depths, speeds = depths[is_given], speeds[is_given]
    require(np.all(np.diff(depths) >= 0), f"the depths of {name} must increase")
    _require_overlap(depths[0], depths[-1], depth, name)

    unit = re.search(r"(?i)(?<![a-z])(k?m|ft?|feet)\s*[/_ ]\s*s", table.headings[of_speed].text)
    factor = _factor(speeds, f"{unit[1]}/s" if unit else "", depth, name, note)
    return _same_everywhere(factor * np.interp(depth.values, depths, speeds))


def velocity_of_volume(model: Volume, survey: Volume, depth: Axis, note: Tell) -> Velocity:
    """Read one trace, or a model that covers the survey. It may be larger, and coarser."""
    own, keys = model.header.time, model.header.keys
    require(
        not own.seconds,
        f"{model.name} is in time, but must give velocities at depths"
        + "; see domain=" * bool(model.header.segy),
    )
    require(own.stated and own.d > 0 and own.n > 1, f"{model.name} states no depths")
    _require_interval(keys.get("label", ""), model.name)
    own = own.converted(depth.unit)
    _require_overlap(own.o, own.last, depth, model.name)

    sampled = model.traces(spaced(model.count, SAMPLED_TRACES))
    factor = _factor(sampled[sampled.any(-1)], keys.get("unit", ""), depth, model.name, note)
    depths = np.clip((depth.values - own.o) / own.d, 0, own.n - 1)
    return _Model(model, survey.shape[:-1], _lateral_places(model, survey), depths, factor)


@dataclass(frozen=True)
class _Model:
    """A `volume` of velocities, interpolated along straight lines to the traces of a survey.

    Attributes
    ----------
    lateral : the shape of the survey without its depths
    places : for each lateral axis of the volume, the survey's axis and its places on the volume's
    depths : the places of the survey's depths on those of the volume
    factor : to the unit of the survey's depths
    """

    volume: Volume
    lateral: tuple[int, ...]
    places: list[tuple[int, Array]]
    depths: Array
    factor: float

    def __call__(self, numbers: Array) -> Array:
        indices = np.unravel_index(numbers, self.lateral or (1,))
        places = np.reshape([at[indices[axis]] for axis, at in self.places], (-1, numbers.size))
        total = np.zeros((numbers.size, self.depths.size), np.float32)
        weight = np.zeros((numbers.size, 1), np.float32)
        for corner in product((np.floor, np.ceil), repeat=len(places)):
            nodes = np.reshape(
                [to(at) for to, at in zip(corner, places, strict=True)], places.shape
            )
            traces = self._traces(nodes.astype(np.intp))
            share = floats(np.prod(1 - np.abs(places - nodes), 0) * traces.any(-1))[:, None]
            total += share * traces
            weight += share
        return floats(self.factor * quotient(total, weight))

    def _traces(self, nodes: Array) -> Array:
        numbers = np.zeros(nodes.shape[1], np.intp)
        for along_axis, count in zip(nodes, self.volume.shape, strict=False):
            numbers = numbers * count + along_axis
        distinct, repeats = np.unique(numbers, return_inverse=True)
        traces = self.volume.traces(distinct)
        least = traces[traces.any(-1)].min(initial=1)
        require(least > 0, f"{self.volume.name} has a velocity of {least:g}; fill its gaps")
        return floats(interpolated(traces, floats(self.depths)[None]))[repeats]


def _lateral_places(model: Volume, survey: Volume) -> list[tuple[int, Array]]:
    """Find the survey's lines among those of the model, whose axes may be in another order."""
    if model.count == 1:
        return []
    own, wanted = (volume.header.axes[1 : len(volume.shape)][::-1] for volume in (model, survey))
    require(
        len(own) == len(wanted),
        f"{model.name} has {len(own) + 1} axes, but {survey.name} has {len(wanted) + 1}",
    )
    labels = [axis.label for axis in wanted]
    by_label = all(labels) and sorted({axis.label for axis in own}) == sorted(labels)
    places = []
    for number, axis in enumerate(own):
        k = labels.index(axis.label) if by_label else number
        line = wanted[k].converted(axis.unit)
        at = (line.values - axis.o) / axis.d
        if not (axis.stated and line.stated):
            require(axis.n == line.n, f"{model.name} and {survey.name} have other traces")
            at = np.arange(line.n, dtype=float)
        require(
            at.min() > -1 and at.max() < axis.n,
            f"{model.name} spans {axis.label.lower() or 'places'} {axis.o:g} to {axis.last:g}, "
            f"but {survey.name} spans {line.o:g} to {line.last:g}",
        )
        places.append((k, np.round(at, 4).clip(0, axis.n - 1)))
    return places


def _factor(values: Array, unit: str, depth: Axis, name: str, note: Tell) -> float:
    """Return the factor to the survey's unit a second. Without a `unit`, the values must tell."""
    require(values.size and values.min() > 0, f"{name} must hold positive velocities")
    median = float(np.median(values))
    if not unit:
        usual = [
            guess
            for guess in (f"{depth.unit}/s", "km/s", "m/s", "ft/s")
            if USUAL[0] <= median * (metres_a_second(guess) or 0) <= USUAL[1]
        ]
        require(usual, f"{name} is about {median:.4g}, which is unusual for rock; state its unit")
        unit = usual[0]
        note(f"{name} states no unit, and is read in {unit}")
    size = metres_a_second(unit)
    if size is None:
        raise InputError(f"{name} is in {unit}, which is no unit of velocity")
    for extreme in values.min(), values.max():
        require(
            POSSIBLE[0] <= extreme * size <= POSSIBLE[1],
            f"{name} reaches {extreme:.4g} {unit}, as no rock does; check its unit",
        )
    return size / _metres(depth)


def _metres(depth: Axis) -> float:
    return METRES[depth.unit.lower()]


def _require_whole_rows(table: Table) -> None:
    """Refuse a row with a depth and a spoilt velocity, whose layer would vanish without a word."""
    *_, last_remark = table.remarks.split("\n")
    for row, line in {table.rows[0] - 1: last_remark, **table.strays}.items():
        cells = [cell for cell in split(line, table.delimiter) if cell]
        is_spoilt = len(cells) > 1 and any(map(is_value, cells[:2])) and not is_comment(line)
        require(not is_spoilt, f"{table.name}, row {row}: it is not laid out as the rest")


def _require_interval(text: str, name: str) -> None:
    others = NOT_INTERVAL_WORDS.intersection(words_of(text))
    require(not others, f"{name} holds {min(others, default='')} velocities, not interval ones")


def _require_overlap(top: float, base: float, depth: Axis, name: str) -> None:
    """The ends of a velocity are held, but one that spans little of the survey has a wrong unit."""
    shared = min(base, depth.last) - max(top, depth.o)
    require(
        top == base or shared >= (depth.last - depth.o) / 20,
        f"{name} spans depths of {top:g} to {base:g} {depth.unit}, but the survey "
        f"{depth.o:g} to {depth.last:g}",
    )


def _same_everywhere(trace: Array) -> Velocity:
    return lambda numbers: np.broadcast_to(floats(trace), (numbers.size, trace.size))
