"""Print the tables of docs/accuracy.md, on drawn images and on any field files given."""

import argparse
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import inputs
import numpy as np
from draws import Row, image, over, rms, strata, table, usual

import seisalign
from seisalign.kernels.arrays import Array
from seisalign.synthetic import gathers
from seisalign.synthetic.lines import lattice_ties
from seisalign.synthetic.strata import band_noise
from seisalign.synthetic.surveys import compaction
from seisalign.synthetic.troubles import TROUBLES, Scene, delayed, reshaped

FIRST_SEED, DRAWS, FEW_DRAWS = 1000, 40, 20
Lines = Sequence[Array]


def shifts(recorded: Lines, trouble: str, seed: int) -> list[float]:
    scene = Scene(image(seed, recorded), seed)
    pair = TROUBLES[trouble](scene)
    found = seisalign.register(pair.monitor, pair.base)
    error, stated = np.abs(found.shift - pair.shift), found.uncertainty
    far, warned = (error > scene.period / 10) & (error > 4 * stated), bool(found.warnings)
    shares = (x[pair.zone].mean() for x in (error <= 2 * stated, far))
    return [rms(error[pair.zone]) / scene.period, *shares, warned, far.mean() > 0.01 and not warned]


def time_shifts(recorded: Lines) -> Iterator[Row]:
    def row(name: str, figures: Array) -> Row:
        error, covered, far, *shares = figures
        cells = usual(error), usual(covered, ".0%", True), usual(far, ".0%")
        return [name, *cells, *(f"{x.mean():.0%}" for x in shares)]

    found = []
    for number, trouble in enumerate(TROUBLES):
        found.append(over(partial(shifts, recorded, trouble), seeds(DRAWS, number)))
        yield row(trouble, found[-1])
    yield row("all", np.hstack(found))


def vectors(noise: float, seed: int) -> list[float]:
    pair = compaction((300, 300), strata(seed), noise=noise)
    errors = (
        seisalign.cyclic_search(pair.monitor, pair.base, **options).vectors - pair.shift
        for options in ({}, {"refine": False, "sigma": 12})
    )
    return [2**0.5 * rms(x[:, 24:-24, 24:-24]) for x in errors]


def series(recorded: Lines, seed: int) -> list[float]:
    scene = Scene(image(seed, recorded), seed)
    pairs = [scene.smooth(periods, noise=0.7) for periods in (0.2, 0.5, 0.9)]
    base, monitors = pairs[0].base, [pair.monitor for pair in pairs]
    apart = [seisalign.register(monitor, base) for monitor in monitors]
    joint, alone = (
        rms(np.array([(x.shift - y.shift)[y.zone] for x, y in zip(found, pairs, strict=True)]))
        for found in (seisalign.register_vintages(base, monitors), apart)
    )
    return [joint / alone]


def equalization(recorded: Lines, seed: int) -> list[float]:
    line = image(seed, recorded)
    pair, same = Scene(line, seed).sail_lines(), Scene(line, seed).smooth(0, noise=0.25)
    drift = 3 * np.exp(np.linspace(0, 0.6, line.shape[-1]))
    monitor = drift * reshaped(delayed(pair.monitor, np.array(1.5)), 50)
    equalized = seisalign.equalize(monitor, pair.base).equalized
    stages = (seisalign.register(x, pair.base).registered for x in (monitor, equalized))
    compared = [*((x, pair.base) for x in stages), (same.monitor, same.base)]
    return [float(seisalign.nrms(a[pair.zone], b[pair.zone])) for a, b in compared]


GATHERS = [
    "equal noise",
    "uneven noise and bursts",
    "the book's marine line",
    "residual moveout",
    "the same, after `sfflatten`",
]


def stacks(seed: int) -> list[float]:
    """Four stacks of each of the `GATHERS`."""
    line, rng = image(seed)[:60], np.random.default_rng(seed)
    shape = len(line), 12, line.shape[-1]
    noise = 0.6 * band_noise(shape, strata(seed).period, rng)
    centres = rng.uniform(-1, 2, (*shape[:2], 1)) * shape[-1]
    bursts = 1 + 10 * np.exp(-(((np.arange(shape[-1]) - centres) / 25) ** 2))
    uneven = rng.uniform(0.5, 1.5, centres.shape)
    unflat, flat = gathers.unflat_line(seed)
    flat, flattened = (
        seisalign.stack_gathers(flat, method="mean").stack,
        seisalign.flatten_gathers(unflat),
    )
    cases = [(line[:, None] + x * noise, line) for x in (1, uneven * bursts)]
    cases += [gathers.marine_line(seed), (unflat, flat), (flattened.flattened, flat)]
    snrs = []
    for data, truth in cases:
        methods = "similarity", "robust", "mean"
        found = [seisalign.stack_gathers(data, method=x).stack for x in methods]
        found.append(np.ma.median(np.ma.masked_equal(data, 0), axis=1).filled(0))
        snrs += [seisalign.stack_snr(x, truth, rescale=True) for x in found]
    return snrs


