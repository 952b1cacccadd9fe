from pathlib import Path

import numpy as np
import pytest

from support import read_rsf, write_rsf, write_segy

INLINE, CROSSLINE = (k.ravel() for k in np.mgrid[100:108, 200:212])
X, Y = 450000 + 25 * CROSSLINE, 6780000 + 25 * INLINE
TOP = 0.1 + 0.004 * (INLINE - 100) + 0.008 * (CROSSLINE - 200)
MEAN = "sfvelratio input=times.sgy mean=mean.rsf > ratio.rsf gate="


def rows(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


GAP = (INLINE == 103) & (CROSSLINE == 205)
FORMS = {
    "line numbers": rows("{} {} {:.3f}", INLINE, CROSSLINE, TOP),
    "coordinates": rows("{}\t{}\t{:.5f}", X + 3, Y - 4, TOP + (0.008 * 3 - 0.004 * 4) / 25),
    "both, in ms": "Inline,Crossline,X,Y,Time (ms)\n"
    + rows("{},{},{},{},{:.0f}", INLINE, CROSSLINE, X, Y, 1000 * TOP),
    "crossline first": "xline iline twt\n" + rows("{} {} {:.3f}", CROSSLINE, INLINE, TOP),
    "quoted, in reverse": '"time","crossline","inline"\n'
    + rows('"{:.3f}","{}","{}"', TOP, CROSSLINE, INLINE),
    "northing first": "Northing Easting Z\n" + rows("{} {} {:.3f}", Y, X, TOP),
    "Charisma": rows("INLINE : {} XLINE : {} {} {} {:.3f}", INLINE, CROSSLINE, X, Y, TOP),
    "a null": "# top\n" + rows("{} {} {:.3f}", INLINE, CROSSLINE, np.where(GAP, -999.25, TOP)),
    "a gap": rows("{} {} {:.3f}", INLINE[~GAP], CROSSLINE[~GAP], TOP[~GAP]),
    "negative": rows("{} {} {:.3f}", INLINE, CROSSLINE, -TOP),
}


@pytest.fixture
def survey(sh):
    """Each sample holds its own time, so the mean in a gate is the middle of that gate."""
    times = np.tile(0.004 * np.arange(100), (INLINE.size, 1))
    write_segy("times.sgy", times, iline=INLINE, xline=CROSSLINE, cdpx=X, cdpy=Y)
    return sh


@pytest.mark.parametrize("form", FORMS)
def test_a_gate_follows_a_horizon_as_packages_export_it(form, survey):
    Path("top.txt").write_text(FORMS[form])
    assert "warning" not in survey(MEAN + "top.txt-0.022,top.txt+0.042").stderr
    np.testing.assert_allclose(read_rsf("mean.rsf").ravel(), TOP + 0.01, atol=1e-5)


def test_a_horizon_in_another_unit_or_place_is_refused_until_that_is_named(survey):
    Path("ms.txt").write_text(rows("{} {} {:.0f}", INLINE, CROSSLINE, 1000 * TOP))
    assert "times in ms" in survey(MEAN + "ms.txt,0.39").stderr
    Path("us.txt").write_text(rows("{} {} {:.0f}", INLINE, CROSSLINE, 1e6 * TOP))
    survey.refuses(MEAN + "us.txt,0.39", "us.txt:ms")
    survey(MEAN + "ms.txt:ms-0.01,ms.txt:ms+0.01")
    np.testing.assert_allclose(read_rsf("mean.rsf").ravel(), TOP, atol=1e-5)
    Path("far.txt").write_text(rows("{} {} {:.3f}", INLINE + 50, CROSSLINE, TOP))
    survey.refuses(MEAN + "far.txt,0.39", "no pick of far.txt", "inline 100 to 107")


def test_traces_beyond_a_horizon_are_counted_and_get_nothing(survey):
    Path("top.txt").write_text(rows("{} {} {:.3f}", INLINE[:48], CROSSLINE[:48], TOP[:48]))
    assert "does not reach 48 traces" in survey(MEAN + "top.txt,0.39").stderr
    assert read_rsf("mean.rsf")[:4].all() and not read_rsf("mean.rsf")[4:].any()


def test_repeatability_and_strain_between_horizons_on_a_line(sh):
    top = 20 + np.arange(30)
    inside = (np.arange(100) >= top[:, None]) & (np.arange(100) <= top[:, None] + 10)
    write_rsf("b.rsf", np.ones((30, 100)), o2=1, d2=1)
    write_rsf("m.rsf", 1 + 2 * inside, o2=1, d2=1)
    write_rsf("u.rsf", 0.0004 * np.clip(np.arange(100) - top[:, None], 0, 10), o2=1, d2=1)
    Path("top.txt").write_text(rows("{} {:.3f}", 1 + np.arange(30), 0.004 * top))
    sh("sfrepeatability < m.rsf other=b.rsf gate=top.txt,top.txt+0.04 difference=d.rsf > n.rsf")
    np.testing.assert_allclose([read_rsf("n.rsf"), 50 * read_rsf("d.rsf")], 100, rtol=1e-5)
    sh("sfvelratio < u.rsf horizons=top.txt,top.txt+0.04 > r.rsf")
    np.testing.assert_allclose(read_rsf("r.rsf")[np.arange(30), top + 5], 1.1, rtol=1e-4)
