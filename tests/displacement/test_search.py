import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisalign
from seisalign.displacement.cycles import compose
from seisalign.displacement.hale import peak_shift
from seisalign.dsp.grids import CoarseGrid
from seisalign.synthetic.strata import Strata, band_noise, grid
from seisalign.synthetic.surveys import compaction
from support import inner_rms, read_rsf, write_rsf

COARSE = {"refine": False, "sigma": 12, "cycles": 4}


def error(found, truth):
    return np.sqrt(sum(inner_rms(component) ** 2 for component in found - truth))


@pytest.mark.parametrize("options", [{}, COARSE, {"paper": True}])
def test_a_constant_shift_comes_back_within_a_hundredth_of_a_sample(options):
    x, t = grid((150, 160))
    earth = Strata(texture=0.7)
    found = seisalign.cyclic_search(earth.image([x, t]), earth.image([x - 0.3, t + 0.4]), **options)
    assert inner_rms(found.vectors[0] - 0.4) < 0.01
    assert inner_rms(found.vectors[1] + 0.3) < 0.01


def test_composing_beats_summing():
    x, t = grid((60, 80))

    def vertical(x, t):
        return 3 * np.sin(x / 8) * np.cos(t / 12)

    lateral = 2 * np.cos(t / 15) + 0 * x
    first = np.array([vertical(x, t), 0 * lateral], "f4")
    composed = compose(first, lateral.astype("f4"), 0, CoarseGrid((60, 80), (1, 1)))
    truth = np.array([vertical(x + lateral, t), lateral])
    assert error(composed, truth) < 0.02 * error(np.array([first[0], lateral]), truth)


def test_a_search_of_the_paper_is_the_highest_parabola_through_equation_4(rng):
    monitor, base = rng.standard_normal((2, 20, 30), "f4")
    found = peak_shift(monitor, base, [3, 3], 1, 2)
    correlations = seisalign.local_correlation(monitor, base, sigma=3, max_lag=[0, 3])[0]
    for place in np.ndindex(base.shape):
        c, peaks = correlations[:, *place], [(-np.inf, 0)]
        for k in range(1, 6):
            if c[k] > max(c[k - 1], c[k + 1]):
                parabola = np.polynomial.Polynomial.fit([k - 4, k - 3, k - 2], c[k - 1 : k + 2], 2)
                (lag,) = parabola.deriv().roots()
                peaks.append((parabola(lag), lag))
        assert found[place] == pytest.approx(max(peaks)[1], abs=1e-3)


def test_the_error_falls_from_method_to_method_as_in_the_paper():
    pair = compaction((315, 315), Strata(seed=1), grain=0.2)
    images = pair.monitor, pair.base
    estimates = [
        seisalign.correlation_peaks(*images),
        seisalign.correlation_peaks(*(seisalign.local_whiten(x, smooth=0) for x in images)),
        seisalign.correlation_peaks(*map(seisalign.local_whiten, images)),
        seisalign.cyclic_search(*images, paper=True).vectors,
        seisalign.cyclic_search(*images).vectors,
    ]
    errors = [error(found, pair.shift) for found in estimates]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.015


@pytest.mark.parametrize("seed", range(3))
def test_defaults_start_well_where_whitened_images_have_no_vertical_peak(seed):
    pair = compaction((200, 200), Strata(seed=seed, texture=0.7), noise=0.1)
    found = seisalign.cyclic_search(pair.monitor, pair.base, uncertainty=True)
    assert error(found.vectors, pair.shift) < 0.05
    assert np.mean(np.abs(found.vectors - pair.shift) < 2 * found.uncertainty) > 0.8


@pytest.mark.parametrize("noise", [0, 0.05, 0.3])
def test_along_flat_layers_the_estimate_stays_at_zero_and_says_so(noise, rng):
    x, t = grid((100, 200))
    earth = Strata(fold=0, texture=0)
    monitor, base = (
        earth.image([x, t + u]) + noise * band_noise((100, 200), 8, rng) for u in (0, 1.3)
    )
    found = seisalign.cyclic_search(monitor, base, uncertainty=True)
    assert inner_rms(found.vectors[0] - 1.3) < 0.02
    assert np.abs(found.vectors[1]).max() < 0.05
    assert found.uncertainty[1].min() > 1 > 20 * np.median(found.uncertainty[0])
    assert np.abs(seisalign.cyclic_search(monitor, base, **COARSE).vectors[1]).max() < 0.05


