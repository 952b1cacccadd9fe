"""How much of each main job is serial, and what more cores could then give."""

from pathlib import Path

import jobs
from timing import Cost, compare

from seisalign.kernels.runtime.threads import thread_count

MAIN_JOBS = "localsim", "register-128", "register-plume", "cyclicsearch", "velchange"
MORE_CORES = 16, 64


def serial_share(shared: Cost, alone: Cost) -> float:
    """Return the time in which only one core works, over the time on one core.

    The speed-up would not show it, since virtual cores may be two threads of one real core.
    """
    cores = thread_count()
    return (cores * shared.seconds - shared.cpu_seconds) / max(cores - 1, 1) / alone.seconds


def speed_up(serial_share: float, cores: int) -> float:
    """This is Amdahl's law."""
    return 1 / (serial_share + (1 - serial_share) / cores)


def report(folder: Path, repeats: int) -> None:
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
        serial = serial_share(shared, alone)
        gains = " | ".join(f"{speed_up(serial, count):.1f}" for count in MORE_CORES)
        print(
            f"| {job.name} | {alone.seconds:.1f} s | {shared.seconds:.1f} s | "
            f"{shared.cpu_seconds / shared.seconds:.2f} | {serial:.0%} | {gains} |",
            flush=True,
        )
