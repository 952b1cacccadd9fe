"""One run of a program: its parameters, files, tiles and messages."""

import logging
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from types import TracebackType
from typing import Any

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.formats.axis import Axis
from seisalign.formats.coordinates import Locator, stated_places
from seisalign.formats.datapath import find_datapath
from seisalign.formats.header import Header
from seisalign.formats.matching import onto_times, share_traces
from seisalign.formats.opening import is_survey, open_volume
from seisalign.formats.outputs import Outputs, Sink
from seisalign.formats.places import Places
from seisalign.formats.scratch import Scratch
from seisalign.formats.segy.reading import SegyOptions
from seisalign.formats.tables.table import plain_name
from seisalign.formats.text import decoded
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program.arguments import Arguments
from seisalign.program.declaration import Declaration
from seisalign.program.messages import Messages
from seisalign.program.record import record_of
from seisalign.program.writer import Output, Writer, note_tiles
from seisalign.reports.record import Record
from seisalign.surveys.tiles import Demand, Tile
from seisalign.tiling.driver import Driver, OnDisk, Watcher
from seisalign.tiling.memory import MB

LINE_KEYS = "iline", "xline"


class DryRun(Exception):
    """Ends a program once the header of its main output is written."""


class Job:
    def __init__(self, program: Declaration, arguments: Arguments) -> None:
        self.program, self.values, self.given = program, arguments.values, arguments.given
        self.files, self._arguments = arguments.files, arguments
        self.messages = Messages(program.name, self["verb"])
        self.note, self.warn = self.messages.note, self.messages.warn
        datapath, scheduler = (
            find_datapath(self.values.get("datapath")),
            self.values.get("scheduler"),
        )
        self.scratch = Scratch(datapath if scheduler else None)
        self.outputs = Outputs(program.name, self.scratch, datapath)
        memsize = MB * (self.values.get("memsize") or 0)
        self.driver = Driver(memsize, scheduler, self.scratch, self.messages.progress)
        self._opened: list[Volume] = []
        self.warn(*arguments.warnings)

    def __enter__(self) -> "Job":
        logging.getLogger("seisalign").addHandler(self.messages)
        logging.getLogger("seisalign").setLevel(logging.INFO)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            self.driver.close()
            if error is None:
                for key in LINE_KEYS:
                    count = len(self.values.get(key) or ())
                    require(
                        count <= max(len(self._opened), 1),
                        f"{key}= has {count} bytes for {len(self._opened)} inputs",
                    )
                self.outputs.commit()
                self.messages.release_waiting()
        finally:
            logging.getLogger("seisalign").removeHandler(self.messages)
            self.outputs.discard()
            self.scratch.close()

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def per_axis(self, prefix: str, ndim: int) -> list[Any]:
        """The values of prefix1, prefix2, ... in the order of NumPy's axes."""
        return [self.values.get(f"{prefix}{k}", 1) for k in range(ndim, 0, -1)]

    def listed(self, key: str, ndim: int) -> Any:
        """A comma list by RSF axis, in the order of NumPy's axes. One value stands alone."""
        values = self[key]
        if values is None or len(values) == 1:
            return values and values[0]
        require(len(values) == ndim, f"{key}= has {len(values)} values for {ndim} axes")
        return values[::-1]

    def open(self, key: str = "input") -> Volume:
        return self.open_file(self[key])

    def open_file(self, name: str | None) -> Volume:
        """Inputs take their values of iline= and xline= in the order in which they are opened."""
        lists = [self.values.get(key) or [None] for key in LINE_KEYS]
        inline, crossline = (values[min(len(self._opened), len(values) - 1)] for values in lists)
        options = SegyOptions((inline, crossline), self.values.get("domain"))
        note, warn = self.messages.about(name or "standard input")
        volume = open_volume(name, self.scratch, options, note, warn)
        self._opened.append(volume)
        for key, values in zip(LINE_KEYS, lists, strict=True):
            short = volume.header.segy and 1 < len(values) < len(self._opened)
            require(not short, f"{key}= has {len(values)} bytes, and none for {volume.name}")
        self.outputs.protect(*volume.files)
        return volume

    def open_plain(self, name: str, domain: str | None = None) -> Volume:
        """A file that is no survey, and so takes no turn in iline= and xline=."""
        options = SegyOptions(domain=domain or self.values.get("domain"))
        volume = open_volume(name, self.scratch, options)
        self.outputs.protect(*volume.files)
        return volume

    def pair(self, key: str = "other", tolerant: bool = False) -> tuple[Volume, Volume]:
        """The input and another file on one grid, with the times of the other.

        Programs that replace Madagascar's are `tolerant` of lateral origins and intervals.
        """
        first, second = share_traces(self.open(), self.open(key), self.note, self.warn, tolerant)
        return onto_times(first, second, self.note), second

    def named_files(self, by_folder: bool = False) -> dict[str, str]:
        """The files on the command line, and in its folders, by their names without the ending.

        With `by_folder`, files of one name are told apart by the names of their folders.
        """
        paths: list[str] = []
        for given in self.files:
            if os.path.isdir(given) and not is_survey(given):
                inside = (name for name in sorted(os.listdir(given)) if not name.startswith("."))
                paths += filter(_holds_traces, (os.path.join(given, name) for name in inside))
            else:
                paths.append(given)
        files: dict[str, str] = {}
        stems = [
            plain_name(os.path.splitext(os.path.basename(path.rstrip("/")))[0]) for path in paths
        ]
        for path, name in zip(paths, stems, strict=True):
            folders = os.path.abspath(path).split(os.sep)[-2:0:-1]
            twins = [
                os.path.abspath(x).split(os.sep)[-2:0:-1]
                for x, stem in zip(paths, stems, strict=True)
                if stem == name
            ]
            for depth, folder in enumerate(folders * by_folder):
                if sum(x[:depth] == folders[:depth] for x in twins) > 1:
                    name = f"{folder}-{name}"
            if name in files:
                raise InputError(f"{files[name]} and {path} would both be named {name}; rename one")
            files[name] = path
        return files

    def positions(self, volumes: Sequence[Volume]) -> list[Places]:
        """The x and y of every trace of each survey, in one unit, by coords= and xybytes=."""
        return self._locator.positions(volumes, self.values.get("coords") or [])

    def places(self, volume: Volume) -> Places:
        """In the file's own unit. A line without coordinates has x along it."""
        header = volume.header
        if len(header.shape) < 3 and not (stated_places(header) or "coords" in header.keys):
            return Places(np.column_stack([header.axis(2).values, np.zeros(volume.count)]))
        return self._locator.places(volume)

    def known_places(self, volume: Volume) -> Places | None:
        """Only those that are stated as coordinates, or as lengths."""
        with suppress(InputError):
            header = volume.header
            if stated_places(header) or "coords" in header.keys or header.axis(2).metres:
                return self.places(volume)
        return None

    @property
    def _locator(self) -> Locator:
        return Locator(
            self.values.get("xybytes"),
            [volume.name for volume in self._opened],
            self.values.get("encoding"),
            self.read_bytes,
            self.open_file,
            partial(is_survey, arrays=True),
            self.note,
            self.messages.about,
        )

    def horizons(
        self,
        key: str,
        volume: Volume,
        time: Axis | None = None,
        xy: Array | None = None,
        words: Sequence[str] | None = None,
        only_drawn: bool = False,
    ) -> list[Array] | None:
        """The times or horizons that a parameter lists, or some `words` of it, on a survey."""
        from seisalign.formats.horizons.placing import Horizons

        def positions() -> Array:
            return self.positions([volume])[0].xy if xy is None else xy

        reader = Horizons(
            volume, time or volume.header.time, cache(positions), self.read_bytes,
            self.values.get("encoding"), self.values.get("columns"), self.note, self.warn,
            only_drawn,
        )  # fmt: skip
        return self[key] and reader.in_order(self[key] if words is None else words)

    def read_bytes(self, path: str | None) -> bytes:
        require(path or not sys.stdin.isatty(), "no table: redirect one with <")
        with open(path or sys.stdin.fileno(), "rb", closefd=bool(path)) as file:
            self.outputs.protect(file.fileno())
            return file.read()

    def read_text(self, path: str | None) -> str:
        name = path or "standard input"
        return decoded(self.read_bytes(path), name, self.values.get("encoding"), self.warn)

    def create(
        self, key: str, header: Header, shape: Sequence[int] | None = None, whole: int = 0
    ) -> dict[str, Sink]:
        """The sink for an output parameter, by its name; nothing if it was not asked for."""
        if key != "output" and self[key] is None:
            return {}
        out = self["out"] if key == "output" else None
        if key == "output" and self.values.get("dryrun"):
            self.outputs.discard()
            self.outputs.volume(self[key], header, header.shape, 0, out, samples=False)
            raise DryRun
        if header.survey:
            survey = replace(self._opened[0], header=header.survey, shape=header.survey.shape)
            locate = partial(self.places, survey)
            return {key: self.outputs.map(self[key], header, out, locate, self.note)}
        return {key: self.outputs.volume(self[key], header, shape or header.shape, whole, out)}

    def surveys(self, *volumes: Volume, report: Watcher | None = None) -> OnDisk:
        """Offer files to a method, which then reads them in tiles that fit in memory."""
        return OnDisk(self.driver, volumes, report)

    def writer(self, surveys: OnDisk, **outputs: Output) -> Writer:
        """Create those outputs that the user asked for, so that a bad name is refused at once."""
        sinks: dict[str, Sink] = {}
        for key, output in outputs.items():
            sinks |= self.create(key, output.header, output.shape, output.whole)
        return Writer(surveys, outputs, sinks, self.note)

    def map(
        self,
        work: Callable[..., Mapping[str, Array | float]],
        demand: Demand,
        inputs: Sequence[Volume],
        sinks: Mapping[str, Sink],
        maps: Sequence[Array] = (),
    ) -> list[Any]:
        """For a public function that needs nothing of a survey beyond the halo of its tile.

        `work` turns the arrays of a tile into those of the `sinks`, and perhaps a small "result".
        After those arrays it gets the tile's part of the `maps`, each a number or one for each
        trace.
        """
        tiles = self.driver.tiles(demand)
        note_tiles(self.driver, tiles, self.note)

        def on_tile(tile: Tile, *arrays: Array) -> Mapping[str, Array | float]:
            return work(*arrays, *(values[tile.outer[: values.ndim]] for values in maps))

        return self.driver.map(on_tile, tiles, inputs, sinks, "working")

    def tell(self, chosen: Mapping[str, str], remark: str = "") -> None:
        """Say what was chosen, as words that can be pasted into a command."""
        settings = " ".join(f"{key}={value}" for key, value in chosen.items())
        self.note(f"used {settings}" + f" ({remark})" * bool(remark))

    def record(self, chosen: Mapping[str, str]) -> Record:
        """Of this run, for a report."""
        return record_of(self.program, self._arguments, chosen, self.messages, self._opened)


def _holds_traces(path: str) -> bool:
    """A file that claims to be a survey is opened too, so that a broken one is refused."""
    return is_survey(path) or path.lower().endswith((".sgy", ".segy", ".rsf"))
