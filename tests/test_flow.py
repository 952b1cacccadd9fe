import shutil
from pathlib import Path

import pytest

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
