"""Maps of a turned survey with a hole, read back by GDAL and by xtgeo."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray
import xtgeo

import seisalign
from support import read_keys, read_rsf, write_segy

ROW, COLUMN = np.indices((14, 16))
LIVE = ~((abs(ROW - 7) <= 2) & (abs(COLUMN - 8) <= 1))
TOP = 0.2 + 0.004 * ROW + 0.008 * COLUMN
XTGEO_FORMATS = {"irap": "irap_ascii", "gri": "irap_binary", "zmap": "zmap_ascii"}
COMMAND = "sfgatemap input=a.sgy gate=top.txt,top.txt+0.04"


def survey(hand=1, name="a.sgy", gain=1.0, turn=0.5):
    """Each sample holds its own time. Returns x + i y of the bins."""
    xy = 5e5 + 6e6j + (25 * COLUMN + hand * 12.5j * ROW) * np.exp(1j * turn)
    words = {
        "iline": 100 + 2 * ROW,
        "xline": 200 + COLUMN,
        "cdpx": 100 * xy.real,
        "cdpy": 100 * xy.imag,
    }
    traces = gain * 0.004 * np.arange(160) * np.ones((LIVE.sum(), 1))
    write_segy(name, traces, scalco=-100, **{key: np.rint(x[LIVE]) for key, x in words.items()})
    np.savetxt("top.txt", np.c_[100 + 2 * ROW.ravel(), 200 + COLUMN.ravel(), TOP.ravel()], "%g")
    return xy


def nodes(name):
    """Their x + i y and their values, with NaN for the null."""
    if name.endswith(".csv"):
        table = np.genfromtxt(name, delimiter=",", skip_header=1)
        return table[:, 0] + 1j * table[:, 1], table[:, -1]
    if name.endswith((".txt", ".dat")):
        x, y, values = np.loadtxt(name).T
    elif name.endswith(".tif"):
        with rasterio.open(name) as raster:
            values = raster.read(1)
            x, y = np.array(raster.xy(*np.indices(values.shape).reshape(2, -1)))
    else:
        surface = xtgeo.surface_from_file(name, XTGEO_FORMATS[name.partition(".")[2]])
        (x, y), values = surface.get_xy_values(asmasked=False), surface.values.filled(np.nan)
    return (x + 1j * y).ravel(), values.ravel()


@pytest.mark.parametrize("hand", [1, -1])
@pytest.mark.parametrize("ending", ["irap", "gri", "zmap", "tif", "csv", "txt", "dat"])
def test_every_format_has_the_values_at_their_places_and_a_null_in_the_hole(ending, hand, sh):
    xy = survey(hand)
    sh(f"{COMMAND} output=map.{ending}")
    places, values = nodes(f"map.{ending}")
    bins = (places - xy[0, 0]) / np.exp(0.5j)
    row, column = hand * bins.imag / 12.5, bins.real / 25
    inside = (abs(row - 6.5) < 6.55) & (column > -0.05) & (column < 6.05)
    np.testing.assert_allclose(
        values[inside], (0.22 + 0.004 * row + 0.008 * column)[inside], atol=5e-4
    )
    assert inside.sum() >= 98 and np.isnan(values[abs(places - xy[7, 8]) < 20]).all()


@pytest.mark.parametrize("turn", [0, np.pi / 2, np.pi])
def test_gdal_can_crop_the_map_of_a_survey_that_points_north_or_east(turn, sh):
    xy = survey(turn=turn)
    sh(f"{COMMAND} output=map.tif")
    with rasterio.open("map.tif") as raster:
        assert raster.transform.b == raster.transform.d == 0 > raster.transform.e
        assert raster.crs is not None
        (value,) = next(raster.sample([(xy[2, 3].real, xy[2, 3].imag)]))
    assert value == pytest.approx(TOP[2, 3] + 0.02, abs=5e-4)


X, Y = np.meshgrid(1000 + 25.0 * np.arange(4), 7000 + 50.0 * np.arange(3), indexing="ij")
LINES = "iline", "xline"


@pytest.mark.parametrize("ending", ["csv", "irap", "tif"])
@pytest.mark.parametrize(
    ("dims", "coords"),
    [
        (("X", "Y"), {"X": X[:, 0], "Y": Y[0]}),
        (("Easting", "Northing"), {"Easting": X[:, 0], "Northing": Y[0]}),
        (LINES, {"x": (LINES, X), "y": (LINES, Y)}),
        (LINES, {"CDP_X": (LINES, X), "CDP_Y": (LINES, Y)}),
    ],
)
def test_write_finds_x_and_y_under_their_usual_names_in_any_order(dims, coords, ending, sh):
    plane = xarray.DataArray(X + 2 * Y, coords, dims)
    for array in plane, plane.T:
        seisalign.write(f"map.{ending}", array)
        places, values = nodes(f"map.{ending}")
        np.testing.assert_allclose(values, places.real + 2 * places.imag, atol=0.01)


def test_write_takes_no_line_number_for_a_place_and_no_depth_for_a_time(sh):
    numbered = xarray.DataArray(X, {"iline": range(4), "xline": range(3)})
    with pytest.raises(seisalign.InputError, match="cdp_x"):
        seisalign.write("map.irap", numbered)
    with pytest.raises(seisalign.InputError, match="unit of depth"):
        seisalign.write("a.sgy", numbered.rename(xline="depth"))


def test_rsf_has_zero_with_a_note_and_is_drawn_at_its_places(sh):
    survey(), survey(name="b.sgy", gain=1.1)
    said = sh("sfrepeatability input=a.sgy other=b.sgy gate=0.2,0.5 > nrms.rsf").stderr
    np.testing.assert_allclose(read_rsf("nrms.rsf"), LIVE * 20 / 2.1, rtol=1e-4)
    assert "no data at 15 traces" in said and float(read_keys("nrms.rsf")["y0"]) == pytest.approx(
        6e6
    )
    Path("wells.csv").write_text("Well,Easting,Northing\n<A-1>,500100,6000100\n")
    sh("sfpanel < nrms.rsf kind=map wells=wells.csv > p")
    from seisalign.plotting.layers import load_panel

    cells, wells = load_panel(Path("p").read_bytes(), "p")
    assert np.isnan(cells.values[7, 8]) and wells.style.legend == ["<A-1>"]
    sh(f"{COMMAND} wells=wells.csv report=qc.html memsize=0.1 > map.rsf")
    assert "209 of the 224 traces have a value" in Path("qc.html").read_text()
    write_segy("line.sgy", np.ones((5, 160)), cdp=range(1, 6))
    sh.refuses("sfgatemap input=line.sgy gate=0.1,0.2 output=m.gri", "needs a volume")


def test_the_attributes_are_those_of_numpy(rng):
    image = rng.standard_normal((4, 40)).astype("f4")
    wanted = {"mean": np.mean, "min": np.min, "max": np.max, "sum": np.sum}
    wanted["rms"] = lambda x, axis: np.sqrt(np.mean(x**2, axis))
    for name, function in wanted.items():
        found = seisalign.gate_map(image, ([5, 5, 5, np.nan], 9), attribute=name)
        np.testing.assert_allclose(found, [*function(image[:3, 5:10], 1), np.nan], rtol=1e-5)
    wave = np.sin(np.arange(40) / 2) * np.ones((3, 1))
    found = seisalign.gate_map(wave, ([20.4, 11, 50],), attribute="value")
    np.testing.assert_allclose(found, [np.sin(10.2), np.sin(5.5), np.nan], atol=3e-3)


@pytest.mark.parametrize("ending", ["rsf", "sgy", "su", "zgy", "mdio"])
def test_read_and_write_keep_samples_numbers_and_coordinates(ending, sh):
    xy = survey()
    first = seisalign.read("a.sgy")
    assert first.dims == ("inline", "crossline", "time") and first.time.units == "s"
    seisalign.write(f"b.{ending}", first.transpose("time", ...))
    again = seisalign.read(f"b.{ending}")
    np.testing.assert_array_equal(again, first)
    np.testing.assert_allclose(again.time, first.time)
    assert again.inline.values.tolist() == list(range(100, 128, 2))
    np.testing.assert_allclose(
        (again.cdp_x + 1j * again.cdp_y).values[LIVE], xy[LIVE], atol=0.02, rtol=0
    )
    seisalign.write("m.csv", seisalign.gate_map(again, (0.2, 0.24)))
    places, values = nodes("m.csv")
    assert abs(places[0] - xy[0, 0]) < 0.02 and values[0] == pytest.approx(0.22)
