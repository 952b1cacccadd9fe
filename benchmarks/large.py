"""Peak memory and time of a tiled registration, for 0.2 GB and 2 GB volumes."""

from pathlib import Path

import inputs
import numpy as np
from timing import run_once

from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood

BLOCK = 100  # traces along each side of the piece that is repeated, in mirror images


def report(folder: Path) -> None:
    pair = steam_flood((BLOCK, BLOCK, 500), Strata(), noise=0.15)
    print(
        "\n| `sfregister memsize=1000` | time and peak memory | RMS error, samples |\n|---|---|---|"
    )
    for side in (316, 1000):
        folded = np.abs((np.arange(side) + BLOCK + 0.5) % (2 * BLOCK) - BLOCK).astype(int)
        for name, block in (("base", pair.base), ("monitor", pair.monitor)):
            with open(folder / f"large-{name}.rsf", "wb") as file:
                file.write(inputs.rsf_header((side, side, 500)))
                for row in folded:
                    file.write(block[row, folded].tobytes())
        cost = run_once(
            "sfregister < large-monitor.rsf other=large-base.rsf memsize=1000"
            " shifts=large-shifts.npy > large-registered.rsf",
            folder,
        )
        shifts = np.load(folder / "large-shifts.npy", "r")
        squares = [
            np.mean((shifts[i] / inputs.DT - pair.shift[row, folded]) ** 2)
            for i, row in enumerate(folded)
        ]
        print(f"| 500 x {side} x {side} | {cost} | {np.mean(squares) ** 0.5:.4f} |", flush=True)
