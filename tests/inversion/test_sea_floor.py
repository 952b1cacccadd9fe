import numpy as np
import pytest

from seisalign.inversion.scale import PHASES, _phase
from seisalign.inversion.sea_floor import sea_floor_phase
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


def test_it_decides_a_polarity_that_the_change_leaves_open_and_yields_to_one_that_is_clear():
    phase, error = _phase(0 * PHASES, 0, -1)
    assert abs(phase - np.pi) < 0.05 and error > 0.6
    assert np.cos(_phase(-5 * np.cos(PHASES), 0, -1)[0]) > 0.99
