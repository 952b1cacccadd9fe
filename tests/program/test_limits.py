"""Absurd numbers, tight limits on a process, and interrupts that come late."""

import resource
import shlex
from pathlib import Path

import numpy as np
import pytest

from seisalign.synthetic.strata import band_noise
from seisalign.tiling import memory
from support import patched, read_rsf, write_rsf


@pytest.fixture
def pair(sh, rng):
    base = band_noise((12, 150), 9, rng)
    write_rsf("b.rsf", base)
    write_rsf("m.rsf", np.roll(base, 1, -1))
    write_rsf("late.rsf", base, o1=1e30)
    write_rsf("fine.rsf", base, d1=1e-9)
    return sh


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sfvelchange density=1e30", "density"),
        ("sfvelchange dilation=1e-12", "dilation"),
        ("sfregister noise=1e-30", "noise"),
        ("sfregister maxshift=1e-30", "largest shift"),
        ("sfrepeatability rect1=1e30", "rect1"),
        ("sfpsregister input=late.rsf", "starts at 1e+30"),
        ("sfpsregister input=fine.rsf", "intervals"),
    ],
)
def test_a_number_beyond_its_limit_is_refused(command, cause, pair):
    pair.refuses(f"{command} other=b.rsf output=o.rsf < m.rsf", cause)


def test_many_threads_fit_under_a_limit_on_addresses(pair, cold_sh):
    cold_sh("sfregister input=m.rsf other=b.rsf output=free.rsf")
    cold_sh("ulimit -v 900000; OMP_NUM_THREADS=200 sfregister < m.rsf other=b.rsf > limited.rsf")
    np.testing.assert_array_equal(read_rsf("limited.rsf"), read_rsf("free.rsf"))


NO_THREADS = """
import threading
def refuse(thread):
    raise RuntimeError("can't start new thread")
threading.Thread.start = refuse
"""


def test_a_job_that_may_start_no_thread_does_the_work_itself(pair):
    words = patched("sfregister input=m.rsf other=b.rsf output=o.rsf", NO_THREADS)
    pair(f"OMP_NUM_THREADS=4 {shlex.join(words)}")
    assert read_rsf("o.rsf").any()


@pytest.mark.parametrize(
    ("membership", "limited"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("5:cpu:/\n4:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("4:memory:/docker/1f", "memory/memory.limit_in_bytes"),
    ],
)
def test_free_memory_is_within_the_limit_of_the_job(membership, limited, tmp_path, monkeypatch):
    for name, text in ("self/cgroup", membership), (limited, "40000000\n"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "PROC", tmp_path)
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    assert memory.free_memory() == 40_000_000


def test_free_memory_is_within_ulimit(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (50_000_000, resource.RLIM_INFINITY))
    assert memory.free_memory() == 50_000_000


INTERRUPT_AFTER_EACH_RENAME = """
import os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=time.sleep, args=[60], daemon=True).start()  # which may get the signal
rename = os.replace
def interrupted(draft, target):
    rename(draft, target)
    if str(target).endswith(".sgy"):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.05)
os.replace = interrupted
"""


def test_an_interrupt_among_the_renames_leaves_only_new_files_and_says_so(pair):
    command = "sfrepeatability input=m.rsf other=b.rsf output=a.sgy difference=b.sgy"
    for name in "a.sgy", "b.sgy":
        Path(name).write_text("old")
    done = pair.attempt(shlex.join(patched(command, INTERRUPT_AFTER_EACH_RENAME)))
    assert done.returncode == 130 and "already complete" in done.stderr
    assert Path("a.sgy").stat().st_size == Path("b.sgy").stat().st_size > 3600


def test_letters_that_no_font_has_draw_one_warning_of_our_own(pair):
    pair("sfpanel < b.rsf title='\u4e95-7 \U00013000' > b.panel")
    said = pair("sffigure b.panel output=b.png").stderr
    assert said.startswith("sffigure: warning: no font") and said.count("\n") == 1
