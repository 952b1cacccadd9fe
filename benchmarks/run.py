"""Time the programs beside their peers, and print the tables of docs/speed.md."""

import argparse
import compileall
import os
import sys
import tempfile
from pathlib import Path

import cores
import jobs
import large
import survey
from timing import compare, run_once

import kernels
import seisalign


def main() -> int:
    names = [f"survey-{job.name}" for job in survey.SURVEY_JOBS]
    names += [job.name for job in jobs.JOBS] + ["cores", "compile", "kernels", "workers"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(names)}; and large, which needs 9 GB of disk"
    )
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    parts = options.parts or names
    if unknown := set(parts) - {*names, "large"}:
        parser.error(f"no such part: {', '.join(unknown)}")
    compileall.compile_dir(os.path.dirname(seisalign.__file__), quiet=2)
    for peer, (found, remedy) in jobs.PEERS.items():
        if not found:
            print(f"{peer} is missing, so its jobs run alone; {remedy}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        agreed = [
            survey.report(job, folder, options.repeats)
            for job in survey.SURVEY_JOBS
            if f"survey-{job.name}" in parts
        ]
        if races := [job for job in jobs.JOBS if job.name in parts]:
            print("\n| job | ours | peer | theirs | times as fast | share of its memory |")
            print("|---" * 6 + "|")
            agreed += [race(job, folder, options.repeats) for job in races]
        if "cores" in parts:
            cores.report(folder, options.repeats)
        if "compile" in parts:
            jobs.medium(folder)
            first = "NUMBA_CACHE_DIR=empty sfregister < monitor32.rsf other=base32.rsf > first.rsf"
            print(f"\nThe first sfregister, which compiles: {run_once(first, folder)}")
        if "kernels" in parts:
            kernels.report()
        if "workers" in parts:
            large.workers(folder)
        if "large" in parts:
            large.growth(folder)
    return 0 if all(agreed) else 1


def race(job: jobs.Job, folder: Path, repeats: int) -> bool:
    """Print one row, and return whether the results agree."""
    job.prepare(folder)
    if not jobs.PEERS[job.peer][0]:
        print(
            f"| {job.name} | {compare([job.ours], folder, repeats)[0]} | {job.peer} | missing | | |"
        )
        return True
    ours, theirs = compare([job.ours, job.theirs], folder, repeats)
    difference = job.difference(folder)
    ratios = f"{theirs.seconds / ours.seconds:.3g} | {ours.memory / theirs.memory:.2f}"
    if not difference <= job.tolerance:
        ratios = f"results differ by {difference:.3g} | "
    print(f"| {job.name} | {ours} | {job.peer} | {theirs} | {ratios} |", flush=True)
    return difference <= job.tolerance


if __name__ == "__main__":
    sys.exit(main())
