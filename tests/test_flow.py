import re
import shutil
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from threading import Thread

import numpy as np
import pytest

from seisalign.flow.locks import count_sketch
from support import TOP, listing, read_rsf

FLOW = """
from seisalign.flow import End, Flow, Plot, Result

for part in ("base", "monitor"):
    Flow(part, None, "synthetic model=layers part=" + part)
Flow("moved shifts", "monitor base", "register other=${SOURCES[1]} shifts=${TARGETS[1]}")
Flow("ratio", "shifts", '''
     velratio rect1=5 |
     sfsimstack method=mean
     ''')
Result("ratio", "panel kind=graph title='a | b'")
End()
"""


def built(done):
    return [line.split()[-1] for line in done.stdout.splitlines() if " > " in line]


@pytest.mark.parametrize("datapath", ["", "data"])
def test_a_flow_builds_once_follows_changes_and_cleans_up(datapath, sh):
    Path("SConstruct").write_text(FLOW)
    Path("data").mkdir()
    sh.env["DATAPATH"] = datapath
    sh("scons -j2")
    assert listing("Fig") == ["figures.json", "ratio.pdf", "ratio.png"]
    assert read_rsf("ratio.rsf").min() < 0.95
    assert built(sh("scons")) == []
    Path("SConstruct").write_text(FLOW.replace("rect1=5", "rect1=9"))
    assert built(sh("scons")) == ["ratio.rsf", "ratio-whole.panel", "Fig/ratio.pdf"]
    next(Path().rglob("ratio.rsf@")).unlink()
    assert built(sh("scons"))[0] == "ratio.rsf"
    sh("scons -c")
    assert sorted(p.name for p in Path().rglob("*") if p.is_file() and ".cache" not in p.parts) == [
        ".sconsign.dblite",
        "SConstruct",
    ]


def test_a_change_in_the_library_rebuilds(sh):
    Path("SConstruct").write_text(FLOW.split('Flow("moved')[0] + "End()")
    shutil.copytree(TOP / "user" / "seisalign", "library/seisalign")
    sh.env["PYTHONPATH"] = str(sh.folder / "library")
    sh("scons")
    with open("library/seisalign/synthetic/convolution.py", "a") as file:
        file.write("# changed\n")
    assert built(sh("scons")) == ["base.rsf", "monitor.rsf"]


def test_a_failed_stage_anywhere_fails_its_target(sh):
    Path("SConstruct").write_text(
        'from seisalign.flow import *\nFlow("a", None, "false | cat")\nEnd()'
    )
    assert sh.attempt("scons").returncode == 2
    assert not Path("a.rsf").exists()


def test_a_stage_whose_output_is_not_all_read_has_not_failed(sh):
    flow = 'Flow("a.txt", None, "yes 2>&1 | head -n 2 | tr y n")'
    Path("SConstruct").write_text(f"from seisalign.flow import *\n{flow}\nEnd()")
    sh("scons")
    assert Path("a.txt").read_text() == "n\nn\n"


def test_names_may_have_spaces_and_targets_in_subfolders_are_cleaned(sh):
    Path("SConstruct").write_text(
        """from seisalign.flow import *
Flow(["the base"], None, "synthetic model=layers")
Flow(["out/the ratio", "out/a strain"], ["the base"], "velratio strain=${TARGETS[1]}")
Flow("nrms", ["the base", "out/a strain"], "repeatability other=${SOURCES[1]}")
End()"""
    )
    Path("data").mkdir()
    sh.env["DATAPATH"] = "data"
    sh("scons")
    assert read_rsf("nrms.rsf").any() and len(list(Path("data").rglob("*@"))) == 4
    sh("scons -c")
    assert not list(Path().rglob("*.rsf*"))


def test_names_stay_text_however_a_flow_quotes_them(sh):
    names = ["`touch ran1` $HOME.txt", "x;touch ran3;'\" $y.txt"]
    forms = [
        '"${SOURCES[0]}"',
        "'$SOURCE'",
        "${SOURCES[0].abspath}",
        "${SOURCES[:1]}",
        "$SOURCE.file",
    ]
    for name in names:
        Path(name).write_text("text")
    calls = [
        f"Flow('{j}{k}.out', [{name!r}], {'env cat ' + form!r}, stdin=0, split=[2, 'omp'])"
        for j, name in enumerate(names)
        for k, form in enumerate(forms)
    ]
    Path("SConstruct").write_text("\n".join(["from seisalign.flow import *", *calls, "End()"]))
    sh("scons -Q")
    assert [x.read_text() for x in Path().glob("*.out")] == ["text"] * 10
    assert not list(Path().glob("ran*"))


def test_a_flow_follows_folders_of_mdio_and_horizons_and_cleans_them(sh):
    Path("a.mdio/c").mkdir(parents=True)
    Path("a.mdio/zarr.json").write_text("{}")
    Path("SConstruct").write_text(
        "from seisalign.flow import *\n"
        "Flow('b.mdio', 'a.mdio', 'env cp $SOURCE/c/0 $TARGET/zarr.json', stdin=0, stdout=-1)\n"
        "Flow('c.txt', 'b.mdio', 'env gate=top-1.txt:ms-0.02,1 cat $SOURCE/zarr.json top-1.txt',"
        " stdin=0)\n"
        "End()\n"
    )
    for chunk, top in ("1", "a"), ("22", "a"), ("22", "bb"):
        Path("a.mdio/c/0").write_text(chunk)
        Path("top-1.txt").write_text(top)
        sh("scons -Q")
        assert Path("c.txt").read_text() == chunk + top
    sh("scons -q && scons -Q -c")
    assert not Path("b.mdio").exists() and Path("a.mdio/c/0").exists()


