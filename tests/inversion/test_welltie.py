"""The well tie, on traces that are sums of known wavelets."""

from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.formats.wells import read_checkshots, read_well
from seisalign.refinement.wavelet import filtered
from seisalign.synthetic.strata import band_noise, ricker
from support import read_keys, read_rsf, relative, write_rsf

DT, DEPTH = 0.004, np.arange(300, 1500, 0.5)


def earth(seed, phase=40):
    """A trace, the velocity, the density and the two-way time of each depth."""
    rng = np.random.default_rng(seed)
    logs = 0.04 * rng.laplace(size=(2, 400))[:, np.cumsum(rng.random(DEPTH.size) < 0.1)]
    velocity = (1800 + 0.5 * DEPTH) * np.exp(logs[0])
    density = 0.31 * velocity**0.25 * np.exp(logs[1] / 4)
    times, steps = 0.35 + np.cumsum(1 / velocity), np.diff(np.log(velocity * density)) / 2
    trace = 50 * ricker(np.arange(400)[:, None] - times[:-1] / DT, 1 / 9) @ steps
    trace = filtered(trace.astype("f4"), phase) + 0.1 * trace.std() * band_noise((400,), 9, rng)
    return trace, velocity, density, times


def error_of(samples, phase=40):
    lags = np.arange(samples.size) - samples.size // 2
    return relative(samples, filtered(np.float32(50 * ricker(lags, 1 / 9)), phase))


def las(curves, data, wrap="NO", more=""):
    rows = "\n".join(
        ("\n" if wrap == "YES" else " ").join(f"{x:.4f}" for x in row) for row in np.transpose(data)
    )
    names = "".join(f"{name} :\n" for name in curves.split())
    return f"~V\nVERS. 2.0 :\nWRAP. {wrap} :\n~W\nNULL. -999.25 :\n{more}~C\n{names}~A\n{rows}\n"


@pytest.mark.parametrize("seed", range(4))
def test_the_wavelet_has_its_scale_and_phase_although_the_sonic_drifts(seed):
    trace, velocity, density, times = earth(seed)
    density[500:600], shots = np.nan, (DEPTH[50::300], times[50::300])
    found = seisalign.tie_well(trace, DEPTH, velocity / 1.03, density, dt=DT, checkshots=shots)
    assert error_of(found.wavelet.samples) < 0.2 and found.correlation > 0.9 and not found.warnings
    searched = seisalign.tie_well(trace, DEPTH, velocity / 1.03, dt=DT)
    assert np.abs(searched.times - times).max() < 0.004 and not searched.warnings


@pytest.mark.parametrize("seed", range(4))
def test_the_log_of_another_place_gets_a_warning(seed):
    _, velocity, density, times = earth(seed)
    for shots in None, (DEPTH[::300], times[::300]):
        found = seisalign.tie_well(earth(9)[0], DEPTH, velocity, density, dt=DT, checkshots=shots)
        assert "correlates" in found.warnings[0]


def test_logs_are_read_in_their_usual_names_units_and_layouts():
    _, velocity, density, _ = earth(0)
    depth, velocity, density = DEPTH[:40], velocity[:40], density[:40]
    texts = [
        las("DEPT.M DT.US/F RHOB.G/C3", [depth, 304800 / velocity, density]),
        las(
            "DEPTH.FT DTS.US/F AC.US/M DEN.KG/M3",
            [depth / 0.3048, depth, 1e6 / velocity, 1000 * density],
            "YES",
        ),
        las(
            "MD.M TVD.M VP.KM/S ZDEN.G/CC",
            [2 * depth, depth, velocity / 1000, density],
            more="NOTE. deviated :\n",
        ),
    ]
    for text in texts:
        well = read_well(text, "a.las", print)
        np.testing.assert_allclose(
            [well.depth, well.velocity, well.density], [depth, velocity, density], 1e-4
        )
    for table in "Depth (m),TWT (ms)\n300,400\n310,410", "MD;OWT (s)\n600;0,2\n620;0,2050":
        found = read_checkshots(table.encode(), "a.csv", well, None, print)
        np.testing.assert_allclose(found, [[300, 310], [0.4, 0.41]])
    for text, cause in (
        (las("DEPT.M DT.US/F INC.DEG", [depth, 304800 / velocity, 0 * depth + 30]), "deviated"),
        (las("DEPT.M DT.US/F", [depth, 1e6 / velocity]), "check its unit"),
        (las("DEPT.M GR.API", [depth, depth]), "no sonic"),
        ("depth,dt\n1,2\n", "no LAS"),
    ):
        with pytest.raises(seisalign.InputError, match=cause):
            read_well(text, "a.las", print)


def test_the_program_finds_the_well_and_writes_what_sfvelchange_reads(sh):
    trace, velocity, _, times = earth(1)
    cube = np.zeros((4, 5, 400))
    cube[2, 3] = trace
    write_rsf(
        "b.rsf", cube, d1=4, unit1="ms", o3=10, d3=2, o2=1, d2=1, x0=500, y0=0, dx2=25, dy3=25
    )
    Path("w.las").write_text(
        las("DEPT.M DT.US/F", [DEPTH, 304800 / velocity], more="X. 574 :\nY. 51 :\n")
    )
    np.savetxt("s.csv", np.c_[DEPTH, 1000 * times][::300], "%.2f", ",", header="Depth,TWT")
    command = "sfwelltie < b.rsf log=w.las checkshots=s.csv"
    said = sh(f"{command} report=qc.html > w.rsf; {command} at=14,4 > v.rsf").stderr
    assert "Gardner" in said and "warning" not in said and error_of(read_rsf("w.rsf")) < 0.3
    np.testing.assert_array_equal(read_rsf("w.rsf"), read_rsf("v.rsf"))
    assert float(read_keys("w.rsf")["o1"]) == -4 * (read_rsf("w.rsf").size // 2)
    sh.refuses(f"{command} at=10,1 > x.rsf", "dead trace")
    sh.refuses(f"{command} at=99,1 > x.rsf", "outside")
