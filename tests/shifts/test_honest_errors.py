"""Where the data cannot give the shift, the stated error must show it."""

import numpy as np
import pytest
from scipy.special import ndtr

import seisalign
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker
from seisalign.synthetic.surveys import compaction
from seisalign.synthetic.troubles import delayed, reshaped
from support import inner_rms, rms

SEEDS = pytest.mark.parametrize("seed", range(3))


def noisy(images, level, seed):
    rng = np.random.default_rng(seed)
    return [x + level * band_noise(x.shape, 8, rng) for x in images]


def covered(found, truth, zone):
    return np.mean((np.abs(found.shift - truth) < 2 * found.uncertainty)[zone])


@SEEDS
def test_the_error_grows_where_the_surveys_stop_resembling_each_other(seed):
    x, t = grid((70, 180))
    base, other = (Strata(8, seed=k).image([x, t]) for k in (seed, seed + 9))
    steam, shift = ndtr((t - 120) / 4), (1 + x / 30) * ndtr((t - 130) / 8)
    monitor = delayed((1 - 0.8 * steam) * base + steam * other, shift)
    found = seisalign.register(*noisy([monitor, base], 0.1, seed))
    assert covered(found, shift, np.s_[:, 135:170]) > 0.8
    assert np.median(found.uncertainty[:, :90]) < 0.03


@SEEDS
def test_a_step_between_reflectors_could_lie_anywhere_between_them(seed):
    x, t = grid((120, 300))
    base = Strata(8, seed=seed).image([x, t]) * (ndtr((120 - t) / 2) + ndtr((t - 180) / 2))
    shift = 2 * ndtr((30 - np.abs(x - 60)) / 3) * np.clip((t - 124) / 8, 0, 1)
    found = seisalign.register(*noisy([delayed(base, shift), base], 0.05, seed))
    assert covered(found, shift, np.s_[40:80, 132:172]) > 0.8
    assert rms((found.shift - shift)[:, 190:280]) < 0.03


@SEEDS
def test_a_subsidence_in_heavy_noise_leaves_no_streak(seed):
    x, t = grid((220, 250))
    shift = 8 * np.exp(-(((x - 110) / 50) ** 2)) * ndtr((t - 125) / 12)
    base = Strata(8, seed=seed).image([x, t]) * 10 ** (-t / 600)
    found = seisalign.register(*noisy([delayed(base, shift), base], 0.7 * base.std(), seed))
    assert np.abs(found.shift - shift)[:, 16:-16].max() < 1.5


def test_a_chimney_five_traces_wide_is_found_or_warned_of():
    y, x, t = grid((40, 44, 160))
    radius, base = np.hypot(y - 19.5, x - 23.6), Strata(8, seed=2).image([y, x, t])
    shift = 8 * ndtr((2.5 - radius) / 0.6) * np.clip((t - 30) / 50, 0, 1)
    found = seisalign.register(*noisy([delayed(base, shift), base], 0.2, 0))
    assert found.warnings or rms((found.shift - shift)[(radius < 2) & (t > 85)]) < 0.7


def test_dead_traces_around_a_volume_and_in_it_do_no_harm():
    y, x, t = grid((30, 36, 150))
    shift = 2 * np.exp(-(((x - 18) / 8) ** 2)) * ndtr((t - 70) / 10) + 0 * y
    base = Strata(8, seed=1).image([y, x, t])
    pair = noisy([delayed(base, shift), base], 0.5, 0)
    error = rms(seisalign.register(*pair).shift - shift)
    wide = seisalign.register(*(np.pad(z, [(12, 12), (25, 3), (0, 0)]) for z in pair))
    assert rms(wide.shift[12:-12, 25:-3] - shift) < 1.25 * error and not wide.statics.any()
    pair[0][10:19, 5:15] = 0
    live = pair[0].any(-1)
    assert rms((seisalign.register(*pair).shift - shift)[live]) < 1.25 * error


def test_a_clipped_shift_is_off_by_no_more_than_its_error():
    x, t = grid((60, 200))
    found = seisalign.register(*(Strata().image([x, t + u]) for u in (0, 1.5)), max_shift=1)
    assert found.warnings and covered(found, 1.5, np.s_[:, 20:-20]) > 0.95


