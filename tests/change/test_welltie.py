"""The well tie, on traces that are sums of known wavelets."""

from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.dsp.phase import rotate_phase
from seisalign.synthetic.strata import band_noise, ricker
from support import las, read_keys, read_rsf, relative, write_rsf

DT, DEPTH = 0.004, np.arange(300, 1500, 0.5)


def earth(seed, phase=40):
    """A trace, the velocity, the density and the two-way time of each depth."""
    rng = np.random.default_rng(seed)
    logs = 0.04 * rng.laplace(size=(2, 400))[:, np.cumsum(rng.random(DEPTH.size) < 0.1)]
    velocity = (1800 + 0.5 * DEPTH) * np.exp(logs[0])
    density = 0.31 * velocity**0.25 * np.exp(logs[1] / 4)
    times, steps = 0.35 + np.cumsum(1 / velocity), np.diff(np.log(velocity * density)) / 2
    trace = 50 * ricker(np.arange(400)[:, None] - times[:-1] / DT, 1 / 9) @ steps
    trace = rotate_phase(trace.astype("f4"), phase) + 0.1 * trace.std() * band_noise((400,), 9, rng)
    return trace, velocity, density, times


def error_of(samples, phase=40):
    lags = np.arange(samples.size) - samples.size // 2
    return relative(samples, rotate_phase(np.float32(50 * ricker(lags, 1 / 9)), phase))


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


def test_shots_from_a_higher_datum_than_the_survey_s_get_a_warning():
    trace, velocity, density, times = earth(0)
    shots = DEPTH[::300], times[::300] + 0.016
    found = seisalign.tie_well(trace, DEPTH, velocity, density, dt=DT, checkshots=shots)
    assert found.correlation > 0.9 and "datum" in found.warnings[0]


def test_a_shot_at_every_depth_is_averaged_and_an_absurd_depth_refused():
    trace, velocity, density, times = earth(0)
    found = seisalign.tie_well(trace, DEPTH, velocity, density, dt=DT, checkshots=(DEPTH, times))
    assert error_of(found.wavelet.samples) < 0.2
    with pytest.raises(seisalign.InputError, match="depth of 1e"):
        seisalign.tie_well(trace, np.append(DEPTH[:-1], 1e8), velocity, dt=DT)


def test_the_program_finds_the_well_and_writes_what_sfvelchange_reads(sh):
    trace, velocity, _, times = earth(1)
    cube = np.zeros((4, 5, 400))
    cube[2, 3] = trace
    write_rsf(
        "b.rsf", cube, d1=4, unit1="ms", o3=10, d3=2, o2=1, d2=1, x0=500, y0=0, dx2=25, dy3=25
    )
    Path("w.las").write_text(
        las({"DEPT.M": DEPTH, "DT.US/F": 304800 / velocity}, {"X.": 574, "Y.": 51})
    )
    np.savetxt("s.csv", np.c_[DEPTH, 1000 * times][::300], "%.2f", ",", header="Depth,TWT")
    command = "sfwelltie < b.rsf log=w.las checkshots=s.csv"
    said = sh(f"{command} report=qc.html > w.rsf; {command} at=14,4 > v.rsf").stderr
    assert "Gardner" in said and "warning" not in said and error_of(read_rsf("w.rsf")) < 0.3
    np.testing.assert_array_equal(read_rsf("w.rsf"), read_rsf("v.rsf"))
    assert float(read_keys("w.rsf")["o1"]) == -4 * (read_rsf("w.rsf").size // 2)
    sh.refuses(f"{command} at=10,1 > x.rsf", "dead trace")
    sh.refuses(f"{command} sonic=DTCO > x.rsf", "DTCO")
    sh.refuses(f"{command} datum=msl > x.rsf", "kb=")
    sh(f"{command} datum=msl kb=0 columns=Depth,TWT density=none > u.rsf")
    np.testing.assert_array_equal(read_rsf("w.rsf"), read_rsf("u.rsf"))
    sh.refuses(f"{command} at=99,1 > x.rsf", "outside")
