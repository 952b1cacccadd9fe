from pathlib import Path

import numpy as np
import pytest

from seisalign import InputError
from seisalign.formats.tables.ties import read_corrections, read_ties
from support import listing, write_rsf

HEADER = "line_a,line_b,shift_ms,scale,phase_deg\n"
OPENDTECT = '"LineA" "TrcA" "LineB" "TrcB" "X" "Y" "Zdiff" "PhaseDiff" "AmpDiff" "Quality"\n'


def ties(text):
    warnings = []
    return read_ties(text, "ties.csv", warnings.append), warnings


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("line_a  line_b   shift_ms scale phase_deg\nA  B  4.0  1.25  -30\n", [4, 1.25, -30]),
        ("Line A,Line B,Shift (s),Scale,Phase (rad)\nA,B,0.004,1.25,1\n", [4, 1.25, 57.29578]),
        ("# by hand\n" + HEADER + "# a remark\nA,B,4,1.25,-30\n", [4, 1.25, -30]),
        ("line_a,line_b,shift_ms\nA,B,4\n", [4, 1, 0]),
        (
            (OPENDTECT + "A 10 B 20 450400 6780300 4 -30 1.25 0.9\n").replace(" ", "\t"),
            [4, 1.25, -30],
        ),
    ],
)
def test_ties_are_read_as_other_programs_write_them(text, values):
    table, warnings = ties(text)
    assert (table.line_a, table.line_b, warnings) == (["A"], ["B"], [])
    np.testing.assert_allclose(table.values[:, 0], values)


@pytest.mark.parametrize("null", ["-999.25", "1e30", "-9999"])
def test_a_null_is_named_with_its_row_and_skipped_or_refused(null):
    table, (warning,) = ties(HEADER + f"A,B,4,1,0\nA,C,{null},1,0\n")
    assert table.line_b == ["B"] and "row 3" in warning
    with pytest.raises(InputError, match="row 2"):
        read_corrections(f"line,shift_ms\nA,{null}\n", "c.csv", print)


def test_a_row_that_is_commented_out_is_no_line_and_names_in_two_cases_are_warned_of():
    assert ties(HEADER + "A,B,4,1,0\n#A,B,50,1,0\n")[0].line_a == ["A"]
    assert "LINE1 and Line1" in ties(HEADER + "Line1,B,4,1,0\nLINE1,B,2,1,0\n")[1][0]


def test_the_corrections_of_the_opendtect_plugin_are_read():
    text = "dTect V6.6\nMistie Corrections\n!\nline 7: 4`-30`1.25\n!\n"
    assert read_corrections(text, "c.miscor", print) == {"line 7": (4, 1.25, -30)}


def test_a_correction_longer_than_the_trace_is_refused(sh):
    write_rsf("a.rsf", np.ones((3, 50)))
    Path("c.csv").write_text("line,shift_ms\na,4000\n")
    sh.refuses("sfmistieapply a.rsf corrections=c.csv", "4000")
    assert listing(".") == ["a.rsf", "c.csv"]
