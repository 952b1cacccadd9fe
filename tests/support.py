"""What tests share. RSF is read and written here without the product's code."""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio

TOP = Path(__file__).resolve().parents[1]
DATA = TOP.parent / "shared" / "data"
MARK = b"\x0c\x0c\x04"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public test data are not here")


def needs_programs(names):
    """Of Madagascar, whose builds may lack some."""
    missing = [name for name in names.split() if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing), reason=f"not on PATH: {' '.join(missing)}")


def write_rsf(path, data, **keys):
    data = np.asarray(data, "<f4")
    header = {f"n{k}": n for k, n in enumerate(data.shape[::-1], 1)} | {"d1": 0.004} | keys
    text = " ".join(f"{key}={value}" for key, value in header.items())
    text += ' data_format="native_float" in="stdin"\n\n'
    Path(path).write_bytes(text.encode() + MARK + data.tobytes())


def read_keys(path):
    text = Path(path).read_bytes().partition(MARK)[0].decode(errors="replace")
    return {key: value.strip('"') for key, value in re.findall(r'(\w+)=("[^"]*"|\S+)', text)}


def read_rsf(path):
    keys, samples = read_keys(path), Path(path).read_bytes().partition(MARK)[2]
    if keys["in"] != "stdin":
        samples = (Path(path).parent / keys["in"]).read_bytes()
    shape = [int(keys.get(f"n{k}", 1)) for k in range(9, 0, -1)]
    return np.frombuffer(samples, "<f4").reshape(shape).squeeze()


def write_segy(path, traces, interval=4000, **words):
    """`words` are trace-header fields by segyio's names, one value or one for each trace."""
    spec = segyio.spec()
    spec.format, spec.tracecount = 5, len(traces)
    spec.samples = np.arange(traces.shape[1]) * interval / 1000
    with segyio.create(str(path), spec) as file:
        columns = {getattr(segyio.su, k): np.broadcast_to(v, len(traces)) for k, v in words.items()}
        for number, trace in enumerate(traces):
            file.header[number] = {key: int(column[number]) for key, column in columns.items()}
            file.trace[number] = np.asarray(trace, np.float32)


def las(curves, items=None, delimiter=" ", version="VERS. 2.0 :\nWRAP. NO :\n"):
    """The keys are mnemonics with their units. That of a curve may add a description."""
    well = "".join(f"{key} {value} :\n" for key, value in (items or {}).items())
    names = "".join(f"{key}\n" if ":" in key else f"{key} :\n" for key in curves)
    values = np.nan_to_num(np.transpose(list(curves.values())), nan=-999.25)
    rows = "".join(delimiter.join(f"{x:.4f}" for x in row) + "\n" for row in values)
    return f"~Version\n{version}~Well\nNULL. -999.25 :\n{well}~Curve\n{names}~ASCII\n{rows}"


def rms(values):
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


def inner_rms(error):
    """Away from the outer 8% of each axis."""
    return rms(error[tuple(slice(round(0.08 * n), n - round(0.08 * n)) for n in error.shape)])


def relative(found, expected):
    return rms(found - expected) / rms(expected)


def triangle_matrix(n, radius):
    matrix = np.zeros((n, n))
    for i in range(n):
        for k in range(1 - radius, radius):
            j = (i + k) % (2 * n)
            matrix[i, min(j, 2 * n - 1 - j)] += (radius - abs(k)) / radius**2
    return matrix


def listing(folder):
    return sorted(os.listdir(folder))


def tile_count(done):
    """From what a program said."""
    said = re.search(r"working in (\d+) tiles", done.stderr)
    return int(said[1]) if said else 1


def patched(command, code):
    """The words of a program's `command`, to be run after some Python `code`."""
    name, *words = command.split()
    code += f"\nfrom seisalign.M{name.removeprefix('sf')} import main\nraise SystemExit(main())"
    return [sys.executable, "-c", code, *words]
