"""Against Madagascar's stored outputs, and against a real installation where there is one."""

import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood
from support import (
    DATA,
    TOP,
    needs_data,
    needs_programs,
    read_keys,
    read_rsf,
    relative,
    rms,
    write_rsf,
)

OURS = {
    "divn": "localratio",
    "similarity": "localsim",
    "warpscan": "stretchscan",
    "pick": "scanpick",
}
COMMANDS = DATA / "madagascar" / "commands.txt"
needs_m8r = pytest.mark.skipif(
    not find_spec("m8r"), reason="Madagascar's Python modules are not here"
)


def ours(command):
    program, _, words = command.partition(" ")
    return f"sf{OURS[program]} {words}"


@needs_data
@pytest.mark.parametrize("line", COMMANDS.read_text().splitlines()[1:] if COMMANDS.exists() else [])
def test_stored_outputs_are_reproduced(line, sh):
    name, source, command = line.split(" | ")
    sh(f"cd {COMMANDS.parent} && {ours(command)} < {source}.rsf > {sh.folder}/got.rsf")
    # A hundred steps on sparse traces end unconverged, where rounding has grown.
    allowed = 0.02 if name == "layers-scan" else 1e-4
    assert relative(read_rsf("got.rsf"), read_rsf(COMMANDS.parent / f"{name}.rsf")) < allowed


@needs_data
@pytest.mark.parametrize(("option", "start"), [("norm", 1), ("back", 0.984)])
def test_the_options_of_sfpick_give_its_stored_picks(option, start, sh):
    scan = read_rsf(DATA / "madagascar" / "scan-stretch.rsf")
    write_rsf("scan.rsf", 0.005 * scan + 0.3 if option == "norm" else scan, d2=0.002, o2=0.98)
    sh(f"sfscanpick rect1=15 rect2=4 vel0={start} {option}=y < scan.rsf > pick.rsf")
    theirs = np.load(DATA / "authors" / "picks.npz")[option]
    assert rms(read_rsf("pick.rsf") - theirs) < 0.05 * 0.002


@pytest.fixture
def surveys(sh):
    pair = steam_flood((5, 14, 150), Strata())
    write_rsf("base.rsf", pair.base, o1=0.2, o2=0, o3=0, d2=1, d3=1)
    write_rsf("monitor.rsf", pair.monitor, o1=0.2, o2=0, o3=0, d2=1, d3=1)
    return sh


REPLACED = [
    "divn den=base.rsf rect1=9 rect3=2 eps=0.3",
    "similarity other=base.rsf rect1=9 rect2=20 eps=0.1 verb=n",
    "warpscan other=base.rsf g0=0.97 dg=0.01 ng=7 rect1=9 rect2=2 rect4=2",
    "warpscan other=base.rsf shift=y sign=y g0=-0.03 dg=0.007 ng=9 rect1=9 accuracy=3",
    "pick vel0=3 rect1=9 rect2=2 an=2 gate=4 < scan.rsf",
    "pick smooth=n < scan.rsf",
    "pick vel0=3 rect1=9 norm=y < scan.rsf",
]


@pytest.mark.parametrize(
    "command", [pytest.param(x, marks=needs_programs(f"sfmath sf{x.split()[0]}")) for x in REPLACED]
)
def test_only_the_name_of_a_program_changes(command, surveys):
    surveys("sfmath < monitor.rsf output='exp(-(x2-6-4*sin(9*x1+x3))^2/9)' > scan.rsf")
    surveys(f"< monitor.rsf sf{command} > theirs.rsf && < monitor.rsf {ours(command)} > ours.rsf")
    assert relative(read_rsf("ours.rsf"), read_rsf("theirs.rsf")) < 2e-3


@needs_programs("sfomp")
def test_sfomp_splits_our_programs(surveys):
    surveys("sfvelratio < base.rsf > whole.rsf")
    surveys("OMP_NUM_THREADS=2 sfomp $(which sfvelratio) split=3 < base.rsf > split.rsf")
    np.testing.assert_array_equal(read_rsf("split.rsf"), read_rsf("whole.rsf"))


@needs_programs("sfwindow sfmath sfgrey sfin sfrm")
def test_pipes_run_both_ways(surveys):
    surveys(
        "sfwindow < base.rsf n3=1 > line.rsf && sfwindow < monitor.rsf n3=1 | sfmath output=2*input"
        " | sfregister other=line.rsf shifts=u.rsf | sfmath output=input/2 > r.rsf"
        " && sfvelratio < u.rsf | sfgrey > v.vpl"
    )
    assert relative(read_rsf("r.rsf"), read_rsf("line.rsf")) < 0.3
    assert "2100 elements 8400 bytes" in surveys("sfin u.rsf").stdout
    binary = Path(read_keys("u.rsf")["in"])
    surveys("sfrm u.rsf")
    assert not binary.exists() and Path("v.vpl").stat().st_size > 1000


