from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker
from seisalign.synthetic.troubles import delayed, reshaped
from support import DATA, inner_rms, needs_data, read_rsf, relative, rms, write_rsf


def delivered(shape, rng, noise=0.05):
    """The base, the monitor, the real change, and the static and the gain of each trace."""
    *lateral, t = grid(shape)
    base = Strata().image([*lateral, t])
    change = 1.5 * (abs(lateral[-1] - shape[-2] / 2) < shape[-2] / 6) * ricker(t - 180, 1 / 8)
    static, gain = rng.normal(0, [[0.3], [0.1]], (2, shape[0])).reshape(2, -1, *[1] * len(lateral))
    monitor = delayed(base + change + noise * band_noise(shape, 8, rng), static + 2.0)
    return (
        base,
        reshaped(monitor, -50) * np.exp(1 + gain + t / 400),
        change + 0 * base,
        static,
        gain,
    )


@pytest.mark.parametrize("shape", [(150, 300), (40, 30, 300)])
def test_what_the_earth_did_not_make_is_removed_and_the_change_is_kept(shape, rng):
    base, monitor, change, static, gain = delivered(shape, rng)
    found = seisalign.equalize(monitor, base, dt=4)
    assert found.shift == pytest.approx(8, abs=0.6) and not found.warnings
    assert np.median(found.phase) == pytest.approx(-50, abs=2)
    for ours, truth in (found.statics / 4, static), (np.log(found.gains), gain):
        assert rms(np.diff(ours - truth[..., 0], axis=0)) < 0.2 * rms(np.diff(truth, axis=0))
    difference = seisalign.register(found.equalized, base).registered - base
    assert inner_rms(difference - change) < 0.1
    assert np.vdot(difference, change) / np.vdot(change, change) == pytest.approx(1, abs=0.1)


def test_noise_in_the_monitor_does_not_shrink_it(rng):
    base, monitor, *_ = delivered((150, 300), rng, noise=0.8)
    aligned = seisalign.register(seisalign.equalize(monitor, base).equalized, base).registered
    assert np.vdot(aligned, base) / np.vdot(base, base) == pytest.approx(1, abs=0.08)


def test_a_band_that_the_monitor_lacks_is_cut_from_the_base_and_not_boosted(sh, rng):
    base = Strata().image(grid((100, 300)))
    monitor = reshaped(base, 0, 0.11) + 0.02 * rng.standard_normal(base.shape)
    write_rsf("b.rsf", base)
    write_rsf("m.rsf", monitor)
    assert "common=" in sh("sfequalize < m.rsf other=b.rsf > e.rsf").stderr
    said = sh("sfequalize < m.rsf other=b.rsf common=c.rsf report=qc.html > e.rsf").stderr
    assert "warning" not in said and Path("qc.html").read_text().count("<img") == 4
    assert inner_rms(read_rsf("e.rsf") - read_rsf("c.rsf")) < 0.15 * rms(read_rsf("c.rsf"))


def test_a_gate_confines_the_design(sh):
    x, t = grid((60, 300))
    base = Strata().image([x, t])
    write_rsf("b.rsf", base)
    write_rsf("m.rsf", 2 * base * np.where(t > 150, 1.5, 1))
    sh("sfequalize < m.rsf other=b.rsf gate=0.05,0.5 > e.rsf")
    assert relative(read_rsf("e.rsf")[:, 170:280], 1.5 * base[:, 170:280]) < 0.03
    sh.refuses("sfequalize < m.rsf other=b.rsf gate=2,3 > e.rsf", "gate= misses")


def test_tiles_give_the_same_result(sh, rng):
    base, monitor, *_ = delivered((900, 250), rng)
    write_rsf("b.rsf", base)
    write_rsf("m.rsf", monitor)
    assert "tiles" in sh("sfequalize < m.rsf other=b.rsf memsize=30 > e.rsf").stderr
    assert relative(read_rsf("e.rsf"), seisalign.equalize(monitor, base).equalized) < 0.02


@needs_data
def test_the_plume_at_sleipner_is_kept():
    monitor, base = (read_rsf(DATA / "field" / f"sleipner-{year}.rsf") for year in (2001, 1994))
    before, after = (
        rms((x - base)[100:235, 430:550])
        for x in (monitor, seisalign.equalize(monitor, base).equalized)
    )
    assert after == pytest.approx(before, rel=0.15)


def test_a_static_that_is_smooth_along_the_survey_is_found_beside_a_reservoir(rng):
    x, t = grid((120, 260))
    static, delay = 0.5 * np.sin(x / 30), 1.5 * np.exp(-(((x - 40) / 15) ** 2)) * (t > 150)
    earth = Strata(9, texture=0.3)
    images = earth.image([x, t - static - delay]), earth.image([x, t])
    found = seisalign.equalize(*(y + 0.1 * band_noise(y.shape, 9, rng) for y in images))
    assert np.abs(found.shift + found.statics - static[:, 0]).max() < 0.1
