import csv
from pathlib import Path

import numpy as np
import pytest
import segyio

from seisalign import correct_mistie
from seisalign.mistie.intersections import Footprint, find_crossings
from seisalign.synthetic.lines import distorted_line, random_errors
from support import listing, read_keys, read_rsf, relative, write_rsf, write_segy


def straight(start, end, count=41):
    return np.linspace(start, end, count)


def patch(origin, angle, shape=(12, 14)):
    turn = 25 * np.array([[-np.sin(angle), np.cos(angle)], [np.cos(angle), np.sin(angle)]])
    return origin + np.moveaxis(np.indices(shape), 0, -1) @ turn


def meetings(*positions, tolerance=None):
    surveys = [Footprint(str(k), np.array(xy, float)) for k, xy in enumerate(positions)]
    return find_crossings(surveys, tolerance)


def test_crossings_are_found_once_at_their_exact_place():
    (between,) = meetings(straight((0, 0), (1000, 0)), straight((310, -505), (310, 495)))
    np.testing.assert_allclose(
        [*np.ravel(between.places), *between.xy], [12.4, 20.2, 310, 0], atol=1e-9
    )
    assert len(meetings(straight((0, 0), (1000, 0)), straight((500, -500), (500, 500)))) == 1


def test_a_crooked_line_crosses_again_and_again():
    x = np.linspace(0, 3000, 121)
    found = meetings(
        straight((0, 0), (3000, 0), 121), np.transpose([x, 200 * np.cos(x * np.pi / 1000)])
    )
    np.testing.assert_allclose([crossing.xy[0] for crossing in found], [500, 1500, 2500], atol=1)


def test_line_ends_tie_within_the_tolerance_and_gaps_do_not():
    across, stub = straight((0, 0), (1000, 0)), straight((500, 40), (500, 1040))
    assert not meetings(across, stub)
    assert len(meetings(across, stub, tolerance=50)) == 1
    broken = np.concatenate(
        [straight((500, -1400), (500, -400)), straight((500, 400), (500, 1400))]
    )
    assert not meetings(across, broken)


def test_lines_and_volumes_tie_where_they_overlap():
    volume, other = patch((0, 0), 0.3), patch((100, 80), -0.2)
    found = meetings(volume, straight((-500, 150), (500, 150)), other, patch((5000, 0), 0))
    assert {(crossing.a, crossing.b) for crossing in found} == {(0, 1), (0, 2), (1, 2)}
    for crossing in (c for c in found if c.a == 0):
        numbers, weights = Footprint("", volume).neighbours(crossing.places[0], 2)
        np.testing.assert_allclose(weights @ volume.reshape(-1, 2)[numbers], crossing.xy, atol=1.5)


def test_a_correction_delays_scales_and_rotates():
    t = np.arange(500.0)

    def burst(t, phase):
        return np.exp(-(((t - 250) / 40) ** 2)) * np.cos(0.8 * t + phase)

    found = correct_mistie(burst(t, 0), dt=2, shift=6.6, scale=3, phase=70)
    assert relative(found, 3 * burst(t - 3.3, np.radians(70))) < 2e-3


def columns(path):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    return rows, np.array(
        [[float(row[k]) for k in ("shift_ms", "scale", "phase_deg")] for row in rows]
    )


def test_distorted_surveys_of_every_kind_come_back_and_a_second_pass_finds_nothing(sh, rng):
    x = np.linspace(0, 1500, 61)
    places = {
        "007": straight((0, 310), (1500, 330), 61),
        "=b": straight((0, 1100), (1500, 900), 121),
        "crooked, rev B": np.transpose([700 + 150 * np.sin(x / 250), x]),
        "grid": straight((1210, 0), (1210, 1500), 61),
        "listed": straight((200, 1500), (260, 0), 61),
        "volume": patch((600, 200), 0.3),
    }
    errors = dict(zip(places, random_errors(len(places), rng), strict=True))
    Path("lines").mkdir()
    for k, (name, xy) in enumerate(places.items()):
        dt, start = (4, 2, 1)[k % 3], 100 * (k % 2)
        flat = xy.reshape(-1, 2)
        traces = distorted_line(flat, np.arange(start, 1500, dt), errors[name])
        axis = {"d1": dt / 1000, "o1": start / 1000}
        if name == "grid":
            write_rsf("lines/grid.rsf", traces, **axis, x0=1210, y0=0, dy2=25)
        elif name == "listed":
            write_rsf("xy.rsf", xy)
            write_rsf("lines/listed.rsf", traces, **axis, coords=sh.folder / "xy.rsf")
        else:
            words = {
                "cdpx": np.rint(100 * flat[:, 0]),
                "cdpy": np.rint(100 * flat[:, 1]),
                "scalco": -100,
            }
            if xy.ndim == 3:
                words["iline"], words["xline"] = 1 + np.indices(xy.shape[:2]).reshape(2, -1)
            write_segy(f"lines/{name}.sgy", traces, 1000 * dt, delrt=start, **words)

    sh("sfmistiemeasure lines > ties.csv && sfmistiesolve < ties.csv reference=007 > c.csv")
    assert (
        Path("ties.csv")
        .read_text()
        .startswith(
            "line_a,line_b,shift_ms,scale,phase_deg,weight,x,y,shift_error_ms,scale_error,phase_error_deg\n"
        )
    )
    rows, corrections = columns("c.csv")
    assert len(rows) == len(places)
    truth = np.array([errors[row["line"].lstrip("'")] for row in rows])
    assert np.abs(corrections[:, 0] + truth[:, 0]).max() < 0.2
    assert np.abs(corrections[:, 1] * truth[:, 1] - 1).max() < 0.02
    assert np.abs((corrections[:, 2] + truth[:, 2] + 180) % 360 - 180).max() < 2

    sh("sfmistieapply lines/* < c.csv")
    sh("sfmistiemeasure tied | sfmistiesolve reference=007 > again.csv")
    assert np.all(np.abs(columns("again.csv")[1] - [0, 1, 0]) < [0.05, 0.005, 0.5])
    assert read_keys("tied/grid.rsf")["x0"] == "1210"
    expected = distorted_line(places["grid"], np.arange(100, 1500, 4), (0, 1, 0))
    assert relative(read_rsf("tied/grid.rsf")[:, 30:-30], expected[:, 30:-30]) < 0.03
    with (
        segyio.open("lines/volume.sgy") as before,
        segyio.open("tied/volume.sgy") as after,
    ):
        assert before.text[0] == after.text[0]
        assert all(dict(a) == dict(b) for a, b in zip(before.header, after.header, strict=True))
    sh.refuses("sfmistieapply lines/* folder=lines < c.csv", "input as well as an output")
    assert not [name for name in listing("lines") if name.startswith(".")]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({}, "no coordinates"), ({"x0": 0, "y0": 900, "dx2": 25}, "no two of these surveys meet")],
)
def test_surveys_that_cannot_be_tied_are_refused(keys, cause, sh, rng):
    write_rsf("a.rsf", rng.standard_normal((20, 100)), x0=0, y0=0, dx2=25)
    write_rsf("b.rsf", rng.standard_normal((20, 100)), **keys)
    sh.refuses("sfmistiemeasure a.rsf b.rsf", cause)


def test_a_rotation_does_not_wrap_from_the_top_of_a_trace_to_its_end():
    spike = np.eye(200)[0]
    lags = np.arange(1, 200)
    expected = -2 / (np.pi * lags) * (lags % 2)
    assert correct_mistie(spike, phase=90)[1:] == pytest.approx(expected, abs=1e-6)
