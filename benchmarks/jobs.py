"""Each job beside its peer: the two commands, and how we know that they agree."""

import os
import shlex
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import inputs
import numpy as np

from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood

PYTHON = shlex.quote(sys.executable)
JTK = os.environ.get("JTK_PEER_CLASSPATH", "")
SI4TI = os.environ.get("SI4TI_TIMESHIFT") or shutil.which("timeshift") or ""
SHIFT_TOLERANCE = 0.2  # samples RMS, between the shifts of two different methods
PEERS = {
    "Madagascar": (bool(shutil.which("sfwarpscan")), "put its programs on PATH"),
    "Mines JTK": (bool(JTK and shutil.which("java")), "set JTK_PEER_CLASSPATH"),
    "si4ti": (bool(SI4TI), "put timeshift on PATH, or set SI4TI_TIMESHIFT"),
    "Python": (True, ""),
    "seisalign": (True, ""),
}


@dataclass(frozen=True)
class Job:
    """`difference` must be under `tolerance` before a ratio is reported."""

    name: str
    prepare: Callable[[Path], None]
    ours: str
    peer: str
    theirs: str
    difference: Callable[[Path], float] = lambda _: 0.0
    tolerance: float = 0.0


def relative(folder: Path) -> float:
    ours, theirs = (inputs.read(folder / name) for name in ("ours.rsf", "theirs.rsf"))
    return float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))


