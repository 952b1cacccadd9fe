"""The list of what changed, against surveys that are modelled from rocks."""

import csv

import numpy as np
import pytest

import seisalign
from seisalign.synthetic.rocks import change_snr, changed, flood
from support import read_rsf, tile_count, write_rsf


def leaking(rocks):
    return flood(rocks) - 0.15 * rocks.beds(0.25, 4) * rocks.within(0.2)


def found_in(pair, **options):
    return seisalign.velocity_change(pair.monitor, pair.base, **{"wavelet": pair.wavelet} | options)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_reservoir_and_a_leak_are_listed_with_delays_within_their_errors(seed):
    pair = changed(leaking, traces=80, samples=260, seed=seed)
    reservoir, leak = found_in(pair, dt=4).anomalies
    assert reservoir.delay < 0 < leak.delay and leak.region[1].stop < reservoir.region[1].start
    for x in reservoir, leak:
        truth = 4 * np.sum(1 / (1 + pair.change[x.region]) - 1)
        assert abs(x.delay - truth) < 2.5 * x.delay_error < 2 * abs(truth)


@pytest.mark.parametrize("seed", range(1, 5))
def test_still_rock_lists_nothing_but_would_list_a_detectable_bed(seed):
    def pair(size):
        bed = np.s_[..., 70]  # made a quarter of a period thick

        def change(rocks):
            rocks.thickness[bed], inside = 10.5, 0 * rocks.velocity
            inside[bed] = size
            return inside * rocks.within(0.25)

        return changed(change, traces=60, samples=260, noise=0.3, seed=seed)

    still = found_in(pair(0))
    limit = float(np.median(still.detectable[:, 100:160]))
    assert not still.anomalies and limit < 0.1
    assert len(found_in(pair(-limit)).anomalies) == 1 and not found_in(pair(-limit / 5)).anomalies


def test_the_table_is_the_same_in_tiles_and_has_places_and_areas(sh):
    pair = changed(flood, traces=(36, 40), samples=130)
    keys = {"label2": "Crossline", "o2": 7, "d2": 2, "x0": 1000, "y0": 0, "dx2": 25, "dy3": 10}
    keys |= {"xyunit": "m", "unit1": "s"}
    write_rsf("b.rsf", pair.base, **keys)
    write_rsf("m.rsf", pair.monitor, **keys)
    write_rsf("w.rsf", pair.wavelet)
    command, rows = "sfvelchange < m.rsf other=b.rsf wavelet=w.rsf anomalies=a.csv", []
    for more in "detectable=d.rsf gate=0.15,0.45", "memsize=45 gate=0.15,0.45":
        done = sh(f"{command} {more} > c.rsf")
        with open("a.csv") as file:
            rows += [{k: float(x) for k, x in row.items()} for row in csv.DictReader(file)]
    whole, tiled = rows
    assert tile_count(done) > 2 and "anomaly 1 changes by +" in done.stderr
    assert tiled == pytest.approx(whole, rel=0.05) and whole["area"] == 250 * whole["traces"]
    assert (whole["x"], whole["y"]) == pytest.approx((1487.5, 175), abs=15)
    assert whole["mean_change_percent"] == pytest.approx(100 * whole["mean_change"], rel=1e-4)
    assert whole["area_m2"] == whole["area"]
    assert whole["delay_ms"] == pytest.approx(1000 * whole["delay"], rel=1e-4)
    assert np.all(read_rsf("d.rsf")[..., :30] == 1) and read_rsf("d.rsf")[..., 60:90].max() < 0.1


def test_a_wavelet_of_unit_peak_gets_its_scale():
    pair = changed(flood, traces=80, samples=260)
    found = seisalign.velocity_change(900 * pair.monitor, 900 * pair.base, wavelet=pair.wavelet)
    assert 500 < found.wavelet.samples.max() < 1700 and change_snr(found.change, pair.change) > 8
    asked = found_in(pair, wavelet=0.03 * pair.wavelet, fit_scale=True)
    assert asked.wavelet.samples.max() == pytest.approx(found.wavelet.samples.max() / 900, 0.05)


def test_a_bed_too_weak_to_show_the_wavelet_is_not_listed_without_a_warning():
    pair = changed(lambda rocks: 0.012 * rocks.beds(0.5, 40), 300, 160, noise=0.25, seed=10)
    found = seisalign.velocity_change(pair.monitor, pair.base)
    assert found.anomalies and any("phase" in warning for warning in found.warnings)
