"""ZGY and MDIO with the habits of the tools that write them."""

import importlib.util
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio

import seisalign
from seisalign.formats.extras import extra_module
from seisalign.synthetic.strata import Strata, grid
from support import read_keys, read_rsf, write_rsf, write_segy

pytestmark = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ["openzgy", "mdio"])), reason="the extras are missing"
)
CUBE, (ROW, COLUMN) = Strata().image(grid((6, 7, 100))), np.indices((6, 7))
X, Y = 500_000 + 25 * ROW, 6_000_000 + 25 * COLUMN
CORNERS = np.array([(X[i, j], Y[i, j]) for j in (0, -1) for i in (0, -1)], float)
WORDS = {
    "iline": 100 + ROW.ravel(),
    "xline": 200 + COLUMN.ravel(),
    "cdpx": X.ravel(),
    "cdpy": Y.ravel(),
}
IMPORTER = """
import multiprocessing, sys, mdio
from mdio.builder.template_registry import get_template
from segy.schema import HeaderField
from segy.standards import get_segy_standard
if __name__ == "__main__":
    forked = multiprocessing.get_context("forkserver")  # or each worker would import all again
    forked.set_forkserver_preload(["mdio", "mdio.converters.segy"])
    multiprocessing.get_context = lambda *_: forked
    for name, template, *fields in (x.split(",") for x in sys.argv[1:]):
        own = [HeaderField(name=x, byte={"cdp": 21}.get(x, 37), format="int32") for x in fields]
        spec = get_segy_standard(1.0)
        spec = spec.customize(trace_header_fields=own) if own else spec
        mdio.segy_to_mdio(spec, get_template(template), f"{name}.sgy", f"{name}.mdio")
"""


def zgy(name, cube=CUBE, corners=CORNERS, **facts):
    api = extra_module("openzgy.api", "zgy")
    facts = {"zinc": 4.0, "annotstart": (100, 200), "annotinc": (1, 1)} | facts
    for key in facts.keys() & {"zunitdim", "hunitdim", "datatype"}:
        facts[key] = (api.SampleDataType if key == "datatype" else api.UnitDimension)[facts[key]]
    with api.ZgyWriter(name, size=cube.shape, corners=corners.tolist(), **facts) as file:
        file.write((0, 0, 0), np.ascontiguousarray(cube))
    return seisalign.read(name)


@pytest.mark.parametrize(
    ("facts", "step", "unit"),
    [
        ({"zinc": 10, "zunitdim": "length", "zunitfactor": 0.3048}, 10, "ft"),
        ({"zinc": 5, "zunitname": "m", "zunitfactor": 1.0}, 5, "m"),
        ({"zinc": 0.004, "zunitdim": "time", "zunitfactor": 1.0}, 0.004, "s"),
        ({"zinc": 2000, "zunitdim": "time", "zunitfactor": 1e-6}, 0.002, "s"),
        ({}, 0.004, "s"),
    ],
)
def test_the_unit_of_zgy_comes_from_its_name_or_its_factor(facts, step, unit, sh):
    found = zgy("a.zgy", hunitdim="length", hunitname="Feet", hunitfactor=0.3048, **facts)
    axis = found[found.dims[-1]]
    assert (float(axis[1]), axis.units, found.cdp_x.units) == (pytest.approx(step), unit, "ft")


def test_integer_compressed_and_single_line_zgy_are_read(sh):
    muted = CUBE / 5 * (np.arange(100) > 30)
    assert not zgy("a.zgy", muted, datatype="int8", datarange=(-1.0, 1.0))[..., :31].any()
    packing = extra_module("openzgy.api", "zgy").ZgyCompressFactory("ZFP", snr=60)
    np.testing.assert_allclose(zgy("b.zgy", compressor=packing), CUBE, atol=0.02)
    np.testing.assert_array_equal(zgy("c.zgy", CUBE[:1]), CUBE[0])


def test_any_two_formats_are_matched_by_numbers_and_compared_by_places(sh):
    write_segy("b.sgy", CUBE.reshape(-1, 100), scalco=1, **WORDS)
    falling = {"annotstart": (105, 200), "annotinc": (-1, 1)}
    zgy("a.zgy", CUBE[::-1], CORNERS[[1, 0, 3, 2]], **falling)
    zgy("far.zgy", corners=CORNERS + 200)
    assert not sh("sfrepeatability input=a.zgy other=b.sgy output=n.sgy > n.rsf").stderr
    with segyio.open("n.sgy", ignore_geometry=True) as file:
        assert not file.trace.raw[:].any() and b"holds NRMS in %" in bytes(file.text[0])
        np.testing.assert_array_equal(file.attributes(181)[:], 100 * X.ravel())
    assert "lie apart" in sh("sfrepeatability input=far.zgy other=b.sgy > n.rsf").stderr
    sh("sfvelratio input=b.sgy > r.rsf")
    assert (read_keys("r.rsf")["x0"], read_keys("r.rsf")["dy2"]) == ("500000", "25")


