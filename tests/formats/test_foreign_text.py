"""Horizons and SEG-Y as other tools write them, and the text header that we write."""

import struct
from pathlib import Path

import numpy as np
import pytest
import segyio

import seisalign
from seisalign.Mgatemap import main
from seisalign.program.arguments import parse
from seisalign.program.job import Job
from support import listing, write_rsf, write_segy

ROW, COLUMN = np.indices((6, 7)).reshape(2, -1)
X, Y = 500_000 + 25 * ROW, 6_000_000 + 25 * COLUMN


def plane(x, y):
    return 200 + 0.4 * (x - 500_000) + 0.8 * (y - 6_000_000)


def placed(content):
    """The times of a horizon file on a survey of 0.64 s, in ms."""
    write_segy("a.sgy", np.ones((42, 160)), iline=100 + ROW, xline=200 + COLUMN, cdpx=X, cdpy=Y)
    Path("top").write_bytes(content if isinstance(content, bytes) else content.encode())
    with Job(main, parse(main, ["input=a.sgy", "gate=top"])) as job:
        return 1000 * job.horizons("gate", job.open())[0].ravel()


def table(heading, *columns):
    return (
        heading
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    )


def irap(columns, rows, dx, dy, binary=False):
    j, i = np.indices((rows, columns))
    x, y = 499_950, 5_999_950
    z, extent = plane(x + dx * i, y + dy * j), (x, x + dx * columns, y, y + dy * rows)
    if not binary:
        return " ".join(
            map(str, [-996, rows, dx, dy, *extent, columns, 0, x, y, *[0] * 7, *z.ravel()])
        )
    parts = struct.pack(">2i6f", -996, rows, *extent, dx, dy), struct.pack(">i3f", columns, 0, x, y)
    parts = *parts, bytes(28), *(row.astype(">f4").tobytes() for row in z)
    return b"".join(struct.pack(">i", len(part)).join([b"", part, b""]) for part in parts)


Z, NUMBERS = plane(X, Y), (100 + ROW, 200 + COLUMN)
SOUND = {
    "long cells": irap(40, 4, 10, 100),
    "binary": irap(11, 11, 25, 25, binary=True),
    "milliseconds by their range": table("", *NUMBERS, Z),
    "a unit in a remark": table("# Times in ms", *NUMBERS, Z),
    "a depth and a time": table("Inline,Xline,Depth (m),TWT (ms)", *NUMBERS, 1.3 * Z, Z),
    "an absurd place": table("x,y,z", [*X, 1e300], [*Y, 1e300], [*Z, 300]),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_horizon_lands_on_every_trace(name, sh):
    np.testing.assert_allclose(placed(SOUND[name]), Z, atol=0.1)


@pytest.mark.parametrize(
    "content",
    [
        "@g, GRID,\n\n15, 1e30, , 4, 1\n2, 2, 1000, 1600, 2000, 2500\n0,0,0\n@\n.5 .5 .5 .5\n",
        "@g, GRID, 4\n15, 1e30, , 4, 1\n-2, -2, 0, 1, 0, 1\n0,0,0\n@\n.5 .5 .5 .5\n",
        irap(3, 3, 25, 25).replace("-996 3", "-996 nan"),
        irap(3, 3, 25, 25).replace("25 25", "1e300 1e999"),
        irap(11, 11, 25, 25, binary=True)[:-30],
        table("", *NUMBERS, 1e300 * Z),
        table("", 1e300 * X, 1e300 * Y, Z),
    ],
    ids=range(7),
)
def test_absurd_numbers_are_refused(content, sh):
    with pytest.raises(seisalign.InputError):
        placed(content)


@pytest.mark.parametrize("offsets", [0, 1])
def test_gathers_with_line_numbers_at_bytes_9_and_21_keep_their_inlines(offsets, sh, rng):
    (inline, cdp, angle), gathers = (
        np.indices((3, 4, 5)).reshape(3, -1),
        rng.random((3, 4, 5, 20), "f4"),
    )
    write_segy(
        "a.sgy", gathers.reshape(-1, 20), fldr=inline + 1, cdp=cdp + 1, offset=offsets * angle
    )
    np.testing.assert_array_equal(seisalign.read("a.sgy"), gathers)


def test_shifts_say_what_they_are_and_monitors_are_told_apart_by_their_folders(sh, rng):
    image = np.cumsum(rng.standard_normal((12, 90)), 0)
    for name in "a/x/m.sgy", "b/x/m.sgy", "base.sgy":
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write_segy(name, image, cdp=range(1, 13))
    sh("sfvintages base.sgy a/x/m.sgy b/x/m.sgy folder=out")
    assert listing("out") == ["a-x-m-shifts.sgy", "a-x-m.sgy", "b-x-m-shifts.sgy", "b-x-m.sgy"]
    with segyio.open("out/a-x-m-shifts.sgy", ignore_geometry=True) as file:
        text = bytes(file.text[0]).decode("latin-1")
    assert all(
        x in text for x in ("Time shift in s", "later monitor", "sfvintages base.sgy", "DATE")
    )
    write_rsf("u.rsf", image, d1=4, unit1="ms")
    sh("sfregister < u.rsf other=u.rsf shifts=u.sgy > r.rsf")
    assert seisalign.read("u.sgy").attrs == {"long_name": "Time shift", "units": "s"}
