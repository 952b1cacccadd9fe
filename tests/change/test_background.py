import numpy as np
import pytest

from seisalign.change import background
from seisalign.change.background import background_strain
from seisalign.synthetic.strata import grid
from support import relative, rms

PERIOD, SHAPE = 9.0, (64, 360)
_, T = grid(SHAPE)
BEDS = 0.05 * (abs(T - 200) < 5) - 0.03 * (abs(T - 240) < 3) + np.zeros(SHAPE)
OVERBURDEN = 0.006 * (T / 360) ** 2 + np.zeros(SHAPE)


def measured(strain, rng):
    """From a registration that found nothing, so that the whole delay is left in the data."""
    slope, noise = rng.standard_normal((2, *SHAPE), "f4")
    left = np.float32(slope * (0.7 + np.cumsum(strain, -1)) + 0.2 * noise)
    return background_strain(25 * slope * left, 25 * slope**2, PERIOD)


def test_beds_and_a_static_leave_no_background(rng):
    assert rms(measured(BEDS, rng)) < 0.05 * rms(OVERBURDEN)


def test_a_smooth_strain_is_found_beside_beds(rng):
    assert relative(measured(BEDS + OVERBURDEN, rng), OVERBURDEN) < 0.2


@pytest.mark.parametrize("rounds", [background.BACKGROUND_ROUNDS, 200])
def test_small_jumps_do_not_stand_in_for_stretched_rock_and_no_variance_runs_away(
    rounds, rng, monkeypatch
):
    monkeypatch.setattr(background, "BACKGROUND_ROUNDS", rounds)
    around = 0.009 * np.exp(-(((T - 270) / 90) ** 2)) + np.zeros(SHAPE)
    strain = np.where(abs(T - 275) < 12, -0.04, around)
    slope, noise = rng.standard_normal((2, *SHAPE), "f4")
    errors = np.repeat(0.04 * rng.standard_normal(SHAPE[1] // 9), 9)  # that all the traces share
    left = np.float32(slope * (np.cumsum(strain, -1) + errors) + 0.2 * noise)
    found = background_strain(25 * slope * left, 25 * slope**2, PERIOD)
    assert relative(found, around) < 0.35
