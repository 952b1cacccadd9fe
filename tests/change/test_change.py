import re
from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.change.forward import Primaries
from seisalign.change.multiples import reverberations
from seisalign.kernels.sinc import warp
from seisalign.kernels.strains import advance
from seisalign.synthetic import rocks
from seisalign.synthetic.rocks import change_snr, changed
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker
from seisalign.synthetic.troubles import reshaped
from support import inner_rms, read_rsf, relative, rms, write_rsf, write_segy

COMMAND = "sfvelchange < m.rsf other=b.rsf"


@pytest.fixture(scope="module")
def pair():
    return changed(rocks.gas_layers, 90, 240)


@pytest.fixture(scope="module")
def found(pair):
    return seisalign.velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet)


def write(pair):
    write_rsf("b.rsf", pair.base, unit1="s")
    write_rsf("m.rsf", pair.monitor, unit1="s")


def test_thin_beds_are_found_with_errors_that_cover_them(pair, found):
    assert change_snr(found.change, pair.change) > 12 and not found.warnings
    assert found.scale_error == 0
    error, beds = found.change - pair.change, np.abs(pair.change) > 0.04
    assert np.mean(np.abs(error[beds]) < 2 * found.uncertainty[beds]) > 0.7
    assert rms(found.uncertainty) < 2.5 * rms(error)
    plain = seisalign.register(pair.monitor, pair.base).shift
    assert inner_rms(found.shift - pair.shift) < 0.5 * inner_rms(plain - pair.shift)
    np.testing.assert_allclose(found.synthetic + found.residual, pair.monitor, atol=1e-6)
    assert inner_rms(found.residual) < 0.25 * rms(pair.base)


@pytest.mark.parametrize("polarity", [1, -1])
def test_gain_phase_band_and_statics_become_no_change_and_the_wavelet_is_found(pair, polarity, rng):
    statics = np.repeat(rng.normal(0, 0.4, (30, 1)), 3, axis=0)
    monitor = seisalign.apply_shift(reshaped(pair.monitor, 30, 0.22), statics)
    monitor *= 50 * np.exp(rng.normal(0, 0.1, (90, 1)) + np.linspace(0, 0.4, 240))
    found = seisalign.velocity_change(polarity * monitor, polarity * pair.base)
    assert change_snr(found.change, pair.change) > 7 and found.polarity == polarity
    assert abs(np.log(np.abs(found.wavelet.samples).max())) < 2 * found.scale_error
    assert inner_rms(found.residual) < 0.3 * rms(monitor)


def test_where_nothing_changed_nothing_is_found_even_at_an_event_that_repeats_badly(rng):
    still = changed(lambda beds: 0 * beds.velocity, 80, 200, noise=0.3)
    floor = 10 * rms(still.base) * ricker(np.arange(200) - 30.0, 1 / 9)
    strengths = 1 + 0.2 * np.sin(np.arange(80)[:, None] / rng.uniform(4, 8, (2, 1, 1)))
    found = seisalign.velocity_change(*(np.array([still.monitor, still.base]) + floor * strengths))
    assert rms(found.change) < 0.002


def test_a_gate_confines_the_change_and_dilation_lessens_it(pair, found):
    gated = seisalign.velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet, gate=(70, 185))
    assert not gated.change[:, :70].any() and not gated.change[:, 186:].any()
    assert change_snr(gated.change, pair.change) > 12
    # At R = 1 half the time strain is stretching, so a wavelet twice as strong has the same image.
    halved = seisalign.velocity_change(
        pair.monitor, pair.base, wavelet=2 * pair.wavelet, dilation=1
    )
    assert relative((1 + halved.change) ** 2 - 1, found.change) < 0.02
    ratio = seisalign.velocity_ratio(0.06 * np.arange(5), 1, dilation=5)
    np.testing.assert_allclose(ratio, 1.05, atol=3e-4)