class File:
    """Has what the library asks of an `m8r.File`, for machines without Madagascar."""

    def __init__(self, samples, **keys):
        self.narray, self.tag, self.float = samples, "a.rsf", keys.get

    def shape(self):
        return self.narray.shape


def test_the_library_takes_its_sampling_from_an_m8r_file():
    pair = steam_flood((14, 150), Strata())
    monitor, base = (File(x, d1=0.004, o1=0.2, d2=25) for x in (pair.monitor, pair.base))
    in_samples = seisalign.register(pair.monitor, pair.base).shift
    for options, dt in ({}, 0.004), ({"dt": 4}, 4):
        found = seisalign.register(monitor, base, **options).shift
        np.testing.assert_allclose(found / dt, in_samples, atol=1e-3)
    np.testing.assert_array_equal(
        seisalign.nrms(monitor, base, gate=(0.4, 0.6)),
        seisalign.nrms(pair.monitor, pair.base, gate=(0.4, 0.6), dt=0.004, t0=0.2),
    )
    np.testing.assert_array_equal(
        seisalign.correlation_peaks(monitor, base),
        seisalign.correlation_peaks(pair.monitor, pair.base, spacing=[25, 0.004]),
    )
    scan = seisalign.stretch_scan(monitor, base, [0, 0.004, 0.008], shift=True, radius=15)
    assert 0.004 < seisalign.pick_scan(File(scan, d2=0.004), radius=9)[7, 120] <= 0.009
    with pytest.raises(seisalign.InputError, match="one time axis"):
        seisalign.register(File(pair.monitor, d1=0.002), base)


@needs_programs("sfcp sfrm sfin sfdd")
@needs_m8r
def test_m8r_files_and_filters(surveys):
    Path("use.py").write_text(
        "import m8r, numpy, seisalign\n"
        "monitor, base = m8r.File('m.rsf'), m8r.File('b.rsf')\n"
        "numpy.save('filter', m8r.Filter('localsim')(other=base, rect1=9)[monitor][:])\n"
        "for again in range(2):\n"
        "    numpy.save('library', seisalign.local_similarity(monitor, base, radius=9))\n"
        "numpy.save('shift', seisalign.register(monitor, base).shift)\n"
    )
    surveys(f"sfcp monitor.rsf m.rsf && sfcp base.rsf b.rsf && {sys.executable} use.py")
    np.testing.assert_array_equal(np.load("filter.npy"), np.load("library.npy"))
    surveys("sfregister < monitor.rsf other=base.rsf shifts=shift.rsf > moved.rsf")
    np.testing.assert_allclose(np.load("shift.npy"), read_rsf("shift.rsf"), atol=1e-5)


@needs_programs("sfspike sfnoise sfsmooth sfricker1 sfmath sfwindow sfgrey vppen")
@needs_m8r
def test_our_flows_use_madagascars_programs_and_its_flows_use_ours(sh):
    shutil.copy(TOP / "book/madagascar/stock/SConstruct", ".")
    # As if SCons ran in another Python, whose folder lacks our programs.
    sh("python -c 'import sys, SCons.Script; sys.prefix = \"/usr\"; SCons.Script.main()'")
    assert relative(read_rsf("registered.rsf"), read_rsf("base.rsf")) < 0.1
    Path("ours").mkdir()
    Path("ours/SConstruct").write_text(
        Path("SConstruct").read_text().replace("rsf.proj", "seisalign.flow")
    )
    sh("cd ours && scons")
    # rsf.proj has its own PATH and environment, so it may round otherwise. A change in the last
    # bit of these images moves their shifts by up to 3e-6 s, under a thousandth of a sample.
    np.testing.assert_allclose(read_rsf("ours/shifts.rsf"), read_rsf("shifts.rsf"), 0, 4e-6)
    assert Path("ours/Fig/stock.vpl").stat().st_size > 1000


@needs_programs("sfspike sfgrey sfdottest sfcausint vppen sfvplotdiff")
def test_madagascars_plots_are_combined_locked_and_tested(sh):
    flow = """from seisalign.flow import *
Flow("a", None, "spike n1=20 n2=10 k1={}")
Flow("check.txt", "a", "dottest causint mod=$SOURCE dat=$SOURCE 2> $TARGET", stdin=0, stdout=-1)
Plot("a.vpl", "a", "grey", view=1)
Result("pair", "a.vpl a", "SideBySideAniso", vppen="txscale=1.5")
Result("film", "a Fig/pair.vpl", "Movie")
End()"""
    Path("SConstruct").write_text(flow.format(5))
    assert "a.vpl a.vpl txscale=1.5 > Fig/pair.vpl" in sh("scons").stdout
    sh("scons lock && scons -c && scons test")
    Path("SConstruct").write_text(flow.format(9))
    failed = sh.attempt("scons test")
    assert failed.returncode and "failed: pair, film" in failed.stderr
