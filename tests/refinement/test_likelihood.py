import numpy as np
import pytest
from scipy import ndimage

from seisalign.kernels.membrane import solve_membrane
from seisalign.refinement.cells import Cells
from seisalign.refinement.likelihood import NormalEquations, linearize
from seisalign.refinement.pair import Pair
from seisalign.refinement.shifts import Shifts
from seisalign.refinement.spectra import band_filter
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import relative

SHAPE, INNER = (48, 160), np.s_[2:-2, 6:-6]
CELLS, TAPS, EARTH = Cells(SHAPE, (4, 4)), band_filter(10), Strata(10, dip=1, texture=1)


def linearized(monitor, base, shifts):
    smooth = np.reshape(shifts, (-1, 1, 1)) * np.ones(CELLS.shape, "f4")
    gain = np.ones(CELLS.shape, "f4")
    return linearize(Pair(monitor, base, CELLS, 10), Shifts(smooth.astype("f4")), gain, TAPS, 1)


def misfit(down, across, base):
    """Half the squared filtered residual in each cell, with the earth itself as the monitor."""
    x, t = grid(SHAPE)
    residual = ndimage.correlate1d(base - EARTH.image([x + across, t + down]), TAPS)
    return (residual.astype(float) ** 2).reshape(12, 4, 40, 4).sum((1, 3)) / 2


def test_score_and_information_are_the_derivatives_of_the_misfit():
    """The weights cancel in their ratio, which is the Newton step."""
    x, t = grid(SHAPE)
    base, h = EARTH.image([x, t + 0.1]), 0.05
    before, here, after = (misfit(u, 0, base) for u in (-h, 0, h))
    newton = (before - after) / (2 * h) / ((before - 2 * here + after) / h**2)
    found = linearized(EARTH.image([x, t]), base, [0]).equations
    step = found.score[0] / found.information[0, 0]
    assert np.median(np.abs(step / newton - 1)[INNER]) < 0.03
    assert np.median(step[INNER]) == pytest.approx(0.1, rel=0.02)


def test_the_information_is_the_rate_at_which_the_score_falls():
    x, t = grid(SHAPE)
    rng = np.random.default_rng(0)
    monitor, base = (EARTH.image([x, t]) + 0.1 * band_noise(SHAPE, 10, rng) for _ in range(2))
    information = linearized(monitor, base, [0, 0]).equations.information
    for component, step in enumerate(0.02 * np.eye(2)):
        before, after = (linearized(monitor, base, u).equations.score for u in (-step, step))
        fall = (before - after)[:, *INNER].sum((1, 2)) / 0.04
        assert relative(fall, information[:, component, *INNER].sum((1, 2))) < 0.1


def test_the_score_of_noise_has_no_bias_however_unequal_the_noise(rng):
    image = EARTH.image(grid(SHAPE))
    steps = []
    for _ in range(20):
        found = linearized(image + 0.7 * band_noise(SHAPE, 6, rng), image, [0]).equations
        steps.append(found.score.sum() / found.information.sum())
    assert abs(np.mean(steps)) < 3 * np.std(steps) / 20**0.5


def test_leaving_time_free_is_the_schur_complement(rng):
    root = rng.standard_normal((2, 2))
    matrix, score = root @ root.T, rng.standard_normal(2)
    left = NormalEquations(score[:, None], matrix[..., None]).without_time(np.ones(1))
    lateral = left.score[1, 0] / left.information[1, 1, 0]
    assert lateral == pytest.approx(np.linalg.solve(matrix, score)[1])


@pytest.mark.parametrize("shape", [(30,), (7, 9), (4, 5, 6)])
def test_the_solver_of_the_edges_agrees_with_a_dense_solve(shape, rng):
    weight, rhs = rng.uniform(0, 1, shape), rng.standard_normal(shape)
    matrix, links = np.diag(weight.ravel()), []
    for axis in range(len(shape)):
        differences = np.diff(np.eye(weight.size).reshape(*shape, -1), axis=axis)
        links.append(rng.uniform(0.1, 10, differences.shape[:-1]))
        differences = differences.reshape(-1, weight.size)
        matrix += differences.T * links[-1].ravel() @ differences
    found = solve_membrane(weight, rhs, links, np.zeros(shape), 200)
    assert relative(found.ravel(), np.linalg.solve(matrix, rhs.ravel())) < 1e-3
