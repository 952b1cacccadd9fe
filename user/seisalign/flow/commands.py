"""`Flow`: make files from others by a pipe of programs."""

import os
from collections.abc import Sequence
from typing import Any

from SCons import Script
from SCons.Errors import UserError

from seisalign.core.identity import identity
from seisalign.flow import shell
from seisalign.flow.dependencies import binary_of, chunks_of, horizons_of, is_mdio, node_of
from seisalign.flow.state import Names, call_text, files, project
from seisalign.formats.datapath import binary_name

# With these, rsf.proj shares out work. Our programs use every core themselves.
IDLE_OPTIONS = {"split", "reduce", "local", "np", "jobmult", "noderotate", "wall"}


def Flow(
    target: Names,
    source: Names,
    flow: str,
    stdin: int = 1,
    stdout: int = 1,
    *,
    suffix: str = ".rsf",
    src_suffix: str = ".rsf",
    split: Any = None,
    reduce: Any = None,
    local: Any = None,
    **options: Any,
) -> Any:
    """Make `target` from `source` by a pipe. The first of each is its output and its input.

    `stdin=0` reads no input. `stdout=0` discards the output, and `stdout=-1` leaves it alone.
    Targets without an ending get the `suffix`, and sources the `src_suffix`. A program's name may
    lack its `prefix`, which is "sf". `split`, `reduce`, `local` and `np` share out work in
    `rsf.proj`. Here they change nothing, since the programs use every core themselves.
    """
    if not flow:
        return None
    return command(
        files(target, suffix),
        files(source, src_suffix),
        flow,
        call_text("Flow", target, source, flow),
        stdin=stdin,
        stdout=stdout,
        **options,
    )


def command(
    targets: Sequence[str],
    sources: Sequence[str],
    flow: str,
    call: str,
    *,
    stdin: int = 1,
    stdout: int = 1,
    prefix: str = "sf",
    rsfflow: int = 1,
    **idle: Any,
) -> Any:
    """Declare to SCons how the targets are made. `call` is how the book will quote it."""
    for option in idle.keys() - IDLE_OPTIONS:
        raise UserError(f"{targets[0]}: seisalign.flow has no option {option}=")
    line, programs = shell.with_programs(flow, prefix if rsfflow else "")
    if stdin and sources:
        line = f"< {shell.escaped(sources[0])} {line}"
    if stdout >= 0:
        line += f" > {shell.escaped(targets[0]) if stdout else os.devnull}"

    env = project().env
    nodes = env.Command(
        list(map(node_of, targets)),
        list(map(node_of, sources)),
        Script.Action(shell.run, "$FLOW", varlist=["FLOW"]),
        FLOW=line,
        source_scanner=Script.Scanner(binary_of),
    )
    chunks = [chunk for name in sources for chunk in chunks_of(name)]
    env.Depends(nodes, [*programs, env.Value(identity()), *horizons_of(line), *chunks])
    for node, name in zip(nodes, targets, strict=True):
        project().recipes[name] = sources, call
        if is_mdio(name):
            env.Precious(node)
        in_datapath = binary_name(os.path.realpath(name), project().datapath + os.sep)
        env.Clean(nodes, [name, f"{name}@", in_datapath])
        if not all(binary.exists() for binary in binary_of(node, env)):
            env.AlwaysBuild(node)
    project().targets += nodes
    return nodes
