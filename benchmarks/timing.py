"""Time whole processes."""

import os
import subprocess
import sys
import time
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import median

# A child starts with its parent's peak memory, so a small process stands between us.
WATCHER = """
import os, sys, time
start = time.perf_counter()
child = os.posix_spawnp("bash", ["bash", "-o", "pipefail", "-c", sys.argv[1]], os.environ)
_, status, usage = os.wait4(child, 0)
memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, memory, usage.ru_utime + usage.ru_stime)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Cost:
    """Wall time, the peak memory of the largest process in bytes, and the time of all cores."""

    seconds: float
    memory: float
    cpu_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.memory / 1e6:.0f} MB"


def run_once(command: str, folder: Path) -> Cost:
    environment = {**os.environ, "DATAPATH": "./"}
    watched = [sys.executable, "-S", "-c", WATCHER, command]
    done = subprocess.run(watched, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"failed: {command}\n{done.stderr[-600:]}")
    return Cost(*map(float, done.stdout.splitlines()[-1].split()[-3:]))


def compare(commands: list[str], folder: Path, repeats: int) -> list[Cost]:
    """Medians. The commands take turns, so that a busy moment slows them all alike."""
    run_once(commands[0], folder)
    rounds = [[run_once(command, folder) for command in commands] for _ in range(repeats)]
    return [
        Cost(*map(median, zip(*map(astuple, costs), strict=True)))
        for costs in zip(*rounds, strict=True)
    ]


def fastest(work, repeats: int = 7) -> float:
    """The shortest of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
