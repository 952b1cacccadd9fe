"""What the benchmarks of accuracy share: drawn images, all the cores, and tables of medians."""

from collections.abc import Callable, Iterable, Sequence
from multiprocessing import Pool

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import thread_count, use_threads
from seisalign.synthetic.strata import Strata, grid

Row = list[str]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


def strata(seed: int) -> Strata:
    rng = np.random.default_rng([seed, 33])
    period, dip, fold, texture = rng.uniform([6, -0.3, 0, 0.2], [14, 0.3, 8, 0.6])
    return Strata(period, dip, fold, texture=texture, seed=seed)


def image(seed: int, recorded: Sequence[Array] = ()) -> Array:
    """Every other one is one of the `recorded` lines, if there are any."""
    if recorded and seed % 2:
        return recorded[seed // 2 % len(recorded)]
    return strata(seed).image(grid(np.random.default_rng(seed).integers([150, 280], [300, 400])))


def over(measure: Callable[[int], Sequence[float]], seeds: Iterable[int]) -> Array:
    """(figure, seed), with one seed on each core."""
    with Pool(thread_count(), use_threads, [1]) as pool:
        return np.array(pool.map(measure, seeds, 1), float).T


def usual(values: Array, form: str = ".2g", low_is_bad: bool = False) -> str:
    """The median, and in brackets the value that a tenth are worse than."""
    median, bad = np.quantile(values, [0.5, 0.1 if low_is_bad else 0.9])
    return f"{median:{form}} ({bad:{form}})"


def table(title: str, heading: Row, rows: Iterable[Row]) -> None:
    print(f"\n{title}\n\n| " + " | ".join(heading) + " |\n" + "|---" * len(heading) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
