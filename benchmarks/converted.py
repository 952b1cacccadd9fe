"""The error of sfpsregister, beside two peers that are each tuned against the true PS times."""

import shlex
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import inputs
import numpy as np
from draws import over, rms, usual
from jobs import JTK, PEERS
from timing import run_once

import seisalign
from seisalign.dsp.phase import rotate_phase
from seisalign.kernels.arrays import Array, floats
from seisalign.shifts.converted.squeezed import sampled_at
from seisalign.synthetic.converted import Converted, converted

CASES = {
    "land": {"shallow": 2.4, "phase": 0},
    "soft sea floor": {"shallow": 4.5, "phase": 60},
    "noisy, reversed": {"noise": 0.7, "phase": 150},
}
SEEDS, DRAWN_SEEDS = (1, 2, 3), range(3000, 3040)
PERIODS = 9.0, 17.0  # of the PP and the PS image, in samples


def save(folder: Path, **lines: Array) -> None:
    for name, line in lines.items():
        (folder / f"{name}.rsf").write_bytes(inputs.rsf_header(line.shape) + floats(line).tobytes())
        floats(line).tofile(folder / f"{name}.raw")


def ours(pair: Converted, *_: object) -> Iterator[Array]:
    yield seisalign.register_converted(pair.ps, pair.pp).shift + np.arange(pair.pp.shape[-1])


def prepared(pair: Converted, phase: float, folder: Path) -> Iterator[Array]:
    """Save the images after the first steps of Fomel, Backus and others, and yield the PS times.

    The peers are told the true phase, and start from the best constant Vp/Vs or from a quadratic
    through the true times, as a well would give. The two spectra are then balanced.
    """
    samples, truth = np.arange(pair.pp.shape[-1]), pair.time.mean(0)
    constant = samples * (samples @ truth) / (samples @ samples)
    for start in constant, np.polyval(np.polyfit(samples, truth, 2), samples):
        ps = sampled_at(rotate_phase(pair.ps, -phase), np.broadcast_to(start, pair.pp.shape))
        late, early = (
            np.convolve(np.abs(np.fft.rfft(x / x.std())).mean(0), np.hanning(15), "same")
            for x in (ps, pair.pp)
        )
        both = np.minimum(late, early)
        ps, pp = rotate_phase(ps, 0, both / late), rotate_phase(pair.pp, 0, both / early)
        save(folder, ps=ps / ps.std(), pp=pp / pp.std())
        yield start


def moved(start: Array, shift: Array) -> Array:
    samples = np.arange(start.size)
    return np.interp(samples + shift, samples, start)


def scan_and_pick(pair: Converted, phase: float, folder: Path) -> Iterator[Array]:
    """A scan of residual shifts and its pick, then some steps of sfwarp1."""
    for start in prepared(pair, phase, folder):
        for window in (20, 10), (40, 20):
            run_once(
                "sfwarpscan < ps.rsf other=pp.rsf shift=y ng=61 g0=-0.12 dg=0.004 verb=n"
                " rect1={} rect3={} > scan.rsf".format(*window),
                folder,
            )
            for rect1, rect2, steps in product([10, 25], [10, 30], [0, 4]):
                smooth = f"rect1={rect1} rect2={rect2}"
                run_once(
                    f"sfpick < scan.rsf vel0=0 {smooth} > pick.rsf && sfwarp1 < ps.rsf other=pp.rsf"
                    f" warpin=pick.rsf warpout=warp.rsf nliter={steps} {smooth} verb=n > out.rsf",
                    folder,
                )
                shift = inputs.read(folder / ("warp.rsf" if steps else "pick.rsf"))
                yield moved(start, shift.reshape(pair.pp.shape) / inputs.DT)


def dynamic_warping(pair: Converted, phase: float, folder: Path) -> Iterator[Array]:
    traces, samples = pair.pp.shape
    for start in prepared(pair, phase, folder):
        for down, across, smoothing in product([0.1, 0.25, 0.5], [0.1, 0.3], [1, 2]):
            run_once(
                f"java -cp {shlex.quote(JTK)} JtkPeer {samples} {traces} 1 pp.raw ps.raw shift.raw"
                f" dynamic 30 {down} {across} {smoothing}",
                folder,
            )
            yield moved(start, np.fromfile(folder / "shift.raw", "<f4").reshape(pair.pp.shape))


def inner_rms(miss: Array) -> float:
    return rms(miss[8:-8, 30:-30])


def drawn(seed: int) -> list[float]:
    """Return our error in PS periods on a pair drawn at random, and whether there is a warning."""
    rng = np.random.default_rng([seed, 33])
    shallow, noise, phase = rng.uniform([2, 0.1, -180], [5, 0.8, 180])
    period = rng.uniform(7, 12)
    periods = period, period * rng.uniform(1.3, 2.2)
    pair = converted(shallow=shallow, periods=periods, noise=noise, phase=phase, seed=seed)
    found = seisalign.register_converted(pair.ps, pair.pp)
    miss = found.shift + np.arange(pair.pp.shape[-1]) - pair.time
    return [inner_rms(miss) / periods[1], bool(found.warnings)]


METHODS = {"seisalign": ours, "Madagascar": scan_and_pick, "Mines JTK": dynamic_warping}


def main() -> None:
    of_draws, warned = over(drawn, DRAWN_SEEDS)
    print(f"Drawn pairs: {usual(of_draws)} PS periods, at worst {of_draws.max():.2g}.")
    unwarned = of_draws[warned == 0]
    print(f"{unwarned.size} get no warning, of which the worst errs by {unwarned.max():.2g}.\n")

    print(f"| RMS error in PS periods | {' | '.join(CASES)} |\n" + "|---" * (len(CASES) + 1) + "|")
    for name, method in METHODS.items():
        cells = []
        for options in CASES.values() if PEERS[name][0] else ():
            errors = []
            for seed in SEEDS:
                pair = converted(periods=PERIODS, seed=seed, **options)
                with tempfile.TemporaryDirectory() as folder:
                    misses = [x - pair.time for x in method(pair, options["phase"], Path(folder))]
                errors.append(np.nanmin([inner_rms(miss) for miss in misses]))
            cells.append(f"{np.median(errors) / PERIODS[1]:.3f} ({max(errors) / PERIODS[1]:.3f})")
        print(f"| {name} | {' | '.join(cells) or 'missing'} |", flush=True)


if __name__ == "__main__":
    main()
