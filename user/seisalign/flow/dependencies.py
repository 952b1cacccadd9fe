"""The files that a flow depends on without naming them as sources."""

import os
import re
from pathlib import Path
from typing import Any

from seisalign.flow.state import project

HORIZONS = re.compile(r"""\b(?:gate|horizons|ties|paths)=("[^"]*"|'[^']*'|[^\s|;&]+)""")
LONGEST_HEADER = 2**20  # bytes


def is_mdio(name: str) -> bool:
    return name.lower().rstrip("/").endswith(".mdio")


def node_of(name: str) -> Any:
    """SCons does not look into a folder, so an MDIO stands as its metadata, which have its date."""
    return project().env.fs.File(os.path.join(name, "zarr.json") if is_mdio(name) else name)


def chunks_of(name: str) -> list[Any]:
    """The files of an MDIO that the flow does not make, and another tool may change in place."""
    if not is_mdio(name) or name in project().recipes:
        return []
    return [node_of(str(path)) for path in sorted(Path(name).rglob("*")) if path.is_file()]


def horizons_of(command: str) -> list[Any]:
    """The files, present or yet to be made, that stand in values such as top.txt@top:ms-0.02."""
    words = (x for found in HORIZONS.findall(command) for x in found.strip("\"'").split(","))
    names = (word[: end.start()] for word in words for end in re.finditer(r"[@:+-]|$", word))
    return [node_of(x) for x in names if os.path.isfile(x) or x in project().recipes]


def binary_of(node: Any, env: Any, *_: Any) -> list[Any]:
    """The samples are part of an RSF file, though they lie elsewhere."""
    name = str(node)
    if not (name.endswith(".rsf") and os.path.isfile(name)):
        return []
    with open(name, "rb") as file:
        header = file.read(LONGEST_HEADER).partition(b"\x0c\x0c\x04")[0]
    binary = os.fsdecode(next(reversed(re.findall(rb'\sin="([^"]*)"', header)), b"stdin"))
    if binary in ("stdin", name):
        return []
    beside_header = os.path.join(os.path.dirname(os.path.realpath(name)), binary)
    return [env.fs.File(beside_header if os.path.exists(beside_header) else binary)]
