import numpy as np

from seisalign.inversion.background import background_strain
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
    return background_strain(0 * slope, slope, left, np.full_like(slope, 25), PERIOD)


def test_beds_and_a_static_leave_no_background(rng):
    assert rms(measured(BEDS, rng)) < 0.05 * rms(OVERBURDEN)


def test_a_smooth_strain_is_found_beside_beds(rng):
    assert relative(measured(BEDS + OVERBURDEN, rng), OVERBURDEN) < 0.2
