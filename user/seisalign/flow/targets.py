"""`End` and `Folders`: what `scons`, `scons lock`, `scons test` and `scons view` do."""

import json
import os
import subprocess
import sys
import time
import webbrowser
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from SCons import Script
from SCons.Errors import BuildError

from seisalign.flow.state import Figure, project

MANIFEST = "Fig/figures.json"


def End() -> None:
    """Close the SConstruct: list its figures in Fig/figures.json, and build all by default."""
    env, figures = project().env, project().figures
    listed = [
        {"name": x.name, "caption": x.caption, "flow": project().recipe(x.picture)}
        for x in figures
        if x.panels
    ]

    def write(target: Sequence[Any], source: Any, env: Any) -> None:
        Path(str(target[0])).write_text(json.dumps({"built": time.time(), "figures": listed}))

    sources = [*project().targets, env.Value(json.dumps(listed))]
    env.Default(env.Command(MANIFEST, sources, Script.Action(write, None)))
    env.Default(project().targets)

    for verb, act in VERBS.items():
        _alias(verb, [env.fs.File(x.picture) for x in figures], partial(act, figures))
        for figure in figures:
            _alias(f"{figure.name}.{verb}", [env.fs.File(figure.picture)], partial(act, [figure]))


def Folders(pattern: str) -> list[Any]:
    """Run `scons` in each matching folder that has an SConstruct and is out of date.

    Each keeps its own records, so building from here or from there comes to the same. `scons lock`,
    `scons test` and `scons view` go on to every folder too. Returns the lists of figures that they
    write.
    """
    env = project().env
    folders = sorted(path.parent for path in Path().glob(f"{pattern}/SConstruct"))
    jobs = Script.GetOption("num_jobs")
    options = ["-Q", f"--jobs={jobs if len(folders) == 1 else 1}"]
    if Script.GetOption("silent"):
        options.append("--silent")

    def scons(folder: Path, *words: str) -> int:
        command = [sys.executable, "-m", "SCons", *options, *words]
        return subprocess.run(command, cwd=folder).returncode

    def in_every_folder(word: str, at_once: int | None) -> list[int]:
        with ThreadPoolExecutor(at_once) as pool:
            return list(pool.map(lambda folder: scons(folder, word), folders))

    cleaning = Script.GetOption("clean") and not Script.GetOption("no_exec")
    stale = in_every_folder("--clean" if cleaning else "--question", os.cpu_count())
    builds, manifests = [], []
    for folder, is_stale in zip(folders, stale, strict=True):
        manifest = env.File(str(folder / MANIFEST))
        if is_stale:
            action = Script.Action(lambda *_, at=folder, **__: scons(at), f"cd {folder}; scons")
            builds += env.Precious(env.AlwaysBuild(env.Command(manifest, [], action)))
        if _writes_manifest(folder):
            manifests.append(manifest)
    env.Default(builds or env.Alias("folders"))

    def hand_on(verb: str) -> list[str]:
        statuses = zip(folders, in_every_folder(verb, jobs), strict=True)
        return [str(folder) for folder, status in statuses if status]

    for verb in VERBS:
        _alias(verb, builds, partial(hand_on, verb))
    return manifests


def _writes_manifest(folder: Path) -> bool:
    text = (folder / "SConstruct").read_text()
    return "seisalign.flow" in text and "End()" in text


def _alias(name: str, sources: Sequence[Any], act: Callable[[], list[str]]) -> None:
    """Let `scons name` build the sources and then `act`, which returns the names that failed."""

    def action(target: Sequence[Any], source: Any, env: Any) -> None:
        if failed := act():
            raise BuildError(target[0], f"failed: {', '.join(failed)}")

    env = project().env
    env.AlwaysBuild(env.Alias(name, sources, Script.Action(action, None)))


def _lock(figures: Sequence[Figure]) -> list[str]:
    from seisalign.flow.locks import lock  # NumPy would slow every other start of SCons

    for figure in figures:
        lock(figure)
        print(f"locked {_title(figure)}")
    return []


def _test(figures: Sequence[Figure]) -> list[str]:
    from seisalign.flow.locks import check

    failed = []
    for figure in figures:
        passed, sentence = check(figure)
        verdict = "ok  " if passed else "FAIL"
        # The line is written whole, or that of another project could land within it under -j.
        print(f"{verdict} {_title(figure)}: {sentence}\n", end="", flush=True)
        if not passed:
            failed.append(figure.name)
    return failed


def _view(figures: Sequence[Figure]) -> list[str]:
    """Madagascar's plots go to its own pen, and the others to the viewer of the desktop."""
    failed = []
    for figure in figures:
        path = Path(figure.picture).resolve()
        if path.suffix == ".vpl":
            shown = subprocess.run(["sfpen", path], env=project().env["ENV"]).returncode == 0
        else:
            shown = webbrowser.open(path.as_uri())
        if not shown:
            print(f"no viewer could show {path}")
            failed.append(figure.name)
    return failed


def _title(figure: Figure) -> str:
    """With its folder, since the examples of a book use the same few names."""
    return f"{Path.cwd().name}/{figure.name}"


VERBS = {"lock": _lock, "test": _test, "view": _view}
