import csv
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisalign import solve_misties
from seisalign.mistie.impulses import Correlations, impulse_angles
from seisalign.mistie.network import Network
from seisalign.synthetic.lines import lattice_ties

HEADER = "line_a,line_b,shift_ms,scale,phase_deg\n"
HOLD = {0: (0, 1, 0)}


def wrap(degrees):
    return (degrees + 180) % 360 - 180


def in_order(found, values):
    return values[np.argsort(found.lines)]


def test_shifts_and_scales_solve_equations_4_and_8(rng):
    (a, b), _, _ = lattice_ties(5, 0, rng)
    shift, log_scale, weight = (
        rng.normal(0, 9, a.size),
        rng.normal(0, 1, a.size),
        rng.random(a.size),
    )
    design = np.eye(25)[a] - np.eye(25)[b]
    normal = design.T * weight @ design + 1e-4 * weight.sum() / 25 * np.eye(25)
    found = solve_misties(a, b, shift, np.exp(log_scale), 0, weight=weight)
    for ours, ties in ((found.shift, shift), (np.log(found.scale), log_scale)):
        np.testing.assert_allclose(
            in_order(found, ours), np.linalg.solve(normal, design.T @ (weight * ties)), atol=1e-8
        )


@given(st.integers(2, 700), st.floats(0, 2), st.integers(0, 99))
def test_exact_phases_come_back_on_any_network(lines, loops, seed):
    rng = np.random.default_rng(seed)
    a = np.r_[np.arange(1, lines), rng.integers(1, lines, int(loops * lines))]
    b = (a * rng.random(a.size)).astype(int)
    truth = rng.uniform(-180, 180, lines)
    found = solve_misties(a, b, 0, 1, wrap(truth[a] - truth[b]), reference={0: (0, 1, truth[0])})
    assert np.abs(wrap(in_order(found, found.phase) - truth)).max() < 1e-6


def test_a_large_noisy_network_has_no_twist(rng):
    ends, ties, truth = lattice_ties(100, 15, rng)
    found = solve_misties(*ends, 0, 1, ties)
    left = np.exp(1j * np.radians(in_order(found, found.phase) - truth))
    assert np.std(np.angle(left / left.mean(), deg=True)) < 16


def test_the_papers_rotation_functions_agree_even_from_impulses(rng):
    ends, ties, _ = lattice_ties(5, 3, rng)
    ours = solve_misties(*ends, 0, 1, ties, reference=HOLD)
    theirs = solve_misties(*ends, 0, 1, ties, reference=HOLD, method="impulse")
    assert np.abs(wrap(ours.phase - theirs.phase)).max() < 0.05
    # Gauss-Newton alone, from the paper's start, before any linear fit.
    truth = rng.uniform(-80, 80, 25) * (np.arange(25) > 0)
    ties = truth[ends[0]] - truth[ends[1]]
    network = Network(*ends, np.ones(ties.size), np.arange(25) == 0, 1e-4)
    assert (
        np.abs(np.degrees(impulse_angles(network, np.radians(ties), np.zeros(25))) - truth).max()
        < 2.5
    )


def test_the_correlation_operator_is_a_correlation_and_passes_the_dot_product_test(rng):
    ends, _, _ = lattice_ties(3, 0, rng)
    operator = Correlations(Network(*ends, np.ones(12), np.zeros(9, bool), 1e-4), 23)
    functions, change, data = (
        rng.normal(size=(9, 23)),
        rng.normal(size=(9, 23)),
        rng.normal(size=(12, 23)),
    )
    expected = np.correlate(functions[ends[0, 0]], functions[ends[1, 0]], "same")
    np.testing.assert_allclose(operator.model(functions, functions)[0], expected, atol=1e-10)
    forward = np.vdot(operator.derivative(functions, change), data)
    assert forward == pytest.approx(np.vdot(change, operator.adjoint(functions, data)))


def test_robust_finds_exactly_the_cycle_skips(rng):
    a, b = np.indices((12, 12)).reshape(2, -1) + np.array([[0], [12]])
    truth, bad = rng.normal(0, 10, 24), rng.random(144) < 0.08
    ties = truth[a] - truth[b] + rng.normal(0, 0.5, 144) + 32 * bad
    found = solve_misties(a, b, ties, 1, 0, robust=True)
    np.testing.assert_array_equal(found.discounted, bad)
    assert np.std(in_order(found, found.shift) - truth) < 0.25


def table(text):
    return {
        row["line"]: [float(row[k]) for k in ("shift_ms", "scale", "phase_deg")]
        for row in csv.DictReader(io.StringIO(text))
    }


def test_references_groups_and_residuals(sh):
    Path("t.csv").write_text(
        HEADER + '007,"Línea 3, rev B",4,2,170\n1E5,007,1,1,20\n=A1,@b,6,4,-90\n'
    )
    done = sh("sfmistiesolve < t.csv 'reference=Línea 3, rev B:10:0.5:30' residuals=r.csv")
    found = table(done.stdout)
    assert list(found) == ["007", "Línea 3, rev B", "1E5", "'=A1", "'@b"]
    expected = [[14, 1, -160], [10, 0.5, 30], [15, 1, -140], [3, 2, -45], [-3, 0.5, 45]]
    np.testing.assert_allclose(list(found.values()), expected, atol=0.01)
    assert "2 groups" in done.stderr and "=A1, @b" in done.stderr
    again = table(sh("sfmistiesolve < r.csv reference==A1").stdout)
    assert again["'=A1"] == [0, 1, 0]
    rows = list(csv.DictReader(io.StringIO(Path("r.csv").read_text())))
    assert rows[0]["shift_ms"] == "4" and abs(float(rows[0]["residual_shift_ms"])) < 0.01


def test_far_lines_and_discounted_ties_are_named(sh):
    Path("chain.csv").write_text(HEADER + "".join(f"L{k},L{k + 1},0,1,0\n" for k in range(102)))
    assert "2 lines are more than 100 ties" in sh("sfmistiesolve < chain.csv reference=L0").stderr
    rows = (f"A{i},B{j},{30 * (i == j == 2)},1,0\n" for i in range(4) for j in range(4))
    Path("grid.csv").write_text(HEADER + "".join(rows))
    done = sh("sfmistiesolve < grid.csv robust=y")
    assert done.stderr.count("discounted") == 1 and "row 12, A2 to B2" in done.stderr
    assert np.abs(np.array(list(table(done.stdout).values()))[:, 0]).max() < 0.01


@pytest.mark.parametrize(
    ("rows", "words", "causes"),
    [
        ("a,b,1,1,0\nb,c,1,0,0\n", "", ["row 3", "scale is 0"]),
        ("a,a,1,1,0\n", "", ["row 2", "so is line_a"]),
        ("line1,b,1,1,0\n", "reference=line2", ["line2", "nearest is line1"]),
        ("a,b,1,1,0\n", "reference=a:x", ["name:shift:scale:phase"]),
        ("a,b,1,1,0\n", "residuals=t.csv", ["input as well as an output"]),
    ],
)
def test_impossible_ties_are_refused(rows, words, causes, sh):
    Path("t.csv").write_text(HEADER + rows)
    sh.refuses(f"sfmistiesolve < t.csv {words}", *causes)
