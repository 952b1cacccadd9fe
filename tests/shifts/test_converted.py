import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.shifts.converted.search import BEND_PENALTY, Band, Search
from seisalign.synthetic.converted import converted
from seisalign.synthetic.strata import Strata, band_noise, grid
from seisalign.synthetic.troubles import reshaped
from support import inner_rms, read_rsf, relative, write_rsf

COMMAND = "sfpsregister < ps.rsf other=pp.rsf"


@pytest.fixture(scope="module")
def pair():
    return converted(96, 260)


def error(shift, pair):
    return np.arange(shift.shape[-1]) + shift - pair.time


def test_the_search_finds_the_best_of_all_paths(rng):
    band = Band(1, 2.0, np.ones(3), np.ones(1))
    search = Search(Band(1, 10.0, np.ones(3), np.ones(1)), band, 40, 12, (1.0, 1.5), (0.0, 0.0))
    scores = rng.standard_normal((3, search.rises.size, search.trials.size)).astype("c8")

    def gain(first, rises):
        trials = first + np.cumsum([0, *search.rises[list(rises)]])
        bends = BEND_PENALTY * np.abs(np.diff(np.log(search.rises[list(rises)]))).sum()
        return (
            scores[range(3), rises, trials[:3]].real.sum() - bends - (search.trials[first] / 5) ** 2
        )

    best = max(
        product(range(25), product(range(search.rises.size), repeat=3)), key=lambda x: gain(*x)
    )
    gains, paths = search.best(scores, [])
    assert gains[0] == pytest.approx(gain(*best), abs=1e-4)
    np.testing.assert_allclose(np.diff(paths[0]), search.rises[list(best[1])])


@pytest.mark.parametrize(
    "options",
    [
        {"shallow": 2.2, "phase": 180, "seed": 2},
        {"shallow": 5, "periods": (9, 22), "seed": 3},
        {"noise": 0.8, "phase": -100, "seed": 4},
        {"traces": (20, 24), "periods": (8, 14), "seed": 5},
    ],
    ids=str,
)
def test_ps_times_are_found_with_no_start(options):
    pair = converted(**{"traces": 96, "samples": 260} | options)
    found = seisalign.register_converted(pair.ps, pair.pp)
    missed = error(found.shift, pair)
    assert inner_rms(missed) < 0.06 * options.get("periods", (9, 17))[1]
    assert np.mean(np.abs(missed) < 2 * found.uncertainty) > 0.75
    assert abs((found.phase - options.get("phase", 60) + 180) % 360 - 180) < 25
    assert found.vpvs.min() > 1.39 and inner_rms(found.average - pair.average) < 0.06


def test_the_program_takes_another_rate_tiles_a_start_and_ties(pair, sh):
    write_rsf("pp.rsf", pair.pp, unit1="s")
    write_rsf("ps.rsf", pair.ps[:, ::2], d1=8, unit1="ms")
    write_rsf("well.rsf", 1.1 * pair.vpvs[0, ::5], d1=0.02, unit1="s")
    said = sh(f"{COMMAND} shifts=u.rsf vpvs=g.rsf start=well.rsf report=qc.html > r.rsf").stderr
    assert inner_rms(error(read_rsf("u.rsf") / 0.004, pair)) < 1 and "warning" not in said
    assert "Interleaved" in Path("qc.html").read_text()
    sh("sfapplyshift < ps.rsf shifts=u.rsf > moved.rsf")
    assert relative(read_rsf("moved.rsf"), read_rsf("r.rsf")) < 0.03
    late = 0.004 * (pair.time[:, 120] + 1.5)
    Path("ps.txt").write_text("".join(f"{k} {t:.5f}\n" for k, t in enumerate(late)))
    said = sh(f"{COMMAND} ties=0.48,ps.txt shifts=u.rsf start=g.rsf memsize=5 > r.rsf").stderr
    assert int(re.search(r"(\d+) tiles", said)[1]) > 1
    np.testing.assert_allclose(0.48 + read_rsf("u.rsf")[:, 120], late, atol=2e-4)


def test_exchanged_and_unrelated_images_and_narrow_bounds_are_refused(pair):
    with pytest.raises(seisalign.InputError, match="exchanged"):
        seisalign.register_converted(pair.pp, pair.ps)
    for seed in 8, 9:
        try:
            (said,) = seisalign.register_converted(
                converted(96, 260, seed=seed).ps, pair.pp
            ).warnings
        except seisalign.InputError as refusal:
            said = str(refusal)
        assert "better than unrelated" in said
    with pytest.raises(seisalign.InputError, match="vpvsmax="):
        seisalign.register_converted(pair.ps, pair.pp, vpvs=(1.4, 1.8))


def test_an_event_that_reverses_between_angle_stacks_is_no_shift(rng):
    x, t = grid((100, 300))
    near = Strata(10).image([x, t])
    reversed_beds = 1 - 2 * np.exp(-(((t - 150) / 12) ** 4))
    far = seisalign.apply_shift(reshaped(near * reversed_beds, 0, 0.12), -1.5)
    noise = 0.15 * band_noise((2, 100, 300), 10, rng)
    found = seisalign.register(far + noise[0], near + noise[1])
    assert np.abs(found.shift - 1.5)[:, 20:-20].max() < 1
    gathers = np.stack([near, (near + far) / 2, far], 1) + noise[:1].swapaxes(0, 1)
    assert np.abs(seisalign.flatten_gathers(gathers).shift[:, 2, 20:-20] - 1.5).mean() < 0.6


def test_the_unit_of_the_amplitudes_does_not_matter(pair):
    usual, scaled = (
        seisalign.register_converted(pair.ps * k, pair.pp / k).shift for k in (1, 2.0**47)
    )
    np.testing.assert_allclose(scaled, usual, atol=0.01)


def test_the_ratio_keeps_its_bounds_and_a_tie_lowers_the_error(pair):
    most = float(np.quantile(pair.vpvs, 0.97))
    found = seisalign.register_converted(
        pair.ps, pair.pp, vpvs=(1.4, most), ties=[(120, pair.time[:, 120])]
    )
    assert found.vpvs.max() < most + 1e-3
    assert found.uncertainty[:, 120].max() < 0.2 * found.uncertainty[:, 220].min()
