"""Troubles of ordinary surveys, on which the defaults must be right."""

import numpy as np
import pytest

import seisalign
from seisalign.change.fading import measure_fading
from seisalign.change.layers import Width, mean_along_layers
from seisalign.dsp.wavelets import minimum_phase
from seisalign.synthetic import rocks
from seisalign.synthetic.rocks import change_snr, changed
from seisalign.synthetic.strata import band_noise, grid, ricker
from seisalign.synthetic.waveforms import full_waveforms
from support import DATA, needs_data, read_rsf, relative, rms


def delay_of(change):
    return np.sum(1 / (1 + change) - 1)


@pytest.mark.parametrize(("signal_db", "noise_db"), [(0, 0), (-12, -12), (-10, 0), (0, 8)])
def test_the_fading_of_the_signal_and_of_the_noise_are_told_apart(signal_db, noise_db, rng):
    signal_gain, noise_gain = 10 ** (np.outer([signal_db, noise_db], np.linspace(0, 1, 900)) / 20)
    image = signal_gain * band_noise((40, 900), 9, rng)
    base, monitor = np.float32(image + 0.05 * noise_gain * band_noise((2, 40, 900), 9, rng))
    fading = measure_fading(base, monitor, np.ones_like(base), 9)
    signal_gain, noise_gain = signal_gain / signal_gain[449], noise_gain / noise_gain[449]
    assert np.all(np.abs(np.log(fading.scale / signal_gain)) <= 2 * fading.scale_error + 0.02)
    assert fading.scale_error.max() < 0.3
    assert relative(fading.noise * fading.scale, noise_gain) < 0.1


def test_a_deep_bed_keeps_its_size_where_amplitudes_fade():
    def two_beds(beds):
        return -0.1 * (beds.beds(0.15, 14) + beds.beds(0.72, 14)) * beds.within(0.5)

    pair, gain = changed(two_beds, 70, 340), 0.25 ** np.linspace(0, 1, 340)
    found = seisalign.velocity_change(gain * pair.monitor, gain * pair.base)
    (deep,) = (x for x in found.anomalies if x.region[1].start > 170)
    assert deep.delay == pytest.approx(delay_of(pair.change[:, 170:]), rel=0.25)
    assert rms(found.residual) < 0.25 * rms(gain * pair.base)


def test_the_limit_of_detection_grows_where_the_signal_fades_into_even_noise(rng):
    pair, gain = changed(rocks.flood, 60, 340, noise=0, seed=2), 0.25 ** np.linspace(0, 1, 340)
    noise = 0.06 * rms(pair.base) * band_noise((2, 60, 340), 9, rng)
    found = seisalign.velocity_change(*(gain * np.array([pair.monitor, pair.base]) + noise))
    assert np.median(found.detectable[:, 280:320]) > 1.5 * np.median(found.detectable[:, 60:100])


@pytest.mark.parametrize("shape", [(90,), (40, 36)])
def test_a_mean_along_the_layers_keeps_a_dipping_bed_and_averages_the_noise(shape, rng):
    *lateral, t = grid((*shape, 160))
    dips = [np.full((*shape, 160), dip, "f4") for dip in (0.6, -0.4)[: len(shape)]]
    bed = np.float32(
        ricker(t - 60 - sum(x * dip for x, dip in zip(lateral, dips, strict=True)), 1 / 10)
    )
    width, inner = Width(4, 3), (slice(16, -16),) * len(shape)
    assert relative(mean_along_layers(bed, dips, width)[inner], bed[inner]) < 0.02
    noise = mean_along_layers(np.float32(band_noise(bed.shape, 10, rng)), dips, width)
    assert rms(noise[inner][..., 30:-30]) ** -2 == pytest.approx(width.traces(len(shape)), rel=0.35)


