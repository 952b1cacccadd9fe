import numpy as np
import pytest

import seisalign
from seisalign.synthetic.rocks import changed, flood
from seisalign.synthetic.strata import Strata, grid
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


def on_times(values, dims=("cdp", "twt"), **coords):
    times = "twt", 1000 + 4.0 * np.arange(values.shape[-1]), {"units": "ms"}
    return xarray.DataArray(values, dims=dims, coords={"twt": times} | coords)


def test_units_are_converted_or_refused_and_functions_chain():
    x, t = grid((30, 160))
    monitor, base = (on_times(Strata().image([x, t - delay])) for delay in (1, 0))
    vectors = seisalign.cyclic_search(monitor, base).vectors
    seconds = on_times(np.full(base.shape, 0.004)).assign_attrs(units="s")
    for moved in (
        seisalign.apply_displacement(monitor.T, vectors),
        seisalign.apply_shift(monitor, seconds),
    ):
        assert abs(moved - base).isel(twt=slice(20, -20)).max() < 0.05
    wanted = seisalign.local_similarity(monitor.values, base.values, radius=10)
    np.testing.assert_array_equal(
        seisalign.local_similarity(monitor.T, base.T, radius=10).T, wanted
    )
    for call, cause in (
        (lambda: seisalign.register(monitor, base, dt=0.004), "disagrees"),
        (lambda: seisalign.apply_shift(monitor, seconds.assign_attrs(units="m")), "is in m"),
        (lambda: seisalign.stack_gathers(base.T), "last dimension"),
    ):
        with pytest.raises(seisalign.InputError, match=cause):
            call()


def test_names_dates_and_missing_traces_are_accepted(rng):
    values = rng.standard_normal((3, 2, 50))
    values[0, 1] = np.nan
    dates = np.array(["2001-01-01", "2004-06-01"], "datetime64[ns]")
    image = on_times(values, ("angle", "date", "twt"), angle=["near", "mid", "far"], date=dates)
    for x in image, image.stack(trace=("angle", "date")):
        assert not seisalign.nrms(x, x).any()


def test_a_wavelet_keeps_its_own_times():
    pair = changed(flood, traces=12, samples=200)
    seconds = 0.004 * (np.arange(pair.wavelet.size) - pair.wavelet.size // 2)
    wavelet = xarray.DataArray(pair.wavelet, {"time": ("time", seconds, {"units": "s"})})
    monitor, base = on_times(pair.monitor), on_times(pair.base)
    found = [
        seisalign.velocity_change(monitor, base, wavelet=x).change for x in (wavelet, pair.wavelet)
    ]
    np.testing.assert_allclose(*found, atol=1e-4)
