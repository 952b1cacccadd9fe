import numpy as np
import pytest

import seisalign
from seisalign.matching.water_layer import water_layer_filter
from seisalign.synthetic import rocks
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import inner_rms, relative, rms

IMAGE = Strata(9).image(grid((40, 300)))


def later(image, lag):
    return seisalign.apply_shift(image, np.full(image.shape, -lag, "f4"))


@pytest.mark.parametrize("lag", [20, 37.4, 80])
def test_an_echo_is_found_at_any_lag_beside_a_loud_reservoir(lag, rng):
    echo, noise = -0.06 * later(IMAGE, lag), band_noise((2, *IMAGE.shape), 9, rng) * rms(IMAGE)
    reservoir = 2 * noise[1, :1] * (abs(np.arange(300) - 200) < 12)
    found = water_layer_filter(IMAGE, np.float32(echo + reservoir + 0.1 * noise[0]), 9)
    assert relative(found.along(-1, IMAGE), echo) < 0.25


def test_noise_silence_and_short_traces_have_none(rng):
    noise = np.float32(band_noise(IMAGE.shape, 9, rng))
    for monitor, difference in (IMAGE, noise), (IMAGE, 0 * noise), (IMAGE[:, :30], noise[:, :30]):
        assert water_layer_filter(monitor, difference, 9) is None
    assert (
        water_layer_filter(IMAGE, 1e-3 * later(IMAGE, 30), 9) is None
    )  # far under any survey's noise


def test_a_multiple_that_differs_makes_no_beds_and_stays_in_the_synthetic():
    pair = rocks.changed(lambda beds: 0.3 * rocks.flood(beds), 80, 260, noise=0.05)
    monitor = pair.monitor - 0.1 * later(pair.monitor, 30)
    found = seisalign.velocity_change(monitor, pair.base, wavelet=pair.wavelet)
    assert rocks.change_snr(found.change, pair.change) > 15
    assert inner_rms(found.residual) < 0.085 * rms(monitor)
