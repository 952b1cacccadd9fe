"""Each layout by its own rules, and what is in doubt refused. No program is started, for speed."""

import numpy as np
import pytest

from seisalign import InputError
from seisalign.formats.horizons.placing import Horizons
from seisalign.formats.opening import open_volume
from seisalign.formats.scratch import Scratch
from support import write_segy

INLINE, CROSSLINE = np.mgrid[100:105, 200:207]
X, Y, TOP = 450000 + 25 * CROSSLINE, 6780000 + 25 * INLINE, 1000 + 9 * (INLINE - 100) + CROSSLINE
HOLE = (INLINE == 102) & (CROSSLINE == 203)


def rows(form, z=TOP, i=INLINE):
    columns = zip(*(x.ravel().tolist() for x in (i, CROSSLINE, X, Y, z)), strict=True)
    return "".join(form.format(**dict(zip("ijxyz", row, strict=True))) + "\n" for row in columns)


def nodes(values):
    return "\n".join(map(str, values.ravel()))


CORNERS = f"{X.min()}, {X.max()}, {Y.min()}, {Y.max()}"
CELL_EDGES = f"{X.min() - 12.5}, {X.max() + 12.5}, {Y.min() - 12.5}, {Y.max() + 12.5}"
LAYOUTS = {
    "OpendTect": "# 1: Inline\n# 2: Crossline\n# 3: Z\n# 4: Order\n" + rows("{i}\t{j}\t{z}\t420"),
    "EarthVision": "# Field: 1 x\n# Field: 2 y\n# Field: 3 z\n" + rows("{x} {y} {z} 300 400"),
    "IESX": "PROFILE top TYPE 1 m ms\n" + rows("{x:16.8E}{y:16.8E}  0 14{z:9.2f}{j:10.2f}") + "EOD",
    "Charisma": rows("INLINE :{i} XLINE :{j} {x} {y} {z}"),
    "named": "Name,TWT [ms],Amp,XL,IL\n" + rows("top,{z},900,{j},{i}"),
    "thousands": rows("{i}\t{j}\t{z:,.1f}"),
    "decimal commas": rows("{i};{j};{z},0"),
    "stated null": "# null value: 777\n" + rows("{i} {j} {z}", np.where(HOLE, 777, TOP)),
    "zero for none": rows("{i} {j} {z}", np.where(HOLE, 0, TOP)),
    "an empty cell": rows("{i},{j},{z}", np.where(HOLE, "", TOP.astype(str))),
    "ZMAP+": f"@top, GRID, 1\n15, 1e30, , 4, 1\n5, 7, {CORNERS}\n0, 0, 0\n@\n" + nodes(TOP[::-1].T),
    "ZMAP+ of GDAL": "! Created by GDAL.\n@GRID FILE, GRID, 1\n20, 1E+30, , 7, 1\n"
    f"5, 7, {CELL_EDGES}\n0, 0, 0\n@\n" + nodes(TOP[::-1].T),
    "OpendTect, named": rows('"Top Utsira"\t{x}\t{y}\t{i}\t{j}\t{z}'),
    "Petrel, depth and time": "# Petrel Points with attributes\n# Unit in depth: m\nVERSION 1\n"
    "BEGIN HEADER\nX\nY\nZ\nFLOAT,TWT auto\nEND HEADER\n" + rows("{x} {y} -1500 {z}"),
    "regional": rows("{i} {j} {z}") + "".join(rows("{i} {j} 3500", i=INLINE + k) for k in (9, 19)),
    "Irap, turned": f"-996 7 25 25 0 0 0 0 5 90 {X.max()} {Y.min()} {'0 ' * 7}"
    + nodes(TOP.T[::-1]),
}


@pytest.fixture
def read(sh, tmp_path):
    write_segy("s.sgy", np.ones((35, 500)), iline=INLINE.ravel(), xline=CROSSLINE.ravel())
    volume, xy = open_volume("s.sgy", Scratch()), np.column_stack([X.ravel(), Y.ravel()])

    def read(text, *endings, roles=None):
        (tmp_path / "h").write_text(text)
        read.notes, read.warnings = [], []
        reader = Horizons(
            volume, volume.header.time, lambda: xy, lambda _: text.encode(), None, roles,
            read.notes.append, read.warnings.append,
        )  # fmt: skip
        return 1000 * reader.in_order(["h" + x for x in endings or [":ms"]])[0]

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_read_and_the_note_says_how(layout, read):
    np.testing.assert_allclose(read(LAYOUTS[layout]), TOP, atol=0.01)
    assert not read.warnings and all(x in read.notes[0] for x in ("z in", "ms", "null", "100%"))


def test_a_column_in_doubt_is_refused_until_it_is_named(read):
    with pytest.raises(InputError, match=r"3 or 4.*columns="):
        read(rows("{i} {j} {z} 420"))
    np.testing.assert_allclose(
        read(rows("{i} {j} 420 {z}"), roles=["inline", "crossline", "-", "z"]), TOP
    )


def test_several_horizons_are_never_averaged(read):
    text = rows("top {i} {j} {z}") + rows("sea-bed {i} {j} {z}", TOP - 700)
    with pytest.raises(InputError, match=r"top.*sea-bed.*h@top"):
        read(text)
    np.testing.assert_allclose(read(text, "@sea-bed:ms-0.01"), TOP - 710)
    with pytest.raises(InputError, match="several times"):
        read(rows("{i} {j} {z}") + rows("{i} {j} {z}", TOP + 50))


def test_another_survey_a_crossing_and_an_offset_in_another_unit_are_noticed(read):
    np.testing.assert_allclose(read(rows("{i} {j} {x} {y} {z}", i=204 - INLINE)), TOP, atol=0.01)
    assert "another survey" in read.warnings[0]
    read(rows("a {i} {j} {z}") + rows("b {i} {j} {z}", TOP + INLINE - 102), "@a:ms", "@b:ms")
    assert "below" in read.warnings[0] and "14 traces" in read.warnings[0]
    with pytest.raises(InputError, match="offset"):
        read(rows("{i} {j} {z}"), ":ms+20")
