"""Logs, check shots and tables of wells, as contractors and other packages deliver them."""

import numpy as np
import pytest

from seisalign import InputError
from seisalign.formats.places import Places
from seisalign.formats.tables.positions import read_wells
from seisalign.formats.wells.checkshots import Choices, read_checkshots
from seisalign.formats.wells.well import read_well
from support import las

FOOT, RIG = 0.3048, 30.0
TVD = np.arange(600.0, 1000, 5)  # from the rig
SUBSEA, LEANING = TVD - RIG, 600 + (TVD - 600) / np.cos(np.radians(25))
VELOCITY, DENSITY = 2500 + 200 * np.sin(TVD), 2.2 + 0.1 * np.cos(TVD)
SONIC, MS = 1e6 * FOOT / VELOCITY, 500 + np.cumsum(10_000 / VELOCITY)
CURVES = {"DEPT.M": TVD, "DT.US/F": SONIC, "RHOB.G/C3": DENSITY}
DEVIATED = CURVES | {"DEPT.M": LEANING}
IN_FEET = {"DEPT.FT": TVD / FOOT, "DT.US/F": SONIC}
ITEMS = {"WELL.": "A-1", "EKB.M": RIG}
LEVELS = slice(4, None, 20)


def well_of(curves=CURVES, items=ITEMS, **choices):
    return read_well(las(curves, items), "a.las", print, **choices)


def table(header, *columns, delimiter=",", before=""):
    rows = np.transpose(columns)[LEVELS]
    return f"{header}\n" + "".join(before + delimiter.join(map(str, x)) + "\n" for x in rows)


def assert_shots_are_right(text, well, /, **choices):
    depths, times = read_checkshots(text, "s.txt", well, Choices(**choices), print, pytest.fail)
    np.testing.assert_allclose(depths, well.depths.vertical[LEVELS], atol=0.01)
    np.testing.assert_allclose(times, MS[LEVELS] / 1000)


LAS_3 = "VERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n"
LOGS = {
    "plain": las(CURVES),
    "wrapped": las(CURVES, delimiter="\n", version="VERS. 2.0 :\nWRAP. YES :\n"),
    "commas": las(CURVES, delimiter=",", version=LAS_3),
    "LAS 3.0": las(CURVES, delimiter=",", version=LAS_3)
    .replace("~Curve", "~Log_Definition")
    .replace("~ASCII", "~Log_Data | Log_Definition"),
    "other units": las(
        {"DEPTH.FT": TVD / FOOT, "AC.US/M": 1e6 / VELOCITY, "DEN.KG/M3": 1000 * DENSITY}
    ),
    "velocity": las({"MD.M": LEANING, "TVD.M": TVD, "VP.KM/S": VELOCITY / 1000, "ZDEN.": DENSITY}),
    "TVDRKB": las(DEVIATED | {"TVDRKB.M": TVD}),
    "SSTVD": las(DEVIATED | {"SSTVD.m": SUBSEA}, ITEMS),
    "a contractor's sonic": las(
        {"DEPT.M": TVD, "DTS.US/F : shear": 1.8 * SONIC, "BATC.USEC/F : compressional": SONIC}
        | {"RHOB.G/C3": DENSITY}
    ),
    "a contractor's name": las(CURVES | {"DEVI.DEG": 0 * TVD}, {"SRVC.": "A Directional Ltd"}),
}


@pytest.mark.parametrize("name", LOGS)
def test_logs_are_read_in_their_usual_names_units_and_layouts(name):
    well = read_well(LOGS[name], "a.las", print)
    found = well.depths.vertical, well.velocity, well.density
    np.testing.assert_allclose(found, [TVD, VELOCITY, DENSITY], 1e-4)


def test_a_curve_with_a_gap_beats_a_full_one_of_another_meaning():
    gap = np.where(TVD < 620, np.nan, 1)
    curves = {"DEPT.M": TVD, "DT_FLAG.": 0 * TVD + 1, "RHO_MA.G/C3": 0 * TVD + 2.65}
    curves |= {"DT.US/F": gap * SONIC, "RHOB.G/C3": gap * DENSITY}
    well = read_well(las(curves).replace("-999.2500", "********"), "a.las", print)
    np.testing.assert_allclose([well.velocity, well.density], [gap * VELOCITY, gap * DENSITY], 1e-4)


def test_the_user_names_the_curves():
    well = well_of(CURVES | {"DT_EDIT.US/F": SONIC / 2}, sonic="dt_edit", density="none")
    np.testing.assert_allclose(well.velocity, 2 * VELOCITY, 1e-4)
    assert well.density is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (las(CURVES | {"INC.DEG": 0 * TVD + 30}), "deviated"),
        (las(CURVES | {"DT.US/F": 1e6 / VELOCITY}), "check its unit"),
        (las({"DEPT.M": TVD, "GR.API": TVD}), "no sonic"),
        (las(CURVES) + "99999999.0 100 2.2\n", "no well is over"),
        ("depth,dt\n1,2\n", "no LAS"),
    ],
)
def test_a_log_that_cannot_be_tied_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_well(text, "a.las", print)


