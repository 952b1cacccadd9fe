import os
import signal
import subprocess
import time

import numpy as np
import pytest

from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood
from support import listing, read_rsf, write_rsf

distributed = pytest.importorskip("distributed")
REGISTER = "cat m.rsf | sfregister other=b.rsf memsize=40"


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
        pids = client.run(os.getpid)
        command = f"{REGISTER} scheduler={cluster.scheduler_address} > there.rsf"
        process = subprocess.Popen(["bash", "-c", command], env=survey.env)
        busy = []
        while not busy and process.poll() is None:
            time.sleep(0.02)
            running = client.processing()
            busy = [w for w, keys in running.items() if any("run" in str(key) for key in keys)]
        os.kill(pids[busy[0]], signal.SIGKILL)
        assert process.wait(timeout=200) == 0
    np.testing.assert_allclose(read_rsf("there.rsf"), read_rsf("here.rsf"), atol=2e-3)


def test_an_address_that_makes_no_sense_gets_one_line(survey):
    survey.refuses(f"{REGISTER} scheduler=nonsense://127.0.0.1 > there.rsf", "no Dask scheduler")