@pytest.mark.parametrize("traces", [1, (14, 16)])
def test_a_trace_and_a_volume(traces):
    pair = changed(lambda beds: 0.07 * beds.beds(0.5, 40) + 0 * beds.r, traces, 200, noise=0.05)
    monitor, base, truth = map(np.squeeze, (pair.monitor, pair.base, pair.change))
    assert (
        change_snr(seisalign.velocity_change(monitor, base, wavelet=pair.wavelet).change, truth) > 8
    )


def test_new_reflections_that_no_velocity_explains_get_a_warning_that_says_where(pair, rng):
    monitor = pair.monitor.copy()
    monitor[60:85, 170:215] += rng.normal(0, 2 * rms(pair.base), (25, 45)).astype("f4")
    found = seisalign.velocity_change(monitor, pair.base, wavelet=pair.wavelet)
    across, down = found.unexplained_regions[0]
    assert "unexplained" in found.warnings[-1] and 40 < across.start < 65 and 150 < down.start < 180


def test_the_program_reads_a_wavelet_in_any_form_and_agrees_in_tiles(pair, found, sh):
    write(pair)
    times = np.arange(-108, 109)
    fine = ricker(times / 4, 1 / 9)
    write_rsf("w.rsf", fine, d1=1, o1=-108, unit1="ms")
    write_segy("w.sgy", fine[None], 1000)
    rows = "".join(f"{t};{a:.6f}\n" for t, a in zip(times, fine, strict=True))
    Path("w.txt").write_text("Time (ms);Amplitude\n" + rows.replace(".", ","))
    for name in "w.rsf", "w.sgy", "w.txt":
        sh(f"{COMMAND} wavelet={name} > c.rsf")
        assert relative(read_rsf("c.rsf"), found.change) < 0.03
    outputs = "shifts=u.rsf uncertainty=e.rsf synthetic=s.rsf residual=r.rsf"
    said = sh(f"{COMMAND} wavelet=w.rsf {outputs} memsize=7 > c.rsf").stderr
    assert int(re.search(r"(\d+) tiles", said)[1]) > 1
    assert relative(read_rsf("c.rsf"), found.change) < 0.1
    assert inner_rms(read_rsf("u.rsf") / 0.004 - found.shift) < 0.02


def test_mistakes_get_one_clear_line(pair, sh):
    write(pair)
    for name, samples, step in ("zero", 0, 0.004), ("loud", 1000, 0.004), ("slow", 1, 0.08):
        write_rsf(f"{name}.rsf", samples * pair.wavelet, d1=step, o1=-27 * step, unit1="s")
    sh.refuses(f"{COMMAND} wavelet=zero.rsf verb=n > c.rsf", "no energy")
    sh.refuses(f"{COMMAND} wavelet=loud.rsf verb=n > c.rsf", "unit of the base")
    sh.refuses(f"{COMMAND} wavelet=slow.rsf verb=n > c.rsf", "unit of its times")
    sh.refuses(f"{COMMAND} gate=2,3 > c.rsf", "gate= misses")
    write_rsf("m.rsf", changed(rocks.flood, 90, 240, seed=5).base, unit1="s")
    sh.refuses(f"{COMMAND} > c.rsf", "do not match")


@pytest.mark.parametrize(("phase", "contrast"), [(50, 0.02), (-60, 0.035), (0, 0.07)])
def test_the_phase_and_the_scale_are_found_on_rocks_of_any_contrast(phase, contrast):
    pair = changed(rocks.flood, 64, 220, contrast=contrast, seed=2)
    found = seisalign.velocity_change(*(reshaped(x, phase) for x in (pair.monitor, pair.base)))
    assert change_snr(found.change, pair.change) > 7
    beds = pair.change > 0.04
    assert np.mean((np.abs(found.change - pair.change) < 2 * found.uncertainty)[beds]) > 0.8


