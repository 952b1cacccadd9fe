"""From normal equations that are made up, so that the true statics and their noise are known."""

import numpy as np
import pytest

from seisalign.kernels.gaussian import gaussian_mean
from seisalign.shifts.statics import STATICS_RADIUS, fit_statics
from seisalign.synthetic.strata import grid
from support import relative, rms

PERIOD, CELLS, NOISE = 8.0, 40, 0.3


def fitted(left, rng, old=0):
    """For a true shift that is `left` beyond a smooth one of zero and the `old` statics."""
    information = np.full(left.shape, NOISE**-2, "f4")
    score = np.float32(information * (left + NOISE * rng.standard_normal(left.shape)))
    return fit_statics(0 * information + old, score, information, PERIOD)


def rough(statics):
    return statics - gaussian_mean(statics, [STATICS_RADIUS] * (statics.ndim - 1) + [0])


@pytest.mark.parametrize("share", [0, 0.6])
def test_the_statics_of_a_line_are_found_with_the_variance_of_their_errors(share, rng):
    truth = 0.25 * rng.standard_normal((600, 1), "f4")
    statics, variance = fitted((1 - share) * truth + np.zeros(CELLS), rng, share * truth)
    error = rms(statics - rough(truth))
    assert error == pytest.approx(NOISE / CELLS**0.5, rel=0.2)
    assert error == pytest.approx(variance.mean() ** 0.5, rel=0.25)


@pytest.mark.parametrize("shape", [(60, 1, 1), (1, 50, 1)])
def test_a_whole_line_of_a_volume_shows_a_static_that_one_trace_cannot(shape, rng):
    truth = np.float32(NOISE / CELLS**0.5 * rng.standard_normal(shape) + np.zeros((60, 50, 1)))
    assert relative(fitted(truth + np.zeros(CELLS), rng)[0], rough(truth)) < 0.25


def test_noise_a_reservoir_and_a_smooth_crest_are_no_statics(rng):
    x, t = grid((300, CELLS))
    below = rng.standard_normal(x.shape) * (t >= CELLS / 2)
    for left in 0 * below, below, np.exp(-(((x - 150) / 15) ** 2)) + 0 * t:
        assert fitted(left, rng) is None
