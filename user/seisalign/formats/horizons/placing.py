"""Put horizons on the traces of a survey, and say how their files were read."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisalign.core.errors import InputError, require, some_names
from seisalign.core.units import conversion
from seisalign.formats.axis import Axis
from seisalign.formats.horizons import grids
from seisalign.formats.horizons.columns import Numbers, coordinates_of, numbers_of
from seisalign.formats.horizons.layouts import read_picks
from seisalign.formats.horizons.picks import Picks
from seisalign.formats.horizons.surfaces import FARTHEST, bridged, by_coordinates
from seisalign.formats.tables.headings import UNITS
from seisalign.formats.tables.numbers import NUMBER
from seisalign.formats.text import decoded
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array

REFERENCE = re.compile(
    rf"(.+?)(?:@([^/]+?))?(?::({UNITS}))?(?=[+-]|$)({NUMBER})?"
)  # a.txt@top:ms-0.02

Tell = Callable[[str], None]


@dataclass(frozen=True)
class Horizons:
    """Reads the values of gate= and horizons= for one survey, whose times are on the axis `time`.

    `positions` gives the x and y of its traces, and is called only if they are needed. `roles` is
    the value of columns=. A horizon that is `only_drawn` may cover just a part of the survey.
    """

    volume: Volume
    time: Axis
    positions: Callable[[], Array]
    read_bytes: Callable[[str], bytes]
    encoding: str | None
    roles: Sequence[str] | None
    note: Tell
    warn: Tell
    only_drawn: bool = False

    def in_order(self, words: Sequence[str]) -> list[Array]:
        """Of horizons that should each lie below the one before, if they bound zones."""
        found = list(map(self.times, words))
        if self.only_drawn:
            return found
        for (upper, top), (lower, base) in pairwise(zip(words, found, strict=True)):
            if np.ndim(crossed := top > base) and 0 < crossed.sum() < crossed.size:
                self.warn(
                    f"{upper} lies below {lower} at {crossed.sum()} traces, where the zone is empty"
                )
        return found

    def times(self, word: str) -> Array:
        """One time, or one for each trace with NaN where the horizon has none."""
        if re.fullmatch(NUMBER, word.strip()):
            time = float(word.lower().replace("d", "e"))
            require(abs(time) < FARTHEST, f"{word} is too large for a time")
            return np.array(time)
        found = None if os.path.isfile(word) else REFERENCE.fullmatch(word)
        path, name, unit, offset = found.groups() if found else (word, None, None, None)
        require(os.path.isfile(path), f"{word} is neither a time nor a horizon file")
        require(
            abs(float(offset or 0)) < self.time.last - self.time.o,
            f"the offset in {word} is longer than the traces; it is in {self._unit}, as they are",
        )
        if (data := self.read_bytes(path)).startswith(grids.IRAP_MAGIC):
            picks = grids.irap_binary(data, path)
        else:
            text = decoded(data, path, self.encoding, self.warn)
            picks = read_picks(text, path, self.roles, self.warn, bool(self.time.metres))
        own = os.path.splitext(os.path.basename(self.volume.name))[0]
        if name or (own in picks.names and len(set(picks.names)) > 1):
            picks = picks.named(name or own, path)
        return self._placed(picks, unit or picks.unit, path) + float(offset or 0)

    @property
    def _unit(self) -> str:
        return self.time.unit or ("s" if self.time.d < 0.1 else "ms")

    def _placed(self, picks: Picks, unit: str, path: str) -> Array:
        lateral, numbers = self.volume.shape[:-1], numbers_of(picks, self.volume)
        taken = list(numbers.roles.values()) if numbers else []
        coordinates = coordinates_of(picks, taken, self.positions)
        if not (numbers or coordinates):
            return self._nowhere(picks, path)
        roles = (numbers.roles if numbers else {}) | (coordinates[0] if coordinates else {})
        # A regional horizon may leave the traces altogether, so only its nearby picks are judged.
        nearby = _nearby(picks, numbers, coordinates)
        column = self._time_column(picks.kept(nearby), list(roles.values()), unit, path)
        null = picks.nulls(picks.columns[column])
        require(not null.all(), f"{path} has no pick that is not a null")
        values = np.where(null, np.nan, picks.columns[column])
        judged = nearby & ~null if np.any(nearby & ~null) else ~null
        unit = unit or self._plain_unit(values[judged])
        values = self._in_unit(values, judged, unit, path)
        if coordinates and not (numbers and self._agree(picks, numbers, *coordinates, path)):
            roles, places = coordinates[0], picks.columns[list(coordinates[0].values())].T
            kept = self._single(picks, places, values, path)
            times = by_coordinates(places[kept], values[kept], coordinates[1], picks.cell)
        elif numbers:
            roles, times = numbers.roles, self._by_numbers(picks, numbers, values, path)
        if np.isnan(times).all():
            return self._nowhere(picks, path)
        filled = bridged(times.reshape(lateral))
        taken_as = ", ".join(f"{role} in {k + 1}" for role, k in (roles | {"z": column}).items())
        nulls = ", ".join(f"{x:.9g}" for x in np.unique(picks.columns[column][null])[:4])
        self.note(
            f"{path} is read as {picks.layout}, with columns {taken_as}, times in "
            f"{unit or self._unit} and {f'the null {nulls}' if nulls else 'no nulls'}; it covers "
            f"{np.isfinite(times).mean():.0%} of the traces, and {np.isfinite(filled).mean():.0%} "
            "with its gaps interpolated"
        )
        outside = np.count_nonzero(np.isnan(filled))
        if outside and not self.only_drawn:
            self.warn(
                f"{path} does not reach {outside} traces of {self.volume.name}; a gate holds "
                "nothing there, and maps are null"
            )
        return filled

    def _time_column(self, picks: Picks, taken: list[int], unit: str, path: str) -> int:
        """The one so named, or else the only other one that could hold times on these traces."""
        if "z" in picks.roles:
            return picks.roles["z"]
        free = [k for k in range(len(picks.columns)) if k not in (*taken, *picks.roles.values())]
        if len(free) > 1:
            # Without a unit, a column of milliseconds must not lose to an attribute.
            factors = [conversion(x, self._unit) or 1 for x in ([unit] if unit else ["s", "ms"])]
            sizes = {k: np.abs(x[~picks.nulls(x)]) for k in free for x in [picks.columns[k]]}
            free = [
                k
                for k, x in sizes.items()
                if x.size and any(self._inside(f * x).mean() > 0.5 for f in factors)
            ]
        require(
            len(free) == 1,
            f"{path} does not say which column has its times"
            + f", which could be {' or '.join(str(k + 1) for k in free)}" * bool(free)
            + "; name its columns of numbers, as in columns=inline,crossline,-,z",
        )
        return free[0]

    def _inside(self, times: Array) -> Array:
        """Seconds on an axis of milliseconds would all lie in its first sample, so not there."""
        return np.asarray((times > self.time.o + self.time.d / 2) & (times <= self.time.last))

    def _plain_unit(self, values: Array) -> str:
        """Milliseconds or seconds, if only in that unit the times lie on the traces."""
        sizes = np.abs(values)
        if self.time.metres or self._inside(sizes).mean() > 0.5:
            return ""
        units = (
            x
            for x in ("ms", "s")
            if self._inside(sizes * (conversion(x, self._unit) or 1)).mean() > 0.9
        )
        return next(units, "")

    def _in_unit(self, values: Array, judged: Array, unit: str, path: str) -> Array:
        """On the survey's axis. Most of the picks that are `judged` must lie on the traces."""
        time, factor = self.time, conversion(unit, self._unit) if unit else 1.0
        require(factor, f"{path} is in {unit}, but {self.volume.name} is in {time.unit or 'time'}")
        values = values * factor
        if np.median(values[judged]) < 0 <= time.o:
            self.note(f"{path} counts downward in negative numbers; their signs are turned")
            values = -values
        near = values[judged]
        require(
            (self._inside(near) | bool(unit) & (near == time.o)).mean() > 0.5,
            f"{path} runs from {near.min():g} to {near.max():g}, but {self.volume.name} from "
            f"{time.o:g} to {time.quantity(time.last)}; if it is in another unit, name that, as "
            f"in {path}:ms",
        )
        far = np.abs(values - np.median(near)) > 2 * (time.last - time.o)
        if count := np.count_nonzero(far & judged):
            self.warn(f"{path} has {count} picks far beyond the traces; they are taken for nulls")
        return np.where(far, np.nan, values)

    def _agree(
        self, picks: Picks, numbers: Numbers, roles: dict[str, int], xy: Array, path: str
    ) -> bool:
        """Whether to go by the numbers: if the x and y agree with them, or miss the survey."""
        on = numbers.traces >= 0
        places = picks.columns[list(roles.values())].T
        apart = np.nanmedian(np.hypot(*(places[on] - xy[numbers.traces[on]]).T))
        if not apart > np.nanmedian(np.hypot(*np.diff(xy, axis=0).T)):
            return True
        lands = np.isfinite(by_coordinates(places, np.zeros(len(places)), xy)).any()
        header = self.volume.header
        stated = header.segy or header.places or {"x0", "coords"} & header.keys.keys()
        if stated and (len(numbers.roles) > 1 or "cdp" in picks.roles or not lands):
            self.warn(
                f"the numbers and the coordinates in {path} disagree by {apart:.4g} on "
                f"{self.volume.name}, as for another survey; the "
                f"{'coordinates' if lands else 'numbers'} are used"
            )
        return not lands

    def _by_numbers(self, picks: Picks, numbers: Numbers, values: Array, path: str) -> Array:
        places = picks.columns[list(numbers.roles.values())].T
        if len(numbers.roles) == 1:
            self._require_one(picks, path)
            whole = self.volume.header.axis(2).d % 1 == 0 and "cdp" not in picks.roles
            require(
                not (whole and np.any(places % 1 > 0)),
                f"{path} is numbered by fractions, as shot points are; give it CDPs or x and y",
            )
        kept = self._single(picks, places, values, path) & (numbers.traces >= 0)
        times = np.full(self.volume.count, np.nan)
        times[numbers.traces[kept]] = values[kept]
        return times

    def _single(self, picks: Picks, places: Array, values: Array, path: str) -> Array:
        """The first pick at each place. Others may differ only now and then, as at a fault."""
        known = np.flatnonzero(np.isfinite(values) & np.isfinite(places).all(1))
        _, first, group = np.unique(places[known], True, True, axis=0)
        differing = np.abs(values[known] - values[known][first][group.ravel()]) > self.time.d / 2
        if differing.sum() > first.size / 20:
            self._require_one(picks, path)
            raise InputError(f"{path} has several times at one place; split it into its horizons")
        if differing.any():
            self.warn(f"{path} has a second time at {differing.sum()} places; the first is used")
        return np.isin(np.arange(len(values)), known[first])

    @staticmethod
    def _require_one(picks: Picks, path: str) -> None:
        if len(names := list(dict.fromkeys(picks.names))) > 1:
            raise InputError(
                f"{path} holds several horizons or lines, {some_names(names)}; name one, as in "
                f"{path}@{names[0]}"
            )

    def _nowhere(self, picks: Picks, path: str) -> Array:
        if self.time is not self.volume.header.time:  # one of many lines may well lie outside it
            return np.full(self.volume.shape[:-1], np.nan)
        require("shot" not in picks.roles, f"{path} has shot points; give it CDPs or x and y")
        axes = (axis for axis in self.volume.header.axes[:0:-1] if axis.n > 1)
        spans = [f"{a.label.lower() or 'numbers'} {a.o:g} to {a.last:g}" for a in axes]
        raise InputError(
            f"no pick of {path}, such as {' '.join(f'{x:.9g}' for x in picks.columns[:, 0])}, lies "
            f"on {self.volume.name}, which has {' and '.join(spans) or 'one trace'}; see columns="
        )


def _nearby(
    picks: Picks, numbers: Numbers | None, coordinates: tuple[dict[str, int], Array] | None
) -> Array:
    """The picks that lie on a trace, or within a cell of the survey's extent. All, if none does."""
    near = numbers.traces >= 0 if numbers else np.zeros(picks.columns.shape[1], bool)
    if coordinates:
        roles, xy = coordinates
        places = picks.columns[list(roles.values())].T
        low, high = np.nanmin(xy, 0) - picks.cell, np.nanmax(xy, 0) + picks.cell
        near = near | np.all((places >= low) & (places <= high), axis=1)
    return near if near.any() else ~near