@pytest.mark.parametrize("corner", [0.3, 0.2])
def test_a_slightly_narrower_band_is_no_strain(corner):
    base = Strata(8, seed=1).image(grid((60, 250)))
    assert inner_rms(seisalign.register(reshaped(base, 0, corner), base).shift) < 0.004


def test_noise_on_smooth_layers_is_no_lateral_motion(rng):
    y, x, t = grid((24, 28, 140))
    times, sizes = rng.uniform(0, 140, 70), rng.laplace(size=70)
    image = ricker((t + np.sin(x / 9) + y / 10)[..., None] - times, 1 / 9) @ sizes
    found = seisalign.cyclic_search(*noisy([image / image.std()] * 2, 0.3, 0), uncertainty=True)
    assert rms(found.vectors[1:]) < 0.1 and not found.warnings
    assert np.all(np.abs(found.vectors[1:]) < 2 * found.uncertainty[1:])


@SEEDS
def test_vectors_of_low_frequency_stay_put_at_the_ends_of_the_traces(seed):
    pair = compaction((100, 500), Strata(40, seed=seed), noise=0)
    assert np.abs(seisalign.cyclic_search(pair.monitor, pair.base).vectors - pair.shift).max() < 1


@SEEDS
def test_the_error_of_a_fitted_phase_reaches_the_shift(seed):
    base = Strata(8, seed=seed).image(grid((40, 160)))
    pair = noisy([reshaped(base, 30, 0.5), base], 0.6, seed)
    fitted = seisalign.register(*pair)
    given = seisalign.register(*pair, phase=fitted.phase)
    assert np.median(fitted.uncertainty) > 1.05 * np.median(given.uncertainty)


def test_a_strain_within_lone_events_is_not_trusted(rng):
    x, t = grid((120, 600))
    times = t - 20 * np.sin(x / 25)
    base = sum(size * ricker(times - at, 1 / 20) for at, size in ((90, 1), (300, -2), (480, 1.5)))
    noise = 0.03 * base.std() * band_noise((2, *base.shape), 20, rng)
    found = seisalign.register(reshaped(base, 25, 0.05) + noise[0], base + noise[1])
    assert covered(found, 0, np.abs(base) > 0.1) > 0.8


def test_the_error_covers_a_fault_that_lies_a_trace_off(rng):
    x, t = grid((140, 300))
    edge, earth = 70 + 0.1 * (t - 150), Strata(9, texture=0.3, seed=1)
    shift = 2.5 * (x > edge) * np.clip((t - 40) / 40, 0, 1)
    images = earth.image([x, t]), earth.image([x, t + shift])
    found = seisalign.register(*(y + 0.15 * band_noise(y.shape, 9, rng) for y in images))
    is_far_off = np.abs(found.shift - shift) > np.maximum(0.8, 4 * found.uncertainty)
    assert is_far_off.any(0)[80:285].mean() < 0.05
    assert np.median(found.uncertainty[np.abs(x - edge) > 4]) < 0.04


def test_the_error_covers_a_shift_in_a_zone_that_holds_only_noise(rng):
    x, t = grid((160, 300))
    shift = 5 * np.exp(-(((x - 80) / 25) ** 2) - ((t - 160) / 60) ** 2)
    earth, is_clear = Strata(9, texture=0.3), 1 - 0.95 * np.exp(-(((t - 160) / 60) ** 4))
    images = is_clear * earth.image([x, t]), is_clear * earth.image([x, t + shift])
    found = seisalign.register(*(y + 0.7 * band_noise(y.shape, 9, rng) for y in images))
    assert np.mean((np.abs(found.shift - shift) < 3 * found.uncertainty)[shift > 2]) > 0.75


def test_a_thin_bed_that_passes_for_a_delay_of_the_last_event_is_within_the_error(rng):
    x, t = grid((80, 300))
    contrast = -0.05 * (np.abs(x - 40) < 18)
    base = 0.1 * ricker(t - 70 + 0 * x, 1 / 12) - 0.06 * ricker(t - 182, 1 / 12)
    monitor = base + contrast * (ricker(t - 180, 1 / 12) - ricker(t - 182, 1 / 12))
    found = seisalign.register(*(y + 6e-4 * band_noise(y.shape, 12, rng) for y in (monitor, base)))
    assert np.all(np.abs(found.shift[30:50, 175:]) < 3 * found.uncertainty[30:50, 175:])
