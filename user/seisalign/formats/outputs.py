"""Outputs are written as drafts, and take their names only when all of them are complete."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, cast

import numpy as np

from seisalign.core.errors import InputError, require
from seisalign.formats import npy, rsf
from seisalign.formats.coordinates import stated_grid
from seisalign.formats.datapath import binary_name
from seisalign.formats.drafts import Draft, hidden_beside, is_pipe, remove, rename_over, stream
from seisalign.formats.endings import (
    BRICKED,
    MAP_ENDINGS,
    PAGE_ENDINGS,
    SEGY_ENDINGS,
    TEXT_ENDINGS,
    require_written,
)
from seisalign.formats.header import Header
from seisalign.formats.interrupts import interrupts_held
from seisalign.formats.places import Places
from seisalign.formats.raw import RawTraces, write_at
from seisalign.formats.scratch import Scratch, reserve
from seisalign.formats.segy.output import SegyOutput
from seisalign.formats.volume import path_of
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.threads import each, runs
from seisalign.surveys.tiles import Window, trace_numbers

WRITTEN_AT_ONCE = 2**19  # samples


class Writable(Protocol):
    def write(self, numbers: Array, traces: Array) -> None: ...


@dataclass(frozen=True)
class Sink:
    """An output seen as an array of `shape`, whose first `whole` axes no window cuts."""

    store: Writable
    shape: tuple[int, ...]
    whole: int = 0

    def write(self, window: Window, samples: Array) -> None:
        numbers = trace_numbers(self.shape, (slice(None),) * self.whole + window).ravel()
        traces = floats(samples).reshape(numbers.size, self.shape[-1])
        parts = runs(numbers.size, WRITTEN_AT_ONCE // self.shape[-1])
        each(lambda some: self.store.write(numbers[some], traces[some]), parts)


class Outputs:
    """All that one program writes."""

    def __init__(self, program: str, scratch: Scratch, datapath: str) -> None:
        self.program, self.scratch, self.datapath = program, scratch, datapath
        self.inputs: set[tuple[int, int]] = set()
        self.input_paths: list[str] = []
        self.claimed: set[str] = set()
        self.drafts: list[Draft] = []
        self.folders: list[str] = []
        self.conversions: list[Callable[[], None]] = []
        self.committed = False

    def protect(self, *inputs: str | int) -> None:
        """No output may replace these files, by any name."""
        self.inputs.update(map(_identity, inputs))
        for path in filter(None, (x if isinstance(x, str) else path_of(x) for x in inputs)):
            self.input_paths.append(os.path.realpath(path))
        for path in self.claimed:
            self._require_apart(path)

    def _require_apart(self, output: str) -> None:
        """An MDIO is a folder, which may hold another file."""
        for path in self.input_paths:
            inner, outer = sorted([path, output], key=len, reverse=True)
            require(
                not inner.startswith(outer + os.sep),
                f"{inner} lies in {outer}, and one is an input and the other an output",
            )

    def volume(
        self,
        name: str | None,
        header: Header,
        shape: Sequence[int],
        whole: int,
        out: str | None,
        ending: str = "",
        samples: bool = True,
    ) -> Sink:
        """The format follows the `ending`, or else the name's. `out` is Madagascar's out=.

        Without `samples`, the file is a header alone, and reads as truncated.
        """
        if name and (kind := ending or os.path.splitext(name.rstrip("/"))[1].lower()) in BRICKED:
            require(samples, "dryrun=y is for RSF outputs")
            return Sink(self._bricked(name, header, kind), tuple(shape), whole)
        path = self._regular_path(name)
        shown = name or "standard output"
        _require_redirected(name)
        ending = ending or os.path.splitext(name or path or "")[1].lower()
        require(ending not in BRICKED, f"name a {ending} file with output=, and not with >")
        require_written(shown, ending)
        size = 4 * header.size * samples
        require(samples or ending not in SEGY_ENDINGS, "dryrun=y is for RSF outputs")
        if ending in SEGY_ENDINGS:
            require(not header.is_map, f"{shown} is a map, which has no traces; use .rsf or .gri")
            segy = SegyOutput.of(header, shown, self.program, unix=ending == ".su")
            draft = self._draft(name, segy.layout.start, segy.body_size)
            with open(draft.path, "r+b") as file:
                file.seek(-len(segy.trailer), os.SEEK_END)
                file.write(segy.trailer)
            segy = replace(segy, layout=replace(segy.layout, path=draft.path))
            return Sink(segy, tuple(shape), whole)
        if ending != ".npy" and (header.segy or header.places):
            header = header.with_keys(**stated_grid(header))
        if ending == ".npy":
            draft = self._draft(name, npy.render(header), size)
        elif out == "stdout" or not (path or out):
            draft = self._draft(name, rsf.render(header, self.program, None), size)
        else:
            binary = os.path.abspath(out) if out else binary_name(path or "", self.datapath)
            usable = out or os.path.isdir(os.path.dirname(binary))
            require(usable, f"the datapath {self.datapath} is not a folder")
            self._draft(name, rsf.render(header, self.program, binary), 0, pointer=True)
            draft = self._draft(binary, b"", size)
        return Sink(RawTraces(draft.path, len(draft.start), shape[-1]), tuple(shape), whole)

    def map(
        self,
        name: str | None,
        header: Header,
        out: str | None,
        locate: Callable[[], Places],
        note: Callable[[str], None],
    ) -> Sink:
        """For one value at each trace of `header.survey`, where NaN stands for no data."""
        survey, shown = header.survey or header, name or "standard output"
        ending = os.path.splitext(name or self._regular_path(name) or "")[1].lower()
        shape, numbers = (*survey.shape[:-1], 1), np.arange(header.size)
        missing = np.zeros(header.size, bool) if survey.traces is None else survey.traces < 0
        if ending in (*MAP_ENDINGS, *TEXT_ENDINGS):
            from seisalign.formats.maps import map_writer

            write, path = map_writer(ending, header, locate(), shown), self.binary(name)
            beside = self._regular_path(name) or os.path.join(self.scratch.folder, "map")
            store = RawTraces(self._draft_beside(beside, 4 * header.size, shown), 0, 1)
            self.conversions.append(
                lambda: write(np.where(missing, np.nan, store.read(numbers)[:, 0]), path)
            )
            return Sink(store, shape)
        sink = self.volume(name, header.with_keys(null="-0", **stated_grid(survey)), shape, 0, out)

        def zero_nulls() -> None:
            values = cast(RawTraces, sink.store).read(numbers)
            if count := np.count_nonzero(null := np.isnan(values[:, 0]) | missing):
                note(f"{shown} has no data at {count} traces, and no null but zero; .gri has one")
            # A minus sign, which changes no sum, tells our pictures a null from a true zero.
            sink.write((), np.where(null, -0.0, values[:, 0] + 0))

        self.conversions.append(zero_nulls)
        return sink

    def make_folder(self, name: str) -> None:
        """It goes again if nothing comes to be in it."""
        if not os.path.isdir(name):
            os.makedirs(name)
            self.folders.append(name)

    def text(self, name: str | None) -> str:
        """The path of a draft, to be filled before `commit`."""
        require_written(name or "", os.path.splitext(name or "")[1].lower(), ".html", ".csv")
        return self._draft(name, b"", 0).path

    def binary(self, name: str | None) -> str:
        """As `text`, for what no terminal should get."""
        _require_redirected(name)
        ending = os.path.splitext(name or "")[1].lower()
        require_written(name or "", ending, *PAGE_ENDINGS, *MAP_ENDINGS)
        return self._draft(name, b"", 0).path

    def commit(self) -> None:
        """Files first, so that they exist for the next program of a pipe when its input ends.

        Only a standard output that could run out of space goes before them.
        """
        for convert in self.conversions:
            convert()
        for draft in (draft for draft in self.drafts if draft.start):
            with open(draft.path, "r+b") as file:
                write_at(file.fileno(), draft.start, 0)
        streams = [draft for draft in self.drafts if draft.streamed]
        early = [draft for draft in streams if not (draft.pointer or is_pipe(draft.target))]
        for draft in early:
            stream(draft)
        with interrupts_held():  # or new files would be left beside old ones
            for draft in sorted(self.drafts, key=lambda draft: draft.pointer):
                if not draft.streamed and draft.target:
                    rename_over(draft.path, draft.target)
            self.committed = True
        for draft in streams:
            if draft not in early:
                stream(draft)

    def discard(self) -> None:
        for draft in self.drafts:
            if not draft.streamed:
                remove(draft.path)
        for folder in self.folders:
            with suppress(OSError):
                os.rmdir(folder)
        self.drafts, self.folders = [], []

    def _bricked(self, name: str, header: Header, ending: str) -> RawTraces:
        """Tiles cut through bricks, so they go to plain traces, which are converted at the end."""
        from seisalign.formats import bricks, extras, mdio, zgy

        is_zgy = ending == ".zgy"
        extras.extra_module(*(("openzgy.api", "zgy") if is_zgy else ("mdio", "mdio")))
        bricks.require_stack(header, name, 3 if is_zgy else 2)
        inside = os.listdir(name) if os.path.isdir(name) and not is_zgy else None
        if inside is not None and ("zarr.json" in inside or not inside):
            path = os.path.realpath(name)
            require(_identity(path) not in self.inputs, f"{name} is an input as well as an output")
            require(path not in self.claimed, f"{name} is named for two outputs")
            self._require_apart(path)
            self.claimed.add(path)
        elif not (path := self._claim(name.rstrip("/")) or ""):
            raise InputError(f"{name} must be a file on disk")
        self.drafts.append(draft := Draft(hidden_beside(path), b"", path, False, False))
        traces = RawTraces(self._draft_beside(path, 4 * header.size, name), 0, header.time.n)
        write = zgy.write_zgy if is_zgy else mdio.write_mdio
        self.conversions.append(partial(write, bricks.Stack.of(header, traces), draft.path))
        return traces

    def _draft_beside(self, path: str, size: int, name: str) -> str:
        """A file for samples that wait to be converted."""
        self.drafts.append(waiting := Draft(hidden_beside(path), b"", None, False, False))
        with open(waiting.path, "ab") as file:
            reserve(file.fileno(), size, os.path.dirname(path), name)
        return waiting.path

    def _regular_path(self, name: str | None) -> str | None:
        if name is None:
            return path_of(sys.stdout.fileno())
        require(not os.path.isdir(name), f"the output {name} is a folder")
        if os.path.exists(name) and not os.path.isfile(name):
            return None
        path = os.path.realpath(name)
        require(os.path.isdir(os.path.dirname(path)), f"the folder of {name} does not exist")
        return path

    def _claim(self, name: str | None) -> str | None:
        path = self._regular_path(name)
        if path:
            shown = name or "standard output"
            if os.path.exists(path) and _identity(path) in self.inputs:
                raise InputError(f"{shown} is an input as well as an output; choose another name")
            require(path not in self.claimed, f"{shown} is named for two outputs")
            require(not os.path.exists(path) or os.access(path, os.W_OK), f"{shown} is read-only")
            self._require_apart(path)
            self.claimed.add(path)
        return path

    def _draft(
        self, name: str | None, start: bytes, body_size: int, pointer: bool = False
    ) -> Draft:
        path = self._claim(name)
        if name and path:
            folder = os.path.dirname(path)
            require(os.access(folder, os.W_OK), f"the folder of {name} is read-only")
            draft = Draft(hidden_beside(path), start, path, False, pointer)
        else:
            folder = self.scratch.folder
            draft = Draft(self.scratch.create()[1], start, name, True, pointer)
        self.drafts.append(draft)
        with open(draft.path, "ab") as file:
            reserve(file.fileno(), len(start) + body_size, folder, name or "standard output")
        return draft


def _require_redirected(name: str | None) -> None:
    require(name or not sys.stdout.isatty(), "no output: redirect it with >, or give output=")


def _identity(file: str | int) -> tuple[int, int]:
    status = os.stat(file)
    return status.st_dev, status.st_ino
