"""Registration under the troubles of recorded surveys, and what it says when it fails."""

import re
from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.shifts import register, search
from seisalign.synthetic.strata import Strata, band_noise, grid, ricker
from seisalign.synthetic.troubles import Scene, reshaped
from support import DATA, inner_rms, needs_data, read_rsf, relative, rms, write_rsf


def scene(shape=(240, 300), period=8, seed=1):
    return Scene(Strata(period, seed=seed).image(grid(shape)), seed)


def check(pair, allowed):
    """`allowed` is in periods. The stated errors must cover the true ones, and not dwarf them."""
    found = seisalign.register(pair.monitor, pair.base)
    error, stated = (found.shift - pair.shift)[pair.zone], found.uncertainty[pair.zone]
    assert rms(error) < allowed * found.period
    assert np.mean(np.abs(error) < 2 * stated) > 0.75
    return found, rms(stated) / rms(error)


@pytest.mark.parametrize(
    ("pushdown", "size", "period", "allowed"),
    [
        (1.3, 0.16, 8, 0.05),
        (0.7, 0.2, 8, 0.05),
        (2, 0.25, 8, 0.05),
        (-1.2, 0.2, 8, 0.13),
        (1.3, 0.16, 16, 0.05),
    ],
)
def test_a_weak_match_under_a_plume_is_found(pushdown, size, period, allowed):
    assert check(scene((240, 38 * period), period).plume(pushdown, size), allowed)[1] < 3


def test_a_plume_in_a_wide_volume_keeps_its_narrow_core():
    check(scene((96, 96, 150)).plume(size=0.2), 0.1)


def test_the_flank_of_a_large_smooth_shift_is_no_static():
    _, x, t = grid((40, 100, 150))
    shift = 7 * np.exp(-(((x - 50) / 22) ** 2)) * (1 + np.tanh((t - 20) / 25)) / 2
    monitor = Strata(8, seed=1).image(grid((40, 100, 150)))
    noises = 0.15 * np.random.default_rng(0).standard_normal((2, *monitor.shape))
    base = seisalign.apply_shift(monitor, shift + 0 * monitor)
    assert not seisalign.register(monitor + noises[0], base + noises[1]).statics.any()


@pytest.mark.parametrize("seed", [5, 6])
def test_a_steep_smooth_shift_in_heavy_noise_opens_no_zone_of_edges(seed, monkeypatch):
    x, t = grid((350, 250))
    shift = 10 * np.exp(-(((x - 175) / 78) ** 2)) * (1 + np.tanh((t - 125) / 12)) / 2
    earth, rng = Strata(8, seed=seed), np.random.default_rng(seed)
    monitor, base = (earth.image([x, t + u]) + band_noise(shift.shape, 8, rng) for u in (0, shift))
    unknowns, solve = [], register.solve_shifts

    def watched(problem, max_steps):
        unknowns.extend(problem.start)
        return solve(problem, max_steps)

    monkeypatch.setattr(register, "solve_shifts", watched)
    assert inner_rms(seisalign.register(monitor, base).shift - shift) < 0.055
    assert unknowns == ["smooth"]


@pytest.mark.parametrize("seed", [6, 7, 9, 10])
def test_a_weak_match_in_a_narrow_volume_is_not_flattened(seed):
    pair = Scene(Strata(8, seed=seed).image(grid((20, 70, 100))), seed).plume(0.7, 0.2)
    assert relative(seisalign.register(pair.monitor, pair.base).shift, pair.shift) < 0.3


@pytest.mark.parametrize("noise", [0, 0.02])
def test_short_records_of_planar_layers_get_no_offset_and_keep_their_ends(noise, rng):
    y, x, t = grid((6, 8, 100))
    times, sizes = rng.uniform(-20, 120, 60), rng.standard_normal(60)

    def layers(delay):
        image = ricker((t + y / 4 + x / 2 - delay)[..., None] - times, 1 / 10) @ sizes
        return image + noise * image.std() * band_noise(image.shape, 10, rng)

    monitor, base = layers(0.75), layers(0)
    for first in range(0, 50, 5):
        found = seisalign.register(monitor[..., first : first + 50], base[..., first : first + 50])
        assert not found.warnings and np.abs(found.shift - 0.75).max() < 0.05


@pytest.mark.parametrize("dip", [-0.5, 0, 0.25])
def test_a_fault_stays_sharp(dip):
    assert check(scene().fault(dip), 0.03)[1] < 3


def test_a_pocket_is_kept_and_the_rest_stays_still():
    pair = scene().pocket()
    found, _ = check(pair, 0.008)
    assert rms(found.shift[:80]) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_noise_above_the_sea_floor_gives_no_shift(seed):
    assert not check(scene(seed=seed).water(), 0.012)[0].warnings


@pytest.mark.parametrize("shape", [(240, 300), (48, 40, 200)])
def test_statics_are_in_the_shift_and_on_their_map_but_not_in_the_strain(shape, sh):
    pair = scene(shape).sail_lines()
    write_rsf("b.rsf", pair.base)
    write_rsf("m.rsf", pair.monitor)
    sh("sfregister < m.rsf other=b.rsf shifts=u.rsf statics=s.rsf strain=e.rsf > r.rsf")
    assert inner_rms(read_rsf("u.rsf") / 0.004 - pair.shift) < 0.04
    jumps = (np.diff(x, axis=0) for x in (read_rsf("s.rsf") / 0.004, pair.shift[..., 0]))
    assert relative(*jumps) < 0.15
    assert rms(np.diff(read_rsf("e.rsf"), axis=0)) < 0.001


