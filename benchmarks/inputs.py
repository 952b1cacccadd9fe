"""The benchmarks' data, in the format that each program reads."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import segyio

from seisalign.dsp.warping import apply_shift
from seisalign.formats import rsf
from seisalign.formats.axis import Axis
from seisalign.formats.header import Header
from seisalign.formats.opening import open_volume
from seisalign.formats.scratch import Scratch
from seisalign.formats.tables.table import write_table
from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.converted import converted
from seisalign.synthetic.injection import injection
from seisalign.synthetic.rocks import changed, flood
from seisalign.synthetic.strata import Strata, band_noise, grid
from seisalign.synthetic.surveys import steam_flood
from seisalign.synthetic.troubles import Scene

DT = 0.004
STACKS = "near", "mid", "far"


def rsf_header(shape: Sequence[int]) -> bytes:
    axes = Axis(shape[-1], 0, DT, "Time", "s"), *(Axis(n) for n in shape[-2::-1])
    return rsf.render(Header(axes), "benchmarks", None)


def read(path: Path) -> Array:
    return open_volume(str(path), Scratch()).read()


def write_segy(path: Path, cube: Array) -> None:
    segyio.tools.from_array3D(str(path), floats(cube), format=5, dt=round(1e6 * DT))


def real_pair(folder: Path) -> None:
    """A SEG-Y pair of 320 x 320 x 800 samples, with smooth shifts."""
    pair = steam_flood((320, 320, 800), Strata(), delay=1.5, noise=0.15)
    write_segy(folder / "base-real.sgy", pair.base)
    write_segy(folder / "monitor-real.sgy", pair.monitor)


def changed_pair(folder: Path) -> None:
    """A SEG-Y pair of 240 x 240 x 250 samples, with a flooded sand."""
    pair = changed(flood, (240, 240), 250)
    write_segy(folder / "base-changed.sgy", pair.base)
    write_segy(folder / "monitor-changed.sgy", pair.monitor)


def angle_stacks(folder: Path) -> None:
    """Three pairs of stacks of 160 x 160 x 200 samples, over a water flood and a gas injector."""
    field = injection((160, 160), 200)
    for angle, base, monitor in zip(STACKS, field.bases, field.monitors, strict=True):
        write_segy(folder / f"{angle}-base.sgy", base)
        write_segy(folder / f"{angle}-monitor.sgy", monitor)


def surveys(folder: Path, side: int) -> None:
    """base and monitor of 500 x side x side samples, as RSF, SEG-Y and raw floats."""
    if (folder / f"shift{side}.npy").exists():
        return
    pair = steam_flood((side, side, 500), Strata(), delay=1.5, noise=0.15)
    for name, cube in (("base", pair.base), ("monitor", pair.monitor)):
        (folder / f"{name}{side}.rsf").write_bytes(rsf_header(cube.shape) + cube.tobytes())
        cube.tofile(folder / f"{name}{side}.raw")
        write_segy(folder / f"{name}{side}.sgy", cube)
    np.save(folder / f"shift{side}.npy", pair.shift)


def plume(folder: Path) -> None:
    """The same size as the smooth pair, with a gas plume and a static for each sail line."""
    if (folder / "monitor-plume.sgy").exists():
        return
    pair = Scene(Strata().image(grid((128, 128, 500))), 1).plume(1.3, 0.16)
    statics = np.repeat(np.random.default_rng(0).normal(0, 0.4, (32, 1, 1)), 4, axis=0)
    for name, cube in ("base", pair.base), ("monitor", apply_shift(pair.monitor, statics)):
        write_segy(folder / f"{name}-plume.sgy", cube)


def converted_pair(folder: Path) -> None:
    pair = converted((128, 128), 500)
    for name, cube in ("pp", pair.pp), ("ps", pair.ps), ("later", apply_shift(pair.pp, 1.0)):
        (folder / f"{name}.rsf").write_bytes(rsf_header(cube.shape) + cube.tobytes())


def gathers(folder: Path) -> None:
    x, _, time = grid((500, 1, 1000))
    noise = band_noise((500, 48, 1000), 8, np.random.default_rng(0))
    data = Strata().image([x, time]) + 0.7 * noise
    (folder / "gathers.rsf").write_bytes(rsf_header(data.shape) + data.tobytes())


def ties(folder: Path) -> None:
    """224 x 224 lines, each tied to its eight neighbours."""
    rng, index = np.random.default_rng(0), np.arange(224**2).reshape(224, 224)
    pairs = [
        (index[:, :-1], index[:, 1:]),
        (index[:-1], index[1:]),
        (index[:-1, :-1], index[1:, 1:]),
        (index[:-1, 1:], index[1:, :-1]),
    ]
    a, b = np.concatenate([np.reshape(pair, (2, -1)) for pair in pairs], axis=1)
    truth = rng.normal(0, [[12], [0.3], [500]], (3, index.size))
    shift, scale, phase = truth[:, a] - truth[:, b] + rng.normal(0, [[1], [0.03], [8]], (3, a.size))
    columns = {"shift_ms": shift, "scale": np.exp(scale), "phase_deg": (phase + 180) % 360 - 180}
    names = {key: [f"L{n}" for n in ends] for key, ends in (("line_a", a), ("line_b", b))}
    write_table(str(folder / "ties.csv"), names | columns)
    np.savez(folder / "ties.npz", a=a, b=b, shift=shift)
