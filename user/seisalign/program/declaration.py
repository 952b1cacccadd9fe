"""A program's one declaration, from which come its parser, its manual and its page in docs/."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from seisalign.program.job import Job

Kind = Literal["int", "float", "bool", "text", "floats", "texts", "input", "output"]


@dataclass(frozen=True)
class Parameter:
    """`name` ends in # for one value on each axis. A `default` of None means not given.

    Values must be at least `least`, above `above`, at most `most`, or among `choices`.
    """

    name: str
    kind: Kind
    help: str
    default: Any = None
    required: bool = False
    least: float | None = None
    above: float | None = None
    most: float | None = None
    choices: Sequence[str] = ()


OUTPUT = Parameter("output", "output", "write this file instead of standard output")
STREAMS = [Parameter("input", "input", "read this file instead of standard input"), OUTPUT]
SEGY_INPUT = [
    Parameter("iline", "int", "SEG-Y trace-header byte of the inline number; 189, or found"),
    Parameter("xline", "int", "SEG-Y trace-header byte of the crossline number; 193, or found"),
]
RSF_OUTPUT = [
    Parameter("datapath", "text", "folder for the binaries of RSF outputs"),
    Parameter("out", "text", "the binary of the main RSF output; stdout embeds it"),
]
MEMORY = Parameter("memsize", "float", "peak memory in MB; half of what is free", above=0)
SCHEDULER = Parameter("scheduler", "text", "run the tiles on Dask: an address, or local")
GENERAL = [
    Parameter("verb", "bool", "say what was found and chosen; warnings always show", True),
    Parameter("par", "text", "read more key=value pairs from this file"),
]
ON_ONE_MACHINE = [*STREAMS, *SEGY_INPUT, *RSF_OUTPUT, *GENERAL, MEMORY]


@dataclass(frozen=True)
class Program:
    """`lacking` holds options of the program that this one replaces, and their harmless values."""

    name: str
    summary: str
    synopsis: str
    description: str
    example: str
    parameters: Sequence[Parameter]
    run: Callable[["Job"], None]
    common: Sequence[Parameter] = field(default_factory=lambda: [*ON_ONE_MACHINE, SCHEDULER])
    lacking: Mapping[str, bool | None] = field(default_factory=dict)
    takes_files: bool = False

    def __call__(self, words: Sequence[str] | None = None) -> int:
        """Run with the words of a command line, and return the exit status."""
        from seisalign.program.main import main

        return main(self, words)