def test_a_sign_is_kept_and_an_angle_lessens_the_change():
    pair = changed(rocks.flood, 48, 200)
    plain, slanted, wrong = (
        seisalign.velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet, **options)
        for options in ({"sign": "faster"}, {"angle": 25}, {"sign": "slower"})
    )
    assert plain.change.min() >= 0 and change_snr(plain.change, pair.change) > 12
    assert wrong.change.max() <= 0 and wrong.warnings
    slant = np.cos(np.radians(25)) ** 2
    assert slanted.change.sum() / plain.change.sum() == pytest.approx(slant, rel=0.07)


def test_multiples_are_not_taken_for_layers_below_the_reservoir(rng):
    x, t = grid((40, 220))
    base, reach = Strata(9, texture=0.2).image([x, t]) / 25, np.abs(x - 20) < 14
    change = np.float32(-0.3 * reach * sum(np.abs(t - k) < 1.5 for k in (70, 79, 90)))
    lags = np.arange(-128.0, 128)
    wavelet = np.fft.rfft(np.fft.ifftshift(ricker(lags, 1 / 9)))
    taps = 1.25 * (ricker(lags[100:157] + 0.5, 1 / 9) - ricker(lags[100:157] - 0.5, 1 / 9)) / 2
    forward = Primaries(base, taps, np.ones_like(base))
    delayed, logarithm = warp(base, [advance(-change)]), np.log(1 + change)
    monitor = forward.predict(-change) + reverberations(delayed, 1.25 * logarithm, wavelet, 14)
    images = [y + 0.003 * band_noise(y.shape, 9, rng) for y in (monitor, base)]
    options = {"wavelet": ricker(lags[100:157], 1 / 9), "sign": "slower"}
    plain, found = (
        seisalign.velocity_change(*images, multiples=x, **options) for x in (False, True)
    )
    assert rms(found.change[:, 96:]) < 0.5 * rms(plain.change[:, 96:])
    assert (np.abs(plain.change) < 3 * plain.uncertainty)[:, 96:].all()


def test_noisy_and_dead_traces_get_no_false_change_and_errors_that_cover_the_true_one(rng):
    pair = changed(rocks.flood, 100, 200)
    monitor = pair.monitor.copy()
    monitor[:14] += rms(pair.base) * band_noise((14, 200), 9, rng)
    monitor[44:56] = 0
    found = seisalign.velocity_change(monitor, pair.base, wavelet=pair.wavelet)
    assert rms(found.change[:14]) < 0.002
    error, beds = np.abs(found.change - pair.change)[44:56], pair.change[44:56] > 0.03
    assert np.mean((error < 2 * found.uncertainty[44:56])[beds]) > 0.8


def test_a_reservoir_alone_in_silence_is_found():
    x, t = grid((60, 200))
    slower = -0.05 * (np.abs(x - 30) < 15)
    base, monitor = (
        sum(r * ricker(t - at, 1 / 12) * (np.abs(t - at) < 16) for r, at in events)
        for events in (
            [(-0.12, 90 + 0 * x), (0.12, 104 + 0 * x)],
            [(-0.12 + 0.625 * slower, 90 + 0 * x), (0.12 - 0.625 * slower, 90 + 14 / (1 + slower))],
        )
    )
    found = seisalign.velocity_change(monitor, base, wavelet=ricker(np.arange(-30.0, 31), 1 / 12))
    assert change_snr(found.change, slower * np.clip(7.5 - np.abs(t - 97), 0, 1)) > 7


def test_a_plume_whose_shadow_fills_most_of_the_section_is_not_taken_for_noise(rng):
    def gas(beds):
        return -0.2 * beds.beds(0.3, 20) * beds.within(0.9)

    pair = changed(gas, 48, 260, noise=0.05)
    shadow = rms(pair.base) * band_noise(pair.base.shape, 9, rng) * (pair.shift > 0.5)
    clean, shaded = (
        seisalign.velocity_change(pair.monitor + x, pair.base, wavelet=pair.wavelet)
        for x in (0, 0.4 * shadow)
    )
    above = np.s_[:, 20:50]
    assert np.median(shaded.detectable[above]) < 1.6 * np.median(clean.detectable[above])
