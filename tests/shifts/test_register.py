import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import seisalign
from seisalign.synthetic import convolution
from seisalign.synthetic.strata import Strata, band_noise, grid
from seisalign.synthetic.surveys import steam_flood
from seisalign.synthetic.troubles import delayed
from support import DATA, inner_rms, needs_data, read_keys, read_rsf, rms, write_rsf

# shape, earth, options, and the error allowed as a share of the period
IMAGES = {
    "10 Hz at 4 ms": ((120, 500), Strata(25), {}, 0.003),
    "10 Hz at 1 ms": ((80, 1500), Strata(100), {"delay": 10}, 0.004),
    "60 Hz at 4 ms": ((120, 400), Strata(4.17), {}, 0.003),
    "60 Hz at 1 ms": ((120, 600), Strata(16.7), {}, 0.002),
    "steep dips": ((120, 400), Strata(dip=3), {}, 0.002),
    "faults": ((160, 400), Strata(throw=13), {}, 0.004),
    "a period and a half": ((160, 500), Strata(), {"delay": 12}, 0.002),
    "four periods": ((200, 900), Strata(), {"delay": 32}, 0.003),
    "as much noise as signal": ((120, 400), Strata(), {"noise": 1}, 0.01),
    "one trace": ((600,), Strata(), {}, 0.008),
    "one trace, over a period": ((600,), Strata(), {"delay": 10}, 0.008),
    "a volume": ((40, 40, 250), Strata(), {}, 0.001),
    "a wide volume": ((64, 70, 150), Strata(), {"delay": 6}, 0.002),
}


@pytest.mark.parametrize("name", IMAGES)
def test_defaults_hold_on_images_of_any_character(name):
    shape, earth, options, allowed = IMAGES[name]
    pair = steam_flood(shape, earth, **options)
    found = seisalign.register(pair.monitor, pair.base)
    error = found.shift - pair.shift
    assert inner_rms(error) < allowed * earth.period
    assert np.mean(np.abs(error) < 2 * found.uncertainty) > 0.7
    assert inner_rms(found.uncertainty) < 3 * inner_rms(error)


@pytest.fixture(scope="module")
def line():
    return steam_flood((120, 400), Strata())


def test_weak_events_are_registered_as_well_as_strong_ones(line):
    fading = 10 ** (-1.5 * np.linspace(0, 1, 400))
    error = seisalign.register(line.monitor * fading, line.base * fading).shift - line.shift
    assert inner_rms(error[:, 300:]) < 0.015


def test_noise_that_is_coherent_across_traces_is_not_taken_for_shifts(line, rng):
    noises = (ndimage.gaussian_filter1d(band_noise((120, 400), 8, rng), 3, 0) for _ in range(2))
    monitor, base = (x + 0.6 * n for x, n in zip((line.monitor, line.base), noises, strict=True))
    found = seisalign.register(monitor, base)
    assert np.mean(np.abs(found.shift - line.shift) < 2 * found.uncertainty) > 0.8


@pytest.mark.parametrize("refine", [True, False])
def test_identical_inputs_give_zero_shift(line, refine):
    found = seisalign.register(line.base, line.base, refine=refine)
    assert not found.shift.any()
    np.testing.assert_array_equal(found.registered, line.base)


def test_amplitude_changes_bias_no_shift_and_survive():
    x, t = grid((100, 300))
    base = Strata().image([x, t])
    gain = 1 + np.exp(-(((t - 150) / 10) ** 2) - ((x - 50) / 25) ** 2)
    found = seisalign.register(gain * base, base)
    assert np.abs(found.shift).max() < 0.02
    assert rms(found.registered - gain * base) < 0.005


def test_mutes_and_dead_traces_give_smooth_shifts_and_a_large_uncertainty(line):
    monitor, base = line.monitor.copy(), line.base.copy()
    x, t = grid(base.shape)
    base[t < x] = monitor[t < x + 20] = monitor[50:54] = base[:, 350:] = 0
    found = seisalign.register(monitor, base)
    dead = (monitor == 0) | (base == 0)
    assert rms((found.shift - line.shift)[~dead]) < 0.02
    assert np.abs(np.diff(found.shift, 2)).max() < 2 * np.abs(np.diff(line.shift, 2)).max()
    assert np.median(found.uncertainty[dead]) > 20 * np.median(found.uncertainty[~dead])
    # Below the last event the shift goes less than a tenth of the way back to the mean.
    assert rms((found.shift - line.shift)[:, 350:]) < 0.1 * rms(
        line.shift[:, 350:] - line.shift.mean()
    )


@pytest.mark.parametrize("seed", range(12))
def test_isolated_events_keep_their_cycle_when_their_amplitudes_change(seed):
    rng, times = np.random.default_rng(seed), 0.004 * np.arange(1000)
    thick = np.array([300.0, 500, 600, 700, 800]) * (rng.uniform(0.9, 1.1, 5) if seed else 1)
    before = np.array([1500.0, 1700, 2000, 2300, 2400, 2500])
    after = np.where(before == 2000, 2200, before)
    traces = (convolution.traces(thick, v, times, 10 + seed) for v in (after, before))
    shift = seisalign.register(*traces, dt=0.004, max_shift=0.08).shift
    interfaces = convolution.interface_times(thick, before)
    ratio = 1 + np.diff(np.interp(interfaces, times, shift)) / np.diff(interfaces)
    np.testing.assert_allclose(ratio, (before / after)[1:5], atol=0.003)


