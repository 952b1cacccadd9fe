"""How time and memory grow with a survey, and how its tiles spread over Dask workers."""

from collections import Counter
from pathlib import Path

import inputs
import numpy as np
from timing import run_once

from seisalign.kernels.arrays import Array
from seisalign.synthetic.converted import converted
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood

BLOCK = 64  # traces along each side of the piece that is repeated, in mirror images
SAMPLES = 500
REGISTER = "sfregister < large-monitor.rsf other=large-base.rsf > large-out.rsf"


def folded(side: int) -> Array:
    return np.abs((np.arange(side) + BLOCK + 0.5) % (2 * BLOCK) - BLOCK).astype(int)


def write(folder: Path, side: int, **blocks: Array) -> None:
    for name, block in blocks.items():
        with open(folder / f"large-{name}.rsf", "wb") as file:
            file.write(inputs.rsf_header((side, side, block.shape[-1])))
            for row in folded(side):
                file.write(block[row, folded(side)].tobytes())


def growth(folder: Path) -> None:
    """A 2 GB pair with the defaults; then each program on two pairs, a factor of ten apart."""
    pair = steam_flood((BLOCK, BLOCK, SAMPLES), Strata(), noise=0.15)
    waves, images = converted((BLOCK, BLOCK), SAMPLES), (pair.monitor, pair.base)
    print("\n| program | traces | time, memory | ns a sample | error of the shifts |")
    print("|---" * 5 + "|")
    for program, sides, (monitor, base), truth in (
        ("sfregister", (1000,), images, pair.shift),
        ("sfregister memsize=1000", (316, 1000), images, pair.shift),
        ("sfvelchange memsize=1000", (80, 253), images, pair.shift),
        (
            "sfpsregister memsize=1000",
            (100, 316),
            (waves.ps, waves.pp),
            waves.time - np.arange(SAMPLES),
        ),
    ):
        for side in sides:
            write(folder, side, monitor=monitor, base=base)
            command = REGISTER.replace("sfregister", program)
            cost = run_once(f"{command} shifts=large-shifts.npy", folder)
            shifts = np.load(folder / "large-shifts.npy", "r")
            squares = [
                np.mean((shifts[i] / inputs.DT - truth[row, folded(side)]) ** 2)
                for i, row in enumerate(folded(side))
            ]
            rate, error = 1e9 * cost.seconds / shifts.size, np.mean(squares) ** 0.5
            print(
                f"| {program} | {side} x {side} | {cost} | {rate:.0f} | {error:.2g} |", flush=True
            )


def workers(folder: Path) -> None:
    from distributed import Client, LocalCluster, get_task_stream

    pair = steam_flood((BLOCK, BLOCK, SAMPLES), Strata(), noise=0.15)
    write(folder, 256, monitor=pair.monitor, base=pair.base)
    print("\n| workers of one thread | seconds | tasks of each |\n|---|---|---|")
    for count in 1, 2, 4:
        with (
            LocalCluster(n_workers=count, threads_per_worker=1, dashboard_address=None) as cluster,
            Client(cluster) as client,
            get_task_stream(client) as stream,
        ):
            cost = run_once(f"{REGISTER} memsize=800 scheduler={cluster.scheduler_address}", folder)
        shares = sorted(Counter(task["worker"] for task in stream.data).values())
        print(f"| {count} | {cost.seconds:.0f} | {', '.join(map(str, shares))} |", flush=True)
