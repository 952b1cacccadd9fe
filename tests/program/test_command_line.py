import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from seisalign.program.manual import all_programs
from support import TOP, listing, read_rsf, write_rsf


@pytest.fixture
def files(sh, rng):
    image = rng.standard_normal((6, 40))
    write_rsf("a.rsf", image, d2=25, unit1="s")
    write_rsf("narrow.rsf", image[:5], d2=25)
    write_rsf("spaced.rsf", image, d2=12.5)
    write_rsf("moved.rsf", image, d2=25, o2=100)
    write_rsf("late.rsf", image, d2=25, o1=9)
    write_rsf("depth.rsf", image, d2=25, unit1="m")
    image[4, 7] = np.nan
    write_rsf("nan.rsf", image, d2=25)
    return sh


@pytest.mark.parametrize("program", all_programs(), ids=lambda program: program.name)
def test_every_program_has_a_light_manual_and_runs_directly(program, sh):
    script = TOP / "user" / "seisalign" / f"M{program.name[2:]}.py"
    direct = sh(f"{sys.executable} -X importtime {script} --help")
    assert direct.stdout == sh(f"{program.name} -h").stdout
    assert all(part in direct.stdout for part in ("SYNOPSIS", "PARAMETERS", program.example))
    assert "numpy" not in direct.stderr


def test_a_terminal_gets_the_manual_and_never_binary_data(files):
    _, terminal = pty.openpty()
    options = {"env": files.env, "text": True, "stderr": subprocess.PIPE, "stdin": terminal}
    assert "SYNOPSIS" in subprocess.run(["sfregister"], stdout=subprocess.PIPE, **options).stdout
    assert (
        "redirect"
        in subprocess.run(["sfvelratio", "input=a.rsf"], stdout=terminal, **options).stderr
    )
    os.close(terminal)


@pytest.mark.parametrize(
    ("command", "causes"),
    [
        ("sfregister < a.rsf other=narrow.rsf", ["axis 2", "n2=6", "5 in narrow.rsf"]),
        ("sfregister < a.rsf other=spaced.rsf", ["axis 2", "d2=25", "12.5"]),
        ("sfcyclicsearch < a.rsf other=moved.rsf", ["axis 2", "o2=0", "100"]),
        ("sfregister < a.rsf other=late.rsf", ["no times in common"]),
        ("sfregister < a.rsf other=depth.rsf", ["unit1=s", "m in depth.rsf"]),
        (
            "sfregister < a.rsf other=nan.rsf",
            ["nan.rsf is NaN", "index 7 of axis 1", "index 4 of axis 2"],
        ),
        ("sfregister < /dev/null other=a.rsf", ["standard input is empty"]),
        ("head -c 500 a.rsf | sfregister other=a.rsf", ["truncated", "960 bytes"]),
        ("head -c 20 a.rsf | sfregister other=a.rsf", ["no samples"]),
        ("echo hello | sfregister other=a.rsf", ["not RSF"]),
        ("sfregister < a.rsf other=missing.rsf", ["missing.rsf", "no such file"]),
        ("sfregister < a.rsf other=.", ["directory"]),
        ("sfregister < a.rsf othr=a.rsf", ["other= is required", "othr="]),
        ("sfregister < a.rsf a.rsf", ["key=value"]),
        ("sfregister < a.rsf other=a.rsf maxshift=-1", ["maxshift=-1", "above 0"]),
        ("sfregister < a.rsf other=a.rsf maxshift=8", ["length of the trace"]),
        ("sfregister < a.rsf other=a.rsf period=nan", ["period=nan", "finite"]),
        ("sfregister < a.rsf other=a.rsf refine=maybe", ["y or n"]),
        ("sfregister < a.rsf other=a.rsf shifts=nowhere/u.rsf", ["folder of nowhere/u.rsf"]),
        ("sfregister < a.rsf other=a.rsf shifts=u.rsf strain=./u.rsf", ["two outputs"]),
        ("sflocalsim < a.rsf other=a.rsf rect1=2.5", ["whole number"]),
        ("sflocalsim < a.rsf other=a.rsf measure=best", ["one of madagascar"]),
        ("sfstretchscan < a.rsf other=a.rsf g0=1 cheb=y", ["cheb=y", "lacks"]),
        ("sfstretchscan < a.rsf other=a.rsf g0=1 ng=1000000000000", ["needs at least", "PB"]),
        ("sfscanpick < a.rsf time=t.rsf", ["time=t.rsf", "lacks"]),
        ("sfapplyshift < a.rsf", ["shifts= or stretch="]),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(command, causes, files):
    before = listing(".")
    files.refuses(f"{command} output=o.rsf", *causes)
    assert listing(".") == before


def test_parameter_files_last_values_and_unknown_keys(files):
    Path("p.par").write_bytes(
        '# smoothing\r\nrect1 = 3  rect2=2 # across\r\nother="a.rsf"\r\n'.encode("utf-16")
    )
    said = files(
        "sfstretchscan < a.rsf rect1=9 par=p.par rect2=1 g0=1.01 nitre=3 cheb=n verb=n > 1.rsf"
    ).stderr
    files("sfstretchscan < a.rsf other=<(cat a.rsf) rect1=3 g0=1.01 > 2.rsf")
    np.testing.assert_array_equal(read_rsf("1.rsf"), read_rsf("2.rsf"))
    assert "nitre=" in said and "nearest is niter=" in said


def test_replacements_only_warn_of_lateral_sampling_as_madagascar_ignores_it(files):
    assert "warning: axis 2 differs" in files("sflocalsim < a.rsf other=spaced.rsf > o.rsf").stderr


def test_a_closed_pipe_ends_quietly_and_named_outputs_stay(sh):
    write_rsf("a.rsf", np.ones((500, 500)))
    assert sh("sfvelratio < a.rsf strain=s.rsf | head -c 10").stderr == ""
    assert not read_rsf("s.rsf").any()
