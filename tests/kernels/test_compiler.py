import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood
from support import TOP, read_rsf, write_rsf

SHIFT = "applyshift input=a.rsf shifts=a.rsf"


def test_a_read_only_copy_compiles_at_once_in_several_programs_then_needs_no_numba(sh):
    write_rsf("a.rsf", np.zeros(20))
    shutil.copytree(TOP / "user/seisalign", "copy", ignore=shutil.ignore_patterns("__pycache__"))
    Path("copy/kernels/__pycache__").touch()  # not even root can make a folder of that
    sh.env |= {"XDG_CACHE_HOME": str(sh.folder / "cache"), "NUMBA_CACHE_DIR": ""}
    program = f"{sys.executable} copy/M{SHIFT.replace(' ', '.py ', 1)}"
    sh(f"{program} > 1.rsf 2> 1.log & {program} > 2.rsf && wait $!")
    assert Path("1.log").read_text().count("compiling") == 1
    (kept,) = Path("cache/seisalign").iterdir()
    sh(f"PYTHONPROFILEIMPORTTIME=1 {program} > 3.rsf 2> 3.log")
    assert "numba" not in Path("3.log").read_text()
    kept.write_bytes(kept.read_bytes()[:100])
    sh(f"{program} > 4.rsf")
    assert all(read_rsf(f"{k}.rsf").shape == (20,) for k in range(1, 5))


BROKEN = """
import sys, llvmlite.binding
del llvmlite.binding.JITLibraryBuilder
from seisalign.Mlocalsim import main
sys.exit(main())
"""


@pytest.mark.parametrize(
    "start",
    [
        f"{sys.executable} broken.py",
        "NUMBA_BOUNDSCHECK=1 sflocalsim",
        "NUMBA_DISABLE_JIT=1 sflocalsim",
    ],
)
def test_kernels_give_the_same_results_without_the_cache_of_machine_code(start, sh, rng):
    Path("broken.py").write_text(BROKEN)
    for name in "ab":
        write_rsf(f"{name}.rsf", rng.standard_normal((17, 20)))
    words = "input=a.rsf other=b.rsf rect1=4 rect2=3 niter=5"
    sh(f"sflocalsim {words} > usual.rsf && NUMBA_CACHE_DIR=cold {start} {words} > other.rsf")
    np.testing.assert_allclose(read_rsf("other.rsf"), read_rsf("usual.rsf"), atol=1e-4)


@pytest.mark.parametrize(
    "command",
    [
        "sflocalsim other=b.rsf rect1=9 rect2=3 rect3=3",
        "sfstretchscan other=b.rsf g0=0.99 dg=0.01 ng=3 rect1=9 rect3=3",
        "sfregister other=b.rsf",
        "sfcyclicsearch other=b.rsf",
        "sfvelchange other=b.rsf niter=2",
        "sfsimstack method=robust",
    ],
)
def test_results_do_not_depend_on_the_thread_count(command, sh):
    pair = steam_flood((53, 50, 200), Strata())
    write_rsf("b.rsf", pair.base)
    write_rsf("m.rsf", pair.monitor)
    for count in (1, 3):
        done = sh(f"OMP_NUM_THREADS={count} {command} < m.rsf > {count}.rsf")
        assert "cannot be linked" not in done.stderr  # as one that may raise could not
    np.testing.assert_array_equal(read_rsf("1.rsf"), read_rsf("3.rsf"))


FORK_DURING_A_LOAD = """
import os, signal, threading, time
import shlex
import sys

import numpy as np
from seisalign import local_similarity
from seisalign.kernels.runtime.forks import loading

def load_slowly():
    with loading:
        started.set()
        time.sleep(0.3)

started = threading.Event()
threading.Thread(target=load_slowly).start()
started.wait()
if not os.fork():
    signal.alarm(120)
    local_similarity(*np.ones((2, 4, 30)))
    os._exit(0)
raise SystemExit(os.wait()[1] != 0)
"""


def test_a_child_forked_while_another_thread_loads_a_kernel_can_load_its_own(cold_sh):
    assert cold_sh.attempt(shlex.join([sys.executable, "-c", FORK_DURING_A_LOAD])).returncode == 0


IMPORTS_OF_A_FIRST_CALL = """
import sys

from seisalign import register
from seisalign.kernels.runtime.forks import loading
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood

def note_unguarded(event, arguments):
    if event == "import" and not loading.locked():
        print(arguments[0])

pair = steam_flood((60, 200), Strata())
sys.addaudithook(note_unguarded)
register(pair.monitor, pair.base)
"""


def test_a_first_call_imports_nothing_that_a_fork_could_interrupt(cold_sh):
    command = shlex.join([sys.executable, "-c", IMPORTS_OF_A_FIRST_CALL])
    assert cold_sh(f"env -u OMP_NUM_THREADS {command}").stdout == ""
