import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support import listing, patched, write_rsf

HELD_AFTER_A_TILE = """
import time
from seisalign.tiling.tasks import Task
def held(*given, work=Task.__call__):
    work(*given)
    print(flush=True)
    while True:
        time.sleep(0.01)
Task.__call__ = held
"""


@pytest.fixture
def files(sh, rng):
    for name in ("a.rsf", "b.rsf"):
        write_rsf(name, rng.standard_normal((3000, 500)) ** 5)
    Path("kept.npy").write_text("earlier")
    return sh


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_earlier_files_alone_and_nothing_that_looks_complete(number, files):
    before = listing(".")
    process = subprocess.Popen(
        patched("sfvelratio input=a.rsf output=kept.npy memsize=2", HELD_AFTER_A_TILE),
        stdout=subprocess.PIPE,
        env=files.env,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert process.stdout.readline() and listing(".") != before
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0
    assert Path("kept.npy").read_text() == "earlier"
    left = set(listing(".")) - set(before)
    assert len(left) == (number == signal.SIGKILL)
    for draft in left:
        assert draft.endswith(".partial")
        files.refuses(f"sfvelratio input={draft} output=o.rsf", "not RSF")


def test_a_full_disk_loses_nothing(files):
    before = listing(".")
    files.refuses("ulimit -f 1000; sfvelratio < a.rsf output=kept.npy", "too large")
    if os.path.exists("/dev/full"):
        files.refuses("sfvelratio < a.rsf strain=kept.npy > /dev/full", "no space")
    assert Path("kept.npy").read_text() == "earlier"
    assert listing(".") == before


def test_an_output_too_large_for_the_disk_is_refused_with_its_size(files):
    command = "sfstretchscan < a.rsf other=b.rsf g0=1 ng=100000000 memsize=1e9 output=o.rsf"
    files.refuses(command, "600 TB on disk")


def test_no_name_of_an_input_can_be_an_output(sh):
    write_rsf("ramp.rsf", np.ones((3, 20)))
    sh("sfvelratio < ramp.rsf > a.rsf")
    sh("ln -s a.rsf link.rsf && ln a.rsf hard.rsf && cp a.rsf copy.rsf")
    before = Path("a.rsf").read_bytes(), Path("a.rsf@").read_bytes()
    for words in (
        "< a.rsf output=a.rsf",
        "input=a.rsf output=link.rsf",
        "< a.rsf output=hard.rsf",
        "< copy.rsf output=a.rsf",
        "< a.rsf >> a.rsf",
    ):
        sh.refuses(f"sfvelratio {words}", "input as well as an output")
    assert before == (Path("a.rsf").read_bytes(), Path("a.rsf@").read_bytes())


def test_a_device_named_as_an_output_is_written_to_and_not_replaced(sh):
    write_rsf("a.rsf", np.ones((3, 20)))
    sh("mkfifo pipe; cat pipe > got.rsf & sfvelratio < a.rsf strain=pipe > /dev/null; wait")
    assert Path("pipe").is_fifo() and Path("got.rsf").read_bytes().endswith(bytes(240))
