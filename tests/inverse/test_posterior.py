import numpy as np
import pytest

from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.spectra import dominant_period
from seisalign.inverse.equations import NormalEquations
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.inverse.learning import LENGTH_STEP, Observation, learn_prior
from seisalign.inverse.posterior import most_likely_fields, posterior_variances
from seisalign.synthetic.strata import Strata, grid
from support import relative

SHAPE = 24, 30
PRIOR = GaussianProcess(0.5, 2.0, (4.0, 3.0), (2, 2), tuple(range(30)))


def covariance():
    across, down = (np.abs(np.subtract.outer(np.arange(n), np.arange(n))) for n in SHAPE)
    variogram = np.sqrt(1 + (down / 3) ** 2) - 1
    return 2 * np.kron(np.exp(-((across / 4) ** 2) / 2), 1 - variogram / (101**0.5 - 1))


def test_the_estimate_and_its_errors_are_those_of_the_dense_gaussian_process(rng):
    weights, data = rng.uniform(10, 30, SHAPE), rng.standard_normal(SHAPE)
    prior = covariance()
    gain = prior @ np.linalg.inv(prior + np.diag(1 / weights.ravel()))
    information = weights[None, None].astype("f4")
    found = most_likely_fields(
        np.zeros((1, *SHAPE)), NormalEquations((weights * data)[None], information), [PRIOR]
    )
    errors = np.sqrt(np.diag(prior - gain @ prior))
    assert np.abs((found.ravel() - 0.5 - gain @ (data.ravel() - 0.5)) / errors).mean() < 0.1
    assert relative(posterior_variances(information, [PRIOR], 10).ravel() ** 0.5, errors) < 0.05


def test_a_silent_zone_forgets_its_starting_guess(rng):
    weights, data = rng.uniform(1e4, 3e4, SHAPE), np.ones(SHAPE)
    weights[:, :12] = 0
    start, prior = np.where(weights > 0, data, 6), covariance()
    system = np.eye(720) + prior * weights.ravel()
    exact = 0.5 + np.linalg.solve(system, prior @ (weights * (data - 0.5)).ravel())
    found = most_likely_fields(
        start[None], NormalEquations(np.zeros((1, *SHAPE)), weights[None, None]), [PRIOR]
    )
    assert np.abs(found.ravel() - exact).max() < 0.05


def test_learning_finds_the_lateral_length_of_a_sample_from_the_prior(rng):
    fields = rng.multivariate_normal(np.zeros(720), covariance(), 6, method="eigh").reshape(
        6, *SHAPE
    )
    seen = [Observation(x, x + 0.1 * rng.standard_normal(SHAPE), 100) for x in fields]
    start = GaussianProcess(0, 1, (16.0, 12.0), (1, 1), PRIOR.warped_time)
    found = learn_prior(start, seen, 10, [False, False])
    assert found.families[0] == 2
    assert found.lengths[0] == pytest.approx(4, rel=0.3)
    assert learn_prior(start, seen, 10, [True, False]).lengths[0] == 16


def test_learning_ends_within_half_a_step_of_the_same_lengths_from_any_start(rng):
    fields = rng.multivariate_normal(np.zeros(720), covariance(), 6, method="eigh")
    noisy = fields + 0.1 * rng.standard_normal(fields.shape)
    seen = [Observation(np.zeros(SHAPE), x.reshape(SHAPE), 100) for x in noisy]
    starts = [
        GaussianProcess(0, 1, (length, length), (2, 2), PRIOR.warped_time)
        for length in (2.0, 4.7, 12.3)
    ]
    lengths = np.array([learn_prior(start, seen, 10, [False, False]).lengths for start in starts])
    assert (lengths.max(0) / lengths.min(0)).max() < LENGTH_STEP**0.5


def test_cells_interpolate_a_cubic_exactly():
    cells = CoarseGrid((40, 90), (4, 5))

    def cubic(x, t):
        return (x / 20) ** 3 - (x / 20) * (t / 50) ** 2

    error = cells.expand(cubic(cells.centres(0)[:, None], cells.centres(1))) - cubic(
        *grid((40, 90))
    )
    assert np.abs(error[2:-2, 2:-2]).max() < 1e-5


@pytest.mark.parametrize("period", [4.2, 8, 25, 100])
def test_the_dominant_period_is_found_under_white_noise(period, rng):
    image = Strata(period).image(grid((50, 2000))) + 0.5 * rng.standard_normal((50, 2000))
    assert dominant_period(image) == pytest.approx(period, rel=0.15)