def test_statics_and_edges_come_out_the_same_in_tiles(sh):
    made = scene((900, 200))
    pair, lines = made.fault(), made.sail_lines()
    for case, allowed in (pair, 0.05), (lines, 0.02):
        write_rsf("b.rsf", case.base)
        write_rsf("m.rsf", case.monitor)
        said = sh("sfregister < m.rsf other=b.rsf shifts=u.rsf memsize=22 > r.rsf").stderr
        whole = seisalign.register(case.monitor, case.base).shift
        assert "tiles" in said and inner_rms(read_rsf("u.rsf") / 0.004 - whole) < allowed


@pytest.mark.parametrize("degrees", [-35, 90, 150])
def test_another_wavelet_biases_no_shift_and_stays_in_the_monitor(degrees):
    made = scene()
    found, _ = check(made.other_wavelet(degrees), 0.006)
    assert found.phase == pytest.approx(degrees, abs=2)
    own = reshaped(made.image, degrees, 1.5 / made.period)
    assert inner_rms(found.registered - own) < 0.22  # which is its noise


@pytest.mark.parametrize("program", ["sfregister shifts=u.rsf", "sfcyclicsearch shift1=u.rsf"])
def test_reversed_polarity_is_named_and_a_given_phase_is_kept(program, sh):
    pair = scene((120, 250)).smooth()
    write_rsf("b.rsf", pair.base)
    write_rsf("m.rsf", -pair.monitor)
    said = sh(f"{program} < m.rsf other=b.rsf > r.rsf").stderr
    assert "phase=180" in said and "reversed polarity" in said
    assert inner_rms(read_rsf("u.rsf") / 0.004 - pair.shift) < 0.03
    assert "phase=170" in sh(f"{program} < m.rsf other=b.rsf phase=170 > r.rsf").stderr


@pytest.mark.parametrize("method", [seisalign.register, seisalign.cyclic_search])
def test_the_result_says_how_much_has_no_match_and_where(method):
    pair, other = scene().smooth(), scene(seed=2).smooth()
    assert not method(pair.monitor, pair.base).warnings
    assert method(other.monitor, pair.base).unmatched > 0.6
    pair.monitor[160:] = other.monitor[160:]
    found = method(pair.monitor, pair.base)
    assert found.unmatched == pytest.approx(1 / 3, abs=0.12)
    assert found.unmatched_regions[0][0].start == pytest.approx(160, abs=20)
    assert "no convincing match" in found.warnings[0]


def test_unrelated_images_get_errors_that_span_a_cycle_and_a_page_that_leads_with_it(sh):
    write_rsf("b.rsf", scene((100, 200)).image)
    write_rsf("m.rsf", scene((100, 200), seed=2).image)
    sh("sfregister < m.rsf other=b.rsf uncertainty=e.rsf report=qc.html > r.rsf")
    assert np.median(read_rsf("e.rsf")) > 0.2 * 8 * 0.004
    page = Path("qc.html").read_text()
    assert page.index("no convincing match") < re.search("<h2>Summary", page).start()


def test_the_cyclic_search_warns_at_its_bound_and_ignores_dead_traces_of_one_survey():
    x, t = grid((80, 200))
    base = Strata(16).image([x, t])
    assert (
        "maxlag="
        in seisalign.cyclic_search(Strata(16).image([x, t - 3]), base, max_lag=2).warnings[0]
    )
    pair = scene((120, 250)).smooth()
    whole = seisalign.cyclic_search(pair.monitor, pair.base)
    pair.monitor[:50:3] = 0
    assert seisalign.cyclic_search(pair.monitor, pair.base).sigma == whole.sigma


# traces, samples, and whether the surveys are exchanged
VIEWS = [
    (np.s_[:], np.s_[:], False),
    (np.s_[:], np.s_[:], True),
    (np.s_[80:300], np.s_[200::2], False),
    (np.s_[::2], np.s_[300:], False),
]


def sleipner_pushdown(traces, samples, exchanged):
    """In ms, under the middle of the plume. Other methods find 33 to 36."""
    surveys = [read_rsf(DATA / "field" / f"sleipner-{year}.rsf") for year in (2001, 1994)]
    x, t = (k[traces, samples] for k in np.indices(surveys[0].shape))
    monitor, base = (survey[traces, samples] for survey in surveys[:: -1 if exchanged else 1])
    shift = seisalign.register(monitor, base, dt=2 * (samples.step or 1)).shift
    under = (abs(x - 174) < 14) & (abs(t - 575 - 17 * exchanged) < 15)
    return np.median(shift[under]) * (-1 if exchanged else 1)


@needs_data
@pytest.mark.parametrize("view", VIEWS)
def test_the_pushdown_at_sleipner_is_found_in_any_view(view):
    assert sleipner_pushdown(*view) == pytest.approx(35, abs=6)


@needs_data
def test_the_pushdown_at_sleipner_is_the_same_in_a_mirror():
    surveys = [read_rsf(DATA / "field" / f"sleipner-{year}.rsf") for year in (2001, 1994)]
    found = seisalign.register(*(np.concatenate([x, x[::-1]]) for x in surveys), dt=2)
    for shift, error in (
        (found.shift, found.uncertainty),
        (found.shift[::-1], found.uncertainty[::-1]),
    ):
        under = np.s_[160:188, 560:590]
        assert abs(np.median(shift[under]) - 35) < 2 * np.median(error[under]) < 15


@needs_data
def test_the_pushdown_does_not_rest_on_the_discount_for_gas(monkeypatch):
    monkeypatch.setattr(search, "GAS_DISCOUNT", 0)
    assert sleipner_pushdown(*VIEWS[0]) == pytest.approx(35, abs=6)
