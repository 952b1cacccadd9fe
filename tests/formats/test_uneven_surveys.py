import os
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio

import seisalign
from seisalign.formats.opening import open_volume
from seisalign.formats.scratch import Scratch
from seisalign.synthetic.strata import Strata, grid
from support import read_rsf, relative, write_segy

INLINE, CROSSLINE = np.mgrid[100:106, 200:208]
X, Y = 450000 + 25 * CROSSLINE, 6780000 + 25 * INLINE


def cube(delay=0.0):
    y, x, t = grid((6, 8, 150))
    return Strata().image([y, x, t - delay])


def write(name, samples, has=INLINE > 0, **words):
    words = {"iline": INLINE, "xline": CROSSLINE, "cdpx": X, "cdpy": Y} | words
    write_segy(name, samples[has], **{key: values[has] for key, values in words.items()})


def test_a_short_or_muted_monitor_is_missing_data():
    monitor = cube(0.75)
    monitor[..., 70:] = 0
    found = seisalign.register(monitor, cube())
    assert np.abs(found.shift - 0.75).max() < 0.1 and found.phase == 0
    muted = 1.1 * cube() * (np.arange(150) > 60)
    np.testing.assert_allclose(
        seisalign.nrms(muted, cube(), gate=(0.1, 0.5), dt=0.004), 200 / 21, 1e-4
    )
    with pytest.raises(seisalign.InputError, match="gate holds no sample"):
        seisalign.nrms(muted, cube(), gate=(0.1, 0.5))


def test_equalize_takes_an_array_as_its_gate_and_doubts_unrelated_surveys():
    assert not seisalign.equalize(2 * cube(), cube(), gate=np.array([20, 120])).warnings
    for seed in range(1, 5):
        other = Strata(seed=seed).image(grid((6, 8, 150)))
        assert "no convincing match" in seisalign.equalize(other, cube()).warnings[0]


def test_a_series_keeps_the_traces_of_each_monitor_and_tells_folders_apart(sh):
    write("b.sgy", cube())
    for year, first in (2008, 100), (2010, 103):
        os.mkdir(str(year))
        write(f"{year}/full.sgy", cube(1), first <= INLINE)
    sh("umask 027 && sfvintages b.sgy 2008/full.sgy 2010/full.sgy folder=out")
    for year, lines in (2008, 6), (2010, 3):
        shifts = segyio.tools.cube(f"out/{year}-full-shifts.sgy")
        assert len(shifts) == lines and np.abs(shifts - 0.004).max() < 4e-4
    assert os.stat("out/2008-full.sgy").st_mode & 0o777 == 0o640
    sh.refuses("sfrepeatability input=b.sgy other=b.sgy gate=0.1,0.3 output=n.sgy", "a map")


def test_rebinning_says_what_it_covers_and_takes_padding_and_bytes_for_each_input(sh):
    live = CROSSLINE > 204
    write("b.sgy", cube())
    write("m.sgy", cube() * live[..., None], cdpx=0 * X, cdpy=0 * Y, sx=X * live, sy=Y * live)
    sh("sfrebin input=m.sgy other=b.sgy xybytes=73,77,181,185 > r.rsf")
    assert relative(read_rsf("r.rsf")[live], cube()[live]) < 0.01
    write("m.sgy", cube(), cdpx=X + 150, cdpy=Y + 100)
    assert "warning: m.sgy covers 8.3%" in sh("sfrebin input=m.sgy other=b.sgy > r.rsf").stderr


def test_the_nearest_offsets_of_each_gather_stay_and_a_stack_is_refused(sh):
    cdp, rank = np.mgrid[1:4, :16]
    offsets, (_, _, t) = 200 * rank - 900 * cdp + 37 * rank % 23, grid((3, 16, 150))
    late = 3 * (offsets / np.abs(offsets).max(1, keepdims=True))[..., None] ** 2
    gathers = Strata().image([t - late]).reshape(-1, 150)
    write_segy("g.sgy", gathers, cdp=cdp.ravel(), offset=offsets.ravel())
    sh("sfflatten input=g.sgy shifts=u.rsf > f.rsf")
    assert np.abs(read_rsf("u.rsf") / 0.004 - late)[..., 20:-20].max() < 0.2
    write_segy("g.sgy", gathers, cdp=cdp.ravel())
    assert "offsetbyte=" in sh("sfflatten input=g.sgy > f.rsf").stderr
    write("b.sgy", cube())
    sh.refuses("sfflatten input=b.sgy > f.rsf", "stack")


def test_seismic_unix_is_native_has_no_false_axes_and_keeps_its_line_numbers(sh):
    write("b.sgy", cube())
    sh("sfvelratio input=b.sgy output=a.su && sfvelratio input=a.su output=back.sgy")
    header, order = Path("a.su").read_bytes()[:240], "<" if sys.byteorder == "little" else ">"
    assert struct.unpack_from(order + "2H", header, 114) == (150, 4000)
    assert struct.unpack_from(order + "4f", header, 180) == (0, 0, 0, 0)
    assert struct.unpack_from(order + "i", header, 72) == (X[0, 0],)
    assert open_volume("a.su", Scratch()).header.axes == open_volume("b.sgy", Scratch()).header.axes
    assert segyio.tools.cube("back.sgy").shape == (6, 8, 150)
