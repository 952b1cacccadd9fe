"""The pick alone, which has only to lie within the right cycle."""

from dataclasses import replace

import numpy as np
import pytest

from seisalign.matching.noise import SurveyNoise
from seisalign.shifts.calibration import Calibration
from seisalign.shifts.first_look import first_look
from seisalign.shifts.search import search
from seisalign.surveys.access import InMemory
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import inner_rms

PERIOD, CHANCE = 8, 0.42


def picked(monitor, base, bound):
    images = [np.ascontiguousarray(x, "f4") for x in (monitor, base)]
    look = first_look(InMemory(images))
    noise = SurveyNoise(floor=0.01, null_correlation=CHANCE)
    pair = Calibration(look, replace(look.matching, phase=0), noise).pair(*images).with_snr()
    pick = search(pair, look, bound)
    return [pair.grid.expand(x) for x in (pick.shifts, pick.skip_risk, pick.match)]


@pytest.mark.parametrize("shape", [(300,), (70, 300), (34, 36, 200)])
@pytest.mark.parametrize("periods", [-2.2, 0.4, 1.6])
def test_a_shift_of_several_periods_is_picked_in_the_right_cycle(shape, periods, rng):
    *lateral, t = grid(shape)
    shift = periods * PERIOD * (1 + np.tanh((t - t.mean()) / 50)) / 2 + np.zeros(shape)
    monitor, base = (
        Strata(PERIOD).image([*lateral, t + u]) + 0.2 * band_noise(shape, PERIOD, rng)
        for u in (0, shift)
    )
    (pick,), risk, _ = picked(monitor, base, 3 * PERIOD)
    assert inner_rms(pick - shift) < PERIOD / 8 and np.median(risk) < 0.01


def test_a_pick_stops_at_its_bound():
    x, t = grid((40, 300))
    (pick,), _, _ = picked(*(Strata(PERIOD).image([x, t + u]) for u in (0, 2.5)), 1.5)
    np.testing.assert_allclose(pick[:, 30:-30], 1.5, atol=0.01)


def test_unrelated_images_and_a_single_frequency_put_the_cycle_in_doubt():
    x, t = grid((60, 300))
    unrelated = (Strata(PERIOD, seed=seed, texture=2).image([x, t]) for seed in (1, 2))
    ringing = (np.sin(2 * np.pi * (t + u + x / 9) / PERIOD) for u in (0, 1))
    for images in unrelated, ringing:
        assert np.median(picked(*images, 3 * PERIOD)[1]) > 0.25