FIGURES = """
from seisalign.flow import *
Flow("trace", None, "synthetic model=layers noise={noise}")
Flow("ratio", None, "synthetic model=layers part=ratio")
Result("trace", "panel kind=graph {options}", tolerance=0.05)
Result("ratio", "panel kind=graph | figure width=3")
End()
"""


def test_locked_figures_pass_until_their_numbers_change(sh):
    Path("example").mkdir()
    Path("SConstruct").write_text("from seisalign.flow import Folders\nFolders('*')")

    def edit(noise=0, options=""):
        Path("example/SConstruct").write_text(FIGURES.format(noise=noise, options=options))

    edit()
    assert "has no lock; run scons trace.lock" in sh.attempt("scons test").stdout
    sh("scons lock && scons -c")
    assert listing("example/Lock") == ["ratio.json", "trace.json"]
    edit(0.03, "title=Another")
    sh("scons test")

    edit(0.2)
    failed = sh.attempt("scons test")
    size = re.search(r"FAIL example/trace: .* differs by ([\d.]+)%.* 5% is allowed", failed.stdout)
    assert failed.returncode and float(size[1]) == pytest.approx(20, rel=0.3)
    assert "ok   example/ratio" in failed.stdout
    sh("cd example && scons ratio.test && scons trace.lock && scons test")

    for options, cause in ("max1=2", "the shape [501]"), ("o1=1", "an axis from 1 to"):
        edit(0.2, options)
        assert cause in sh.attempt("cd example && scons trace.test").stdout
    Path("example/Lock/ratio.json").write_text("[{")
    assert "is damaged" in sh.attempt("cd example && scons ratio.test").stdout


@pytest.mark.parametrize("change", ["noise", "one sample", "one trace", "two traces swapped"])
def test_sketches_are_as_far_apart_as_their_images(change, rng):
    image = rng.standard_normal((96, 480))
    other = image.copy()
    if change == "two traces swapped":
        other[[3, 4]] = image[[4, 3]]
    else:
        where = {"noise": np.s_[:], "one sample": np.s_[50, 7], "one trace": np.s_[9]}[change]
        other[where] += 0.1 * rng.standard_normal(other[where].shape)
    distance = np.linalg.norm(count_sketch(other) - count_sketch(image))
    assert distance == pytest.approx(np.linalg.norm(other - image), rel=0.3)


def test_view_hands_each_figure_to_a_viewer(sh):
    Path("SConstruct").write_text(FIGURES.format(noise=0, options=""))
    sh.env["BROWSER"] = "echo showing %s"
    assert sh("scons view").stdout.count("showing file://") == 2
    (shown,) = re.findall(r"showing (.*)", sh("scons ratio.view").stdout)
    assert shown.endswith("/Fig/ratio.pdf")


def test_the_habits_of_madagascars_flows_are_accepted(sh):
    Path("SConstruct").write_text(
        """from seisalign.flow import *
Flow("a", None, "synthetic model=squeeze", np=4, local=1, suffix=".npy")
Flow("b", "a", "localwhiten", src_suffix=".npy")
Plot("a.vpl", "a.npy", "panel color=j clip=2", view=1)
Plot("b", "panel color=I pclip=95")
Plot("row", "a.vpl b.vpl", "SideBySideAniso", vppen="txscale=1.5")
Plot("film", "a b a", "Movie", view=1)
Result("one", "b", "panel", suffix=".vpl", local=1)
Result("rows", ["row", "row"], "OverUnderAniso", vppen="txscale=1.5")
Result("frames", "a Fig/one.vpl b", "Movie")
assert os.sep and sys.version and re.I and string.digits
End()"""
    )
    drawn = [line for line in sh("scons -Q").stdout.splitlines() if line.startswith("sffigure")]
    assert any("a.panel b.panel a.panel b.panel png=Fig/rows.png columns=2" in x for x in drawn)
    assert any("a.panel one-whole.panel b.panel png=Fig/frames.png" in x for x in drawn)
    Path("SConstruct").write_text(
        "from seisalign.flow import *\nFlow('a', None, 'ls', workdir='x')"
    )
    assert "no option workdir=" in sh.attempt("scons").stderr


@pytest.fixture
def data_server(tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_fetch_downloads_or_links_and_loses_no_file(sh, data_server):
    Path("served/data/lines").mkdir(parents=True)
    Path("flow").mkdir()
    sh("cd served/data/lines && sfsynthetic model=layers part=ratio > near.rsf")
    Path("served/data/lines/far #1.txt").write_text("far")
    Path("flow/mine.txt").write_text("mine")
    sh.env |= {"RSF_DATASERVER": data_server, "no_proxy": "127.0.0.1"}
    Path("flow/SConstruct").write_text(
        """from seisalign.flow import *
Fetch(["far #1.txt", "mine.txt", "absent.txt"], "lines")
Fetch("near.rsf", "lines", server="local", top="../served/data")
Flow("both.txt", ["far #1.txt", "mine.txt"], "env cat $SOURCES", stdin=0)
Flow("strain", "near", "velratio")
End()"""
    )
    sh("cd flow && scons && scons -q")
    assert Path("flow/both.txt").read_text() == "farmine" and read_rsf("flow/strain.rsf").any()
    failed = sh.attempt("cd flow && scons absent.txt")
    assert "cannot download" in failed.stderr and "404" in failed.stderr
    sh("cd flow && scons -c")
    assert listing("flow") == [".sconsign.dblite", "Fig", "SConstruct", "far #1.txt", "mine.txt"]
    assert read_rsf("served/data/lines/near.rsf").any()
