"""The forms of velocity=."""

from pathlib import Path

import numpy as np
import pytest

from seisalign.core.errors import InputError
from seisalign.formats.axis import Axis
from seisalign.formats.velocity import constant_velocity, velocity_of_table
from support import read_rsf, write_rsf

METRES, FEET = Axis(5, 0, 250, "Depth", "m"), Axis(5, 0, 250 / 0.3048, "Depth", "ft")
GRADIENT = 2000 + 0.5 * METRES.values


def trace_of(velocity):
    return velocity(np.array([0]))[0]


@pytest.mark.parametrize("word", ["2500", "2.5", "2.5km/s", "8202 ft/s", "2.5e3m/s"])
def test_a_number_in_any_unit(word):
    np.testing.assert_allclose(trace_of(constant_velocity(word, METRES, print)), 2500, rtol=1e-4)
    np.testing.assert_allclose(trace_of(constant_velocity(word, FEET, print)), 8202, rtol=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "0 2000\n1000 2500\n",
        "Depth (km),Velocity (km/s)\n0,2\n1,2.5\n",
        "Vint;Depth\r\n2000,0;0\r\n-999,25;400\r\n2500,0;1000\r\n",
        "# the final model\nTVD (ft)\tVp (ft/s)\n0\t6561.68\n3280.84\t8202.1\n",
    ],
)
def test_a_table_in_any_form(text):
    found = trace_of(velocity_of_table(text, "v.txt", METRES, print))
    np.testing.assert_allclose(found, GRADIENT, rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time (ms),Velocity\n0,2000\n1000,2500\n", "at depths"),
        ("Depth,Vrms\n0,2000\n1000,2500\n", "not interval"),
        ("Depth,Velocity\n0,v1500\n500,2000\n1000,2500\n", "row 2"),
        ("0,1500\n400,2ooo\n500,2000\n1000,2500\n", "row 2"),
        ("1000 2500\n0 2000\n", "must increase"),
        ("0 2000\n1 2500\n", "spans depths"),
        ("Depth,Velocity (km/s)\n0,2000\n1000,2500\n", "check its unit"),
        ("0 150\n1000 120\n", "state its unit"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        velocity_of_table(text, "v.txt", METRES, print)


def test_a_coarser_and_larger_model_in_other_units_gives_what_the_survey_s_own_grid_does(sh):
    def model(x, z):
        return 1800 + 0.6 * z + 0.2 * x[:, None]

    x, z = 500 + 25.0 * np.arange(30), 5.0 * np.arange(200)
    axes = {"d1": 5, "unit1": "m", "o2": 500, "d2": 25, "unit2": "m"}
    write_rsf("u.rsf", np.full((30, 200), 10), **axes, unit="m")
    write_rsf("own.rsf", model(x, z), **axes)
    coarse = model(200.0 * np.arange(9), 100.0 * np.arange(12)) / 1000
    write_rsf("coarse.rsf", coarse, d1=0.1, unit1="km", o2=0, d2=0.2, unit2="km", unit="km/s")
    sh("for v in own coarse; do sfvelratio < u.rsf velocity=$v.rsf > $v-ratio.rsf; done")
    np.testing.assert_allclose(read_rsf("coarse-ratio.rsf"), read_rsf("own-ratio.rsf"), atol=2e-4)
    # A constant move in depth is a delay that falls as the rock gets faster.
    assert np.median(read_rsf("own-ratio.rsf") - 1) == pytest.approx(-6 / 2270, rel=0.1)

    write_rsf("short.rsf", coarse[:3], d1=0.1, unit1="km", o2=0, d2=0.2, unit2="km")
    sh.refuses("sfvelratio < u.rsf velocity=short.rsf > r.rsf", "short.rsf spans")
    write_rsf("time.rsf", model(x, z), unit1="s")
    sh.refuses("sfvelratio < u.rsf velocity=time.rsf > r.rsf", "is in time")
    assert not Path("r.rsf").read_bytes()
