import numpy as np
import pytest

import seisalign
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood

xarray = pytest.importorskip("xarray")
PAIR = steam_flood((10, 12, 120), Strata())


def labelled(cube, *order):
    times = "twt", 500 + 4.0 * np.arange(120), {"units": "ms"}
    coords = {"iline": np.arange(10) + 100, "xline": np.arange(12), "twt": times}
    return xarray.DataArray(cube, coords, list(coords)).transpose(*order)


def test_dimensions_in_any_order_give_the_results_of_arrays_with_their_coordinates():
    monitor, base = labelled(PAIR.monitor, "iline", "twt", "xline"), labelled(PAIR.base, "twt", ...)
    found, plain = (
        seisalign.register(monitor, base),
        seisalign.register(PAIR.monitor, PAIR.base, dt=4),
    )
    assert found.shift.dims == monitor.dims and found.shift.attrs == {"units": "ms"}
    xarray.testing.assert_equal(found.shift, labelled(plain.shift, *monitor.dims))
    assert found.statics.dims == ("iline", "xline")
    np.testing.assert_allclose(
        seisalign.apply_shift(monitor, found.shift), found.registered, atol=5e-3
    )
    strain = seisalign.time_strain(found.shift)
    xarray.testing.assert_equal(
        strain, labelled(seisalign.time_strain(plain.shift, 4), *monitor.dims)
    )
    top = 600 + 0 * base.isel(twt=0, drop=True).T
    expected = seisalign.nrms(PAIR.monitor, PAIR.base, gate=(25, 50))
    np.testing.assert_array_equal(seisalign.nrms(monitor, base, gate=(top, 700)), expected)
    assert seisalign.cyclic_search(monitor, base).vectors.dims == ("component", *monitor.dims)


def test_other_coordinates_and_a_missing_time_are_refused():
    base = labelled(PAIR.base, ...)
    with pytest.raises(seisalign.InputError, match="other coordinates of iline"):
        seisalign.register(base.assign_coords(iline=base.iline + 1), base)
    with pytest.raises(seisalign.InputError, match="must be named"):
        seisalign.nrms(base.rename(twt="k"), base.rename(twt="k"))