def misties(blunders: float, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    ends, phases, truth = lattice_ties(30, 8, rng)
    delays = rng.normal(0, 1, phases.size) + 30 * (rng.random(phases.size) < blunders)
    found = seisalign.solve_misties(*ends.tolist(), delays, 1, phases, robust=blunders > 0)
    turns = np.exp(1j * np.radians(found.phase - truth[found.lines]))
    phase = np.angle(turns / turns.mean(), True).std()
    return [found.shift.std(), np.median(found.errors[0]), phase]


def field(folder: Path) -> Iterator[Row]:
    monitor, base = (inputs.read(folder / f"sleipner-{year}.rsf") for year in (2001, 1994))
    found, under = seisalign.register(monitor, base, dt=2), np.s_[160:188, 560:590]
    pushdown, error = (np.median(x[under]) for x in (found.shift, found.uncertainty))
    yield ["Sleipner: pushdown under the plume", f"{pushdown:.0f} \u00b1 {error:.0f} ms"]
    yield ["Sleipner: RMS shift beside the plume", f"{rms(found.shift[300:440, 200:650]):.1f} ms"]
    yield ["Sleipner: share without a convincing match", f"{found.unmatched:.0%}"]
    equalized, plume = seisalign.equalize(monitor, base).equalized, np.s_[100:235, 430:550]
    kept = rms((equalized - base)[plume]) / rms((monitor - base)[plume])
    yield ["Sleipner: RMS difference in the plume that `sfequalize` keeps", f"{kept:.0%}"]
    gather = inputs.read(folder / "gulf-gather.rsf")
    ours, mean = (seisalign.stack_gathers(gather, method=x).stack for x in ("similarity", "mean"))
    primaries, multiples = (rms(ours[x]) / rms(mean[x]) for x in (np.s_[470:870], np.s_[950:1300]))
    yield [
        "Gulf gather: multiples over primaries, against the mean stack",
        f"{20 * np.log10(multiples / primaries):.1f} dB",
    ]


def seeds(count: int, block: int = 0) -> range:
    return range(FIRST_SEED + block * count, FIRST_SEED + (block + 1) * count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("field", nargs="?", type=Path, help="a folder of the public field files")
    folder, few = parser.parse_args().field, seeds(FEW_DRAWS)
    lines = [inputs.read(folder / f"{name}.rsf") for name in ("teapot", "volve") if folder]
    print("Figures are medians. In brackets is the value that a tenth are worse than.")
    heading = ["error", "within two errors", "far off", "warned", "silently wrong"]
    table("Time shifts, in periods", ["case", *heading], time_shifts(lines))
    table(
        "Vectors, in samples",
        ["noise", "defaults", "`refine=n sigma=12`"],
        ([f"{x:.0%}", *map(usual, over(partial(vectors, x), few))] for x in (0, 0.2, 0.5)),
    )
    ratio = usual(over(partial(series, lines), few)[0])
    print(f"\nThe error of sfvintages over that of separate runs: {ratio}")
    nrms = [usual(x, ".0f") for x in over(partial(equalization, lines), few)]
    table("NRMS in %", ["registered", "equalized and registered", "noise alone"], [nrms])
    snrs = zip(GATHERS, over(stacks, few).reshape(len(GATHERS), -1, FEW_DRAWS), strict=True)
    table(
        "Stacks, as S/N in dB",
        ["gathers", "default", "`method=robust`", "mean", "median"],
        ([name, *(usual(x, ".1f", True) for x in row)] for name, row in snrs),
    )
    table(
        "Misties",
        ["blunders", "shift (ms)", "its stated error", "phase (degrees)"],
        ([f"{x:.0%}", *map(usual, over(partial(misties, x), few))] for x in (0, 0.05)),
    )
    if folder:
        table("Recorded data", ["quantity", "value"], field(folder))


if __name__ == "__main__":
    main()
