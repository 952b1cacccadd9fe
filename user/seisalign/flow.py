"""`Flow`, `Plot`, `Result` and `End`, as in Madagascar's `rsf.proj`, on plain SCons.

    Flow("scan", "monitor base", "stretchscan other=${SOURCES[1]} g0=0.95 dg=0.001 ng=101")
    Result("scan", "panel color=heat", caption="The scan.")
    End()

Names without an ending get .rsf, and programs may go without `sf`. A plot that ends in `panel`
becomes Fig/name.pdf and Fig/name.png. One that ends in a Madagascar program becomes a .vpl file.
"""

import hashlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from SCons import Script
from SCons.Errors import UserError

from seisalign.formats.datapath import binary_name, find_datapath
from seisalign.identity import identity

__all__ = ["End", "Flow", "Folders", "Plot", "Result"]

Names = str | Sequence[str] | None
MANIFEST = "Fig/figures.json"
# The ways to combine plots: the columns of our figures, and the options of Madagascar's vppen.
COMBINATIONS = {
    "Overlay": (1, "erase=o"),
    "SideBySideAniso": (0, "yscale={count} gridnum={count},1"),
    "SideBySideIso": (0, "size=r gridnum={count},1"),
    "OverUnderAniso": (1, "xscale={count} gridnum=1,{count}"),
    "OverUnderIso": (1, "size=r gridnum=1,{count}"),
    "TwoRows": (-2, "size=r gridnum={half},2"),
    "TwoColumns": (2, "size=r gridnum=2,{half}"),
}
FILE_NAMES = re.compile(
    r"(?<!\$)\$(\{)?(?P<kind>SOURCE|TARGET)(?P<plural>S)?"
    r"(?(1)(?:\[(?P<index>[-\d:]+)\])?|\b)(?P<parts>(?:\.[a-z_]+)*)(?(1)\})"
)
HORIZONS = re.compile(r"""\b(?:gate|horizons|ties)=("[^"]*"|'[^']*'|[^\s|;&]+)""")
STAGE = re.compile(r"""((?:"[^"]*"|'[^']*'|>&|[^|&;"'])+)|[|&;]+""")


class _Project:
    """What the calls of one SConstruct add up to."""

    def __init__(self) -> None:
        Script.DefaultEnvironment(tools=[])
        search = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
        self.datapath = _datapath()
        variables = {**os.environ, "PATH": search, "DATAPATH": self.datapath + os.sep}
        self.env = Script.Environment(tools=[], ENV=variables)
        self.targets: list[Any] = []
        self.figures: list[dict[str, Any]] = []
        self.recipes: dict[str, tuple[list[str], str]] = {}
        self.plot_endings: dict[str, str] = {}

    def recipe(self, name: str) -> list[str]:
        """The calls that lead to a file, in order."""
        sources, call = self.recipes.get(name, ([], ""))
        steps = [step for source in sources for step in self.recipe(source)]
        return list(dict.fromkeys([*steps, call] if call else steps))


@cache
def _project() -> _Project:
    return _Project()


def Flow(
    target: Names,
    source: Names,
    flow: str,
    stdin: int = 1,
    stdout: int = 1,
    *,
    split: Any = None,
    reduce: Any = None,
    local: Any = None,
) -> Any:
    """Make `target` from `source` by a pipe. The first of each is its output and its input.

    `stdin=0` reads no input. `stdout=0` discards the output, and `stdout=-1` leaves it alone.
    `split`, `reduce` and `local` share out work in `rsf.proj`. Here they change nothing, since the
    programs use every core themselves.
    """
    targets, sources = _files(target, ".rsf"), _files(source, ".rsf")
    return _command(targets, sources, flow, stdin, stdout, _call("Flow", target, source, flow))


def Plot(target: str, source: Names, flow: str | None = None) -> Any:
    """Make a plot to be combined. With two arguments, the source has the name of the target."""
    call = _call("Plot", target, source, flow)
    if flow is None:
        source, flow = target, str(source)
    project = _project()
    if flow in COMBINATIONS:
        sources = _plots(source)
        ending = project.plot_endings[target] = os.path.splitext(sources[0])[1]
        if ending == ".panel" and flow != "Overlay":
            raise UserError(f"Plot {target}: only a Result can be {flow}")
        merge = "figure $SOURCES overlay=y" if ending == ".panel" else _vppen(flow, len(sources))
        return _command([target + ending], sources, merge, 0, 1, call)
    ending = project.plot_endings[target] = ".panel" if _ends_in_panel(flow) else ".vpl"
    return _command([target + ending], _files(source, ".rsf"), flow, 1, 1, call)


