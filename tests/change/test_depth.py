"""Surveys in depth, against the same surveys in time."""

import csv
from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.dsp.depth import TimeDepth, two_way_times
from seisalign.synthetic import delivery, depth, rocks
from seisalign.synthetic.rocks import change_snr, changed
from support import inner_rms, read_keys, read_rsf, relative, tile_count, write_rsf

DT, DEPTHS = 0.004, {"d1": depth.DZ, "unit1": "m", "label1": "Depth"}


@pytest.fixture(scope="module")
def pair():
    return changed(rocks.flood, (22, 26), 200)


@pytest.fixture(scope="module")
def velocity(pair):
    return depth.velocity_with_fast_layer(pair.base.shape)


@pytest.fixture(scope="module")
def migration(velocity):
    return depth.migration(velocity, DT)


@pytest.fixture
def files(sh, pair, velocity, migration):
    for name, image in ("b", pair.base), ("m", pair.monitor):
        write_rsf(f"{name}.rsf", migration.image_in_depth(image), **DEPTHS)
    write_rsf("v.rsf", velocity, **DEPTHS, unit="m/s")
    write_rsf("w.rsf", pair.wavelet, o1=-DT * (pair.wavelet.size // 2), unit1="s")


def test_the_times_in_a_gradient_are_those_of_its_logarithm_and_lead_back_to_their_depths():
    z = 5.0 * np.arange(300)
    times = two_way_times(1500 + 0.8 * z, 5.0)
    np.testing.assert_allclose(times, 2 / 0.8 * np.log(1 + 0.8 * z / 1500), rtol=1e-5)
    relation = TimeDepth(np.float32(times / times[-1] * 299))
    wave = np.float32(np.sin(z / 17))
    assert inner_rms(relation.image_in_depth(relation.image_in_time(wave)) - wave) < 0.003


def test_a_change_above_a_fast_layer_is_as_good_as_in_time(pair, velocity, migration):
    wavelet = seisalign.Wavelet(pair.wavelet, DT)
    in_time = seisalign.velocity_change(pair.monitor, pair.base, dt=DT, wavelet=wavelet)
    images = map(migration.image_in_depth, (pair.monitor, pair.base))
    found = seisalign.velocity_change(*images, dt=depth.DZ, wavelet=wavelet, velocity=velocity)
    truth = migration.field_in_depth(pair.change)
    assert change_snr(found.change, truth) > min(change_snr(in_time.change, pair.change), 20) - 1.5
    (body,) = found.anomalies
    assert body.delay == pytest.approx(in_time.anomalies[0].delay, rel=0.1)
    assert body.centre[-1] == pytest.approx(np.argwhere(truth > 0.03)[:, -1].mean(), abs=1.5)


def test_the_program_writes_depths_and_agrees_in_tiles(sh, files):
    command = "sfvelchange < m.rsf other=b.rsf wavelet=w.rsf velocity=v.rsf gate=350,700"
    sh(f"{command} anomalies=a.csv shifts=u.rsf report=qc.html > whole.rsf")
    assert tile_count(sh(f"{command} memsize=72 > tiled.rsf")) > 1
    assert relative(read_rsf("tiled.rsf"), read_rsf("whole.rsf")) < 0.1
    assert read_keys("u.rsf")["unit"] == "m" and not read_rsf("whole.rsf")[..., :70].any()
    with open("a.csv") as file:
        (row,) = csv.DictReader(file)
    assert 400 < float(row["top"]) < float(row["base"]) < 700


def test_shifts_are_moves_in_depth_whose_ratio_sees_no_fast_layer(sh, files, pair, migration):
    sh("sfregister < m.rsf other=b.rsf velocity=v.rsf shifts=u.rsf > r.rsf")
    truth = depth.DZ * migration.shift_in_depth(pair.shift)
    assert inner_rms(read_rsf("u.rsf") - truth) < 0.2 * np.abs(truth).max()
    write_rsf("u.rsf", truth, **DEPTHS, unit="m")
    sh("sfvelratio < u.rsf velocity=v.rsf > ratio.rsf")
    assert np.abs(read_rsf("ratio.rsf")[..., 135:175] - 1).max() < 0.003


def test_a_well_ties_in_depth_with_the_wavelet_that_it_has_in_time(sh):
    trace = delivery.base(1, 0.05)[delivery.WELL]
    z, speeds, _ = delivery.logs(1)
    depths = 3.0 * np.arange(round(z[-1] / 3))
    times = np.interp(depths, z, np.arange(z.size) / delivery.FINE)
    in_depth = np.sinc(times[:, None] - np.arange(trace.size)) @ trace
    write_rsf("t.rsf", trace, unit1="s")
    write_rsf("z.rsf", in_depth, d1=3, unit1="m")
    np.savetxt("v.txt", np.c_[z, speeds][:: delivery.FINE // 2], header="Depth (m) Velocity (m/s)")
    for part, text in delivery.well_files(1).items():
        Path(part).write_text(text)
    command = "sfwelltie log=log checkshots=checkshots"
    sh(f"{command} < t.rsf > wt.rsf; {command} < z.rsf velocity=v.txt > wz.rsf")
    keys, found, expected = read_keys("wz.rsf"), read_rsf("wz.rsf"), read_rsf("wt.rsf")
    lags = float(keys["o1"]) + float(keys["d1"]) * np.arange(found.size)
    at_same_lags = np.interp(DT * (np.arange(expected.size) - expected.size // 2), lags, found)
    assert keys["unit1"] == "s" and relative(at_same_lags, expected) < 0.25


@pytest.mark.parametrize(
    "command",
    ["sfvelchange < m.rsf other=b.rsf", "sfvelratio < m.rsf"],
)
def test_depth_without_a_velocity_is_refused(sh, files, command):
    sh.refuses(f"{command} > out.rsf", "velocity=")
