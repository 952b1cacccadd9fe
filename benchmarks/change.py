"""S/N and time of the change of velocity, beside the slope of our shifts and si4ti's impedance."""

import importlib.util
import time
from itertools import product

import numpy as np

import seisalign
from seisalign.kernels.arrays import Array
from seisalign.synthetic import rocks

SEEDS = 1, 2, 3
DAMPINGS, SMOOTHINGS = (1e-4, 1e-2, 1.0), (0.05, 1.0)


def slope(pair: rocks.Changed) -> list[Array]:
    return [1 / seisalign.velocity_ratio(seisalign.register(pair.monitor, pair.base).shift, 1) - 1]


def impedance(pair: rocks.Changed) -> list[Array]:
    """For each setting, on our registered monitor, and at the scale that suits the truth best."""
    import si4ti
    import xtgeo

    cubes = []
    for line in pair.base, seisalign.register(pair.monitor, pair.base).registered:
        values, steps = np.repeat(line[None], 3, 0), {"xinc": 25, "yinc": 25, "zinc": 4}
        sizes = dict(zip(("ncol", "nrow", "nlay"), values.shape, strict=True))
        cubes.append(xtgeo.Cube(**sizes, **steps, values=values))
    found = []
    for damping, smoothing in product(DAMPINGS, SMOOTHINGS):
        before, after = si4ti.compute_impedance(cubes, damping_4D=damping, latsmooth_4D=smoothing)[
            0
        ]
        change = (after.values - before.values)[1]
        found.append(change * np.vdot(change, pair.change) / np.vdot(change, change))
    return found


METHODS = {
    "`sfvelchange`, wavelet given": lambda x: [
        seisalign.velocity_change(x.monitor, x.base, wavelet=x.wavelet).change
    ],
    "`sfvelchange`, surveys alone": lambda x: [seisalign.velocity_change(x.monitor, x.base).change],
    "the slope of our shifts": slope,
}
if all(map(importlib.util.find_spec, ["si4ti", "xtgeo"])):
    METHODS["si4ti's impedance, tuned"] = impedance

print("| method | flood | gas layers | seconds a run |\n|---|---|---|---|")
for name, method in METHODS.items():
    cells, seconds = [], []
    for case in rocks.flood, rocks.gas_layers:
        snrs = []
        for seed in SEEDS:
            pair, start = rocks.changed(case, seed=seed), time.perf_counter()
            estimates = method(pair)
            seconds.append((time.perf_counter() - start) / len(estimates))
            snrs.append(max(rocks.change_snr(x, pair.change) for x in estimates))
        cells.append(f"{np.median(snrs):.1f} ({min(snrs):.1f})")
    print(f"| {name} | {' | '.join(cells)} | {np.median(seconds):.1f} |", flush=True)