def Result(
    target: str, source: Names, flow: str | None = None, *, layout: str = "", caption: str = ""
) -> Any:
    """Make a figure in Fig/. `layout` holds options of `sffigure`, and `caption` is for a book."""
    call, project = _call("Result", target, source, flow), _project()
    if flow is None:
        source, flow = target, str(source)
    combined = flow in COMBINATIONS
    sources = _plots(source) if combined else _files(source, ".rsf")
    if not (sources[0].endswith(".panel") if combined else _ends_in_panel(flow)):
        command = _vppen(flow, len(sources)) if combined else flow
        return _command([f"Fig/{target}.vpl"], sources, command, not combined, 1, call)
    columns = COMBINATIONS[flow][0] if combined else 1
    if flow == "Overlay" or not combined:
        whole = [f"{target}-whole.panel"]
        _command(
            whole, sources, "figure $SOURCES overlay=y" if combined else flow, not combined, 1, ""
        )
        sources = whole
    columns = -(len(sources) // columns) if columns < 0 else columns or len(sources)
    pictures = [f"Fig/{target}.pdf", f"Fig/{target}.png"]
    command = f"figure $SOURCES png=${{TARGETS[1]}} columns={columns} {layout}"
    nodes = _command(pictures, sources, command, 0, 1, call)
    project.figures.append({"name": target, "caption": " ".join(caption.split())})
    return nodes


def End() -> None:
    """Close the SConstruct: list its figures in Fig/figures.json, and build all by default."""
    project = _project()
    figures = [{**f, "flow": project.recipe(f"Fig/{f['name']}.pdf")} for f in project.figures]

    def write(target: Sequence[Any], source: Any, env: Any) -> None:
        Path(str(target[0])).write_text(json.dumps({"built": time.time(), "figures": figures}))

    sources = [*project.targets, project.env.Value(json.dumps(figures))]
    project.env.Default(project.env.Command(MANIFEST, sources, Script.Action(write, None)))
    project.env.Default(project.targets)


def Folders(pattern: str) -> list[Any]:
    """Run `scons` in each matching folder that has an SConstruct and is out of date.

    Each keeps its own records, so building from here or from there comes to the same. Returns
    the lists of figures that they write.
    """
    env = _project().env
    folders = sorted(path.parent for path in Path().glob(f"{pattern}/SConstruct"))
    jobs = f"--jobs={Script.GetOption('num_jobs') if len(folders) == 1 else 1}"
    options = ["-Q", jobs, *["--silent"] * bool(Script.GetOption("silent"))]

    def scons(folder: Path, *more: str) -> int:
        command = [sys.executable, "-m", "SCons", *options, *more]
        return subprocess.run(command, cwd=folder).returncode

    cleaning = Script.GetOption("clean") and not Script.GetOption("no_exec")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        stale = list(pool.map(lambda f: scons(f, "--clean" if cleaning else "--question"), folders))
    manifests = []
    for folder, is_stale in zip(folders, stale, strict=True):
        manifest = env.File(str(folder / MANIFEST))
        if is_stale:
            action = Script.Action(lambda *_, at=folder, **__: scons(at), f"cd {folder}; scons")
            env.Default(env.Precious(env.AlwaysBuild(env.Command(manifest, [], action))))
        manifests += [manifest] if "End()" in _own_flow(folder) else []
    if not any(stale):
        env.Default(env.Alias("folders"))
    return manifests


def _own_flow(folder: Path) -> str:
    """The text of a folder's SConstruct, if it is written with this module."""
    text = (folder / "SConstruct").read_text()
    return text if __name__ in text else ""


def _words(names: Names) -> list[str]:
    return names.split() if isinstance(names, str) else list(names or [])


def _files(names: Names, ending: str) -> list[str]:
    return [name if "." in os.path.basename(name) else name + ending for name in _words(names)]


def _plots(names: Names) -> list[str]:
    return [name + _project().plot_endings.get(name, ".vpl") for name in _words(names)]


def _call(function: str, *arguments: Names) -> str:
    """As the SConstruct has it, on one line."""
    given = arguments[:-1] if arguments[-1] is None else arguments
    texts = (None if x is None else " ".join(_words(x)) for x in given)
    return f"{function}({', '.join(map(repr, texts))})"


def _ends_in_panel(flow: str) -> bool:
    return [stage for stage in STAGE.findall(flow) if stage][-1].split()[0] in ("panel", "sfpanel")


def _vppen(combination: str, count: int) -> str:
    options = COMBINATIONS[combination][1].format(count=count, half=-(-count // 2))
    return f"vppen vpstyle=n {options} $SOURCES"


def _command(
    targets: list[str], sources: list[str], flow: str, stdin: int, stdout: int, call: str
) -> Any:
    project, programs = _project(), []
    search = project.env["ENV"]["PATH"]

    def resolved(stage: re.Match[str]) -> str:
        name = next(iter((stage[1] or "").split()), "")
        for candidate in (f"sf{name}", name) if name else ():
            if path := shutil.which(candidate, path=search):
                programs.append(path)
                return stage[0].replace(name, candidate, 1)
        return stage[0]

    command = STAGE.sub(resolved, " ".join(flow.split()))
    if stdin and sources:
        command = f"< {_escaped(sources[0])} {command}"
    if stdout >= 0:
        command += f" > {_escaped(targets[0]) if stdout else os.devnull}"
    env = project.env
    action = Script.Action(_run, "$FLOW", varlist=["FLOW"])
    nodes = env.Command(
        list(map(_entry, targets)),
        list(map(_entry, sources)),
        action,
        FLOW=command,
        source_scanner=Script.Scanner(_binary_of),
    )
    chunks = [chunk for name in sources for chunk in _chunks_of(name)]
    env.Depends(nodes, [*programs, env.Value(identity()), *_horizons_of(command), *chunks])
    for node, name in zip(nodes, targets, strict=True):
        project.recipes[name] = sources, call
        if _is_mdio(name):
            env.Precious(node)
        env.Clean(
            nodes,
            [name, f"{name}@", binary_name(os.path.realpath(name), project.datapath + os.sep)],
        )
        if not all(binary.exists() for binary in _binary_of(node, env)):
            env.AlwaysBuild(node)
    project.targets += nodes
    return nodes


def _is_mdio(name: str) -> bool:
    return name.lower().rstrip("/").endswith(".mdio")


def _entry(name: str) -> Any:
    """SCons does not look into a folder, so an MDIO stands as its metadata, which have its date."""
    return _project().env.fs.File(os.path.join(name, "zarr.json") if _is_mdio(name) else name)


def _chunks_of(name: str) -> list[Any]:
    """Of an MDIO that the flow does not make, and that another tool may change in place."""
    given = _is_mdio(name) and name not in _project().recipes
    return [_entry(str(x)) for x in sorted(Path(name).rglob("*")) if x.is_file()] if given else []


def _horizons_of(command: str) -> list[Any]:
    """The files, present or yet to be made, that stand in values such as top.txt@top:ms-0.02."""
    words = (x for found in HORIZONS.findall(command) for x in found.strip("\"'").split(","))
    ends = (word[: end.start()] for word in words for end in re.finditer(r"[@:+-]|$", word))
    return [_entry(x) for x in ends if os.path.isfile(x) or x in _project().recipes]


def _escaped(name: str) -> str:
    return shlex.quote(name).replace("$", "$$")


def _run(target: Sequence[Any], source: Sequence[Any], env: Any) -> int:
    """Any stage of a pipe can fail it, and then leaves no target behind."""
    files = {"SOURCE": source, "TARGET": target}
    flow = FILE_NAMES.sub(lambda found: _quoted_names(found, files), env["FLOW"])
    command = STAGE.sub(_forgiving, env.subst(flow, raw=1, target=target, source=source))
    os.makedirs(_project().datapath, exist_ok=True)
    shell = ["bash", "-o", "pipefail", "-c", command]
    status = subprocess.run(shell, env=env["ENV"], stdin=subprocess.DEVNULL).returncode
    for node in target if status else ():
        if not _is_mdio(str(node.dir)):  # an unfinished MDIO never takes its name
            Path(str(node)).unlink(missing_ok=True)
    return status


def _quoted_names(found: re.Match[str], files: dict[str, Sequence[Any]]) -> str:
    """SCons would leave a name with a space in it as two words."""
    nodes, index = list(files[found["kind"]]), found["index"] or ("" if found["plural"] else "0")
    if ":" in index:
        nodes = nodes[slice(*(int(x) if x else None for x in index.split(":")))]
    elif index:
        nodes = [nodes[int(index)]]
    names = []
    for node in nodes:
        node = (node.dir if _is_mdio(str(node.dir)) else node).get_subst_proxy()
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


def _binary_of(node: Any, env: Any, *_: Any) -> list[Any]:
    """The samples are part of an RSF file, though they lie elsewhere."""
    if not (str(node).endswith(".rsf") and os.path.isfile(str(node))):
        return []
    with open(str(node), "rb") as file:
        header = file.read(2**20).partition(b"\x0c\x0c\x04")[0]
    named = os.fsdecode(next(reversed(re.findall(rb'\sin="([^"]*)"', header)), b"stdin"))
    return [] if named == "stdin" or named == str(node) else [env.fs.File(named)]


def _datapath() -> str:
    """A folder of its own for each flow, since they all use the same few names."""
    shared = os.path.expanduser(find_datapath())
    if os.path.normpath(shared) == "." or os.path.exists(".datapath"):
        return shared.rstrip(os.sep)
    here = Path.cwd()
    return os.path.join(shared, f"{here.name}-{hashlib.sha256(bytes(here)).hexdigest()[:8]}")
