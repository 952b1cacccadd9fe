import numpy as np
import pytest

from seisalign import flatten_gathers, stack_snr
from seisalign.synthetic.gathers import unflat_line
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker
from support import read_rsf, relative, rms, tile_count, write_rsf


@pytest.fixture(scope="module")
def line():
    return unflat_line(0, count=12)


def test_moveout_and_statics_go_while_amplitudes_polarity_and_mutes_stay(line):
    gathers, flat = line
    found = flatten_gathers(gathers)
    assert stack_snr(found.flattened, flat) > stack_snr(gathers, flat) + 5
    np.testing.assert_array_equal(found.flattened[:, : found.near], gathers[:, : found.near])
    far, truth = found.flattened[:, -4:], flat[:, -4:]
    assert np.vdot(far, truth) / np.vdot(truth, truth) == pytest.approx(1, abs=0.12)
    assert not found.flattened[:, -1, :35].any()


def test_flat_gathers_stay_and_noise_is_not_aligned(rng):
    flat = np.tile(Strata().image(grid((300,))), (24, 1))
    assert np.abs(flatten_gathers(flat).shift).max() < 0.01
    noise = band_noise((10, 24, 300), 8, rng)
    assert rms(flatten_gathers(noise).flattened.mean(1)) < 1.25 * rms(noise.mean(1))


def test_the_bound_keeps_a_multiple_curved():
    x, t = grid((30, 200))
    found = flatten_gathers(ricker(t - 100 - 25 * (x / 29) ** 2, 1 / 8), max_shift=3)
    assert np.abs(found.shift).max() <= 3 and np.argmax(found.flattened[-1]) >= 122


def test_the_program_streams_and_knows_which_offsets_are_near(line, sh):
    write_rsf("g.rsf", line[0][:, ::-1], o2=-2300, d2=100)
    done = sh("cat g.rsf | sfflatten memsize=2 shifts=u.rsf > f.rsf")
    assert tile_count(done) > 1
    expected = flatten_gathers(line[0], dt=0.004)
    assert relative(read_rsf("f.rsf")[:, ::-1], expected.flattened) < 0.02
    assert relative(read_rsf("u.rsf")[:, ::-1], expected.shift) < 0.02
