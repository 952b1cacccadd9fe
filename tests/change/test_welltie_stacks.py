"""Ties to a far stack, along a deviated well, and at several wells."""

from pathlib import Path

import numpy as np
import pytest

from seisalign.synthetic.strata import ricker
from support import las, read_rsf, write_rsf

DEPTH = np.arange(200, 1500, 0.5)
KEYS = {"unit1": "s", "x0": 0, "y0": 0, "dx2": 25, "dy2": 0, "xyunit": "m"}


def blocky(rng, spread):
    return np.exp(spread * rng.normal(size=400)[np.cumsum(rng.random(DEPTH.size) < 0.06)])


def trace_of(times, reflections):
    return ricker(np.arange(330)[:, None] - times[1:] / 0.004, 1 / 9) @ reflections


def write_well(name, vp, depth=DEPTH, place=0, **curves):
    items = {"WELL.": name, "XCOORD.M": place + 1, "YCOORD.M": 0}
    columns = {"DEPT.M": depth, "DT.US/M": 1e6 / vp, "RHOB.G/C3": 0.31 * vp**0.25}
    Path(f"{name}.las").write_text(
        las(columns | {k.replace("_", "."): x for k, x in curves.items()}, items)
    )


def write_shots(times):
    rows = np.c_[DEPTH, 1000 * times][::100]
    np.savetxt("shots.csv", rows, "%.2f", ",", header="TVD (m),TWT (ms)", comments="")


def peak():
    return read_rsf("w.rsf").max()


@pytest.mark.parametrize("has_shear", [True, False])
def test_a_far_stack_gets_its_whole_wavelet(sh, rng, has_shear):
    vp = 2800 * blocky(rng, 0.06)
    vs, times = (0.862 * vp - 1172) * blocky(rng, 0.03 * has_shear), 0.2 + np.cumsum(1 / vp)
    sine, ratio = np.sin(np.radians(32)) ** 2, ((vs[1:] + vs[:-1]) / (vp[1:] + vp[:-1])) ** 2
    of_vp, of_vs = np.diff(np.log(vp)), np.diff(np.log(vs))
    far = of_vp / (1 - sine) - 8 * ratio * sine * of_vs + (1 - 4 * ratio * sine) * of_vp / 4
    write_rsf("b.rsf", trace_of(times, far / 2), unit1="s")
    write_well("A", vp, **({"DTS_US/M": 1e6 / vs} if has_shear else {}))
    write_shots(times)
    said = sh("sfwelltie < b.rsf log=A.las checkshots=shots.csv angle=32 > w.rsf").stderr
    assert peak() == pytest.approx(1, abs=0.07) and ("mudrock" in said) != has_shear


@pytest.fixture
def earth(sh, rng):
    """A line of 60 traces with the same times, whose densities change along it."""
    vp, (west, east) = 2800 * blocky(rng, 0.03), np.log([blocky(rng, 0.04), blocky(rng, 0.04)])
    angles, times = np.linspace(0, np.pi, 60)[:, None], 0.2 + np.cumsum(1 / vp)
    density = 2.3 * np.exp(np.cos(angles) * west + np.sin(angles) * east)
    write_rsf("b.rsf", trace_of(times, np.diff(np.log(vp * density)).T / 2).T, **KEYS)
    write_shots(times)
    return vp, density


@pytest.mark.parametrize("form", ["offsets", "coordinates", "angles", "none"])
def test_a_well_that_leans_by_45_degrees_is_followed(sh, earth, form):
    vp, density = earth
    east, along = DEPTH - 200, 200 + 2**0.5 * (DEPTH - 200)
    curves = {
        "offsets": {"DX_M": east, "DY_M": 0 * east},
        "coordinates": {"X_M": east + 1, "Y_M": 0 * east},
        "angles": {"INCL_DEG": 45 + 0 * east, "AZIM_DEG": 90 + 0 * east},
        "none": {},
    }[form]
    logged = density[np.rint(east / 25).astype(int), np.arange(DEPTH.size)]
    write_well("A", vp, along, TVD_M=DEPTH, **{"RHOB_G/C3": logged}, **curves)
    said = sh("sfwelltie < b.rsf log=A.las checkshots=shots.csv > w.rsf").stderr
    if form == "none":
        assert "sideways" in said
    else:
        assert peak() == pytest.approx(1, abs=0.07) and "warning" not in said


def test_several_wells_give_one_wavelet(sh, earth):
    vp, density = earth
    for name, trace in ("A", 5), ("B", 40):
        write_well(name, vp, place=25 * trace, **{"RHOB_G/C3": density[trace]})
    said = sh("sfwelltie < b.rsf log=A.las,B.las checkshots=shots.csv report=t.html > w.rsf").stderr
    assert peak() == pytest.approx(1, abs=0.05) and said.count("correlates") == 2
    assert "Tie of B" in Path("t.html").read_text()
    sh.refuses("sfwelltie < b.rsf log=A.las,B.las at=3 > w.rsf", "at= is for one well")