@pytest.mark.parametrize("traces", [400, (40, 44)])
def test_a_weak_change_that_is_wide_is_found_and_listed(traces):
    pair = changed(lambda x: 0.02 * x.beds(0.5, 50) * x.within(0.8), traces, 240, noise=0.45)
    found = seisalign.velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet)
    assert np.median(found.detectable) > 0.03  # as a narrow bed, it would not be seen
    assert change_snr(found.change, pair.change) > 3.5
    (body,) = found.anomalies
    assert abs(body.delay - delay_of(pair.change[body.region])) < 2.5 * body.delay_error


def test_wide_surveys_that_differ_by_noise_alone_list_nothing():
    pair = changed(lambda beds: 0 * beds.velocity, 400, 240, noise=0.5)
    found = seisalign.velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet)
    assert not found.anomalies and rms(found.change) < 0.001


@pytest.mark.parametrize("with_multiples", [True, False])
def test_layers_of_gas_get_their_multiples_with_no_option_and_no_body_beneath(with_multiples):
    def gas(beds):
        return (
            -0.3 * sum(beds.beds(0.3 + 0.03 * k, 6) for k in range(5)).clip(0, 1) * beds.within(0.6)
        )

    pair = changed(gas, 60, 280, noise=0.1)
    images = pair.monitor, pair.base
    if with_multiples:
        earth = rocks.Rocks.of(60, 280, seed=1)
        clean = (full_waveforms(earth, x, pair.wavelet, 280) for x in (1 + gas(earth), 1.0))
        images = [earth.noisy(image, 0.1) for image in clean]
    found = seisalign.velocity_change(*images, wavelet=pair.wavelet)
    assert found.has_multiples == with_multiples and change_snr(found.change, pair.change) > 8
    base_of_gas = np.flatnonzero(pair.change.min(0) < -0.01)[-1]
    assert all(x.region[1].start < base_of_gas + 9 for x in found.anomalies)


@pytest.mark.parametrize("seed", [2, 3])
def test_beds_under_a_causal_wavelet_on_land_are_within_their_errors_with_a_warning(seed):
    pair = changed(rocks.gas_layers, 70, 260, seed=seed)
    rotation = np.exp(1j * minimum_phase(np.abs(np.fft.rfft(pair.wavelet, 520))))
    images = np.fft.irfft(np.fft.rfft([pair.monitor, pair.base], 520) * rotation)[..., 30:260]
    found, truth = seisalign.velocity_change(*images), pair.change[:, 30:]
    assert any("minimum phase" in warning for warning in found.warnings)
    is_covered = np.abs(found.change - truth) < 3 * found.uncertainty
    assert is_covered[abs(truth) > 0.04].mean() > 0.7
    assert not seisalign.velocity_change(pair.monitor[:, 30:], pair.base[:, 30:]).warnings


def test_a_hole_in_the_shots_is_no_leak():
    pair, (x, t) = changed(rocks.flood, 90, 260, noise=0.1), grid((90, 260))
    lost = 0.7 * np.exp(-(((x - 70) / (6 + t / 15)) ** 2) - (t / 70) ** 2)
    found = seisalign.velocity_change(pair.monitor * (1 - lost), pair.base, wavelet=pair.wavelet)
    assert len(found.anomalies) == 1 and np.abs(found.change[:, :90]).max() < 0.01


def test_a_faint_halo_adds_no_traces_to_a_body():
    def with_halo(beds):
        return -beds.beds(0.5, 30) * (0.1 * (beds.r < 0.2) + 0.003 * (beds.r < 0.9))

    pair = changed(with_halo, 100, 220, noise=0.005)
    found = seisalign.velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet)
    assert 18 <= found.anomalies[0].traces <= 26


@needs_data
def test_sleipner_keeps_its_pushdown_and_lists_nothing_outside_its_plume():
    surveys = (read_rsf(DATA / f"field/sleipner-{year}.rsf") for year in (2001, 1994))
    found = seisalign.velocity_change(*surveys, dt=2)
    assert 25 < found.shift[158:176, 600:660].mean() < 38
    assert all(x.region[0].start > 90 and 410 < x.region[1].start < 550 for x in found.anomalies)
