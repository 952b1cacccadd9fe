"""Ties and corrections that know their errors, and say when they mean nothing."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from seisalign import InputError, Line, measure_ties, solve_misties
from seisalign.dsp.phase import analytic_signal
from seisalign.synthetic.lines import lattice_ties
from seisalign.synthetic.strata import Strata, band_noise, grid
from seisalign.synthetic.troubles import delayed, reshaped
from support import DATA, needs_data, rms

ALONG, MIDDLE = 25.0 * np.arange(21), np.full(21, 250.0)
EAST, NORTH = np.column_stack([ALONG, MIDDLE]), np.column_stack([MIDDLE, ALONG])


def flat(seed=0):
    return np.tile(Strata(seed=seed).image(grid((500,))), (21, 1))


def tied(a, b, xy=NORTH, **options):
    return measure_ties({"a": Line(a, EAST, 4), "b": Line(b, xy, 4)}, **options)


def test_stated_errors_are_the_scatter_of_ties_and_neither_band_nor_noise_biases_the_scale(rng):
    found = []
    for seed in range(30):
        b = 2 * reshaped(delayed(flat(seed), 1.5), 40, 0.22)
        a, b = (x + k * band_noise(x.shape, 8, rng) for x, k in ((flat(seed), 0.3), (b, 1.5)))
        ties = tied(a, b)
        found.append(np.column_stack([[*ties.shift, *ties.scale, *ties.phase], ties.errors]))
    values, errors = np.transpose(found, (2, 1, 0))
    for k, truth in (0, 6), (2, 40):
        assert 0.5 < rms(errors[k]) / rms(values[k] - truth) < 2
    assert values[1].mean() == pytest.approx(2, rel=0.1)


def test_a_wandering_track_gives_one_tie():
    wandering = np.column_stack([MIDDLE + 0.2 * ALONG, ALONG])
    wandering[9:13, 1] = 245, 255, 246, 256
    assert len(tied(flat(), flat(), wandering).shift) == 1


def test_a_tie_no_better_than_chance_is_left_out_and_named():
    with pytest.raises(InputError, match="no tie is better than chance: a to b"):
        tied(flat(), flat(1))
    lines = {"a": Line(flat(), EAST, 4), "b": Line(flat(), NORTH, 4)}
    ties = measure_ties(lines | {"c": Line(flat(1), NORTH + np.array([150, 0]), 4)})
    assert ties.line_b == ["b"] and "a to c" in ties.warnings[0]


def test_envelopes_get_no_phase_and_only_what_is_asked_for_is_fitted():
    envelope = np.abs(analytic_signal(flat()))
    ties = tied(envelope, delayed(envelope, 2))
    assert ties.shift[0] == pytest.approx(8, abs=0.2) and not ties.phase.any()
    assert "no phase" in ties.warnings[0]
    ties = tied(flat(), 2 * delayed(flat(), 2), fit=["shift"])
    assert (ties.scale[0], ties.phase[0]) == (1, 0) and np.isnan(ties.errors[1:]).all()
    found = solve_misties(["a"], ["b"], 4, 2, 30, fit=["phase"], reference={"b": (0, 1, 0)})
    np.testing.assert_allclose(
        [found.shift[0], found.scale[0], found.phase[0]], [0, 1, 30], atol=0.01
    )


def test_the_errors_of_corrections_are_those_of_a_dense_solve(rng):
    (a, b), _, _ = lattice_ties(12, 0, rng)
    errors = rng.uniform(0.5, 3, a.size)
    design = (np.eye(144)[a] - np.eye(144)[b])[:, 1:] / errors[:, None]
    shifts = errors * rng.standard_normal(a.size)
    found = solve_misties(
        a,
        b,
        shifts,
        1,
        0,
        errors=[errors, errors / 100, errors],
        reference={0: (0, 1, 0)},
        damping=1e-9,
    )
    order = np.argsort(found.lines)[1:]
    exact = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    assert np.median(found.errors[0, order] / exact) == pytest.approx(1, abs=0.25)
    assert rms(found.shift[order] - np.linalg.lstsq(design, shifts / errors)[0]) < 0.3 * rms(exact)


def test_lines_that_no_loop_checks_and_corrections_within_their_error_are_named(sh):
    rows = "A,B,0.1,1\nB,C,9,1\nA,C,9.2,1\nC,stub,20,1\n"
    Path("t.csv").write_text("line_a,line_b,shift_ms,shift_error_ms\n" + rows)
    done = sh("sfmistiesolve < t.csv reference=A report=qc.html")
    assert done.stdout.splitlines()[0].endswith("shift_error_ms,scale_error,phase_error_deg")
    assert "no loop of ties checks stub," in done.stderr
    assert "shift correction is within two standard errors of none for B" in done.stderr
    assert "no loop checks it" in Path("qc.html").read_text()


@needs_data
def test_no_large_correction_of_the_lake_lines_goes_unflagged(sh):
    done = sh(f"sfmistiemeasure {DATA}/field/lake | sfmistiesolve")
    doubts = " ".join(line for line in done.stderr.splitlines() if "no loop" in line)
    for row in csv.DictReader(io.StringIO(done.stdout)):
        assert float(row["phase_deg"]) == 0 and row["line"] in doubts
