from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.synthetic.strata import Strata, band_noise, grid
from seisalign.synthetic.troubles import delayed
from support import inner_rms, listing, read_rsf, rms, write_rsf, write_segy

X, T = grid((150, 300))
PATTERN = np.exp(-(((X - 75) / 35) ** 2)) * (1 + np.tanh((T - 150) / 20)) / 2


def series(peaks, noise, rng):
    image = Strata().image([X, T])
    return [delayed(image, k * PATTERN) + noise * band_noise(image.shape, 8, rng) for k in peaks]


def test_a_series_beats_its_pairs(rng):
    base, *monitors = series([0, 1, 2, 3], 0.7, rng)
    together = seisalign.register_vintages(base, monitors)
    alone = [seisalign.register(monitor, base) for monitor in monitors]
    ours, pairs = (
        np.array([inner_rms(x.shift - peak * PATTERN) for peak, x in enumerate(found, 1)])
        for found in (together, alone)
    )
    assert rms(ours) < 0.9 * rms(pairs) and (ours < 1.1 * pairs).all()


def test_intermediate_surveys_lead_to_one_that_no_longer_resembles_the_base(rng):
    first, last = (Strata(seed=seed).image([X, T]) for seed in (0, 1))
    turns = np.linspace(0, np.pi / 2, 4)
    base, *monitors = (
        delayed(np.cos(turn) * first + np.sin(turn) * last, 4 * k * PATTERN)
        for k, turn in enumerate(turns)
    )
    assert inner_rms(seisalign.register(monitors[-1], base).shift - 12 * PATTERN) > 2
    *_, before, last = seisalign.register_vintages(base, monitors)
    assert inner_rms(last.shift - 12 * PATTERN) < 1
    assert np.mean(last.uncertainty >= 0.99 * before.uncertainty) > 0.99


@pytest.mark.parametrize("memory", ["", "memsize=21"])
def test_each_monitor_is_written_in_its_own_format_on_the_times_of_the_base(memory, sh, rng):
    base, early, late = series([0, 1, 2], 0.1, rng)
    write_rsf("base.rsf", base)
    write_rsf("early.rsf", early[:, 5:], o1=0.02)
    write_segy("late.sgy", late)
    options = f"outputs=strain report=qc.html pictures=y {memory}"
    sh(f"sfvintages base.rsf early.rsf late.sgy folder=out {options}")
    names = [name for name in listing("out") if not name.endswith("@")]
    kinds = "-shifts", "-strain", ""
    assert names == [
        f"{n}{kind}.{e}" for n, e in (("early", "rsf"), ("late", "sgy")) for kind in kinds
    ]
    assert inner_rms(read_rsf("out/early-shifts.rsf") / 0.004 - PATTERN) < 0.015
    assert "late, after" in Path("qc.html").read_text()


def test_a_series_needs_a_monitor(sh):
    write_rsf("base.rsf", np.ones((3, 20)))
    sh.refuses("sfvintages base.rsf", "monitors")
    assert listing(".") == ["base.rsf"]
