import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisalign
from seisalign import stack_gathers, stack_snr
from seisalign.synthetic.catalogue import model_parts
from seisalign.synthetic.strata import Strata, band_noise, grid
from support import DATA, needs_data, read_keys, read_rsf, relative, rms, tile_count, write_rsf

METHODS = ["similarity", "robust", "mean", "smart", "lmo", "window"]
SIGNAL = Strata().image(grid((400,)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fold", [1, 2, 9])
def test_identical_traces_stack_to_themselves_whatever_is_muted(method, fold):
    gather = np.tile(SIGNAL, (fold, 1)) * (np.arange(400) >= 30 * np.arange(fold)[:, None])
    gather[3:4] = 0
    found = stack_gathers(gather, method=method)
    assert relative(found.stack, SIGNAL) < 1e-3
    assert not found.weights[gather == 0].any()


@pytest.mark.parametrize("method", ["similarity", "robust"])
def test_a_reversed_trace_gets_no_weight(method, rng):
    gather = SIGNAL + 0.3 * band_noise((6, 400), 8, rng)
    gather[2] *= -1
    weights = stack_gathers(gather, method=method).weights
    assert not weights[2].any()
    assert weights.sum(0).min() > 0


def test_where_all_weights_are_gone_the_mean_fades_in(rng):
    gather = SIGNAL * (np.arange(400) < 200) + 0.05 * band_noise((8, 400), 8, rng)
    found = stack_gathers(gather, radius=12, threshold=0.6)
    gone = ~found.weights.any(axis=0)
    assert 50 < gone.sum() < 300
    np.testing.assert_allclose(found.stack[gone], gather.mean(0)[gone], atol=1e-6)
    assert np.all((gather.min(0) <= found.stack) & (found.stack <= gather.max(0)))


def test_the_paper_norm_and_the_thresholds_are_equations_10_and_11(rng):
    gather = SIGNAL + band_noise((5, 400), 8, rng)
    reference = np.broadcast_to(SIGNAL, gather.shape)
    signed = seisalign.local_similarity(gather, reference, radius=9, measure="signed")
    correlation = signed * np.abs(signed)
    options = {"reference": SIGNAL, "radius": 9}
    found = stack_gathers(gather, **options, threshold=0.3, norm="paper", measure="product")
    weights = np.maximum(correlation - 0.3, 0)
    np.testing.assert_allclose(found.weights, weights, atol=2e-3)
    kept = np.ma.masked_equal(found.weights, 0)
    expected = (kept * gather).mean(0) / kept.mean(0).mean()
    assert relative(found.stack, expected.filled(0)) < 1e-5
    assert np.mean(stack_gathers(gather, **options, percentile=40).weights == 0) == pytest.approx(
        0.4
    )


def test_lmo_recovers_the_noise_variances_and_gives_robinsons_weights(rng):
    levels = np.array([0.2, 0.3, 0.4, 0.5, 1, 2])
    signal = 0.2 * rng.standard_normal(20000)
    gather = signal + levels[:, None] * rng.standard_normal((6, 20000))
    weights = stack_gathers(gather, method="lmo", radius=20000).weights
    snr = (0.2 / levels) ** 2
    np.testing.assert_allclose(weights[:, 0], snr / (1 + snr.sum()), rtol=0.1)


def test_robust_beats_the_median_when_bursts_spoil_the_mean(rng):
    t = np.arange(400)
    bursts = (rng.random((40, 8, 1)) < 0.4) * np.exp(
        -(((t - rng.uniform(0, 400, (40, 8, 1))) / 25) ** 2)
    )
    gathers = SIGNAL + band_noise((40, 8, 400), 8, rng) * (
        rng.uniform(0.3, 0.9, (40, 8, 1)) + 20 * bursts
    )
    signal = np.tile(SIGNAL, (40, 1))
    median = stack_snr(np.median(gathers, axis=1), signal)
    assert stack_snr(stack_gathers(gathers, method="robust").stack, signal) > median + 1.5


def test_the_default_beats_mean_and_median_on_bursts_and_costs_little_without_them(rng):
    signal, noise = np.tile(SIGNAL, (40, 1)), 0.5 * band_noise((40, 12, 400), 8, rng)
    centres = rng.uniform(-400, 800, (40, 12, 1))
    bursts = 1 + 12 * np.exp(-(((np.arange(400) - centres) / 25) ** 2))
    for gathers, margin in (SIGNAL + noise, -0.3), (SIGNAL + noise * bursts, 0.5):
        stack = stack_gathers(gathers).stack
        others = (stack_snr(f(gathers, axis=1), signal) for f in (np.mean, np.median))
        assert stack_snr(stack, signal) > max(others) + margin
        assert np.vdot(stack, signal) / np.vdot(signal, signal) == pytest.approx(1, abs=0.05)


@needs_data
def test_the_default_rejects_the_multiples_of_a_recorded_gather():
    gather = read_rsf(DATA / "field" / "gulf-gather.rsf")
    primaries, multiples = np.s_[470:870], np.s_[950:1300]
    ours, mean = (stack_gathers(gather, method=method).stack for method in ("similarity", "mean"))
    assert rms(ours[primaries]) == pytest.approx(rms(mean[primaries]), rel=0.15)
    assert rms(ours[multiples]) < 0.8 * rms(mean[multiples])


def gain_over_the_mean(model, seed, **options):
    parts = model_parts(model, seed)
    gathers, signal = parts["gathers"][1], parts["signal"][1]
    ours, mean = (stack_gathers(gathers, **x).stack for x in (options, {"method": "mean"}))
    return stack_snr(ours, signal, rescale=True) - stack_snr(mean, signal, rescale=True)


@pytest.mark.parametrize(
    ("model", "options", "gain"),
    [
        ("fivefold", {"norm": "paper"}, 5.1),
        ("fivefold", {"method": "lmo"}, 1.8),
        ("reflectors", {"norm": "paper"}, 2.5),  # the authors' program gains 1.4 on these gathers
        ("reflectors", {"method": "lmo"}, 2.0),  # and this one 1.0
        ("reflectors", {}, -0.05),
    ],
)
def test_the_gains_of_the_paper_are_reached(model, options, gain):
    assert np.mean([gain_over_the_mean(model, seed, **options) for seed in range(20)]) >= gain


@needs_data
@pytest.mark.parametrize("example", ["fivefold", "reflectors"])
def test_the_authors_own_gathers_stack_as_well_as_they_did(example):
    theirs = np.load(DATA / "authors" / f"liu-{example}.npz")

    def snr(stack):
        return stack_snr(stack, theirs["signal"], rescale=True)

    default, lmo, paper = (
        snr(stack_gathers(theirs["gathers"], **options).stack)
        for options in ({}, {"method": "lmo"}, {"norm": "paper"})
    )
    assert paper > lmo > snr(theirs["lmo"]) and paper > snr(theirs["paper"])
    assert default > snr(theirs["mean"]) - 0.01


def test_the_papers_stack_makes_up_for_poor_illumination():
    gathers = model_parts("angles")["gathers"][1]
    mean = stack_gathers(gathers, method="mean").stack[:, 165]
    paper = stack_gathers(gathers, norm="paper", radius=[2, None], threshold=0.5).stack[:, 165]
    assert mean[55:65].mean() / mean[:10].mean() == pytest.approx(0.25, abs=0.05)
    assert paper[55:65].mean() / paper[:10].mean() > 0.8


@needs_data
@pytest.mark.parametrize("method", ["similarity", "robust"])
def test_a_field_gather_stacks_the_same_with_bursts(method, rng):
    clean = read_rsf(DATA / "field" / "viking-gather.rsf")
    noisy = clean.copy()
    for trace in rng.choice(60, 6, replace=False):
        envelope = np.exp(-(((np.arange(1000) - rng.uniform(300, 900)) / 30) ** 2))
        noisy[trace] += 10 * clean.std() * envelope * band_noise((1000,), 12, rng)
    stack = stack_gathers(clean, method=method).stack
    assert np.corrcoef(stack, clean.mean(0))[0, 1] > 0.98
    assert relative(stack_gathers(noisy, method=method).stack, stack) < 0.08


@given(st.integers(1, 6), st.integers(1, 40), st.sampled_from(METHODS), st.integers(-30, 30))
def test_a_stack_lies_between_its_traces(fold, length, method, exponent):
    rng = np.random.default_rng(length)
    gathers = (
        10.0**exponent * rng.standard_normal((3, fold, length)) * (rng.random((3, fold, 1)) < 0.7)
    ).astype("f4")
    stack, slack = stack_gathers(gathers, method=method).stack, 1e-5 * 10.0**exponent
    if method == "lmo":  # which also draws a noisy stack toward zero
        gathers = np.pad(gathers, [(0, 0), (0, 1), (0, 0)])
    assert np.all((gathers.min(1) - slack <= stack) & (stack <= gathers.max(1) + slack))


def test_signal_to_noise_is_equations_12_and_14(rng):
    section = SIGNAL + 0.1 * rng.standard_normal((30, 400))
    signal = np.tile(SIGNAL, (30, 1))
    assert stack_snr(1.1 * signal, signal) == pytest.approx(20, abs=1e-3)
    assert stack_snr(7 * section, signal, rescale=True) == pytest.approx(
        stack_snr(section, signal), abs=0.1
    )
    squares = np.linalg.svd(section, compute_uv=False) ** 2
    assert stack_snr(section) == pytest.approx(
        10 * np.log10(squares[0] / squares[1:].mean() - 1), abs=1e-3
    )


def test_the_programs_stream_any_number_of_axes(sh, rng):
    gathers = SIGNAL + band_noise((3, 20, 6, 400), 8, rng)
    write_rsf("g.rsf", gathers, d3=25, label3="CMP", label2="Offset")
    write_rsf("s.rsf", np.tile(SIGNAL, (3, 20, 1)), d2=25)
    done = sh("cat g.rsf | sfsimstack memsize=1 rect1=30 reference=s.rsf weights=w.rsf > stack.rsf")
    assert tile_count(done) > 1
    expected = stack_gathers(gathers, radius=30, reference=read_rsf("s.rsf"))
    np.testing.assert_array_equal(read_rsf("stack.rsf"), expected.stack)
    np.testing.assert_array_equal(read_rsf("w.rsf"), expected.weights)
    assert [read_keys("stack.rsf")[key] for key in ("label2", "d2", "n4")] == ["CMP", "25", "1"]
    for words, signal in (("signal=s.rsf", read_rsf("s.rsf")), ("", None)):
        printed = sh(f"sfstacksnr < stack.rsf {words}").stdout
        assert printed == f"{stack_snr(expected.stack, signal):.3f} dB\n"
    sh.refuses("sfsimstack < g.rsf method=robust reference=s.rsf > x.rsf", "no reference")
