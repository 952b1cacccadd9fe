"""What the calls of one SConstruct add up to."""

import hashlib
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from SCons import Script

from seisalign.formats.datapath import find_datapath

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Layout:
    """The files of a plot, in rows of so many columns. Madagascar's plots are always one file."""

    files: Sequence[str]
    columns: int = 1

    @property
    def of_panels(self) -> bool:
        return self.files[0].endswith(".panel")


@dataclass(frozen=True)
class Figure:
    """A `Result`. Its `picture` is drawn from `panels`, unless Madagascar draws it."""

    name: str
    picture: str
    panels: Sequence[str]
    caption: str
    tolerance: float


class Project:
    def __init__(self) -> None:
        Script.DefaultEnvironment(tools=[])
        search_path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
        self.datapath = _own_datapath()
        variables = {**os.environ, "PATH": search_path, "DATAPATH": self.datapath + os.sep}
        self.env = Script.Environment(tools=[], ENV=variables)
        self.targets: list[Any] = []
        self.figures: list[Figure] = []
        self.plots: dict[str, Layout] = {}
        # For each file that is made here: its sources, and the call that makes it.
        self.recipes: dict[str, tuple[Sequence[str], str]] = {}

    def recipe(self, name: str) -> list[str]:
        """The calls that lead to a file, in order."""
        sources, call = self.recipes.get(name, ([], ""))
        steps = [step for source in sources for step in self.recipe(source)]
        return list(dict.fromkeys([*steps, call] if call else steps))


@cache
def project() -> Project:
    return Project()


def words(names: Names) -> list[str]:
    return names.split() if isinstance(names, str) else [str(name) for name in names or []]


def files(names: Names, ending: str) -> list[str]:
    return [name if "." in os.path.basename(name) else name + ending for name in words(names)]


def call_text(function: str, *arguments: Names) -> str:
    """The call as the SConstruct has it, on one line."""
    given = arguments[:-1] if arguments[-1] is None else arguments
    texts = (None if x is None else " ".join(words(x)) for x in given)
    return f"{function}({', '.join(map(repr, texts))})"


def _own_datapath() -> str:
    """A folder of its own for each flow, since they all use the same few names."""
    shared = os.path.expanduser(find_datapath())
    if os.path.normpath(shared) == "." or os.path.exists(".datapath"):
        return shared.rstrip(os.sep)
    here = Path.cwd()
    return os.path.join(shared, f"{here.name}-{hashlib.sha256(bytes(here)).hexdigest()[:8]}")
