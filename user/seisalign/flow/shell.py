"""Turn the text of a flow into a command, and run it so that file names stay text."""

import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seisalign.flow.dependencies import is_mdio
from seisalign.flow.state import project

# One program with its arguments, or else the operator between two.
STAGE = re.compile(r"""((?:"[^"]*"|'[^']*'|>&|[^|&;"'])+)|[|&;]+""")
# SCons' names for files, such as $SOURCE and ${TARGETS[1].abspath}.
FILE_NAMES = re.compile(
    r"(?<!\$)\$(\{)?(?P<kind>SOURCE|TARGET)(?P<plural>S)?"
    r"(?(1)(?:\[(?P<index>[-\d:]+)\])?|\b)(?P<parts>(?:\.[a-z_]+)*)(?(1)\})"
)
# These programs of Madagascar run another, which is their first word without a =.
RUNS_ANOTHER = re.compile(r"sf(omp|mpi|c?(conjgrad|dottest)(mpi)?)")


def stages(flow: str) -> list[str]:
    return [stage.strip() for stage in STAGE.findall(flow) if stage.strip()]


def with_programs(flow: str, prefix: str) -> tuple[str, list[str]]:
    """The flow on one line with the full name of each program, and the paths of those programs."""
    search_path = project().env["ENV"]["PATH"]
    paths = []

    def full_name(name: str) -> str:
        for candidate in prefix + name, name:
            if path := shutil.which(candidate, path=search_path):
                paths.append(path)
                return candidate
        return name

    def resolved(stage: re.Match[str]) -> str:
        if not (stage[1] or "").strip():
            return stage[0]
        name, *arguments = stage[1].split()
        program = full_name(name)
        before, _, after = stage[1].partition(name)
        inner = next((word for word in arguments if "=" not in word), None)
        if inner and RUNS_ANOTHER.fullmatch(program):
            path = shutil.which(full_name(inner), path=search_path) or inner
            after = after.replace(f" {inner}", f" {escaped(path)}", 1)
        return before + program + after

    return STAGE.sub(resolved, " ".join(flow.split())), paths


def escaped(name: str) -> str:
    """A file name as one word, for both SCons and the shell."""
    return shlex.quote(name).replace("$", "$$")


def run(target: Sequence[Any], source: Sequence[Any], env: Any) -> int:
    """The action of a flow. Any stage of a pipe can fail it, and then no target is left behind."""
    files = {"SOURCE": source, "TARGET": target}
    flow = FILE_NAMES.sub(lambda found: _quoted_names(found, files), env["FLOW"])
    command = STAGE.sub(_forgiving, env.subst(flow, raw=1, target=target, source=source))
    Path(project().datapath).mkdir(parents=True, exist_ok=True)
    shell = ["bash", "-o", "pipefail", "-c", command]
    status = subprocess.run(shell, env=env["ENV"], stdin=subprocess.DEVNULL).returncode
    if status:
        for node in target:
            if not is_mdio(str(node.dir)):  # an unfinished MDIO never takes its name
                Path(str(node)).unlink(missing_ok=True)
    return status


def _quoted_names(found: re.Match[str], files: dict[str, Sequence[Any]]) -> str:
    """SCons would leave a name with a space in it as two words."""
    nodes = list(files[found["kind"]])
    index = found["index"] or ("" if found["plural"] else "0")
    if ":" in index:
        nodes = nodes[slice(*(int(x) if x else None for x in index.split(":")))]
    elif index:
        nodes = [nodes[int(index)]]
    names = []
    for node in nodes:
        node = (node.dir if is_mdio(str(node.dir)) else node).get_subst_proxy()
        for part in found["parts"].split(".")[1:]:
            node = getattr(node, part)
        names.append(shlex.quote(str(node)))
    # Any quotes that the flow has opened are closed about the names.
    opened = re.search(r"[\"']", re.sub(r""""[^"]*"|'[^']*'""", "", found.string[: found.start()]))
    quote = opened[0] if opened else ""
    return (quote + f"{quote} {quote}".join(names) + quote).replace("$", "$$")


def _forgiving(stage: re.Match[str]) -> str:
    """A stage has not failed if the next one, such as `noise rep=y`, just did not read it all."""
    piped = re.match(r"\|[^|]", stage.string[stage.end() :])
    if not (stage[1] and piped and stage[1].count("(") == stage[1].count(")")):
        return stage[0]
    return f"{{ {stage[1]} || [ $? = {128 + signal.SIGPIPE} ]; }}"
