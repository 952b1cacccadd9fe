import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from seisalign import InputError
from seisalign.kernels.runtime.threads import thread_count
from seisalign.surveys.tiles import Tile
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood
from seisalign.tiling import cluster as clusters
from seisalign.tiling.tasks import Task
from support import TOP, listing, read_rsf, write_rsf

distributed = pytest.importorskip("distributed")
REGISTER = "cat m.rsf | sfregister other=b.rsf memsize=40"


def task_of(function):
    return Task(lambda _: {"result": function()}, inputs=(), sinks={})


@pytest.fixture
def survey(sh):
    pair = steam_flood((2500, 200), Strata())
    write_rsf("b.rsf", pair.base)
    write_rsf("m.rsf", pair.monitor)
    sh(f"{REGISTER} > here.rsf")
    return sh


def test_a_local_cluster_gives_the_same_result_and_cleans_up(survey):
    before = listing(".")
    said = survey(f"{REGISTER} scheduler=local | cat > there.rsf").stderr
    np.testing.assert_allclose(read_rsf("there.rsf"), read_rsf("here.rsf"), atol=2e-3)
    assert listing(".") == [*before, "there.rsf"]
    assert all(line.startswith("sfregister:") for line in said.splitlines())


def test_the_work_survives_a_worker_that_is_killed(survey):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:

        def die_on_a_tile():
            def dying(*_):
                open("killed", "w").close()
                os.kill(os.getpid(), signal.SIGKILL)

            Task.__call__ = dying

        client.run(die_on_a_tile, workers=list(client.nthreads())[:1])
        survey(f"{REGISTER} scheduler={cluster.scheduler_address} > there.rsf")
    assert "killed" in listing(".")
    np.testing.assert_allclose(read_rsf("there.rsf"), read_rsf("here.rsf"), atol=2e-3)


def test_tiles_spread_evenly_over_workers_that_have_several_threads():
    task = task_of(lambda: distributed.get_worker().address)
    options = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=4, dashboard_address=None, **options
    ) as local:
        cluster = clusters.Cluster(local.scheduler_address)
        workers = cluster.run(task, [Tile.whole([1])] * 8, 1, int)
        cluster.close()
    assert len(set(workers)) == 2 and max(map(workers.count, workers)) < 8


def test_an_address_that_makes_no_sense_gets_one_line(survey):
    survey.refuses(f"{REGISTER} scheduler=nonsense://127.0.0.1 > there.rsf", "no Dask scheduler")


@contextmanager
def started(sh, module, *words, **variables):
    """A scheduler or a worker as the manual starts it, but on loopback."""
    command = [sys.executable, "-m", f"distributed.cli.dask_{module}", *words]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(command, env=sh.env | variables, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(sh):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    with started(sh, "scheduler", "--port", str(port)) as process:
        process.address = f"tcp://127.0.0.1:{port}"
        yield process


def test_a_worker_lends_its_threads_and_its_limit_and_each_failure_gets_one_line(
    scheduler, sh, monkeypatch
):
    cluster, tiles = clusters.Cluster(scheduler.address), [Tile.whole([1])]
    with monkeypatch.context() as patch, pytest.raises(InputError, match="has no workers"):
        patch.setattr(clusters, "PATIENCE_SECONDS", 0)
        cluster.run(task_of(lambda: 0), tiles, 1, int)
    limits = "--no-nanny", "--nthreads", "3", "--memory-limit", "2GB"
    with started(sh, "worker", scheduler.address, *limits, OMP_NUM_THREADS="1"):
        assert cluster.run(task_of(thread_count), tiles, 1, int) == [3]
        assert cluster.memory == 1e9
        pid = scheduler.pid
        with pytest.raises(InputError, match="was lost"):
            cluster.run(task_of(lambda: os.kill(pid, signal.SIGKILL)), tiles, 1, int)
    cluster.close()


def test_a_worker_with_another_seisalign_is_refused(scheduler, sh):
    shutil.copytree(TOP / "user/seisalign", "other/seisalign")
    with open("other/seisalign/errors.py", "a") as file:
        file.write("# changed\n")
    write_rsf("a.rsf", np.ones((4, 20)))
    with started(
        sh, "worker", scheduler.address, "--no-nanny", PYTHONPATH=str(sh.folder / "other")
    ):
        done = sh.attempt(f"sfvelratio input=a.rsf output=r.rsf scheduler={scheduler.address}")
    assert done.returncode == 1 and "install the same one" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr and "r.rsf" not in listing(".")


def test_the_programs_of_a_delivery_give_the_same_on_a_cluster(sh):
    pair = steam_flood((20, 24, 120), Strata())
    write_rsf("b.rsf", pair.base, x0=0, y0=0, dx2=10, dy3=10)
    write_rsf("m.rsf", pair.monitor, x0=2, y0=0, dx2=10, dy3=10)
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        for folder, where in ("here", ""), ("there", f"scheduler={cluster.scheduler_address}"):
            sh(f"sfrebin < m.rsf other=b.rsf {where} | sfequalize other=b.rsf {where} > e.rsf")
            sh(f"sfvintages b.rsf e.rsf m.rsf folder={folder} {where}")
            sh(f"sfflatten < {folder}/e.rsf {where} > {folder}.rsf")
    np.testing.assert_allclose(read_rsf("there.rsf"), read_rsf("here.rsf"), atol=2e-3)
