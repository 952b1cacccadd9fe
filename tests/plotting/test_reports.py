import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from seisalign.plotting.layers import load_panel
from seisalign.reports.excerpts import views
from seisalign.surveys.tiles import Demand
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood
from seisalign.tiling.plan import plan_tiles
from support import write_rsf


def pictures(page):
    found = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert len(found) == page.count("src=") and not re.search('href="[^#]', page)
    return [imread(io.BytesIO(base64.b64decode(text))) for text in found]


@pytest.mark.parametrize(
    ("program", "shape", "count"),
    [("sfregister", (300,), 3), ("sfregister", (12, 14, 100), 4), ("sfcyclicsearch", (60, 100), 4)],
)
def test_a_survey_report_is_one_page_in_which_text_stays_text(program, shape, count, sh):
    pair = steam_flood(shape, Strata())
    write_rsf("<b>.rsf", pair.base)
    write_rsf("m.rsf", pair.monitor, label1='"$\\frac{$"')
    sh(f"{program} < m.rsf 'other=<b>.rsf' '<script>=1' report=qc.html pictures=y > o.rsf")
    page = Path("qc.html").read_text()
    assert "<b>" not in page and page.count("<script") == page.count("</script>") == 2
    assert "&lt;script&gt;= is not a parameter" in page
    assert "given" in page and "chosen from the data" in page
    before, after = map(float, re.findall(r"<td>([\d.]+)%", page)[:4:2])
    assert after < before
    assert [picture.std() > 0.05 for picture in pictures(page)] == [True] * count


@pytest.mark.parametrize("placed", [True, False])
def test_a_mistie_report_lists_the_worst_tie_first(placed, sh):
    rows = (
        f"<i>{i},B{j},{30 * (i == j == 2)},1,0" + f",{i},{j}" * placed
        for i in range(4)
        for j in range(4)
    )
    Path("t.csv").write_text(
        "line_a,line_b,shift_ms,scale,phase_deg" + ",x,y" * placed + "\n" + "\n".join(rows)
    )
    sh("sfmistiesolve < t.csv robust=y report=qc.html")
    page = Path("qc.html").read_text()
    assert re.search(r"<tr><td>\d+</td><td>(.*?)</td><td>(.*?)</td>", page).groups() == (
        "&lt;i&gt;2",
        "B2",
    )
    assert len(pictures(page)) == 1 + placed


def test_slices_from_tiles_are_the_slices_of_the_whole(rng):
    cube = rng.standard_normal((20, 30, 8)).astype("f4")
    tiles = plan_tiles(Demand((20, 30), 1, (2, 3)), 300)
    found = [
        view.joined([view.cut(t, cube[t.outer]) for t in tiles])
        for view in views(cube.shape, (7, 11, 3))
    ]
    for part, expected in zip(found, (cube[7], cube[:, 11], cube[..., 3]), strict=True):
        np.testing.assert_array_equal(part.squeeze(), expected)


def test_a_panel_holds_the_window_that_was_asked_for(sh, rng):
    cube = rng.standard_normal((3, 10, 50)).astype("f4")
    write_rsf("a.rsf", cube, d2=25, label2="X", unit2="m")
    sh("sfpanel < a.rsf at3=2 min2=50 max2=100 max1=0.1 scale=2 > a.panel")
    sh("sffigure a.panel output=a.png")
    (layer,) = load_panel(Path("a.panel").read_bytes(), "a.panel")
    np.testing.assert_array_equal(layer.values, 2 * cube[2, 2:5, :26])
    assert layer.style.labels[1] == "X (m)"
    assert imread("a.png").std() > 0.05
    sh.refuses("sfpanel < a.rsf > b.panel", "3 axes")
    sh.refuses("sffigure a.rsf > b.pdf", "not a panel")
