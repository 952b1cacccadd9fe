import numpy as np
import pytest

from seisalign.dsp.filters import band_filter
from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.laplacian import solve_laplacian
from seisalign.shifts.lateral import equations_of_other_fields
from seisalign.shifts.misfit import LocalNoise, shift_misfit
from seisalign.shifts.pair import Pair, Shifts
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import relative

SHAPE, INNER = (48, 160), np.s_[2:-2, 6:-6]
CELLS, TAPS, EARTH = CoarseGrid(SHAPE, (4, 4)), band_filter(10), Strata(10, dip=1, texture=1)


def linearized(monitor, base, shifts):
    """With the noise that the pair has where it is not moved."""
    pair = Pair.of(monitor, base, CELLS, 10).filtered([TAPS])
    smooth = (np.reshape(shifts, (-1, 1, 1)) * np.ones(CELLS.shape)).astype("f4")
    noise = LocalNoise.of(pair, pair.moments(pair.aligned(Shifts(0 * smooth))), 1)
    return shift_misfit(pair, pair.aligned(Shifts(smooth)), noise)


def test_one_newton_step_finds_a_small_shift():
    x, t = grid(SHAPE)
    found = linearized(EARTH.image([x, t]), EARTH.image([x, t + 0.1]), [0]).equations
    step = found.score.sum() / found.information.sum()
    assert step == pytest.approx(0.1, rel=0.02)


def test_the_information_is_the_rate_at_which_the_score_falls():
    x, t = grid(SHAPE)
    rng = np.random.default_rng(0)
    monitor, base = (EARTH.image([x, t]) + 0.03 * band_noise(SHAPE, 10, rng) for _ in range(2))
    before, here, after = (linearized(monitor, base, [u]).equations for u in (-0.02, 0, 0.02))
    fall = (before.score - after.score)[0, *INNER].sum() / 0.04
    assert fall == pytest.approx(here.information[0, 0, *INNER].sum(), rel=0.1)


@pytest.mark.parametrize("strain", [-0.2, 0.3])
def test_one_newton_step_finds_a_small_shift_beside_a_stretch(strain):
    x, t = grid(SHAPE)
    pair = Pair.of(EARTH.image([x, t]), EARTH.image([x, t + strain * (t - 80) + 0.1]), CELLS, 10)
    stretch = np.broadcast_to(strain * (CELLS.centres(-1) - 80), (1, *CELLS.shape)).astype("f4")
    images = pair.aligned(Shifts(stretch))
    found = shift_misfit(pair, images, LocalNoise.of(pair, pair.moments(images), 1)).equations
    step = found.score[0, :, 12:-12].sum() / found.information[0, 0, :, 12:-12].sum()
    assert step == pytest.approx(0.1, rel=0.03)


def test_the_score_of_noise_has_no_bias_however_unequal_the_noise(rng):
    image = EARTH.image(grid(SHAPE))
    steps = []
    for _ in range(20):
        found = linearized(image + 0.7 * band_noise(SHAPE, 6, rng), image, [0]).equations
        steps.append(found.score.sum() / found.information.sum())
    assert abs(np.mean(steps)) < 3 * np.std(steps) / 20**0.5


@pytest.mark.parametrize("noise", [0, 0.2])
def test_one_lateral_step_finds_most_of_a_move_beside_a_time_shift(noise, rng):
    x, t = grid((96, 320))
    images = EARTH.image([x, t]), EARTH.image([x + 0.1, t + 0.05])
    cells = CoarseGrid(images[0].shape, CELLS.steps)
    pair = Pair.of(*(y + noise * band_noise(y.shape, 10, rng) for y in images), cells, 10)
    aligned = pair.aligned(Shifts(np.zeros((2, *cells.shape), "f4")))
    about = equations_of_other_fields(pair, aligned, LocalNoise.of(pair, pair.moments(aligned), 3))
    assert about.score.sum() / about.curvature.sum() == pytest.approx(0.1, rel=0.2)
    scaled = about.equations
    assert 0.07 < scaled.score.sum() / scaled.information.sum() < 0.11  # and never overshoots


@pytest.mark.parametrize("shape", [(30,), (7, 9), (4, 5, 6)])
def test_the_solver_of_the_edges_agrees_with_a_dense_solve(shape, rng):
    weight, rhs = rng.uniform(0, 1, shape), rng.standard_normal(shape)
    matrix, links = np.diag(weight.ravel()), []
    for axis in range(len(shape)):
        differences = np.diff(np.eye(weight.size).reshape(*shape, -1), axis=axis)
        links.append(rng.uniform(0.1, 10, differences.shape[:-1]))
        differences = differences.reshape(-1, weight.size)
        matrix += differences.T * links[-1].ravel() @ differences
    padded = {k: np.insert(x, x.shape[k], 0, k) for k, x in enumerate(links)}
    found = solve_laplacian(weight, padded, rhs, 200)
    assert relative(found.ravel(), np.linalg.solve(matrix, rhs.ravel())) < 1e-3


@pytest.mark.parametrize("axis", [0, 1])
def test_a_cell_with_a_score_has_a_curvature_beside_dead_traces(axis, rng):
    cells = CoarseGrid((31, 26, 8), (3, 4, 4))
    field = rng.uniform(1, 2, cells.by_trace.shape).astype("f4")
    assert relative(cells.lumped(0 * field + 1), cells.to_traces_adjoint(0 * field + 1)) < 1e-5
    field.swapaxes(0, axis)[:12] = 0
    assert np.array_equal(cells.lumped(field) > 0, cells.to_traces_adjoint(field) != 0)
    field[..., 0] = 0  # the interpolation reaches into a dead cell in time too
    assert cells.lumped(field)[-1, -1, 0] > 0
