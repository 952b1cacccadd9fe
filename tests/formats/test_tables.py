import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisalign import InputError
from seisalign.formats.tables.headings import Column
from seisalign.formats.tables.reading import read_numbers, read_table
from seisalign.formats.tables.table import plain_name, write_table
from seisalign.formats.tables.ties import SHIFT
from seisalign.formats.text import decoded

PLAIN = 'line,shift_ms\n007,1.5\n1E5,-0.25\n"Línea 3, rev B",1200\n'
SAVED = {
    "plain": PLAIN.encode(),
    "BOM and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": PLAIN.replace("\n", "\r").encode(),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-le"),
    "Windows-1252": PLAIN.encode("cp1252"),
    "semicolons": "sep=;\nline;shift_ms\n007;1,5\n1E5;-0,25\nLínea 3, rev B;1.200,0\n".encode(),
    "tabs": "line\tshift_ms\n007\t1.5\n1E5\t\u22120.25\nLínea 3, rev B\t1 200\n".encode(),
    "title, order and case": (
        'Ties, "final",\n,,\nShift (ms),note,LINE,\n1.5,,007,\n'
        ',,,\n\n -.25 ,x, 1E5 ,\n"1,200.0",,"Línea 3, rev B"\n'
    ).encode(),
}


def read(data, **options):
    line = Column("line", "line")
    table = read_table(decoded(data, "t.csv", **options), "t.csv", [line, SHIFT])
    return table.names(line), table.numbers(SHIFT).tolist()


@pytest.mark.parametrize("form", SAVED)
def test_tables_are_read_as_people_save_them(form):
    assert read(SAVED[form]) == (["007", "1E5", "Línea 3, rev B"], [1.5, -0.25, 1200])


def test_only_a_western_code_page_is_guessed_and_then_aloud():
    warnings = []
    read(SAVED["Windows-1252"], warn=warnings.append)
    assert "encoding=" in warnings[0]
    cyrillic = "line,shift_ms\nЛиния,1\n".encode("cp1251")
    assert read(cyrillic, encoding="cp1251")[0] == ["Линия"]
    for data in (cyrillic, SAVED["plain"] + b"x\xe9,1\n"):
        said = []
        try:
            read(data, warn=said.append)
        except InputError as refusal:
            said.append(str(refusal))
        assert "encoding=" in said[0]


def test_names_that_look_alike_are_one_line():
    text = "line,shift_ms\né 1,0\ne\u0301\u00a01,0\né 1\0,0\n\u200bé\t1,0\n"
    assert set(read(text.encode())[0]) == {"é 1"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("line,shift_ms\n", "no rows"),
        ("line,shift\na,1\n", "lacks the column shift_ms"),
        ("line,shift_ms,Line\na,1,b\n", "two columns"),
        ("line,shift_ms\na,1,5\n", "row 2: 3 cells"),
        ("line,shift_ms\n\na,1\nb,\n", "row 4: shift_ms is empty"),
        ("line,shift_ms\n,1\n", "row 2: line is empty"),
        ("line,shift_ms\na,nan\n", "not a number"),
        ("line,shift_ms\na,1_0\n", "not a number"),
        ("line\tshift_ms\na\t1,234\n", "could be 1.234 or 1234"),
        ("line;shift_ms\na;0,5\nb;1.234\n", "row 3: shift_ms 1.234 could be"),
        ("PK\3\4", "workbook"),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused_with_its_row(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text.encode())


@given(st.lists(st.text("=+-@'\",; aé0\t", min_size=1).map(plain_name).filter(bool), min_size=1))
def test_names_come_back_as_written_and_never_look_like_formulas(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("table") / "t.csv"
    write_table(str(path), {"line": names, "shift_ms": ["1"] * len(names)})
    assert read(path.read_bytes())[0] == names
    assert not any(row[0][0] in "=+-@" for row in csv.reader(path.read_text().splitlines()))


@pytest.mark.parametrize(("other", "wanted"), [("2,5", 1.25), ("12,000.5", 1250)])
def test_a_comma_means_the_same_with_headings_and_without(other, wanted):
    rows = f"1\t1,250\n2\t{other}\n"
    assert read(f"line\tshift_ms\n{rows}".encode())[1][0] == wanted
    assert read_numbers(rows, "t.txt", 2).numbers(1)[0] == wanted
