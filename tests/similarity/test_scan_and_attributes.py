import numpy as np
import pytest

import seisalign
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import inner_rms, read_keys, read_rsf, relative, write_rsf


def test_scan_pick_and_apply_undo_a_stretch(sh):
    x, t = grid((12, 400))
    write_rsf("b.rsf", Strata().image([x, 1.01 * (t + 50)]), o1=0.2, d2=25, label2="X")
    write_rsf("m.rsf", Strata().image([x, t + 50]), o1=0.2, d2=25, label2="X")
    sh(
        "sfstretchscan < m.rsf other=b.rsf g0=0.99 dg=0.002 ng=21 rect1=20 rect3=3 sign=y > s.rsf"
        "&& sfscanpick < s.rsf vel0=1.01 rect1=20 rect2=3 > g.rsf"
        "&& sfapplyshift < m.rsf stretch=g.rsf > r.rsf"
        "&& sfvelratio < g.rsf stretch=y rect1=50 > v.rsf"
    )
    assert read_rsf("s.rsf").shape == (12, 21, 400)
    assert [read_keys("g.rsf")[key] for key in ("n2", "d2", "label2", "n3")] == [
        "12",
        "25",
        "X",
        "1",
    ]
    assert inner_rms(read_rsf("g.rsf") - 1.01) < 3e-4
    assert inner_rms(read_rsf("r.rsf") - read_rsf("b.rsf")) < 0.05
    assert inner_rms(read_rsf("v.rsf") - 1.01) < 1e-3


def test_a_normalized_pick_ignores_the_scale_of_each_panel_and_a_backward_one_its_start():
    ridge = 12 + 4 * np.sin(np.arange(200) / 30)
    scan = np.exp(-(((np.arange(25)[:, None] - ridge) / 3) ** 2))
    faint = np.array([1e-3 * scan + 5, 40 * scan, 0 * scan])
    found = seisalign.pick_scan(faint, start=12, smooth=False, normalize=True)
    np.testing.assert_allclose(found[0], found[1], atol=0.05)
    assert np.abs(found[0] - ridge)[:-10].max() < 1 and np.all(found[2] == 12)
    forward, backward = (
        seisalign.pick_scan(5 * scan, start=0, smooth=False, backward=x) for x in (False, True)
    )
    assert forward[0] == 0 and np.abs(backward - ridge).max() < 1


def test_the_library_scans_a_monitor_on_its_own_time_axis():
    t = np.arange(300.0)
    base, monitor = Strata().image([t + 1.5]), Strata().image([np.arange(-20, 330, 0.5)])
    trials = np.arange(-3, 3.1, 0.25)
    scan = seisalign.stretch_scan(
        monitor,
        base,
        trials,
        monitor_dt=0.5,
        monitor_t0=-20,
        shift=True,
        radius=15,
        measure="signed",
    )
    assert inner_rms(seisalign.pick_scan(scan, g0=-3, dg=0.25, start=1.5, radius=15) - 1.5) < 0.03


def test_strain_is_the_derivative_or_its_mean_between_horizons():
    t = 1 + 0.004 * np.arange(251)
    shift = np.tile(0.01 * t**2, (3, 1))
    np.testing.assert_allclose(
        seisalign.time_strain(shift, 0.004)[0, 1:-1], 0.02 * t[1:-1], atol=1e-5
    )
    ratio = seisalign.velocity_ratio(shift, 0.004, horizons=[1.25, 1.5], t0=1)
    np.testing.assert_allclose(
        ratio[1, [0, 62, 63, 124, 125, 250]], np.repeat([1.0225, 1.0275, 1.035], 2), atol=1e-5
    )
    for horizons in ([1.5, 1.2], [0.5]):
        with pytest.raises(seisalign.InputError, match="horizon"):
            seisalign.velocity_ratio(shift, 0.004, horizons=horizons, t0=1)


def test_repeatability_has_its_textbook_values(rng):
    a, b = rng.standard_normal((2, 20000))
    others = np.array([a, -a, 0 * a, 3 * a, b])
    same = np.broadcast_to(a, others.shape)
    np.testing.assert_allclose(seisalign.nrms(others, same), [0, 200, 200, 100, 141.4], atol=1)
    np.testing.assert_allclose(
        seisalign.predictability(others, same), [100, 100, 0, 100, 0], atol=0.3
    )
    assert seisalign.predictability(np.roll(a, 2), a) > 99
    assert seisalign.nrms(0 * a, 0 * a) == 0


def test_repeatability_in_windows_and_as_maps(sh, rng):
    a, b = rng.standard_normal((2, 3, 4, 100))
    a[..., 50:] *= 1e-5  # a running sum would lose these behind the strong ones
    b[..., 50:] *= 1e-5
    write_rsf("a.rsf", a, d2=25, label2="X")
    write_rsf("b.rsf", b, d2=25, label2="X")
    sh("sfrepeatability < a.rsf other=b.rsf rect1=10 > w.rsf")
    sh("sfrepeatability < a.rsf other=b.rsf gate=0.28,0.36 predictability=p.rsf > m.rsf")
    sizes = [np.linalg.norm(x[..., 70:91], axis=-1) for x in (a - b, a, b)]
    expected = 200 * sizes[0] / (sizes[1] + sizes[2])
    assert relative(read_rsf("m.rsf"), expected) < 1e-5
    assert relative(read_rsf("w.rsf")[..., 80], expected) < 1e-5
    assert read_rsf("p.rsf").shape == (3, 4)
    assert [read_keys("m.rsf")[key] for key in ("d1", "label1")] == ["25", "X"]
    sh.refuses("sfrepeatability < a.rsf other=b.rsf gate=3,4 > m.rsf", "gate=", "0.396")


@pytest.mark.parametrize("period", [4, 10, 30])
def test_unrelated_noise_is_unpredictable_in_the_default_window(period, sh, rng):
    for name in "ab":
        write_rsf(f"{name}.rsf", band_noise((20, 1500), period, rng))
    sh("sfrepeatability < a.rsf other=b.rsf predictability=p.rsf > nrms.rsf")
    assert read_rsf("p.rsf").mean() < 10
