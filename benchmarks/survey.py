"""Whole runs on surveys of a real size: in bounded memory, on workers, and on more cores."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import inputs
import jobs
from cores import MORE_CORES, serial_share, speed_up
from timing import Cost, compare

OPTIONS = "", "memsize=2000", "memsize=1000", "scheduler=local", "scheduler=local memsize=1000"
ONE_PIECE = """
import sys
from math import inf
import seisalign.surveys.tiles
seisalign.surveys.tiles.USUAL_TILE_TRACES = inf
from seisalign.M{name} import main
sys.exit(main())
"""


@dataclass(frozen=True)
class SurveyJob:
    """A program, what writes its inputs, its arguments, and the command of any peer."""

    name: str
    prepare: Callable[[Path], None]
    arguments: str
    peer: str = ""

    def command(self, options: str = "") -> str:
        return f"sf{self.name} {self.arguments} {options}"

    def in_one_piece(self) -> str:
        """No option keeps a large volume whole, so this changes the size of the usual tile."""
        script = shlex.quote(ONE_PIECE.format(name=self.name))
        # A program sets this itself, but the script imports NumPy before it can.
        return f"OPENBLAS_NUM_THREADS=1 {jobs.PYTHON} -c {script} {self.arguments} memsize=20000"


def _stacks(survey: str) -> str:
    return ",".join(f"{angle}-{survey}.sgy" for angle in inputs.STACKS)


SURVEY_JOBS = [
    SurveyJob(
        "register",
        inputs.real_pair,
        "input=monitor-real.sgy other=base-real.sgy output=registered.sgy shifts=ours.sgy",
        peer=jobs.SI4TI and f"{shlex.quote(jobs.SI4TI)} base-real.sgy monitor-real.sgy",
    ),
    SurveyJob(
        "velchange",
        inputs.changed_pair,
        "input=monitor-changed.sgy other=base-changed.sgy output=change.sgy",
    ),
    SurveyJob(
        "avochange",
        inputs.angle_stacks,
        f"input={_stacks('monitor')} other={_stacks('base')} angles=10,22,34 output=p.sgy",
    ),
]


def report(job: SurveyJob, folder: Path, repeats: int) -> bool:
    """Print the table of one program, and return whether it agrees with any peer."""
    job.prepare(folder)
    commands = {"one piece": job.in_one_piece()}
    commands |= {options or "default": job.command(options) for options in OPTIONS}
    commands["one core"] = f"OMP_NUM_THREADS=1 {job.command()}"
    if job.peer:
        commands["si4ti"] = job.peer
    costs = dict(zip(commands, compare(list(commands.values()), folder, repeats), strict=True))

    print(f"\n| sf{job.name} | time, memory | times one piece | times as fast as si4ti |")
    print("|---" * 4 + "|")
    for run, cost in costs.items():
        beside_whole = cost.seconds / costs["one piece"].seconds
        beside_peer = f"{costs['si4ti'].seconds / cost.seconds:.2f}" if job.peer else ""
        print(f"| {run} | {cost} | {beside_whole:.2f} | {beside_peer} |")
    _report_cores(costs["default"], costs["one core"])
    if not job.peer:
        return True
    difference = jobs.shifts_apart("ours.sgy", "timeshift-0.sgy", 0.001)(folder)
    print(f"Its shifts and those of si4ti differ by {difference:.3f} samples RMS.", flush=True)
    return difference < jobs.SHIFT_TOLERANCE


def _report_cores(shared: Cost, alone: Cost) -> None:
    share = serial_share(shared, alone)
    gains = " and ".join(f"{speed_up(share, cores):.1f} on {cores}" for cores in MORE_CORES)
    print(f"\nThe serial share is {share:.1%}. The computed speed-up is {gains} cores.", flush=True)
