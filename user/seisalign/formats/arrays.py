"""Files of any of our formats as xarray's DataArrays, and back."""

import os
from contextlib import closing
from dataclasses import replace
from typing import Any
from warnings import warn

import numpy as np

from seisalign.core.checks import as_image
from seisalign.core.errors import InputError, require
from seisalign.core.labelled import Frame, sampling_of
from seisalign.core.units import DEPTH_NAMES, TIME_NAMES
from seisalign.formats.axis import Axis
from seisalign.formats.coordinates import stated_places
from seisalign.formats.datapath import find_datapath
from seisalign.formats.endings import BRICKED, SEGY_ENDINGS
from seisalign.formats.extras import extra_module
from seisalign.formats.header import Header
from seisalign.formats.opening import open_volume
from seisalign.formats.outputs import Outputs
from seisalign.formats.places import GEOGRAPHIC, Places, grid_keys, plane_through
from seisalign.formats.scratch import Scratch
from seisalign.formats.segy.reading import SegyOptions

LABELS = {"iline": "Inline", "xline": "Crossline", "cdp": "CDP", "twt": "Time"}
COORDINATES = "cdp_x", "cdp_y"
PLACE_NAMES = [
    COORDINATES,
    ("x", "y"),
    ("easting", "northing"),
    ("longitude", "latitude"),
    ("lon", "lat"),
]


def read(
    path: str | os.PathLike[str],
    *,
    iline: int | None = None,
    xline: int | None = None,
    domain: str | None = None,
) -> Any:
    """Read a whole file of RSF, SEG-Y, Seismic Unix, ZGY, MDIO or NumPy as a DataArray.

    Its dimensions are named after the file's axes, with time last, and have their units. `cdp_x`
    and `cdp_y` hold any coordinates. Missing traces are zeros.

    Parameters
    ----------
    iline, xline : the bytes of SEG-Y's line numbers, if they are not the usual ones
    domain : "time" or "depth", for a file that does not say

    Examples
    --------
    >>> import tempfile, xarray
    >>> trace = xarray.DataArray([0.0, 1, 0], {"time": ("time", [0, 4, 8], {"units": "ms"})})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/a.sgy", trace)
    ...     read(f"{folder}/a.sgy").time.values.tolist()
    [0.0, 0.004, 0.008]
    """
    xarray, options = extra_module("xarray", "xarray"), SegyOptions((iline, xline), domain)
    with closing(Scratch()) as scratch:
        volume = open_volume(os.fspath(path), scratch, options, warn=_warn)
        values, header = volume.read(), volume.header
        places = stated_places(header) if "null" not in header.keys else None
    coords: dict[str, Any] = {}
    for k, axis in reversed(list(enumerate(header.axes[: values.ndim], 1))):
        name = axis.label.lower() or ("time" if k == 1 else f"axis{k}")
        name += str(k) * (name in coords)
        coords[name] = name, axis.values, {"units": axis.unit} if axis.unit else {}
    dims = list(coords)
    for name, x in zip(COORDINATES, places.xy.T, strict=True) if places else ():
        coords[name] = dims[:-1], x.reshape(values.shape[:-1]), {"units": places and places.unit}
    attrs = {"long_name": header.keys.get("label"), "units": header.keys.get("unit")}
    return xarray.DataArray(values, coords, dims, attrs={k: x for k, x in attrs.items() if x})


def write(path: str | os.PathLike[str], array: Any) -> None:
    """Write a DataArray in the format that the ending of `path` names.

    One without a dimension of time or depth is a map, in which NaN is no data. In a survey, a trace
    of NaN is a dead one. The bins are placed by coordinates named `cdp_x` and `cdp_y`, `x` and
    `y`, `easting` and `northing`, or `longitude` and `latitude`, in any case of letters.

    Examples
    --------
    >>> import tempfile, xarray
    >>> values = xarray.DataArray([[1.0, 2], [3, 4]], {"y": [0, 25], "x": [0, 25]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/a.irap", values)
    ...     open(f"{folder}/a.irap").readline()
    '-996 2 25 25\\n'
    """
    require(hasattr(array, "dims"), "write needs a DataArray, whose coordinates give the axes")
    name, place_names = os.fspath(path), _place_names(array)
    is_map = not any(str(dim).lower() in TIME_NAMES for dim in array.dims)
    if is_map:
        if set(place_names) <= set(array.dims):  # x runs along the second axis of RSF
            array = array.transpose(..., *place_names[::-1])
        array = array.expand_dims("time", -1)
    frame = Frame.of(array)
    header = _header(array.transpose(*frame.lateral, frame.time), place_names)
    _require_depth_unit(name, header.time)

    def places() -> Places:
        if not header.places:
            raise InputError(f"{name} needs the x and y of each bin; give them as cdp_x and cdp_y")
        return header.places

    with closing(Scratch()) as scratch:
        outputs = Outputs("seisalign.write", scratch, find_datapath())
        try:
            if is_map:
                outputs.map(name, header.as_map(), None, places, _warn).write((), array.values)
            else:
                values = as_image(frame.plain(array, name), "the array")
                outputs.volume(name, header, header.shape, 0, None).write((), values)
            outputs.commit()
        finally:
            outputs.discard()


def _place_names(array: Any) -> tuple[str, ...]:
    """The coordinates that hold x and y, as the array spells them; none if it has no places."""
    spelled = {str(name).lower(): name for name in array.coords}
    for x, y in PLACE_NAMES:
        if x in spelled and y in spelled:
            return spelled[x], spelled[y]
    return ()


def _require_depth_unit(name: str, vertical: Axis) -> None:
    """Only RSF and NumPy can leave a unit unstated. The others would give back seconds."""
    ending = os.path.splitext(name.rstrip("/"))[1].lower()
    if vertical.label.lower() in DEPTH_NAMES and ending in (*SEGY_ENDINGS, *BRICKED):
        require(
            vertical.unit,
            f"{name} needs the unit of {vertical.label.lower()}; set its attrs['units'] to m or ft",
        )


def _header(array: Any, place_names: tuple[str, ...]) -> Header:
    axes = []
    for name in array.dims[::-1]:
        label = LABELS.get(str(name).lower(), str(name).title())
        unit = array[name].attrs.get("units", "")
        axes.append(Axis(array.sizes[name], *sampling_of(array[name]), label, unit))
    unit = array.attrs.get("units", "")
    label = array.attrs.get("long_name") or str(array.name or "")
    header = Header(tuple(axes)).holding(label, unit)
    header = replace(header, holds_times=bool(unit) and unit == axes[0].unit)
    if not place_names:
        return header

    bins = array.isel({array.dims[-1]: 0})
    xy = np.stack([array[k].broadcast_like(bins).transpose(*bins.dims) for k in place_names], -1)
    xy = xy.astype(float)
    if place_names[0].lower().startswith("lon"):
        return replace(header, places=Places(xy.reshape(-1, 2), GEOGRAPHIC))
    places = Places(xy.reshape(-1, 2), array[place_names[0]].attrs.get("units", ""))
    return replace(header, places=places).with_keys(**grid_keys(plane_through(xy), places.unit))


def _warn(said: str) -> None:
    warn(said, stacklevel=2)
