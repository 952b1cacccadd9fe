import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and starve other tests

import hypothesis
import matplotlib
import numpy as np
import pytest

hypothesis.settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, database=None
)
hypothesis.settings.load_profile("quick")

WARM = Path(__file__).with_name("warm")


class Shell:
    """Runs commands as a user would, in a folder of the test's own.

    Programs are forked from a `server`. Where their start matters, a test sets that to None.
    """

    def __init__(self, folder, server):
        self.folder, self.server = folder, server
        self.env = {key: value for key, value in os.environ.items() if key != "DATAPATH"}
        self.env["PATH"] = os.path.dirname(sys.executable) + os.pathsep + self.env["PATH"]
        self.env["HOME"] = str(folder)  # away from any ~/.datapath
        self.env["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # or each test would list all fonts

    def attempt(self, command):
        path = os.pathsep.join(filter(None, [str(WARM), self.env.get("PYTHONPATH")]))
        warm = {"WARM_SERVER": self.server, "PYTHONPATH": path} if self.server else {}
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env=self.env | warm,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=600,
        )
        lines = done.stderr.splitlines(keepends=True)
        done.stderr = "".join(line for line in lines if "compiling kernels" not in line)
        return done

    def __call__(self, command):
        done = self.attempt(command)
        assert done.returncode == 0, done.stderr + done.stdout[-2000:]
        return done

    def refuses(self, command, *causes):
        done = self.attempt(command)
        assert done.returncode == 1, done.stderr
        assert done.stderr.count("\n") == 1 and done.stderr.startswith("sf"), done.stderr
        for cause in causes:
            assert cause in done.stderr


@pytest.fixture(scope="session")
def server():
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := os.path.join(folder, "socket"))
        listener.listen()
        command = [sys.executable, WARM / "server.py", str(listener.fileno())]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as process:
            listener.close()  # so that programs fail at once if the server has
            yield address
            process.kill()


@pytest.fixture
def sh(tmp_path, monkeypatch, server):
    monkeypatch.chdir(tmp_path)
    return Shell(tmp_path, server)


@pytest.fixture
def cold_sh(sh):
    """Each program is a new interpreter, with only its own imports and memory."""
    sh.server = None
    return sh


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def pytest_collection_modifyitems(items):
    """The book takes longest, so it starts first."""
    items.sort(key=lambda item: item.path.name != "test_book.py")
