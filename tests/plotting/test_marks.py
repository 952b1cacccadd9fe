"""What a picture shows beside its values: their unit and colours, horizons, wells and lines."""

import html
import re
from pathlib import Path

import numpy as np
import pytest

from seisalign.formats.tables.ties import read_ties
from seisalign.plotting.layers import load_panel
from seisalign.reports.tie_maps import tie_maps
from support import read_rsf, write_rsf

GRID = {"x0": 430000, "y0": 5930000, "dx2": 25, "dy3": 25, "xyunit": "m", "unit1": "s"}
LOG = """~V
VERS. 2.0 :
WRAP. NO :
~W
NULL. -999.25 :
WELL. C-3 :
X.M 430100 :
Y.M 5930050 :
~C
DEPT.M :
TVD.M :
DX.M :
DY.M :
~A
300 280 60 80
200 195 15 20
100 100 0 0
"""


def layers_of(sh, command):
    sh(f"{command} > a.panel && sffigure a.panel output=a.png")
    return load_panel(Path("a.panel").read_bytes(), "a.panel")


@pytest.fixture
def change(sh):
    """As release 0.1 wrote it, with no unit."""
    values = np.zeros((8, 10, 50))
    values[5, 2, 20:30] = -0.14
    write_rsf("c.rsf", values, label='"Velocity change"', **GRID)


def test_a_quantity_brings_its_unit_and_colours_unless_an_option_speaks_of_its_values(change, sh):
    (layer,) = layers_of(sh, "sfpanel < c.rsf at3=5")
    assert (layer.style.quantity, layer.style.color) == ("Velocity change (%)", "softer")
    assert layer.values.min() == pytest.approx(-14)
    (layer,) = layers_of(sh, "sfpanel < c.rsf at3=5 clip=0.2 color=j")
    assert (layer.style.quantity, layer.style.color) == ("Velocity change (fraction)", "j")
    assert layer.values.min() == pytest.approx(-0.14)
    (layer,) = layers_of(sh, "sfgatemap < c.rsf gate=0.08,0.1 attribute=rms | sfpanel kind=map")
    assert (layer.style.quantity, layer.style.color) == ("Velocity change, rms (%)", "level")


def test_the_page_of_a_map_names_its_extreme_and_a_command_that_repeats_it(change, sh):
    sh("sfgatemap < c.rsf gate=0.08,0.1 report=qc.html > 'a map.rsf'")
    page, first = Path("qc.html").read_text(), read_rsf("a map.rsf")
    assert "-14% at axis 2 2, axis 3 5 (x 430050, y 5930125 m)" in page
    Path("a map.rsf").unlink()
    sh(html.unescape(re.search("<td>Command</td><td>(.*?)</td>", page)[1]))
    np.testing.assert_array_equal(read_rsf("a map.rsf"), first)
    sh("cat c.rsf | sfgatemap gate=0.08,0.1 report=qc.html | cat > piped.rsf")
    assert "... | sfgatemap gate=0.08,0.1 report=qc.html | ..." in Path("qc.html").read_text()


def test_horizons_follow_the_section_that_is_shown(change, sh):
    row, column = np.indices((8, 7)).reshape(2, -1)
    picks = np.c_[430000 + 25 * column, 5930000 + 25 * row, 0.05 + 0.01 * row + 0.002 * column]
    np.savetxt("top.txt", picks, "%.9g", header="x y time", comments="")
    command = "sfpanel < c.rsf horizons=top.txt+0.01,0.02 legend=Sand:Seabed"
    _, sand, seabed = layers_of(sh, f"{command} at2=3 min3=2")
    np.testing.assert_allclose(sand.values, 0.066 + 0.01 * np.arange(2, 8), atol=1e-5)
    assert sand.style.legend == ["Sand"] and np.all(seabed.values == 0.02)
    _, sand, _ = layers_of(sh, f"{command} at3=0 transp=y")
    assert np.isfinite(sand.values[:7]).all() and np.isnan(sand.values[-1])
    assert "warning" not in sh(f"{command} at3=0 > a.panel").stderr
    sh.refuses(f"{command} kind=cube > a.panel", "kind=image")
    sh.refuses(f"{command} at3=0 legend=Sand > a.panel", "1 names for 2 horizons")


def test_the_path_of_a_well_comes_from_its_log_or_its_deviation_survey(change, sh):
    Path("c.las").write_text(LOG)
    Path("B-2.csv").write_text("MD,Easting (km),Northing (km)\n0,430,5930\n500,430.2,5930.1\n")
    Path("named.csv").write_text("well,x,y\nA-1,430010,5930010\nA-1,430020,5930090\n")
    Path("wells.csv").write_text("name,x,y\nC-3,430100,5930050\nD,430150,5930150\n")
    sh("sfgatemap < c.rsf gate=0.08,0.1 > map.rsf")
    _, paths, heads = layers_of(
        sh, "sfpanel < map.rsf kind=map wells=wells.csv paths=c.las,B-2.csv,named.csv"
    )
    assert heads.style.legend == ["C-3", "B-2", "A-1", "D"]
    np.testing.assert_allclose(heads.coordinates[0] - 430000, [100, 0, 10, 150])
    northings = [50, 50, 70, 130, np.nan, 0, 100, np.nan, 10, 90, np.nan]
    np.testing.assert_allclose(paths.coordinates[1] - 5930000, northings, atol=1e-6)
    sh.refuses("sfpanel < c.rsf at3=0 paths=c.las > a.panel", "kind=map")


def test_a_map_of_many_ties_has_their_lines_its_unit_and_a_ring_on_the_worst():
    rows = [f"E{i},N{j},0,{400 * j},{300 * i},ft" for i in range(25) for j in range(22)]
    ties = read_ties("\n".join(["line_a,line_b,shift_ms,x,y,xy_unit", *rows]), "t.csv", print)
    ((points, lines, names, ring),), text = tie_maps(
        ties, {"Shift (ms)": {"After": ties.values[0]}}, worst_first=np.array([7 * 22 + 9])
    )
    assert (
        points.style.labels == ["x (ft)", "y (ft)"] and np.isnan(lines.coordinates[0]).sum() == 47
    )
    assert np.ravel(ring.coordinates).tolist() == [3600, 2100] and "E7 to N9" in text
    assert names.style.legend[:2] == ["E7", "N9"] and len(names.style.legend) < 30