@pytest.mark.parametrize(
    ("curves", "items"),
    [
        (CURVES, {"PDAT.": "GL", "APD.M": 4, "EPD.M": 26, "EKB.M": 30}),
        (CURVES, {"PDAT.": "GL", "APD.M": 4, "EPD.M": 26}),
        (CURVES, {"EKB.M": 0, "LMF.": "DF", "EDF.M": 30}),
        (CURVES, {"EKB.FT": 30 / FOOT}),
        (IN_FEET, {"EKB.M": 30}),
        (CURVES | {"TVDSS.M": SUBSEA}, {}),
    ],
)
def test_the_height_of_the_rig_is_that_of_the_log_s_zero_in_its_own_unit(curves, items):
    assert well_of(curves, items).depths.rig == pytest.approx(RIG, abs=0.01)


PETREL = "# Petrel checkshots format\n# Unit in depth: m\nVERSION 1\nBEGIN HEADER\n"
PETREL += "X\nY\nZ\nTWT picked\nMD\nEND HEADER"
SHOTS = {
    "MD": table("MD,TWT", LEANING, MS),
    "TVD": table("TVD (m),TWT (ms)", TVD, MS),
    "TVDKB": table("TVDKB,TWT", TVD, MS),
    "TVDSS": table("TVDSS,TWT (s)", SUBSEA, MS / 1000),
    "two words": table("TVD SS\tOWT(sec)", SUBSEA, MS / 2000, delimiter="\t"),
    "elevations": table("Z,TWT", -SUBSEA, -MS),
    "two depths": table("MD,TVDSS,OWT (s)", LEANING, SUBSEA, MS / 2000),
    "a row of units": table("MD,TWT\nft,ms", LEANING / FOOT, MS),
    "decimal commas": table("MD;TWT", LEANING, MS, delimiter=";").replace(".", ","),
    "Petrel": table(PETREL, 0 * MS + 5e5, 0 * MS + 6e6, -SUBSEA, -MS, LEANING, delimiter=" "),
    "two wells": table("Well,MD,TWT", LEANING, MS + 24, before="B-2,")
    + table("", LEANING, MS, before="A-1,"),
}


@pytest.mark.parametrize("vertical", [{"TVDKB.M": TVD}, {"TVDSS.M": SUBSEA}])
@pytest.mark.parametrize("name", SHOTS)
def test_shots_keep_their_own_datum_whichever_the_log_has(name, vertical):
    assert_shots_are_right(SHOTS[name], well_of(DEVIATED | vertical))


def test_a_land_well_starts_above_the_sea():
    assert_shots_are_right(table("TVDSS,TWT", TVD - 800, MS), well_of(items={"EKB.M": 800}))


def test_a_doubt_is_refused_with_the_parameter_that_settles_it():
    deviated, no_rig = well_of(DEVIATED | {"TVD.M": TVD}), well_of(items={"WELL.": "C-3"})
    doubts = [
        (table("Depth,TWT", SUBSEA, MS), deviated, {"datum": "msl"}),
        (table("Z,TWT", SUBSEA + 12, MS), well_of(), {"datum": "12"}),
        (SHOTS["two wells"].replace("A-1", "A-2"), deviated, {"well": "A-2"}),
        (table("MD,Time 1,Time 2", TVD, 2 * MS, MS), well_of(), {"columns": ["MD", "Time 2"]}),
    ]
    for text, well, choice in doubts:
        with pytest.raises(InputError, match=f"{next(iter(choice))}="):
            assert_shots_are_right(text, well)
        assert_shots_are_right(text, well, **choice)
    with pytest.raises(InputError, match="kb="):
        assert_shots_are_right(SHOTS["TVDSS"], no_rig)
    assert_shots_are_right(SHOTS["TVDSS"], well_of(items={}, rig=RIG))


BINS = Places(np.array([[500_000.0, 6_000_000], [501_000, 6_001_000]]), "m")
HERE = [500_300, 6_000_400]


@pytest.mark.parametrize(
    ("text", "count", "warning"),
    [
        ("Well Name,Surface X,Surface Y\nA-1,500300,6000400\n", 1, None),
        (f"name,x (ft),y (ft)\nA-1,{HERE[0] / FOOT},{HERE[1] / FOOT}\n", 1, None),
        ("name,x,y\nA-1,500300,6000400\nA-1,500300,6000400\n", 2, None),
        ("name,x,y\nA-1,500300,6000400\nB-2,-999.25,-999.25\n", 1, "-999.25"),
        ("name,x,y\nA-1,500300,6000400\nB-2,3.1,54.2\n", 1, "B-2 far from the map"),
    ],
)
def test_wells_are_marked_where_they_are_or_not_at_all(text, count, warning):
    said = []
    wells = read_wells(text, "w.csv", BINS, said.append)
    np.testing.assert_allclose(np.concatenate([well.path for well in wells]), [HERE] * count)
    assert warning in said[0] if warning else not said


def test_wells_in_degrees_are_refused_on_a_map_in_metres():
    with pytest.raises(InputError, match="degrees"):
        read_wells("Well,Longitude,Latitude\nA-1,3.1,54.2\n", "w.csv", BINS, print)
