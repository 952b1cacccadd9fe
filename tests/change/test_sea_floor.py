import numpy as np
import pytest

import seisalign
from seisalign.change.sea_floor import causal_polarity, is_under_water, sea_floor_phase
from seisalign.change.statistical_wavelet import statistical_wavelet
from seisalign.change.wavelet_phase import TRIAL_PHASES, costs_of_phases, likeliest_phase
from seisalign.dsp.wavelets import minimum_phase
from seisalign.synthetic import rocks
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker
from seisalign.synthetic.troubles import reshaped

X, T = grid((40, 200))
LAYERS = Strata(9).image([X, T])
MARINE = 4 * ricker(T - 40 - X / 7, 1 / 9) + LAYERS * (T > 52 + X / 7)


@pytest.mark.parametrize("degrees", [0, 50, -100, 180])
def test_the_sea_floor_shows_the_phase_of_the_wavelet(degrees, rng):
    spectrum = np.fft.rfft(MARINE) * np.exp(1j * np.radians(degrees))
    image = np.float32(np.fft.irfft(spectrum) + 0.1 * band_noise(MARINE.shape, 9, rng))
    assert abs(sea_floor_phase(image, 9) - np.exp(1j * np.radians(degrees))) < 0.2


@pytest.mark.parametrize("image", [LAYERS, LAYERS * (T > 30), reshaped(MARINE, 0)[:, 60:]])
def test_a_mute_or_a_window_is_no_sea_floor(image):
    assert abs(sea_floor_phase(np.float32(image), 9)) < 0.4


def test_weak_rock_above_a_strong_event_is_no_water(rng):
    def surveys(image):
        return np.float32(image + 0.3 * band_noise((2, *image.shape), 9, rng))

    assert is_under_water(*surveys(MARINE), 9)
    assert not is_under_water(*surveys(MARINE + 0.6 * LAYERS * (T < 40)), 9)


def test_it_decides_a_polarity_that_the_change_leaves_open_and_yields_to_one_that_is_clear():
    phase, error = likeliest_phase(costs_of_phases(0 * TRIAL_PHASES, 0), -1)
    assert abs(phase - np.pi) < 0.05 and error > 0.6
    assert np.cos(likeliest_phase(costs_of_phases(-5 * np.cos(TRIAL_PHASES), 0), -1)[0]) > 0.99


def test_the_minimum_phase_is_that_of_a_wavelet_whose_zeros_are_known():
    spectrum = np.fft.rfft(np.poly([0.5, -0.3, 0.6j, -0.6j]).real, 256)
    np.testing.assert_allclose(minimum_phase(np.abs(spectrum)), np.angle(spectrum), atol=0.01)


def under_water(pair, phase):
    """With a sea floor, and a Ricker wavelet of another phase."""
    times = np.arange(pair.base.shape[-1])
    turn = np.exp(1j * phase(np.abs(np.fft.rfft(pair.wavelet, 2 * times.size))))
    noise = 0.003 * band_noise((2, *pair.base.shape), 9, np.random.default_rng(0))
    images = np.array([pair.monitor, pair.base]) * np.clip(times / 10 - 5, 0, 1) + noise
    images += 0.2 * ricker(times - 40, 1 / 9)
    return np.float32(np.fft.irfft(np.fft.rfft(images, 2 * times.size) * turn)[..., : times.size])


@pytest.fixture(scope="module")
def pair():
    return rocks.changed(rocks.flood, 60, 240)


@pytest.mark.parametrize("degrees", range(0, 180, 15))
def test_no_constant_phase_passes_for_causal(pair, degrees):
    assert causal_polarity(under_water(pair, lambda _: np.radians(degrees))[1], 9) == 0


def test_a_first_break_gives_the_polarity_unless_a_mute_made_it(pair):
    base = under_water(pair, minimum_phase)[1]
    assert causal_polarity(base, 9) == 1 and causal_polarity(-base, 9) == -1
    assert causal_polarity(np.float32(LAYERS * (T > 30)), 9) is None
    assert causal_polarity(np.float32(MARINE * (T > 38 + X / 7)), 9) is None


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_beds_of_a_minimum_phase_survey_come_out_in_their_place_with_a_warning(pair, polarity):
    found = seisalign.velocity_change(*polarity * under_water(pair, minimum_phase))
    assert rocks.change_snr(found.change, pair.change) > 6
    assert any("minimum phase" in x for x in found.warnings)


def test_the_wavelet_is_not_as_blue_as_the_reflections(rng):
    frequency = np.fft.rfftfreq(512)
    source = np.interp(frequency, [0.02, 0.05, 0.15, 0.25], [0, 1, 1, 0])
    image = np.fft.irfft(np.fft.rfft(rng.normal(size=(60, 512))) * frequency**0.5 * source)
    found = statistical_wavelet(np.float32(image), np.float32(0 * image), 9, frequency.size)
    assert abs(found[35] / found[65] - 1) < 0.12