def shifts_apart(ours: str, theirs: str, seconds: float) -> Callable[[Path], float]:
    """RMS in samples, away from the edges. The peer's unit is so many `seconds`."""

    def difference(folder: Path) -> float:
        one = inputs.read(folder / ours)
        one = one[0] if one.ndim == 4 else one
        if theirs.endswith(".raw"):
            other = np.fromfile(folder / theirs, "<f4", one.size).reshape(one.shape)
        else:
            other = inputs.read(folder / theirs)
        inner = tuple(slice(n // 12, -n // 12) for n in one.shape)
        return float(np.sqrt(np.mean((one - seconds * other)[inner] ** 2)) / inputs.DT)

    return difference


def solutions_apart(folder: Path) -> float:
    table = np.loadtxt(folder / "ours.csv", str, delimiter=",", skiprows=1)
    lines = [int(name[1:]) for name in table[:, 0]]
    return float(np.abs(table[:, 1].astype(float) - np.load(folder / "theirs.npy")[lines]).max())


def small(folder: Path) -> None:
    pair = steam_flood((8, 100), Strata())
    for name, line in (("tiny-base", pair.base), ("tiny-monitor", pair.monitor)):
        (folder / f"{name}.rsf").write_bytes(inputs.rsf_header(line.shape) + line.tobytes())


THREE_SOLVES = """
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
t = np.load("ties.npz"); m, n = t["a"].size, t["b"].max() + 1
A = sparse.csr_array((np.repeat([1.0, -1.0], m), (np.tile(np.arange(m), 2), np.r_[t["a"], t["b"]])))
normal = (A.T @ A + 1e-4 * m / n * sparse.eye(n)).tocsc()
factor = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
for _ in range(3):
    x = factor.solve(A.T @ t["shift"])
np.save("theirs.npy", x)
"""
SIMILARITY = "< monitor128.rsf other=base128.rsf rect1=15 rect2=4 rect3=4 verb=n"
SCAN = "< monitor32.rsf other=base32.rsf shift=y ng=41 g0=-0.02 dg=0.001"
SCAN += " rect1=15 rect3=4 rect4=4 verb=n"
REGISTER = "sfregister input=monitor128.sgy other=base128.sgy output=registered.sgy shifts=ours.sgy"
CYCLIC = "sfcyclicsearch < monitor128.rsf other=base128.rsf > ours.rsf"
JTK_RUN = f"java -cp {shlex.quote(JTK)} JtkPeer 500 128 128"
JTK_RUN += " base128.raw monitor128.raw theirs.raw cyclic 12 4 2 1"
large, medium = partial(inputs.surveys, side=128), partial(inputs.surveys, side=32)

JOBS = [
    Job(
        "localsim",
        large,
        f"sflocalsim {SIMILARITY} > ours.rsf",
        "Madagascar",
        f"sfsimilarity {SIMILARITY} > theirs.rsf",
        relative,
        0.01,
    ),
    Job(
        "stretchscan",
        medium,
        f"sfstretchscan {SCAN} > ours.rsf",
        "Madagascar",
        f"sfwarpscan {SCAN} > theirs.rsf",
        relative,
        0.02,
    ),
    Job(
        "register-32",
        medium,
        "sfregister < monitor32.rsf other=base32.rsf shifts=ours.rsf > registered.rsf",
        "Madagascar",
        f"sfwarpscan {SCAN} | sfpick vel0=0 rect1=15 rect2=4 rect3=4 > theirs.rsf"
        " && sfwarp1 < monitor32.rsf other=base32.rsf warpin=theirs.rsf nliter=0 > warped.rsf",
        shifts_apart("ours.rsf", "theirs.rsf", 1),
        SHIFT_TOLERANCE,
    ),
    Job(
        "register-128",
        large,
        REGISTER,
        "si4ti",
        f"{shlex.quote(SI4TI)} base128.sgy monitor128.sgy",
        shifts_apart("ours.sgy", "timeshift-0.sgy", 0.001),
        SHIFT_TOLERANCE,
    ),
    Job(
        "register-plume",  # si4ti has no search, so the two do not agree under the plume
        inputs.plume,
        REGISTER.replace("128.sgy", "-plume.sgy"),
        "si4ti",
        f"{shlex.quote(SI4TI)} base-plume.sgy monitor-plume.sgy",
    ),
    Job("report", large, f"{REGISTER} report=qc.html", "seisalign", REGISTER),
    Job(
        "velchange",
        large,
        "sfvelchange input=monitor128.sgy other=base128.sgy output=change.sgy",
        "seisalign",
        REGISTER,
    ),
    Job(
        "psregister",
        inputs.converted_pair,
        "sfpsregister < ps.rsf other=pp.rsf > ours.rsf",
        "seisalign",
        "sfregister < later.rsf other=pp.rsf > theirs.rsf",
    ),
    Job(
        "cyclicsearch-paper",
        large,
        f"{CYCLIC} refine=n sigma=12 maxlag=4 cycles=2",
        "Mines JTK",
        JTK_RUN,
        shifts_apart("ours.rsf", "theirs.raw", inputs.DT),
        0.05,
    ),
    Job(
        "cyclicsearch",
        large,
        CYCLIC,
        "Mines JTK",
        JTK_RUN,
        shifts_apart("ours.rsf", "theirs.raw", inputs.DT),
        SHIFT_TOLERANCE,
    ),
    Job(
        "simstack",
        inputs.gathers,
        "sfsimstack < gathers.rsf norm=paper measure=madagascar threshold=0 rect1=15 rect2=1"
        " weights=ours.rsf > our-stack.rsf",
        "Madagascar",
        "sfstack < gathers.rsf | sfspray axis=2 n=48 > reference.rsf"
        " && sfsimilarity < gathers.rsf other=reference.rsf rect1=15 verb=n > theirs.rsf"
        " && sfstack < theirs.rsf > total.rsf"
        " && sfmul < gathers.rsf theirs.rsf | sfstack | sfdiv total.rsf > their-stack.rsf",
        relative,
        0.01,
    ),
    Job(
        "flatten",
        inputs.gathers,
        "sfflatten < gathers.rsf > ours.rsf",
        "seisalign",
        "sfsimstack < gathers.rsf > theirs.rsf",
    ),
    Job(
        "equalize",
        large,
        "sfequalize input=monitor128.sgy other=base128.sgy output=equalized.sgy",
        "seisalign",
        REGISTER,
    ),
    Job(
        "mistiesolve",
        inputs.ties,
        "sfmistiesolve < ties.csv > ours.csv",
        "Python",
        f"{PYTHON} -c {shlex.quote(THREE_SOLVES)}",
        solutions_apart,
        1e-3,
    ),
    Job("manual", small, "sfregister --help", "Python", f"{PYTHON} -c pass"),
    Job(
        "tiny",
        small,
        "sfregister < tiny-monitor.rsf other=tiny-base.rsf > ours.rsf",
        "Python",
        f"{PYTHON} -c 'import numba'",
    ),
]