def test_outputs_lose_nothing_and_fail_in_one_line(sh):
    image = seisalign.read(write_rsf("a.rsf", CUBE) or "a.rsf")
    image[:], image[0] = 0.004, np.nextafter(np.float32(0.004), 1)
    seisalign.write("flat.zgy", image)
    np.testing.assert_array_equal(seisalign.read("flat.zgy"), image)
    sh.refuses("ulimit -f 40; sfvelratio input=a.rsf output=r.zgy", "could not be written")
    seisalign.write("r.mdio", image)
    shutil.copy("a.rsf", "r.mdio")
    sh.refuses("sfvelratio < r.mdio/a.rsf output=r.mdio", "lies in")
    sh.refuses("sfvelratio input=r.mdio output=r.mdio/zarr.json.rsf", "lies in")
    for name in "a.vds", "a.gri", "a.svg", "a\nb.rsf":
        with pytest.raises(seisalign.InputError, match="cannot"):
            seisalign.write(name, image)
    seisalign.write("a.H", image)
    np.testing.assert_array_equal(read_rsf("a.H"), image)
    shutil.rmtree("r.mdio/trace_mask/c")
    Path("old.mdio").mkdir()
    Path("old.mdio/.zattrs").write_text(json.dumps({"api_version": "0.9.3"}))
    for name, cause in ("r.mdio", "trace_mask"), ("old.mdio", "MDIO 0.x"):
        with pytest.raises(seisalign.InputError, match=cause):
            seisalign.read(name)


def test_compressed_mdio_is_read_and_an_absurd_one_is_refused_before_it_is_opened(sh):
    write_rsf("a.rsf", CUBE)
    seisalign.write("a.mdio", seisalign.read("a.rsf"))
    zarr, codecs = (extra_module(x, "mdio") for x in ("zarr", "zarr.codecs.numcodecs"))
    with warnings.catch_warnings(action="ignore"):
        group = zarr.open_group("a.mdio", mode="r+", use_consolidated=False)
        old = group["amplitude"]
        group.create_array(
            "amplitude", data=CUBE, serializer=codecs.ZFPY(mode=4, tolerance=1e-4),
            dimension_names=old.metadata.dimension_names, attributes=dict(old.attrs),
            compressors=None, overwrite=True,
        )  # fmt: skip
        zarr.consolidate_metadata("a.mdio")
        np.testing.assert_allclose(seisalign.read("a.mdio"), CUBE, atol=1e-4)
    Path("a.mdio/trace_mask/zarr.json").write_text(json.dumps({"shape": [10**6] * 2}))
    with pytest.raises(seisalign.InputError, match="too many"):
        seisalign.read("a.mdio")


def test_mdio_from_its_importer_reads_as_its_source(sh):
    traces, lost = CUBE.reshape(-1, 100), np.arange(42) != 10
    gaps = WORDS | {
        "iline": WORDS["iline"] + (ROW.ravel() > 2),
        "cdpx": (X + 25 * (ROW > 2)).ravel() * lost,
    }
    write_segy(
        "a.sgy", traces, 500, delrt=40, dt=500, scalco=1, **gaps | {"cdpy": Y.ravel() * lost}
    )
    write_segy("feet.sgy", traces, 10_000, dt=10_000, scalco=1, **WORDS)
    with segyio.open("feet.sgy", "r+", ignore_geometry=True) as file:
        file.bin.update({3255: 2})
    line = {"cdp": 500 + ROW.ravel(), "cdpx": X.ravel(), "cdpy": ROW.ravel() ** 2, "scalco": 1}
    write_segy("angles.sgy", traces, dt=4000, offset=5 + 5 * COLUMN.ravel(), **line)
    write_segy("uneven.sgy", traces, dt=4000, offset=50 << COLUMN.ravel(), **line)
    Path("importer.py").write_text(IMPORTER)
    jobs = "a,PostStack3DTime feet,PostStack3DDepth angles,CdpAngleGathers2DTime,cdp,angle"
    jobs += " uneven,CdpOffsetGathers2DTime,cdp,offset"
    env = sh.env | {"MDIO__IMPORT__CPU_COUNT": "1"}
    subprocess.run(
        [sys.executable, "importer.py", *jobs.split()], env=env, check=True, capture_output=True
    )
    found, source = seisalign.read("a.mdio"), seisalign.read("a.sgy")
    for name in "inline", "time", "cdp_x":
        np.testing.assert_allclose(found[name], source[name])
    np.testing.assert_array_equal(found, source)
    assert seisalign.read("feet.mdio").depth.units == "ft"
    np.testing.assert_array_equal(seisalign.read("uneven.mdio"), CUBE)
    seisalign.write("out.sgy", gathers := seisalign.read("angles.mdio"))
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert (file.header[8][21], file.header[8][37], file.header[8][181]) == (
            501,
            10,
            50_002_500,
        )
    with pytest.raises(seisalign.InputError, match="stacked"):
        seisalign.write("out.mdio", gathers)
