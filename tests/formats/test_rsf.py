import shutil
from pathlib import Path

import numpy as np
import pytest

from seisalign import InputError
from seisalign.formats.opening import open_volume
from seisalign.formats.scratch import Scratch
from support import DATA, MARK, listing, needs_data, read_keys, read_rsf, write_rsf

TWELVE = np.arange(1, 13).reshape(3, 4)
COPY = "sfsimstack method=mean"  # of data with one trace in each gather


def opened(path):
    scratch = Scratch()
    volume = open_volume(str(path), scratch)
    return volume.header, volume.read()


@needs_data
@pytest.mark.parametrize(
    "path", sorted([*DATA.glob("rsf/*.rsf"), *DATA.glob("rsf/*.asc")]), ids=lambda p: p.name
)
def test_the_awkward_files(path, sh):
    causes = {
        "complex": "complex",
        "huge": "144 EB",
        "no-binary": "gone.rsf@",
        "truncated": "480 bytes",
    }
    if path.name.startswith("bad-"):
        sh.refuses(f"sfvelratio < {path} > o.rsf", causes[path.stem[4:]])
        return
    said = sh(f"sflocalratio < {path} den={path} > o.rsf").stderr
    assert ("beside the header" in said) == (path.stem == "moved")
    header, samples = opened(path)
    np.testing.assert_array_equal(samples, TWELVE)
    assert (header.time.o, header.time.d) == (0.1, 0.004)
    assert opened("o.rsf")[0].axes == header.axes


@pytest.mark.parametrize(("form", "order"), [("native", "="), ("xdr", ">")])
@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ("float", "f4"),
        ("double", "f8"),
        ("long", "i8"),
        ("int", "i4"),
        ("short", "i2"),
        ("char", "i1"),
        ("uchar", "u1"),
    ],
)
def test_every_real_format(form, order, kind, code, tmp_path):
    text = f"n1=4 n2=3 data_format={form}_{kind} in=stdin\n".encode()
    (tmp_path / "a").write_bytes(text + MARK + TWELVE.astype(order + code).tobytes())
    np.testing.assert_array_equal(opened(tmp_path / "a")[1], TWELVE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_headers_as_people_edit_them(encoding, tmp_path):
    (tmp_path / "my data").write_text("1 2 3 4\n5 6 7 8 9\n1e1 11 12.\n")
    text = "n1=9 n1 = 4\r\nn2=3 d1= 4e-3 unit2= label1='Two way' title=\"é n2=7\"\r\n"
    (tmp_path / "a").write_bytes((text + 'data_format=ascii_float in="my data"').encode(encoding))
    header, samples = opened(tmp_path / "a")
    np.testing.assert_array_equal(samples, TWELVE)
    assert (header.time.d, header.time.label, header.axis(2).unit) == (0.004, "Two way", "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("d1=0,004", "d1=0,004"),
        ("D1=4", "write it as d1="),
        ("n2=0", "n2=0"),
        ("n2=1.5", "n2=1.5"),
        ("data_format=native_quad", "unknown data_format"),
        ("esize=8", "esize=8"),
    ],
)
def test_a_header_is_never_silently_misread(text, cause, tmp_path):
    (tmp_path / "a").write_bytes(f"n1=4 {text} in=stdin\n".encode() + MARK + bytes(64))
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / "a")


def test_pipes_carry_history_keys_and_foreign_bytes(sh):
    text = b'n1=4 n3=3 d3=25 label1="\xe9t\xe9" label3="a b" survey="North Sea" in=stdin\n'
    Path("a.rsf").write_bytes(text + MARK + TWELVE.astype("f4").tobytes())
    Path("n1=99 it's").mkdir()
    sh(f"cd n1* && cat ../a.rsf | {COPY} | sfvelratio --out=stdout > ../b.rsf")
    keys, written = read_keys("b.rsf"), Path("b.rsf").read_bytes()
    assert [keys[k] for k in ("n1", "n2", "n3", "d2", "label2", "survey")] == [
        "4",
        "3",
        "1",
        "25",
        "a b",
        "North Sea",
    ]
    assert written.index(b"\xe9t\xe9") < written.index(b"sfsimstack") < written.index(b"sfvelratio")
    np.testing.assert_array_equal(read_rsf("b.rsf"), 2)


def test_binaries_go_where_madagascar_puts_them(sh):
    write_rsf("a.rsf", TWELVE[:, None])
    for folder in ("given", "local", "variable", "home", "sub", "other"):
        Path(folder).mkdir()
    Path(".datapath").write_text("elsewhere datapath=/nowhere/\ndatapath=local/\n")
    sh.env |= {"DATAPATH": "variable/", "HOME": str(sh.folder / "home")}
    sh(f"{COPY} < a.rsf datapath=given > 1.rsf && {COPY} < a.rsf > 2.rsf && rm .datapath")
    sh(f"{COPY} < a.rsf > 3.rsf && {COPY} < a.rsf output=sub/3.rsf")
    sh(f"{COPY} < a.rsf out=4.bin > 4.rsf")
    del sh.env["DATAPATH"]
    sh(f"{COPY} < a.rsf > 5.rsf && {COPY} < a.rsf > other/5.rsf")
    Path("home/.datapath").write_text("datapath=home/")
    sh(f"{COPY} < a.rsf > 6.rsf")
    for k, binary in enumerate(
        ["given/1.rsf@", "local/2.rsf@", "variable/3.rsf@", "4.bin", "5.rsf@", "home/6.rsf@"], 1
    ):
        assert Path(read_keys(f"{k}.rsf")["in"]).samefile(binary)
        np.testing.assert_array_equal(read_rsf(f"{k}.rsf"), TWELVE)
    assert len(listing("variable")) == len(listing("other")) == 2
    sh.refuses(f"{COPY} < a.rsf datapath=missing/ > 7.rsf", "datapath")


@pytest.mark.parametrize("array", [TWELVE.astype(">f8"), np.asfortranarray(TWELVE)])
def test_numpy_files_are_known_by_content_and_written_by_ending(array, sh):
    np.save("a.npy", array)
    shutil.move("a.npy", "misnamed.rsf")
    write_rsf("zero.rsf", 0 * TWELVE)
    sh("sfapplyshift < misnamed.rsf shifts=zero.rsf > b.npy")
    np.testing.assert_array_equal(np.load("b.npy"), TWELVE)
