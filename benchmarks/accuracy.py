"""Print the tables of docs/accuracy.md, on synthetic images and on any field files given."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import inputs
import numpy as np

import seisalign
from seisalign.kernels.arrays import Array
from seisalign.synthetic import gathers
from seisalign.synthetic.lines import lattice_ties
from seisalign.synthetic.strata import Strata, band_noise, grid
from seisalign.synthetic.surveys import compaction
from seisalign.synthetic.troubles import TROUBLES, Scene, delayed, reshaped

SEEDS = range(1, 6)
Row = list[str]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


def table(title: str, heading: Row, rows: Iterable[Row]) -> None:
    print(f"\n{title}\n\n| " + " | ".join(heading) + " |\n" + "|---" * len(heading) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def time_shifts(images: dict[str, Array]) -> Iterator[Row]:
    for name, trouble in TROUBLES.items():
        cells, covered = [], []
        for image in images.values():
            errors = []
            for seed in SEEDS:
                pair = trouble(Scene(image, seed))
                found = seisalign.register(pair.monitor, pair.base)
                error = (found.shift - pair.shift)[pair.zone]
                errors.append(rms(error))
                covered.append(np.mean(np.abs(error) <= 2 * found.uncertainty[pair.zone]))
            cells.append(f"{np.median(errors):.2g} ({max(errors):.2g})")
        yield [name, *cells, f"{np.mean(covered):.0%} ({min(covered):.0%})"]


def vectors() -> Iterator[Row]:
    for noise in (0, 0.2, 0.5):
        pair = compaction((300, 300), Strata(seed=1), noise=noise)
        errors = (
            (seisalign.cyclic_search(pair.monitor, pair.base, **options).vectors - pair.shift)
            for options in ({}, {"refine": False, "sigma": 12})
        )
        yield [f"{noise:.0%}", *(f"{2**0.5 * rms(x[:, 24:-24, 24:-24]):.2g}" for x in errors)]


def series(images: dict[str, Array]) -> Iterator[Row]:
    for name, image in images.items():
        scene = Scene(image, 1)
        pairs = [scene.smooth(periods, noise=0.7) for periods in (0.2, 0.5, 0.9)]
        base, monitors = pairs[0].base, [pair.monitor for pair in pairs]
        apart = [seisalign.register(monitor, base) for monitor in monitors]
        errors = (
            [(x.shift - pair.shift)[pair.zone] for x, pair in zip(found, pairs, strict=True)]
            for found in (seisalign.register_vintages(base, monitors), apart)
        )
        yield [name, *(f"{rms(np.array(x)):.2g}" for x in errors)]


def equalization(images: dict[str, Array]) -> Iterator[Row]:
    for name, image in images.items():
        pair = Scene(image, 1).sail_lines()
        drift = 3 * np.exp(np.linspace(0, 0.6, image.shape[-1]))
        monitor = drift * reshaped(delayed(pair.monitor, np.array(1.5)), 50)
        equalized = seisalign.equalize(monitor, pair.base).equalized
        stages = (seisalign.register(x, pair.base).registered for x in (monitor, equalized))
        same = Scene(image, 1).smooth(0, noise=0.25)
        compared = [*((x, pair.base) for x in stages), (same.monitor, same.base)]
        yield [name, *(f"{seisalign.nrms(a[pair.zone], b[pair.zone]):.0f}%" for a, b in compared)]


def stacks(image: Array) -> Iterator[Row]:
    rng, shape = np.random.default_rng(1), (len(image), 12, image.shape[-1])
    noise = 0.6 * band_noise(shape, 8, rng)
    centres = rng.uniform(-1, 2, (*shape[:2], 1)) * shape[-1]
    bursts = 1 + 10 * np.exp(-(((np.arange(shape[-1]) - centres) / 25) ** 2))
    uneven = rng.uniform(0.5, 1.5, centres.shape)
    unflat, flat = gathers.unflat_line(1)
    flat = seisalign.stack_gathers(flat, method="mean").stack
    cases = {
        "equal noise": (image[:, None] + noise, image),
        "uneven noise and bursts": (image[:, None] + uneven * bursts * noise, image),
        "the book's marine line": gathers.marine_line(1),
        "residual moveout": (unflat, flat),
        "the same, after `sfflatten`": (seisalign.flatten_gathers(unflat).flattened, flat),
    }
    for name, (data, signal) in cases.items():
        found = [
            seisalign.stack_gathers(data, method=x).stack for x in ("similarity", "robust", "mean")
        ]
        found.append(np.ma.median(np.ma.masked_equal(data, 0), axis=1).filled(0))
        yield [name, *(f"{seisalign.stack_snr(x, signal, rescale=True):.1f}" for x in found)]


def misties() -> Iterator[Row]:
    for side, blunders in ((30, 0), (30, 0.05), (224, 0)):
        rng = np.random.default_rng(1)
        ends, phases, truth = lattice_ties(side, 8, rng)
        shifts = rng.normal(0, 1, phases.size) + 30 * (rng.random(phases.size) < blunders)
        found = seisalign.solve_misties(*ends.tolist(), shifts, 1, phases, robust=blunders > 0)
        turns = np.exp(1j * np.radians(found.phase - truth[found.lines]))
        left = (
            found.shift.std(),
            np.median(found.errors[0]),
            np.angle(turns / turns.mean(), True).std(),
        )
        yield [f"{side**2:,}", f"{blunders:.0%}", *(f"{x:.2g}" for x in left)]


def recorded(folder: Path) -> Iterator[Row]:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("field", nargs="?", type=Path, help="a folder of the public field files")
    folder = parser.parse_args().field
    images = {"synthetic": Strata(seed=1).image(grid((300, 300)))}
    for name in ("teapot", "volve") if folder else ():
        images[name.title()] = inputs.read(folder / f"{name}.rsf")
    table(
        "Time shifts: RMS error in samples, median (worst)",
        ["case", *images, "within two standard errors"],
        time_shifts(images),
    )
    table("Vectors: RMS error in samples", ["noise", "defaults", "`refine=n sigma=12`"], vectors())
    table(
        "Series: RMS error in samples",
        ["image", "`sfvintages`", "three runs of `sfregister`"],
        series(images),
    )
    table(
        "Equalization: NRMS",
        ["image", "registered", "equalized and registered", "noise alone"],
        equalization(images),
    )
    table(
        "Stacks: S/N in dB",
        ["gathers", "default", "`method=robust`", "mean", "median"],
        stacks(images["synthetic"]),
    )
    table(
        "Misties: the spread left",
        ["lines", "blunders", "shift (ms)", "its stated error", "phase (degrees)"],
        misties(),
    )
    if folder:
        table("Recorded data", ["quantity", "value"], recorded(folder))


if __name__ == "__main__":
    main()
