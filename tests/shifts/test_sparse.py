"""A few reflectors in silence, as modelling programs write them."""

import numpy as np
import pytest

import seisalign
from seisalign.dsp.spectra import dominant_period
from seisalign.kernels.mutes import live_samples
from seisalign.synthetic import convolution
from seisalign.synthetic.strata import Strata, grid


def reflectors(delay=0.0):
    """Their wavelet has a mean, and is cut off. The last one is late under 14 traces."""
    x, t = grid((120, 900))
    late = delay * (np.abs(x - 80) < 7)
    image = 0
    for time, size in (350, 0.2), (560, 1), (600, 0.4), (680 + late, -0.6):
        lag = t - time - 12 * np.sin(x / 25)
        image = image + size * np.exp(-((lag / 4.5) ** 2)) * np.cos(lag / 2) * (np.abs(lag) < 11)
    return image


def test_silence_is_live_but_mutes_and_dead_traces_are_not():
    image = reflectors()
    image[0], image[1, :560] = 0, 0
    live = live_samples(image)
    assert live[2:].all() and not live[0].any()
    assert not live[1, :560].any() and live[1, 560:].all()
    x, t = grid((40, 200))
    tapered = Strata().image([x, t]) * np.clip((t - x - 20) / 20, 0, 1) ** 2
    np.testing.assert_array_equal(live_samples(tapered), tapered != 0)


@pytest.mark.parametrize("noise", [0, 0.001, 0.03])
def test_the_period_is_that_of_the_events(noise, rng):
    image = reflectors() + noise * rng.standard_normal((120, 900))
    assert dominant_period(image) == pytest.approx(4 * np.pi, rel=0.2)


@pytest.mark.parametrize("noise", [0, 0.001, 0.01])
def test_a_small_delay_of_one_reflector_is_found_and_silence_gets_none(noise, rng):
    found = seisalign.register(
        *(reflectors(u) + noise * rng.standard_normal((120, 900)) for u in (0.6, 0))
    )
    assert found.shift[76:85, 680].mean() == pytest.approx(0.6, rel=0.15)
    assert np.abs(found.shift).max() < 1.5 and not found.warnings


@pytest.mark.parametrize("frequency", [10, 15])
@pytest.mark.parametrize("reservoir", [1800, 2100, 2200])
def test_five_layers_without_noise_are_matched_with_no_warning(frequency, reservoir):
    """Fomel and Jin's example. Its few events are all alike, so they can also match by chance."""
    thicknesses, times = np.array([300.0, 500, 600, 700, 800]), 0.004 * np.arange(1000)
    before = np.array([1500.0, 1700, 2000, 2300, 2400, 2500])
    after = np.where(before == 2000, reservoir, before)
    base, monitor = (convolution.traces(thicknesses, v, times, frequency) for v in (before, after))
    early, late = (convolution.interface_times(thicknesses, v) for v in (before, after))
    found = seisalign.register(monitor, base, dt=0.004)
    assert not found.warnings
    np.testing.assert_allclose(np.interp(early, times, found.shift), late - early, atol=1e-3)
