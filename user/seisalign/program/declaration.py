"""A program's one declaration, from which come its parser, its manual and its page in docs/."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

Kind = Literal["int", "float", "bool", "text", "ints", "floats", "texts", "input", "output"]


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
    Parameter(
        "iline",
        "ints",
        "the SEG-Y byte of the inline number, for all inputs or each; by default 189",
    ),
    Parameter(
        "xline",
        "ints",
        "the SEG-Y byte of the crossline number, for all inputs or each; by default 193",
    ),
    Parameter(
        "domain", "text", "the domain of SEG-Y whose headers do not say", choices=("time", "depth")
    ),
]
RSF_OUTPUT = [
    Parameter("datapath", "text", "folder for the binaries of RSF outputs"),
    Parameter("out", "text", "the binary of the main RSF output; stdout embeds it"),
    Parameter("dryrun", "bool", "write only the header of the main output, as sfomp asks", False),
]
MEMORY = Parameter(
    "memsize", "float", "the most memory to use, in MB; by default half of what is free", above=0
)
SCHEDULER = Parameter("scheduler", "text", "run the tiles on Dask: an address, or local")
GENERAL = [
    Parameter("verb", "bool", "say what was found and chosen; warnings always show", True),
    Parameter("par", "text", "read more key=value pairs from this file"),
]
ON_ONE_MACHINE = [*STREAMS, *SEGY_INPUT, *RSF_OUTPUT, *GENERAL, MEMORY]
EVERYWHERE = [*ON_ONE_MACHINE, SCHEDULER]


@dataclass(frozen=True)
class Declaration:
    """`lacking` holds options of the program that this one replaces, and their harmless values."""

    name: str
    summary: str
    synopsis: str
    description: str
    example: str
    parameters: Sequence[Parameter]
    _: KW_ONLY
    common: Sequence[Parameter] = tuple(EVERYWHERE)
    lacking: Mapping[str, bool | None] = field(default_factory=dict)
    takes_files: bool = False


def setting(parameter: Parameter) -> str:
    """As it would be typed, with the default if there is one."""
    default = parameter.default
    if isinstance(default, list):
        default = ",".join(default) if parameter.kind == "texts" else default[0]
    if isinstance(default, bool):
        return f"{parameter.name}={'y' if default else 'n'}"
    shown = f"{default:g}" if isinstance(default, float) else default
    return f"{parameter.name}={'' if default is None else shown}"