def test_the_search_widens_for_a_bulk_shift_of_five_periods():
    x, t = grid((40, 500))
    found = seisalign.register(Strata().image([x, t]), Strata().image([x, t + 40.3]))
    assert np.abs(found.shift - 40.3).max() < 0.02


def test_the_search_alone_finds_the_cycle_and_most_of_the_fraction():
    pair = steam_flood((160, 500), Strata(), delay=6)
    found = seisalign.register(pair.monitor, pair.base, refine=False)
    assert inner_rms(found.shift - pair.shift) < 0.15
    assert np.mean(np.abs(found.shift - pair.shift) < 2 * found.uncertainty) > 0.8


@settings(max_examples=60)
@given(
    st.lists(st.integers(1, 9), max_size=2),
    st.integers(8, 70),
    st.sampled_from(["noise", "zero", "constant", "spike", "huge", "tiny"]),
    st.sampled_from(["noise", "zero", "constant", "spike"]),
    st.booleans(),
)
def test_any_images_give_finite_results(lateral, length, first, second, refine):
    rng, shape = np.random.default_rng(length), (*lateral, length)
    noise = rng.standard_normal((2, *shape))
    kinds = {"noise": noise, "zero": 0 * noise, "constant": 0 * noise + 2, "spike": noise > 2.5}
    kinds |= {"huge": noise * 1e30, "tiny": noise * 1e-30}
    found = seisalign.register(kinds[first][0], kinds[second][1], refine=refine)
    assert np.isfinite([found.registered, found.shift, found.uncertainty]).all()
    assert found.uncertainty.min() > 0


def test_the_program_writes_all_its_outputs_in_the_units_of_the_axis(sh, line):
    write_rsf("b.rsf", line.base, unit1="s", o1=0.5)
    write_rsf("m.rsf", line.monitor, unit1="s", o1=0.5)
    outputs = " ".join(
        f"{k}={k}.rsf"
        for k in ("shifts", "uncertainty", "ratio", "strain", "similarity", "difference")
    )
    said = sh(f"sfregister < m.rsf other=b.rsf {outputs} > r.rsf").stderr
    assert all(f"{key}=" in said for key in ("period", "noise", "rect1", "rect2", "maxshift"))
    assert inner_rms(read_rsf("shifts.rsf") / 0.004 - line.shift) < 0.015
    assert inner_rms(read_rsf("strain.rsf") - np.gradient(line.shift, axis=1)) < 0.003
    np.testing.assert_allclose(read_rsf("ratio.rsf"), 1 + read_rsf("strain.rsf"))
    np.testing.assert_array_equal(read_rsf("difference.rsf"), read_rsf("r.rsf") - line.base)
    assert np.median(read_rsf("similarity.rsf")) > 0.97
    assert 0 < np.median(read_rsf("uncertainty.rsf")) < 0.015 * 0.004
    assert read_keys("shifts.rsf")["unit"] == "s"


def test_choices_can_be_set_and_a_tight_bound_is_kept_and_reported(sh, line):
    write_rsf("b.rsf", line.base)
    write_rsf("m.rsf", line.monitor)
    settings = "period=0.03 noise=0.2 rect1=40 rect2=12 maxshift=0.004"
    said = sh(f"sfregister < m.rsf other=b.rsf {settings} shifts=u.rsf > r.rsf").stderr
    assert settings in said
    assert "warning" in said and "run along maxshift" in said
    assert read_rsf("u.rsf").max() == pytest.approx(0.004)


def test_a_monitor_with_another_time_sampling_is_resampled(sh):
    x, t = grid((40, 300))
    write_rsf("b.rsf", Strata().image([x, t + 0.7]), unit1="s")
    write_rsf(
        "m.rsf", Strata().image([x, np.arange(-10, 320, 0.5)[None]]), d1=2, o1=-40, unit1="ms"
    )
    assert "resampled" in sh("sfregister < m.rsf other=b.rsf shifts=u.rsf > r.rsf").stderr
    assert inner_rms(read_rsf("u.rsf") / 0.004 - 0.7) < 0.005
    assert read_keys("r.rsf")["d1"] == "0.004"


@needs_data
def test_a_known_delay_is_added_to_the_shifts_of_the_modelled_vintages():
    base, monitor = (segyio.tools.cube(str(DATA / "field" / f"vint{k}.sgy")) for k in (0, 1))
    own, later = (seisalign.register(x, base).shift for x in (monitor, delayed(monitor, 1.3)))
    assert np.average(np.abs(later - own - 1.3), weights=base**2) < 0.02


def test_more_steps_change_nothing_where_the_strain_is_sharp():
    pair = steam_flood((64, 64, 120), Strata(), noise=0.1, spread=0.3)
    usual, long = (seisalign.register(pair.monitor, pair.base, niter=n).shift for n in (20, 200))
    np.testing.assert_array_equal(usual, long)
