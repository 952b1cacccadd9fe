import numpy as np
import pytest
import segyio

import seisalign
from seisalign.synthetic.delivery import Bins
from seisalign.synthetic.strata import Strata
from support import relative, rms, write_rsf, write_segy

OLD, NEW = Bins((90, 100), 12.5, 30), Bins((50, 60), 25)


def imaged(bins):
    x, y = np.moveaxis(bins.xy[..., None, :] / 25, -1, 0)
    return Strata(texture=0.3).image([y, x, np.arange(40)])


def write_survey(name, bins, first=1):
    inline, crossline = (first + k.ravel() for k in np.indices(bins.shape))
    x, y = np.rint(100 * bins.xy.reshape(-1, 2).T)
    traces = imaged(bins).reshape(-1, 40)
    write_segy(name, traces, iline=inline, xline=crossline, cdpx=x, cdpy=y, scalco=-100)


def test_a_turned_volume_comes_onto_larger_bins_with_the_headers_of_the_base(sh):
    write_survey("m.sgy", OLD, 1001)
    write_survey("b.sgy", NEW)
    sh("sfrebin input=m.sgy other=b.sgy output=r.sgy")
    found, truth = segyio.tools.cube("r.sgy"), imaged(NEW)
    index = (NEW.xy - OLD.xy[0, 0]) @ np.linalg.inv(OLD.steps)
    margin = np.minimum(index, np.subtract(OLD.shape, 1) - index).min(-1)
    assert seisalign.nrms(found[margin >= 0].ravel(), truth[margin >= 0].ravel()) < 3
    assert not found[margin < -0.6].any()
    with segyio.open("r.sgy") as ours, segyio.open("b.sgy") as base:
        assert dict(ours.header[77]) == dict(base.header[77])


def test_a_dip_that_the_new_bins_would_alias_is_removed():
    wave = np.cos(2 * np.pi * OLD.xy[..., :1] / 33 + np.arange(8))
    assert rms(seisalign.rebin(wave, OLD.xy, NEW.xy)[18:32, 22:38]) < 0.02


def test_a_line_comes_onto_other_stations():
    old, new = np.arange(200.0), 20.3 + 0.8 * np.arange(150)
    on_line = [np.column_stack([10 * k, 5 * k]) for k in (old, new)]
    image, truth = (Strata().image([k[:, None], np.arange(40)]) for k in (old, new))
    assert relative(seisalign.rebin(image, *on_line), truth) < 0.01


@pytest.mark.parametrize(
    ("keys", "cause"), [({"x0": 9000, "dx2": 1}, "do not overlap"), ({}, "no coordinates")]
)
def test_surveys_that_cannot_be_rebinned_are_refused(keys, cause, sh):
    write_rsf("b.rsf", np.ones((9, 20)), x0=0, y0=0, dx2=1)
    write_rsf("m.rsf", np.ones((9, 20)), **keys)
    sh.refuses("sfrebin < m.rsf other=b.rsf > r.rsf", cause)
