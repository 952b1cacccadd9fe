"""Record what a figure shows, and check later that it still comes out the same.

The lock of a figure is Lock/name.json. For each curve or image it holds a count sketch of the
values (Charikar, Chen and Farach-Colton, 2002, Finding frequent items in data streams). Every
value gets a fixed random sign, and is added to one of a few sums. The distance between two
sketches is then that between the two arrays, to about a tenth, wherever in them they differ.

A figure that Madagascar draws is locked as a copy, which its own `sfvplotdiff` compares.
"""

import filecmp
import hashlib
import json
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from seisalign.flow.state import Figure, project
from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, load_panel

FOLDER = Path("Lock")
SUMS = 48
DIGITS = 6  # about what float32 holds
ROUNDING = 1e-5  # the relative difference that so many digits can hide
AXIS_TOLERANCE = 1e-4  # of the length of an axis

Record = dict[str, Any]


def lock(figure: Figure) -> None:
    path = _lock_path(figure)
    path.parent.mkdir(parents=True, exist_ok=True)
    if figure.panels:
        lines = ",\n".join(json.dumps(record) for record in _records(figure))
        path.write_text(f"[\n{lines}\n]\n")
    else:
        shutil.copyfile(figure.picture, path)


def check(figure: Figure) -> tuple[bool, str]:
    """Whether a figure is as it was locked, and a sentence that says by how much it differs."""
    path = _lock_path(figure)
    if not path.exists():
        return False, f"it has no lock; run scons {figure.name}.lock"
    if not figure.panels:
        return _check_picture(figure.picture, path)
    found = _records(figure)
    try:
        locked = json.loads(path.read_text())
        if len(locked) != len(found):
            return False, f"it has {len(found)} curves and images, and its lock {len(locked)}"
        pairs = list(zip(found, locked, strict=True))
        for now, then in pairs:
            if change := _other_form(now, then):
                return False, f"{now['panel']} {change}"
        difference, panel = max((_difference(now, then), now["panel"]) for now, then in pairs)
    except (ValueError, KeyError, TypeError):
        return False, f"{path} is damaged; run scons {figure.name}.lock"
    sentence = (
        f"{panel} differs by {100 * difference:.3g}% of its standard deviation, "
        f"and {100 * figure.tolerance:g}% is allowed"
    )
    return difference <= figure.tolerance, sentence


def count_sketch(values: Array) -> Array:
    """The signs come from a hash, since they must be the same in every version of NumPy."""
    random_bytes = hashlib.shake_128(b"seisalign").digest(values.size // 8 + 1)
    signs = 2.0 * np.unpackbits(np.frombuffer(random_bytes, np.uint8), count=values.size) - 1
    return np.bincount(np.arange(values.size) % SUMS, signs * values.ravel())


def _lock_path(figure: Figure) -> Path:
    return FOLDER / (figure.name + (".json" if figure.panels else Path(figure.picture).suffix))


def _records(figure: Figure) -> list[Record]:
    return [
        _record(Path(panel).stem, layer)
        for panel in figure.panels
        for layer in load_panel(Path(panel).read_bytes(), panel)
    ]


def _record(panel: str, layer: Layer) -> Record:
    shown = np.isfinite(layer.values)
    values = np.where(shown, layer.values, 0).astype(float)
    mean = values.sum() / max(shown.sum(), 1)
    varying = (values - mean) * shown  # apart from the mean, so that the digits go to what varies
    return {
        "panel": panel,
        "shape": list(values.shape),
        "blank": int(values.size - shown.sum()),
        "axes": [_rounded([np.nanmin(x), np.nanmax(x)]) for x in layer.coordinates],
        "mean": float(f"{mean:.{DIGITS + 3}g}"),
        "deviation": _rounded([varying.std()])[0],
        "sketch": _rounded(count_sketch(varying) / np.sqrt(values.size)),
    }


def _rounded(numbers: Any) -> list[float]:
    return [float(f"{number:.{DIGITS}g}") for number in numbers]


def _other_form(now: Record, then: Record) -> str:
    """How the shape or the axes have changed, if they have."""
    if now["shape"] != then["shape"]:
        return f"has the shape {now['shape']}, and had {then['shape']}"
    if now["blank"] != then["blank"]:
        return f"has {now['blank']} values without data, and had {then['blank']}"
    for ends, (first, last) in zip(now["axes"], then["axes"], strict=True):
        if not np.allclose(ends, (first, last), ROUNDING, AXIS_TOLERANCE * (last - first)):
            return f"has an axis from {ends[0]:g} to {ends[1]:g}, which ran {first:g} to {last:g}"
    return ""


def _difference(now: Record, then: Record) -> float:
    """The RMS difference, as a share of the locked standard deviation, or of a constant's size."""
    sketched = np.linalg.norm(np.subtract(now["sketch"], then["sketch"]))
    rms = float(np.hypot(sketched, now["mean"] - then["mean"]))
    constant = then["deviation"] <= ROUNDING * abs(then["mean"])
    size = abs(then["mean"]) if constant else then["deviation"]
    if size == 0:
        return np.inf if rms else 0.0
    return rms / size


def _check_picture(picture: str, locked: Path) -> tuple[bool, str]:
    if locked.suffix != ".vpl":
        same = filecmp.cmp(picture, locked, shallow=False)
        return same, f"it is {'the same as' if same else 'not the same as'} {locked}"
    words = ["sfvplotdiff", str(locked), picture]
    done = subprocess.run(words, env=project().env["ENV"], capture_output=True, text=True)
    if done.returncode == 0:
        return True, "sfvplotdiff finds no difference"
    return False, f"it differs from {locked}: {' '.join(done.stderr.split())[:200]}"
