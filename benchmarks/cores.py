"""How much of each main job is serial, and what more cores could then give."""

from pathlib import Path

import jobs
from timing import compare

from seisalign.kernels.runtime.threads import thread_count

MAIN_JOBS = "localsim", "register-128", "register-plume", "cyclicsearch", "velchange"
MORE_CORES = 16, 64


def report(folder: Path, repeats: int) -> None:
    """The serial share is the time in which only one core works, over the time on one core.

    The speed-up would not show it, since virtual cores may be two threads of one real core.
    """
    cores = thread_count()
    if cores < 2:
        print("\nThe serial shares need at least two cores.")
        return
    names = "job", "one core", f"{cores} cores", "CPU over wall time", "serial share"
    names += tuple(f"computed speed-up on {count}" for count in MORE_CORES)
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")
    for job in (x for x in jobs.JOBS if x.name in MAIN_JOBS):
        job.prepare(folder)
        shared, alone = compare([job.ours, f"OMP_NUM_THREADS=1 {job.ours}"], folder, repeats)
        serial = (cores * shared.seconds - shared.cpu_seconds) / (cores - 1) / alone.seconds
        gains = " | ".join(f"{1 / (serial + (1 - serial) / n):.1f}" for n in MORE_CORES)
        print(
            f"| {job.name} | {alone.seconds:.1f} s | {shared.seconds:.1f} s | "
            f"{shared.cpu_seconds / shared.seconds:.2f} | {serial:.0%} | {gains} |",
            flush=True,
        )