@given(
    st.lists(st.integers(1, 14), max_size=2),
    st.integers(2, 40),
    st.sampled_from(["noise", "muted", "constant", "zero"]),
    st.sampled_from([{}, {"refine": False}, {"paper": True}]),
)
def test_any_images_give_finite_results(lateral, length, kind, options):
    images = np.random.default_rng(length).standard_normal((2, *lateral, length))
    muted = images * (np.arange(length) > length / 2) * (images[..., :1] > -0.5)
    images = {
        "noise": images,
        "muted": muted,
        "constant": np.sign(images**2).cumsum(0),
        "zero": 0 * images,
    }[kind]
    found = seisalign.cyclic_search(
        *images, **options, correlation=True, uncertainty=True, steps=True
    )
    assert all(
        np.isfinite(x).all()
        for x in (found.vectors, found.correlation, found.uncertainty, found.steps)
    )


def test_the_programs_recover_and_apply_a_compaction_in_three_dimensions(sh):
    pair = compaction((56, 60, 100), Strata(), size=2, noise=0.1)
    write_rsf("m.rsf", pair.monitor, d2=12.5, d3=25)
    write_rsf("b.rsf", pair.base, d2=12.5, d3=25)
    outputs = "aligned=a.rsf correlation=c.rsf uncertainty=e.rsf steps=s.rsf shift3=y.sgy"
    assert "sigma=" in sh(f"sfcyclicsearch < m.rsf other=b.rsf {outputs} > u.rsf").stderr
    sh("sfapplyshift < m.rsf shifts=u.rsf > moved.rsf")
    for found, step, truth in zip(read_rsf("u.rsf"), (0.004, 12.5, 25), pair.shift, strict=True):
        assert inner_rms(found / step - truth) < 0.1
    np.testing.assert_array_equal(read_rsf("moved.rsf"), read_rsf("a.rsf"))
    assert inner_rms(read_rsf("a.rsf") - pair.base) < 0.15
    assert np.median(read_rsf("c.rsf")) > 0.98
    assert read_rsf("s.rsf").shape == (12, *read_rsf("e.rsf").shape)
    assert not read_rsf("s.rsf")[0, 1:].any()
    sh.refuses("sfcyclicsearch < m.rsf other=b.rsf output=u.sgy", "SEG-Y", "Component")
    sh.refuses("sfcyclicsearch < m.rsf other=b.rsf sigma=3,4 > u.rsf", "sigma=", "3 axes")


def test_the_refinement_stays_within_twice_the_longest_lag():
    pair = compaction((200, 150), Strata(), size=6, noise=0.3)
    vectors = seisalign.cyclic_search(pair.monitor, pair.base, max_lag=1).vectors
    assert np.abs(vectors).max() < 2.5  # cubics between cells overshoot the bound a little


def test_a_time_shift_that_was_fitted_to_noise_is_no_sign_of_lateral_structure():
    x, t = grid((200, 150))
    earth = Strata(fold=0, texture=0)
    for rng in map(np.random.default_rng, range(5)):
        pair = (earth.image([x, t + u]) + 0.05 * band_noise((200, 150), 8, rng) for u in (0, 1.3))
        assert np.abs(seisalign.cyclic_search(*pair).vectors[1]).max() < 0.05


def swelling(shape, size):
    y, x, t = grid(shape)
    offsets = np.broadcast_arrays((t - 80) / 28, (x - 32) / 14, (32 - y) / 14)
    bell = size * np.exp(-sum(k**2 for k in offsets) / 2)
    return np.array([k * gain * bell for k, gain in zip(offsets, (2, 1, 1), strict=True)], "f4")


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_clean_volume_keeps_its_lateral_displacements(noise, rng):
    (y, x, t), truth, earth = grid((64, 64, 160)), swelling((64, 64, 160), 3), Strata(seed=3)
    images = earth.image([y, x, t]), earth.image([y + truth[2], x + truth[1], t + truth[0]])
    pair = (image + noise * band_noise(image.shape, 8, rng) for image in images)
    assert error(seisalign.cyclic_search(*pair).vectors, truth) < 0.05


def test_a_warp_by_one_axis_and_then_the_others_is_the_warp_by_all_three():
    cells = CoarseGrid((64, 64, 160), (3, 3, 4))
    image, shifts = Strata().image(grid(cells.size)), swelling(cells.size, 3)[..., 2::4].copy()
    direct = seisalign.apply_displacement(image, cells.by_trace.expand(shifts))
    assert inner_rms(cells.warped(image, shifts) - direct) < 0.002 * image.std()


@pytest.mark.parametrize("shape", [(260, 200), (48, 48, 120)])
def test_scattered_dead_traces_do_not_hold_a_lateral_displacement_back(shape, rng):
    *lateral, x, t = grid(shape)
    earth, live = Strata(seed=2), rng.random((*shape[:-1], 1)) > 0.05
    images = earth.image([*lateral, x, t]), earth.image([*lateral, x + 0.6, t + 1])
    monitor, base = (image + 0.05 * band_noise(shape, 8, rng) for image in images)
    whole, gapped = (seisalign.cyclic_search(x, base).vectors[1] for x in (monitor, monitor * live))
    assert inner_rms(gapped - 0.6) < 1.5 * inner_rms(whole - 0.6) < 0.04
