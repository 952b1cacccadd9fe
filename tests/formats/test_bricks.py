"""ZGY and MDIO, with files that their own libraries write and read."""

import importlib.util
import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio

from seisalign.core.errors import InputError
from seisalign.formats.extras import extra_module
from seisalign.synthetic.strata import Strata, grid
from seisalign.synthetic.troubles import Scene
from support import listing, read_keys, read_rsf, relative, write_segy

pytestmark = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ["openzgy", "mdio"])), reason="the extras are missing"
)
INLINE, CROSSLINE = np.mgrid[100:120, 200:340:2]
X, Y = 450000 + 10 * CROSSLINE - 15 * INLINE, 6780000 + 7 * CROSSLINE + 20 * INLINE


@pytest.fixture(scope="module")
def pair():
    return Scene(Strata(8, seed=1).image(grid((*INLINE.shape, 100))), 1).plume(0.7, 0.2)


def as_segy(name, cube, live=INLINE > 0):
    write_segy(
        name,
        cube[live],
        iline=INLINE[live],
        xline=CROSSLINE[live],
        cdpx=X[live],
        cdpy=Y[live],
        scalco=1,
    )


def as_zgy(name, cube, kind="float"):
    api, most = extra_module("openzgy.api", "zgy"), float(np.abs(cube).max())
    corners = [(float(X[i, j]), float(Y[i, j])) for j in (0, -1) for i in (0, -1)]
    with api.ZgyWriter(
        name, size=cube.shape, datatype=api.SampleDataType[kind], datarange=(-most, most), zstart=0,
        zinc=4, annotstart=(100, 200), annotinc=(1, 2), corners=corners,
    ) as file:  # fmt: skip
        file.write((0, 0, 0), cube)


def test_a_plume_gives_the_same_shifts_from_each_format_and_their_libraries_open_ours(pair, sh):
    import mdio
    from mdio.builder.template_registry import get_template
    from segy.standards import get_segy_standard

    live = (INLINE > 101) | (CROSSLINE > 210)
    as_segy("b.sgy", pair.base)
    as_segy("m.sgy", pair.monitor, live)
    as_zgy("b.zgy", pair.base, "int16")
    with warnings.catch_warnings(action="ignore"):
        mdio.segy_to_mdio(
            get_segy_standard(1.0), get_template("PostStack3DTime"), "m.sgy", "m.mdio"
        )
    sh("sfregister input=m.sgy other=b.sgy shifts=u.rsf output=r.mdio")
    done = sh("sfregister input=m.mdio other=b.zgy shifts=u.zgy output=r.mdio memsize=21 verb=y")
    assert "tiles" in done.stderr and "ZFP" not in done.stderr + done.stdout
    with extra_module("openzgy.api", "zgy").ZgyReader("u.zgy") as file:
        shifts = np.zeros(file.size, "f4")
        file.read((0, 0, 0), shifts)
        assert (file.zinc, file.annotstart, file.annotinc) == (4, (100, 200), (1, 2))
        np.testing.assert_allclose(file.corners[3], (X[-1, -1], Y[-1, -1]), atol=0.5)
    assert relative(shifts[live], read_rsf("u.rsf")[live]) < 0.03
    ours = mdio.open_mdio("r.mdio")
    assert ours.amplitude.shape == pair.base.shape and ours.time[1] == 4
    np.testing.assert_array_equal(ours.trace_mask, live)
    np.testing.assert_allclose(ours.cdp_x.values[live], X[live], atol=0.01)
    assert not [name for name in listing(".") if name.endswith(".partial")]


def test_eight_bit_samples_line_numbers_and_coordinates_pass_to_other_formats(pair, sh):
    as_zgy("b.zgy", pair.base, "int8")
    sh("sfrebin input=b.zgy other=b.zgy > same.rsf && sfrebin < b.zgy other=same.rsf output=b.sgy")
    assert relative(read_rsf("same.rsf"), pair.base) < 0.02
    assert float(read_keys("same.rsf")["x0"]) == X[0, 0]
    with segyio.open("b.sgy") as file:
        assert list(file.ilines) == list(INLINE[:, 0]) and list(file.xlines) == list(CROSSLINE[0])


def test_damaged_files_get_one_line_and_leave_no_output(pair, sh):
    as_zgy("b.zgy", pair.base)
    sh("sfvelratio input=b.zgy output=b.mdio")
    os.truncate("b.zgy", os.path.getsize("b.zgy") // 3)
    sh.refuses("sfvelratio input=b.zgy output=o.zgy", "damaged or unfinished ZGY")
    shutil.rmtree(Path("b.mdio/amplitude/c/0/1"))
    sh.refuses("sfvelratio input=b.mdio output=o.zgy", "NaN")
    assert listing(".") == ["b.mdio", "b.zgy"]


def test_a_missing_library_is_named_with_its_command():
    with pytest.raises(InputError, match=r"pip install 'seisalign\[zgy\]'"):
        extra_module("no_such_library", "zgy")
